"""Laws that read all that a spacecraft is documented to know, and fail the run if any of it is wrong."""

from pathlib import Path

import numpy as np
from scipy.interpolate import CubicSpline

from orbswarm import Command, Guidance, Inbox, Law, Message, Observation, Packet, Report, Spacecraft, Target


class Probe(Law):
    """For two spacecraft at rest, 100 m apart along the track, in four ticks of 10 s."""

    rounds = 2
    derived = ("curve",)

    class Settings(Guidance):
        push_m_s2: float = 0.001

    def __init__(self, craft, settings):
        super().__init__(craft, settings)
        self.curve = CubicSpline([0, 40], [1, 1])
        self.random = np.random.default_rng([craft.seed, craft.number])
        self.calls, self.counts = [], {"greetings": 0, "answers": 0, "retargets": 0}
        assert self.target is None
        assert isinstance(self.craft, Spacecraft) and isinstance(self.settings, Guidance)
        assert tuple(craft.roster) == ("sc0000", "sc0001") and craft.roster[craft.number] == craft.id
        assert (craft.seed, craft.collision_radius_m, craft.host_radius_m) == (5, 20, None)
        assert (craft.clock.step_s, craft.clock.duration_s, craft.clock.ticks) == (10, 40, 4)
        reference, hardware = craft.reference, craft.hardware
        assert (reference.dynamics, reference.orbit.semi_major_axis_km) == ("cw", 6878)
        assert np.isclose(reference.mean_motion_rad_s, (3.986004418e14 / 6878e3**3) ** 0.5)
        coasted = reference.coast(states=[[0, 0, 10, 0, 0, 0]], from_s=0, to_s=40)
        assert np.isclose(coasted[0, 2], 10 * np.cos(40 * reference.mean_motion_rad_s))
        assert (hardware.max_accel_m_s2, hardware.min_pulse_s, hardware.propellant_m_s) == (0.1, 0.5, 9)
        assert (hardware.sensor_range_m, hardware.radio_range_m, hardware.radio_rate_bps) == (500, 2000, np.inf)
        assert hardware.position_noise_m == hardware.velocity_noise_m_s == 0
        assert hardware.relative_position_noise_m == hardware.relative_velocity_noise_m_s == 0
        assert hardware.attitude_noise_deg == hardware.gyro_noise_rad_s == 0
        assert hardware.body is None

    def retarget(self, target):
        super().retarget(target)
        self.counts["retargets"] += 1
        assert isinstance(self.target, Target) and (target.id, target.arrive_s) == (self.craft.id, 40)
        assert np.allclose(target.states_at(reference=self.craft.reference, times_s=[0, 40]), target.state)

    def sense(self, seen):
        self.calls = ["sense"]
        assert isinstance(seen, Observation) and (seen.t_s, seen.step_s) == (10 * seen.tick, 10)
        assert seen.state.shape == (6,) and not seen.state.flags.writeable
        assert list(seen.neighbours) == [1 - self.craft.number]
        assert np.allclose(seen.relative, [[0, 100 - 200 * self.craft.number, 0, 0, 0, 0]], atol=1e-3)
        assert np.isclose(seen.propellant_used_m_s, min(seen.tick, 2) * 10 * self.settings.push_m_s2)
        assert seen.attitude is None and seen.host is None

    def talk(self, seen):
        self.calls.append("talk")
        if "hear" in self.calls:
            return [Packet(body=b"\x00\xff", to=1 - self.craft.number, topic=7)]
        return [Packet({"id": self.craft.id, "pair": (1, 2.5), "array": np.arange(3.0)})]

    def hear(self, seen, inbox):
        self.calls.append("hear")
        assert isinstance(inbox, Inbox)
        for message in inbox:
            assert isinstance(message, Message) and message.topic in (0, 7)
            assert (message.sender, message.sent_s) == (1 - self.craft.number, seen.t_s)
        for message in inbox.on(topic=0):
            assert message.body["id"] == self.craft.roster[message.sender] and message.body["pair"] == [1, 2.5]
            assert message.body["array"].tolist() == [0, 1, 2]
            self.counts["greetings"] += 1
        self.counts["answers"] += sum(message.body == b"\x00\xff" for message in inbox.on(7))

    def act(self, seen):
        assert self.calls == ["sense", "talk", "hear", "talk", "hear"]
        push = self.settings.push_m_s2 * float(self.curve(seen.t_s))
        if seen.tick == 0:
            return Command.hold(accel_m_s2=[0, 0, push], duration_s=10)
        if seen.tick == 1:  # overlapping rows add, and what overruns the tick is cut
            return Command(burns=[[0, 10, 0, 0, push / 2], [0, 99, 0, 0, push / 2]])
        return Command()

    def report(self):
        return Report(counts=self.counts | {"max_number": self.craft.number}, notes=("All as documented.",))


class Pulse(Law):
    """For a rigid body beside a host: one pulse of jet 0 in each tick."""

    rounds = 0

    def act(self, seen):
        assert self.craft.hardware.body is not None and self.craft.host_radius_m == 0.225
        assert seen.attitude.shape == (7,) and np.isclose(np.linalg.norm(seen.attitude[:4]), 1)
        assert seen.host.shape == (13,) and np.allclose(seen.host[:6], -seen.state)
        assert np.allclose(seen.host[10:], [0, 0, 0.01])
        return Command(pulses=[[0, 0.1, 0]])

    @classmethod
    def assess(cls, mission, settings, history):
        return {"host_spin_rad_s": mission.host_spin_rad_s[2], "attitude_columns": history().attitudes.shape[2]}


class Brittle(Probe):
    """Raises in the third tick while `Brittle.flag` names a file that exists."""

    flag = "break-the-law"

    def act(self, seen):
        if seen.tick == 2 and Path(self.flag).exists():
            raise ValueError("broken on purpose")
        return super().act(seen)
