"""Saying why a slot is missed."""

import math

from ...core.records import Observation
from ..gnc.thrusters import Thrusters
from ..spacecraft import Spacecraft
from .avoidance.encounters import BARE_SHARE, THRUSTING, is_conflict, is_tight
from .hold import Hold
from .planner import Outcome, Planner
from .transfer import Transfer

_STRONG_PUSH = 0.5
"""Of the thrust. A disturbance as strong as this is the likelier reason for a miss."""


class Excuses:
    def __init__(self, craft: Spacecraft) -> None:
        self._craft = craft
        self.forget()

    def forget(self) -> None:
        """A new transfer or hold begins."""
        self._cause = self._unsafe = ""
        self.overruled = False
        """Whether the safety filter has changed a command."""

    def after_planning(
        self, seen: Observation, planner: Planner, step: int, outcome: Outcome, thrusters: Thrusters,
        job: Transfer | Hold, *, first: bool,
    ) -> None:  # fmt: skip
        """The cause is settled when a plan first falls short, since what has just changed is to blame."""
        if not job.shortfall():
            self._cause = ""
        elif not self._cause or thrusters.efficiency < 1:
            self._cause = self._cause_of(
                seen, planner, step, outcome, thrusters, holding=isinstance(job, Hold), first=first
            )
        if planner.model.planned_steps < len(planner.model.steps_s):  # it plans for coasts
            unsafe = [each for each in outcome.encounters if each.stop != THRUSTING and is_conflict(each, BARE_SHARE)]
            soon = [each.who for each in unsafe if each.stop <= step + 1]
            self._unsafe = self._unsafe or (self._craft.roster[soon[0]] if soon else "")

    def notes(self, shortfall: str) -> list[str]:
        notes = [f"found no plan that was safe from {self._unsafe} if thrust had stopped."] if self._unsafe else []
        return [f"{shortfall}: {self._cause}.", *notes] if shortfall and self._cause else notes

    def _cause_of(
        self, seen: Observation, planner: Planner, step: int, outcome: Outcome, thrusters: Thrusters,
        *, holding: bool, first: bool,
    ) -> str:  # fmt: skip
        craft, push_m_s2 = self._craft, math.hypot(*planner.plan.push_m_s2)
        if seen.propellant_used_m_s >= craft.hardware.propellant_m_s:
            return "its tank is empty. Raise thruster.propellant_m_s"
        if thrusters.efficiency < 1:
            return f"its thruster has failed, and delivers {thrusters.efficiency:.0%}"
        if push_m_s2 > _STRONG_PUSH * craft.hardware.max_accel_m_s2:
            return f"something pushes it at {push_m_s2:.2g} m/s^2, which is too much for its thruster"
        if not first and (dodges := [each for each in outcome.encounters if is_tight(each)]):
            return f"it had to keep clear of {craft.roster[max(dodges, key=lambda each: each.when).who]}"
        if self.overruled:
            return "the safety filter held it back"
        if holding:
            return "guidance.max_accel_m_s2 is too low to bring it back in time. Raise it"
        if step == planner.goal_step - 1 and not first:
            return ""  # one step cannot mend both position and velocity, which is only noise at work
        limit = "max_speed_m_s" if outcome.at_speed_limit else "max_accel_m_s2"
        return f"guidance.{limit} is too low for the time left. Raise it, allow more time, or set guidance.extend"
