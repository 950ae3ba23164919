import numpy as np
import pytest

from orbswarm.agents.mpc.avoidance.beacons import TOPIC, announced_burns, pack_header
from orbswarm.agents.mpc.avoidance.neighbours import Neighbours
from orbswarm.agents.mpc.avoidance.policy import policy_of
from orbswarm.agents.mpc.model import Plan, model_of, roll_out
from orbswarm.agents.mpc.settings import MpcSettings
from orbswarm.agents.spacecraft import Hardware, Spacecraft
from orbswarm.astro.orbit import Orbit
from orbswarm.astro.reference import Reference
from orbswarm.comms.records import RAW, Inbox
from orbswarm.core.clock import Clock
from orbswarm.core.records import Observation


class Watcher:
    """Spacecraft 5 of ten, coasting from the origin, with a radius of 100 m and 10 s steps."""

    def __init__(self, dynamics="free", reach_m=5000.0, accel_m_s2=0.1, **keys):
        clock, hardware = Clock(10.0, 2000.0), Hardware(accel_m_s2, sensor_range_m=reach_m, radio_range_m=reach_m)
        self.reference = Reference(Orbit(), dynamics, clock.duration_s)
        craft = Spacecraft("s5", 5, tuple(f"s{i}" for i in range(10)), 0, clock, self.reference, 100.0, hardware)
        self.model = model_of(self.reference, clock)
        self.neighbours = Neighbours(self.model, policy_of(craft, MpcSettings(**keys)))
        self.plan, self.serials = Plan.coasting(clock.ticks), {}
        roll_out(self.model, self.plan, 0, np.zeros(6))

    def sense(self, tick, states):
        numbers = np.array(sorted(states), np.int64)
        relative = np.array([states[each] for each in numbers], float).reshape(-1, 6)
        self.neighbours.sense(
            tick, Observation(tick, 10.0 * tick, 10.0, np.zeros(6), numbers, relative, 0.0), np.zeros(6)
        )

    def hear(self, tick, sender, state, burns=None, sent=None, stuck=False):
        sent, planned = tick if sent is None else sent, np.zeros_like(self.plan.burns)
        for step, dv in (burns or {}).items():
            planned[step] = dv
        announced = announced_burns(planned, np.zeros(3), 10.0, 0, sent, 100, 12).tobytes()
        body = pack_header(stuck, 0, self.serials.setdefault(announced, len(self.serials)), *state) + announced
        columns = [sender], [10.0 * sent], [TOPIC + RAW], [len(body)]
        self.neighbours.hear(tick, Inbox(*map(np.array, columns), np.frombuffer(body, np.uint8)))
        return bool((self.neighbours.tracks["due"] <= tick).any())

    def track(self, number):
        (found,) = self.neighbours.tracks[self.neighbours.tracks["number"] == number]
        return found

    def encounters(self, tick=0):
        return self.neighbours.encounters(tick, self.plan)


@pytest.fixture
def watcher():
    return Watcher
