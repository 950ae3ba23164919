"""The `two-burn` law (Rahmani, Section 5): transfer to the slot, then hold it with an LQR. It avoids nobody."""

import math
from typing import Literal

import numpy as np

from ...astro import cw
from ...core.arrays import Matrix
from ...core.clock import SLACK_S
from ...core.errors import InputError
from ...core.records import Command, Observation
from ...core.section import Limit
from ..gnc.feedback import Feedback, SlotKeeper
from ..gnc.lqr import LqrWeights, arrival_gain, horizon_gains
from ..gnc.navigation import Navigator
from ..gnc.slots import Slot, feed_forward
from ..gnc.thrusters import plannable_share, require_pulse_fits
from ..ground import Finding, Mission
from ..law import Guidance, Law, Report
from ..spacecraft import Spacecraft, Target
from .burns import Burns, cheapest_departure_s, plan_burns
from .costs import is_singular, two_burn_gain

_CORRECTION_GAIN = 3.0
"""A correction waits while it would cost more than this many times the usual."""
_CORRECTION_SIGMAS = 2.0
"""A predicted miss within so many of its own standard deviations is let be."""
_LOST = 10.0
"""A miss of this many times what is let be is worth arriving late for."""
_STRETCHES = 1.2 ** np.arange(16)
"""The multiples of the time left that are tried in turn, until the thrust suffices."""


class TwoBurnSettings(Guidance):
    transfer: Literal["two-burn", "lqr"] = "two-burn"
    """With `lqr`, the regulator flies the transfer too."""
    miss_tolerance_m: Limit = 0.5
    """A predicted miss beyond this, and beyond what navigation noise explains, is corrected on the way."""
    lqr: LqrWeights = LqrWeights()
    lqr_horizon: Literal["infinite", "finite"] = "infinite"
    """A finite horizon ends when the next formation departs, or with the run."""


class TwoBurn(Law):
    Settings = TwoBurnSettings
    rounds = 0
    settings: TwoBurnSettings

    def __init__(self, craft: Spacecraft, settings: TwoBurnSettings) -> None:
        super().__init__(craft, settings)
        self._navigator = Navigator(craft)
        self._feedback = Feedback(craft, self._navigator)
        self._keeper = SlotKeeper(craft, self._navigator, settings.lqr)
        self._corrections = 0
        self._late: dict[float, str] = {}
        """A note for each time of arrival that it gave up."""
        self.retarget(None)

    def retarget(self, target: Target | None) -> None:
        self.target, self._slot = target, Slot(target) if target else None
        self._burns: Burns | None = None
        self._depart_s: float | None = None
        self._arrive_s = target.arrive_s if target and self.settings.transfer == "two-burn" else -math.inf
        self._set_back = False

    def sense(self, seen: Observation) -> None:
        self._navigator.sense(seen)

    def act(self, seen: Observation) -> Command:
        target, slot = self.target, self._slot
        if target is None or slot is None:
            return Command()
        if seen.t_s < self._arrive_s - SLACK_S:
            if self._navigator.upset or (self._burns and not self._stays_on_course(seen, self._burns, slot)):
                self._burns, self._depart_s, self._set_back = None, None, True
            if self._burns is None:
                self._depart(seen, target, slot)
        if seen.t_s >= self._arrive_s - SLACK_S:
            return self._keeper.hold(seen, target, self._finite_gain(seen))
        return Command() if self._burns is None else self._fly(seen, self._burns, slot)

    def report(self) -> Report:
        return Report({"corrections": self._corrections}, tuple(self._late.values()))

    def _depart(self, seen: Observation, target: Target, slot: Slot) -> None:
        craft, now_s = self.craft, seen.t_s
        due_s = target.arrive_s if target.arrive_s > now_s + SLACK_S else self._arrive_s
        if self._depart_s is None:
            n, on_time = craft.reference.mean_motion_rad_s, now_s < target.depart_s + craft.clock.step_s - SLACK_S
            if self._set_back:
                at_once = bool(two_burn_gain(n, due_s - now_s) < _CORRECTION_GAIN)
            else:
                at_once = on_time and not is_singular(n, due_s - now_s)
            state, goal = self._navigator.state, slot.at(craft.reference, due_s)
            self._depart_s = now_s if at_once else cheapest_departure_s(craft, state, now_s, goal, due_s)
        if now_s < self._depart_s - craft.clock.step_s / 2:
            return
        for stretch in _STRETCHES:
            self._arrive_s = due_s + (stretch - 1) * (due_s - now_s)
            if self._plan(now_s, slot):
                break
        self._late.pop(target.arrive_s, None)
        if self._arrive_s > target.arrive_s + self._set_back * craft.clock.step_s:
            instead = f"aims for {self._arrive_s:.0f} s" if self._burns else "steers for it by LQR"
            problem = f"cannot reach {target.id} by {target.arrive_s:g} s, so it {instead}."
            self._late[target.arrive_s] = (
                f"It was off its course at {now_s:g} s. From there two burns {problem}"
                if self._set_back
                else f"Two burns {problem} Allow more time, or raise guidance.max_accel_m_s2."
            )
        if self._burns is None:
            self._arrive_s = now_s

    def _plan(self, now_s: float, slot: Slot) -> bool:
        """Take new burns, if any fit. They leave thrust in hand for the thrusters' errors, if time allows."""
        craft, thrusters = self.craft, self._navigator.thrusters
        # Dead thrusters are planned for as if sound: only a burn can show that they have recovered.
        limit_m_s2 = thrusters.max_accel_m_s2 or craft.hardware.max_accel_m_s2
        goal, window_s = slot.at(craft.reference, self._arrive_s), (now_s, self._arrive_s)
        for share in sorted({plannable_share(craft), 1.0}):
            if burns := plan_burns(craft, share * limit_m_s2, self._navigator.state, goal, window_s):
                self._burns = burns
                thrusters.owe()
                return True
        return False

    def _stays_on_course(self, seen: Observation, burns: Burns, slot: Slot) -> bool:
        """Between the burns, correct a predicted miss. False if it is large, and too late to mend."""
        reference, navigator, left_s = self.craft.reference, self._navigator, self._arrive_s - seen.t_s
        if not burns.course.times_s[1] <= seen.t_s < burns.course.times_s[2]:
            return True
        miss_m = math.dist(reference.coast(navigator.state, seen.t_s, self._arrive_s)[:3], burns.coasted[:3])
        # A correction of less than the shortest pulse could not be fired.
        allowed_m = max(self.settings.miss_tolerance_m, navigator.thrusters.least_m_s * left_s)
        if miss_m > allowed_m and not navigator.filter.is_exact:
            spread = cw.transition(reference.mean_motion_rad_s, left_s)[:3]
            variance_m2 = np.trace(spread @ navigator.filter.covariance @ spread.T)
            allowed_m = max(allowed_m, _CORRECTION_SIGMAS * math.sqrt(max(variance_m2, 0.0)))
        if miss_m <= allowed_m or two_burn_gain(reference.mean_motion_rad_s, left_s) >= _CORRECTION_GAIN:
            return True
        corrected = self._plan(seen.t_s, slot)
        self._corrections += corrected
        return corrected or miss_m < _LOST * allowed_m

    def _fly(self, seen: Observation, burns: Burns, slot: Slot) -> Command:
        """Nothing comes after the last burn to mend it, so a long one is steered."""
        reference, course, step_s = self.craft.reference, burns.course, self.craft.clock.step_s
        planned = feed_forward(reference, seen.t_s, seen.step_s, course, slot)
        left_s, tolerance_m = course.end_s - seen.t_s, self.settings.miss_tolerance_m
        if seen.t_s >= course.times_s[2] and left_s >= 2 * step_s and tolerance_m < math.inf:
            gain = arrival_gain(reference.mean_motion_rad_s, step_s, self.craft.clock.duration_s, left_s)
            error = self._navigator.state - course.state_at(reference, seen.t_s)
            return self._feedback.command(planned, error, gain, (tolerance_m, tolerance_m / left_s / 2))
        return self._navigator.thrusters.follow(*planned)

    def _finite_gain(self, seen: Observation) -> Matrix | None:
        """K in u = K e (Rahmani, Section 3.2), where the horizon is finite."""
        craft, clock = self.craft, self.craft.clock
        if self.settings.lqr_horizon == "infinite":
            return None
        departures_s = [each.depart_s for each in craft.formations if each.depart_s > seen.t_s + SLACK_S]
        to_go = math.ceil((min(departures_s, default=clock.duration_s) - seen.t_s) / clock.step_s - 1e-6)
        gains = horizon_gains(craft.reference.mean_motion_rad_s, clock.step_s, self.settings.lqr, clock.ticks)
        return gains[: max(to_go, 1)][-1]

    @classmethod
    def validate(cls, mission: Mission, settings: TwoBurnSettings) -> None:
        if not mission.formations:
            raise InputError("swarm.target is missing. Add it: the two-burn law flies to a target")
        for craft in mission.crafts:
            require_pulse_fits(craft)

    @classmethod
    def check(cls, mission: Mission, settings: TwoBurnSettings) -> list[Finding]:
        n = mission.crafts[0].reference.mean_motion_rad_s
        findings = [Finding("Collision avoidance", None, 'two-burn avoids nobody: for that, fly law = "mpc".')]
        for formation in mission.formations if settings.transfer == "two-burn" else ():
            if (span_s := formation.arrive_s - formation.depart_s) > 0:
                singular = is_singular(n, span_s)
                then = "is singular, so each waits for its cheapest departure" if singular else "is regular"
                name = f"Departure at {formation.depart_s:g} s"
                findings.append(Finding(name, not singular, f"A transfer of {span_s:g} s {then}."))
        return findings
