"""A user's law that overrides everything that runs on the ground. It avoids nobody."""

import math
from collections import namedtuple

import numpy as np
from pydantic import Field

from orbswarm import Command, Guidance, InputError, Law, Packet, Report

# The release exports no types for what `amend` and `check` return, so a law brings its own.
Amendment = namedtuple("Amendment", "reason changes")
Finding = namedtuple("Finding", "name holds detail")


class Glide(Law):
    per_axis = True

    class Settings(Guidance):
        settling_s: float = Field(400.0, gt=0)

    def __init__(self, craft, settings):
        super().__init__(craft, settings)
        self.heard = 0

    def talk(self, seen):
        return [Packet(seen.state)]

    def hear(self, seen, inbox):
        self.heard += len(list(inbox.on(0)))

    def act(self, seen):
        rate, error = 4 / self.settings.settling_s, self.target.state - seen.state
        return Command.hold(rate**2 * error[:3] + 2 * rate * error[3:], seen.step_s)

    def report(self):
        return Report({"heard": self.heard, "max_heard": self.heard}, (f"{self.craft.id} glided.",))

    @classmethod
    def validate(cls, mission, settings):
        if settings.settling_s < 4 * mission.crafts[0].clock.step_s:
            raise InputError("guidance.settling_s: is under four ticks. Raise it")

    @classmethod
    def amend(cls, mission, settings):
        clock = mission.crafts[0].clock
        whole_s = math.ceil(clock.duration_s / clock.step_s) * clock.step_s
        if whole_s == clock.duration_s:
            return None
        return Amendment("The run was lengthened to whole ticks.", {"duration_s": whole_s})

    @classmethod
    def check(cls, mission, settings):
        formation = mission.formations[0]
        farthest_m = np.linalg.norm(formation.states[:, :3] - mission.starts[:, :3], axis=1).max()
        return [
            Finding("Time to settle", settings.settling_s < formation.arrive_s - formation.depart_s, "It has enough."),
            Finding("Short hops", bool(farthest_m < 100), f"The longest is {farthest_m:.0f} m."),
            Finding("Separation", None, f"Nothing keeps {' and '.join(formation.ids[:2])} apart."),
        ]

    @classmethod
    def assess(cls, mission, settings, history):
        flown = history()
        return {
            "top_speed_m_s": float(np.linalg.norm(flown.states[:, :, 3:], axis=2).max()),
            "fleet_propellant_m_s": float(flown.propellant_used_m_s[-1].sum()),
            "last_sample_s": float(flown.t_s[-1]),
        }
