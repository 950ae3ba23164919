"""The `mpc` law: keep a plan, announce it, screen it against the neighbours', and replan on events."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from ...comms.records import Inbox, Packet
from ...core.arrays import Matrix, Vector
from ...core.errors import InputError
from ...core.records import Command, Observation
from ..gnc.kalman import Kalman
from ..ground import Amendment, Finding, Mission
from ..law import Law, Report
from ..spacecraft import Spacecraft, Target
from . import conditions, extension
from .avoidance import tracks
from .avoidance.screening import ALLOWANCE, WHEN, WHO, Rules, is_conflict, is_tight, screen
from .model import model_of
from .planner import FINEST_M, NO_ENCOUNTERS, Outcome, Planner
from .settings import MpcSettings
from .thrust import Thrust

MAX_STEPS = 20_000
_CHEAP_M_S = 1e-4
"""A predicted miss is put off for as long as mending it later would cost less than this."""
_LAST_STEPS = 4
_STRAYED_M = 0.05
_DOUBT_M_S = 0.02
_HORIZONS_AHEAD = 6
_REST_STEPS = 12
_MOST_ANNOUNCED_BURNS = 12


class Mpc(Law):
    Settings = MpcSettings
    rounds = 2
    derived = ("_rules", "_packed_rules", "_most_burns")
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
        self._rules, self._most_burns = self._choose_rules()
        self._packed_rules = self._rules.packed()
        noise_m_s = craft.hardware.velocity_noise_m_s + craft.hardware.relative_velocity_noise_m_s
        reach_m, memory_steps = self._rules.reach_m, self._rules.lookahead_steps
        self._tracks = tracks.Tracks(self._planner.model, reach_m, memory_steps, _DOUBT_M_S + 8 * noise_m_s)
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
            self._tracks.sense(seen, self._state)
            self._unscreened = self._unannounced = True

    def hear(self, seen: Observation, inbox: Inbox) -> None:
        if self._avoiding:
            self._heard_at = seen.tick
            self._unscreened |= self._tracks.hear(seen.tick, inbox)

    def talk(self, seen: Observation) -> Iterable[Packet]:
        # Until it has heard anything, the neighbours' latest plans may be only a round away.
        if self._outdated or (self._unscreened and self._heard_at == seen.tick):
            self._review(seen)
        if not self._unannounced:
            return ()
        self._unannounced, span_steps = False, self._rules.lookahead_steps + self._rules.rest_steps
        body = tracks.beacon(self._state, self._stuck, self._planner.burns, seen.tick, span_steps, self._most_burns)
        return (Packet(body.tobytes(), None, tracks.TOPIC),)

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
        self._tracks.table[:, tracks.DUE] = seen.tick
        return kalman.state

    def _review(self, seen: Observation) -> None:
        """Replan if the plan is out of date, runs into a neighbour, or dodges one that is no longer there."""
        self._unscreened = False
        if self._outdated or self._screen(seen.tick, everyone=False)[1]:
            self._replan(seen)

    def _replan(self, seen: Observation) -> None:
        max_accel = self._thrust.max_accel_m_s2
        cautious_m = min(2 * max_accel * seen.step_s**2, self._rules.radius_m) if self._rules.continuous else 0.0

        def encounters(first: bool) -> Matrix:
            return self._screen(seen.tick, everyone=True, cautious_m=cautious_m if first and self._replans else 0.0)[0]

        goal, accuracy_m = self.target.state if self.target else None, self._tolerance_m(seen) / 2
        self._outcome = self._planner.replan(seen.tick, self._state, goal, max_accel, accuracy_m, encounters)
        self._stuck = not max_accel or any(is_conflict(encounter, 0.0) for encounter in self._outcome.encounters)
        self._off_aim_m = self._planner.off_aim_m(self._outcome.aim)
        self._cause = (self._cause or self._why_it_misses(seen.tick)) if self._miss() else ""
        self._outdated, self._unannounced, self._replans = False, self._avoiding, self._replans + 1

    def _screen(self, tick: int, *, everyone: bool, cautious_m: float = 0.0) -> tuple[Matrix, bool]:
        planner = self._planner
        model, plan = planner.model[:3], (planner.burns, planner.path)
        return screen(self._tracks.table, *model, *plan, tick, self._packed_rules, everyone, cautious_m)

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
                self._tracks.table[:, tracks.DUE] = seen.tick
        return self.target is not None and self._off_aim_m > tolerance_m

    def _tolerance_m(self, seen: Observation) -> float:
        left_s = self._end_s - seen.t_s
        position_m, velocity_m_s = self._filter.deviations() if self._filter else (0.0, 0.0)
        return max(FINEST_M, _CHEAP_M_S * (left_s - _LAST_STEPS * seen.step_s), position_m + velocity_m_s * left_s)

    def _choose_rules(self) -> tuple[Rules, int]:
        """How to screen, and the most burns that a beacon carries."""
        craft, settings, hardware = self.craft, self.settings, self.craft.hardware
        horizon, radius_m, continuous = settings.horizon_steps, craft.collision_radius_m, settings.avoidance != "steps"
        noise_m = hardware.position_noise_m + hardware.relative_position_noise_m
        noise_m += (hardware.velocity_noise_m_s + hardware.relative_velocity_noise_m_s) * craft.clock.step_s
        rules = Rules(
            number=craft.number,
            continuous=continuous,
            radius_m=radius_m * (1 + ALLOWANCE + settings.margin * continuous) + 4 * noise_m * continuous,
            silent_m=radius_m * settings.silent_margin * continuous,
            horizon_steps=horizon,
            lookahead_steps=max(settings.lookahead_steps or _HORIZONS_AHEAD * horizon, horizon)
            if continuous
            else horizon,
            urgent_steps=min(3, horizon) * continuous,
            rest_steps=_REST_STEPS,
            reach_m=max(hardware.sensor_range_m, hardware.radio_range_m),
            accel_m_s2=hardware.max_accel_m_s2,
        )
        return rules, _MOST_ANNOUNCED_BURNS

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
            return f"it had to keep clear of {self.craft.roster[int(max(dodges, key=lambda each: each[WHEN])[WHO])]}"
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
