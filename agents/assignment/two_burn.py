"""The `two-burn` law (Rahmani, Section 5): transfer to the slot, then hold it with an LQR. It avoids nobody."""

import math
from typing import Literal

import numpy as np

from ...astro import cw
from ...astro.motion import NO_THRUST, frame_row, relative_rate, six
from ...core.arrays import Matrix, Vector
from ...core.clock import SLACK_S
from ...core.errors import InputError
from ...core.records import Command, Observation
from ...core.section import Limit
from ..gnc.lqr import horizon_gains, steady_gain
from ..ground import Finding, Mission
from ..law import Guidance, Law, Report
from ..spacecraft import Spacecraft, Target
from .burns import Burns, cheapest_departure_s, plan_burns
from .costs import is_singular, two_burn_gain
from .settings import LqrWeights

_CORRECTION_GAIN = 3.0
"""A correction waits while it would cost more than this many times the usual."""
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
        self._corrections = 0
        self._notes: list[str] = []
        self.retarget(None)

    def retarget(self, target: Target | None) -> None:
        self.target = target
        self._burns: Burns | None = None
        self._depart_s: float | None = None
        self._arrive_s = target.arrive_s if target and self.settings.transfer == "two-burn" else -math.inf
        self._slot = (target.arrive_s, target.state) if target else None

    def act(self, seen: Observation) -> Command:
        if self.target is None:
            return Command()
        if seen.t_s < self._arrive_s - SLACK_S:
            if self._burns is None:
                self._depart(seen, self.target)
            else:
                self._correct(seen, self._burns)
        if seen.t_s >= self._arrive_s - SLACK_S:
            return Command(np.array([self._steady(self._regulate(seen), 0.0, seen.step_s)]))
        return Command() if self._burns is None else Command(self._this_tick(seen, self._burns.rows))

    def report(self) -> Report:
        return Report({"corrections": self._corrections}, tuple(self._notes))

    def _depart(self, seen: Observation, target: Target) -> None:
        craft, now_s = self.craft, seen.t_s
        if self._depart_s is None:
            on_time = now_s < target.depart_s + craft.clock.step_s - SLACK_S
            if on_time and not is_singular(craft.reference.mean_motion_rad_s, target.arrive_s - now_s):
                self._depart_s = now_s
            else:
                self._depart_s = cheapest_departure_s(craft, seen.state, now_s, target.state, target.arrive_s)
        if now_s < self._depart_s - craft.clock.step_s / 2:
            return
        for stretch in _STRETCHES:
            self._arrive_s = target.arrive_s + (stretch - 1) * (target.arrive_s - now_s)
            self._burns = plan_burns(craft, seen.state, now_s, self._slot_at(self._arrive_s), self._arrive_s)
            if self._burns:
                break
        if self._arrive_s > target.arrive_s:
            instead = f"aims for {self._arrive_s:.0f} s" if self._burns else "steers for it by LQR"
            self._notes.append(
                f"Two burns cannot reach {target.id} by {target.arrive_s:g} s, so it {instead}. "
                "Allow more time, or raise guidance.max_accel_m_s2."
            )
        if self._burns is None:
            self._arrive_s = now_s

    def _correct(self, seen: Observation, burns: Burns) -> None:
        craft, left_s, (first, last) = self.craft, self._arrive_s - seen.t_s, burns.rows
        if not first[0] + first[1] <= seen.t_s < last[0]:
            return
        miss_m = math.dist(craft.reference.coast(seen.state, seen.t_s, self._arrive_s)[:3], burns.coasted[:3])
        if miss_m <= self.settings.miss_tolerance_m:
            return
        n, hardware = craft.reference.mean_motion_rad_s, craft.hardware
        noise = np.repeat([hardware.position_noise_m, hardware.velocity_noise_m_s], 3)
        noise_m = np.linalg.norm(cw.transition(n, left_s)[:3] * noise)
        if miss_m > 3 * noise_m and two_burn_gain(n, left_s) < _CORRECTION_GAIN:
            better = plan_burns(craft, seen.state, seen.t_s, self._slot_at(self._arrive_s), self._arrive_s)
            self._burns, self._corrections = better or burns, self._corrections + (better is not None)

    def _this_tick(self, seen: Observation, rows: Matrix) -> Matrix:
        """The parts of the burns that fall in this tick, and the feed-forward from the arrival on."""
        if (after_s := seen.t_s + seen.step_s - self._arrive_s) > 0:
            rows = np.vstack([rows, self._steady(self._feed_forward(seen), self._arrive_s, after_s)])
        starts_s = np.maximum(rows[:, 0] - seen.t_s, 0)
        lengths_s = np.minimum(rows[:, 0] + rows[:, 1] - seen.t_s, seen.step_s) - starts_s
        return np.column_stack([starts_s, lengths_s, rows[:, 2:]])[lengths_s > SLACK_S]

    def _regulate(self, seen: Observation) -> Vector:
        """u = K e (Rahmani, Section 3.2), and the feed-forward."""
        craft, weights = self.craft, self.settings.lqr
        n, clock = craft.reference.mean_motion_rad_s, craft.clock
        if self.settings.lqr_horizon == "infinite":
            gain = steady_gain(n, clock.step_s, weights)
        else:
            departures_s = [each.depart_s for each in craft.formations if each.depart_s > seen.t_s + SLACK_S]
            to_go = math.ceil((min(departures_s, default=clock.duration_s) - seen.t_s) / clock.step_s - 1e-6)
            gain = horizon_gains(n, clock.step_s, weights, clock.ticks)[: max(to_go, 1)][-1]
        return gain @ (seen.state - self._slot_at(seen.t_s)) + self._feed_forward(seen)

    def _feed_forward(self, seen: Observation) -> Vector:
        """What keeps a point at rest in RTN, where it is no equilibrium. A coasting slot needs none."""
        assert self.target is not None
        if not self.target.at_rest:
            return np.zeros(3)
        frame = frame_row(self.craft.reference.frames(seen.t_s + seen.step_s / 2)[0])
        return -np.array(relative_rate(frame, six(self.target.state), NO_THRUST)[3:])

    def _slot_at(self, t_s: float) -> Vector:
        """Carried on from the last time asked, so that a long hold takes no longer each tick."""
        assert self.target is not None and self._slot is not None
        if not self.target.at_rest:
            self._slot = t_s, self.craft.reference.coast(self._slot[1], self._slot[0], t_s)
        return self._slot[1]

    def _steady(self, accel: Vector, start_s: float, length_s: float) -> list[float]:
        """The row for this acceleration, within the limit. An on-off engine gives it as a pulse midway."""
        hardware = self.craft.hardware
        throttle = math.hypot(*accel) / hardware.max_accel_m_s2
        if hardware.on_off and 0 < throttle < 1:
            return [start_s + (1 - throttle) * length_s / 2, throttle * length_s, *accel / throttle]
        return [start_s, length_s, *accel / max(throttle, 1.0)]

    @classmethod
    def validate(cls, mission: Mission, settings: TwoBurnSettings) -> None:
        if not mission.formations:
            raise InputError("swarm.target is missing. Add it: the two-burn law flies to a target")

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
