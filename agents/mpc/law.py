"""The `mpc` law: keep a plan, announce it, screen it against the neighbours', and replan on events."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from ...comms.records import Inbox, Packet
from ...core.arrays import Vector
from ...core.errors import InputError
from ...core.records import Command, Observation
from ..gnc.kalman import Kalman
from ..ground import Amendment, Finding, Mission
from ..law import Law, Report
from ..spacecraft import Spacecraft, Target
from . import conditions, extension
from .avoidance.beacons import TOPIC, beacon
from .avoidance.encounters import BARE_SHARE, NO_ENCOUNTERS, Encounters, count_conflicts, is_tight
from .avoidance.neighbours import Neighbours
from .avoidance.policy import AvoidancePolicy, policy_of
from .model import model_of
from .planner import FINEST_M, Outcome, Planner
from .settings import MpcSettings
from .thrust import Thrust

MAX_STEPS = 20_000
_CHEAP_M_S = 1e-4
"""A predicted miss is put off for as long as mending it later would cost less than this."""
_LAST_STEPS = 4
"""Within so many of the end nothing is put off, since mending grows dear faster than that rule allows for."""
_STRAYED_M = 0.05
"""The path is worked out again once it could be wrong by this much: a small part of the radius's allowance."""
_MOST_ANNOUNCED_BURNS = 12
"""A transfer takes up to six, and a dodge one or two more."""


class Mpc(Law):
    Settings = MpcSettings
    rounds = 2
    derived = ("_policy", "_most_burns")
    settings: MpcSettings

    def __init__(self, craft: Spacecraft, settings: MpcSettings) -> None:
        super().__init__(craft, settings)
        self._planner = Planner(model_of(craft.reference, craft.clock), settings)
        self._end_s, self._drift_per_s = craft.clock.duration_s, 3 * craft.reference.mean_motion_rad_s
        self._every_step = settings.replan == "every-step"
        self._thrust = Thrust(craft.hardware)
        noises = craft.hardware.position_noise_m, craft.hardware.velocity_noise_m_s
        self._filter = Kalman(craft.reference.mean_motion_rad_s, *noises) if any(noises) else None
        self._state = np.zeros(6)
        self._policy, self._most_burns = self._choose_policy()
        self._neighbours = Neighbours(self._planner.model, self._policy)
        self._avoiding = settings.avoidance != "off"
        self._outcome = Outcome(self._planner.path[-1].copy(), NO_ENCOUNTERS, at_speed_limit=False)
        self._off_aim_m = 0.0
        self._outdated, self._unscreened, self._unannounced, self._stuck = True, False, False, False
        self._heard_at, self._replans, self._cause = -1, 0, ""

    def retarget(self, target: Target | None) -> None:
        self.target, self._outdated = target, True

    def sense(self, seen: Observation) -> None:
        self._state = self._estimate(seen, self._filter) if self._filter else seen.state
        if self._thrust.changed(seen) or self._every_step or self._will_miss(seen):
            self._outdated = True
        if self._avoiding:
            self._neighbours.sense(seen.tick, seen, self._state)
            self._unscreened = self._unannounced = True

    def hear(self, seen: Observation, inbox: Inbox) -> None:
        if self._avoiding:
            self._heard_at = seen.tick
            self._unscreened |= self._neighbours.hear(seen.tick, inbox)

    def talk(self, seen: Observation) -> Iterable[Packet]:
        # Until it has heard anything, the neighbours' latest plans may be only a round away.
        if self._outdated or (self._unscreened and self._heard_at == seen.tick):
            self._review(seen)
        if not self._unannounced:
            return ()
        self._unannounced, span_steps = False, self._policy.lookahead_steps + self._policy.rest_steps
        body = beacon(self._state, self._stuck, self._planner.burns, seen.tick, span_steps, self._most_burns)
        return (Packet(body.tobytes(), None, TOPIC),)

    def act(self, seen: Observation) -> Command:
        if self._unscreened or self._outdated:
            self._review(seen)
        return self._thrust.fire(seen, self._planner.burns[seen.tick])

    def report(self) -> Report:
        counts: dict[str, float] = {"replans": self._replans, "solves": self._planner.solves}
        counts["fallbacks"] = self._planner.fallbacks
        if self._cause and (miss := self._miss()):
            return Report(
                counts, (f"cannot arrive, and misses by {miss[0]:.4g} m and {miss[1]:.2g} m/s: {self._cause}.",)
            )
        return Report(counts)

    def _estimate(self, seen: Observation, kalman: Kalman) -> Vector:
        """The plan is the filter's prediction. Without a filter, every plan would chase the latest noise."""
        if kalman.is_running:
            burnt_m_s = math.hypot(*self._planner.burns[seen.tick - 1])
            doubt_m_s = burnt_m_s * self.craft.hardware.thrust_error
            kalman.predict(self._planner.path[seen.tick].copy(), self.craft.clock.step_s, doubt_m_s)
        kalman.correct(seen.state)
        self._planner.roll_out(seen.tick, kalman.state)
        self._off_aim_m = self._planner.off_aim_m(self._outcome.aim)
        self._neighbours.recheck_all(seen.tick)
        return kalman.state

    def _review(self, seen: Observation) -> None:
        """Replan if the plan is out of date, runs into a neighbour, or dodges one that is no longer there."""
        self._unscreened = False
        if self._outdated or self._neighbours.any_alarm(seen.tick, self._planner.plan):
            self._replan(seen)

    def _replan(self, seen: Observation) -> None:
        max_accel = self._thrust.max_accel_m_s2
        cautious_m = min(2 * max_accel * seen.step_s**2, self._policy.radius_m) if self._policy.continuous else 0.0

        def encounters(first: bool) -> Encounters:
            return self._neighbours.encounters(
                seen.tick, self._planner.plan, cautious_m if first and self._replans else 0.0
            )

        goal, accuracy_m = self.target.state if self.target else None, self._tolerance_m(seen) / 2
        self._outcome = self._planner.replan(seen.tick, self._state, goal, max_accel, accuracy_m, encounters)
        self._stuck = not max_accel or count_conflicts(self._outcome.encounters, BARE_SHARE) > 0
        self._off_aim_m = self._planner.off_aim_m(self._outcome.aim)
        self._cause = (self._cause or self._why_it_misses(seen.tick)) if self._miss() else ""
        self._outdated, self._unannounced, self._replans = False, self._avoiding, self._replans + 1

    def _will_miss(self, seen: Observation) -> bool:
        """Follow the plan from where the spacecraft really is, if that could matter."""
        own, planned = self._state.tolist(), self._planner.path[seen.tick].tolist()
        tolerance_m, left_s = self._tolerance_m(seen), self._end_s - seen.t_s
        strayed_m = math.dist(own[:3], planned[:3]) + math.dist(own[3:], planned[3:]) * (left_s + seen.step_s)
        worst_m = strayed_m * (1 + self._drift_per_s * left_s)
        if worst_m > _STRAYED_M or worst_m > tolerance_m - self._off_aim_m:
            self._planner.roll_out(seen.tick, self._state)
            self._off_aim_m = self._planner.off_aim_m(self._outcome.aim)
            if worst_m > _STRAYED_M:
                self._neighbours.recheck_all(seen.tick)
        return self.target is not None and self._off_aim_m > tolerance_m

    def _tolerance_m(self, seen: Observation) -> float:
        left_s = self._end_s - seen.t_s
        position_m, velocity_m_s = self._filter.deviations() if self._filter else (0.0, 0.0)
        return max(FINEST_M, _CHEAP_M_S * (left_s - _LAST_STEPS * seen.step_s), position_m + velocity_m_s * left_s)

    def _choose_policy(self) -> tuple[AvoidancePolicy, int]:
        """How to screen, and the most burns that a beacon carries."""
        return policy_of(self.craft, self.settings), _MOST_ANNOUNCED_BURNS

    def _miss(self) -> tuple[float, float] | None:
        """By how much the plan misses the target, in m and m/s, if it does."""
        if self.target is None:
            return None
        gap = (self._outcome.aim - self.target.state).tolist()
        miss = math.hypot(*gap[:3]), math.hypot(*gap[3:])
        return None if conditions.arrives(*miss, self.settings) else miss

    def _why_it_misses(self, tick: int) -> str:
        """Asked when a plan first fails to arrive, since what has just changed is the cause."""
        if self._thrust.efficiency < 1:
            return f"its thruster delivers {self._thrust.efficiency:.0%}, through a fault or an empty tank"
        if self._replans and (dodges := [each for each in self._outcome.encounters if is_tight(each)]):
            return f"it had to keep clear of {self.craft.roster[max(dodges, key=lambda each: each.when).who]}"
        if tick == self.craft.clock.ticks - 1 and self._replans:
            return ""  # one step cannot mend both position and velocity, which is only noise at work
        limit = "max_speed_m_s" if self._outcome.at_speed_limit else "max_accel_m_s2"
        return f"guidance.{limit} is too low for the time left. Raise it, or set guidance.extend"

    @classmethod
    def validate(cls, mission: Mission, settings: Any) -> None:
        clock = mission.crafts[0].clock
        if not mission.formations:
            raise InputError(f"swarm.target: is missing. Add it: {settings.law} flies to targets")
        if len(mission.formations) > 1 or mission.formations[0].arrive_s != clock.duration_s:
            raise InputError(
                f"swarm: {settings.law} flies one transfer, which ends at duration_s. Remove swarm.arrive_s and "
                'swarm.then, or use guidance.law = "two-burn"'
            )
        if clock.ticks < 2:
            raise InputError("step_s: makes one step, and a transfer takes at least two burns. Lower it")
        if clock.ticks > MAX_STEPS:
            raise InputError(f"step_s: makes {clock.ticks:,} steps, and {settings.law} plans {MAX_STEPS:,}. Raise it")

    @classmethod
    def amend(cls, mission: Mission, settings: Any) -> Amendment | None:
        return extension.extend(mission, settings)

    @classmethod
    def check(cls, mission: Mission, settings: Any) -> list[Finding]:
        return conditions.findings(mission, settings)
