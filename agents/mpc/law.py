"""The `mpc` law: keep a plan, announce it, screen it against the neighbours', and replan on events."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from ...comms.records import Inbox, Packet
from ...core.records import COAST, Command, Observation
from ..batch import Batch
from ..gnc.thrusters import Thrusters, require_pulse_fits
from ..ground import Amendment, Finding, Mission
from ..law import Law, Report
from ..spacecraft import Spacecraft, Target
from . import conditions, extension
from .announcer import Announcer
from .avoidance.beacons import TOPIC
from .avoidance.encounters import BARE_SHARE, Encounters, count_conflicts, is_conflict
from .avoidance.neighbours import Neighbours
from .avoidance.policy import AvoidancePolicy, dodge_steps, policy_of
from .calm import Calm
from .calm_batch import CalmBatch
from .excuses import Excuses
from .hold import Hold
from .model import Model, model_of
from .navigation import Estimator
from .planner import Planner
from .schedule import FEWEST_STEPS, MAX_STEPS, cycle_steps, window_from
from .settings import MpcSettings
from .transfer import Transfer

_MOST_ANNOUNCED_BURNS = 12
"""A transfer takes up to six, and a dodge one or two more."""
_PUSHED_M_S = 1e-5
"""The model alone is never so far off in velocity. Beyond it there is a disturbance to learn."""


class Mpc(Law):
    Settings = MpcSettings
    rounds = 2
    derived = ("_policy", "_modelled")
    settings: MpcSettings

    def __init__(self, craft: Spacecraft, settings: MpcSettings) -> None:
        super().__init__(craft, settings)
        self._policy = self._choose_policy()
        self._window = self._modelled = window_from(0, craft, self._policy.span_steps)
        self._planner = Planner(self._model(), settings, craft.hardware.per_axis)
        self._planner.goal_step = self._window.goal
        self._neighbours = Neighbours(self._planner.model, self._policy)
        self._thrusters, self._navigation = Thrusters(craft), Estimator(craft)
        span_steps = MAX_STEPS if self._policy.coast_steps else self._policy.span_steps
        self._announcer, self._excuses = Announcer(craft, self._policy, span_steps, self._most_burns()), Excuses(craft)
        self._job: Transfer | Hold | None = None
        self._state, self._said_state, self._step = np.zeros(6), [0.0] * 6, 0
        self._calm, self._is_calm, self._navigated_at = Calm(craft), False, -1
        self._avoiding, self._every_step = settings.avoidance != "off", settings.replan == "every-step"
        self._outdated, self._unscreened, self._stuck = True, False, False
        self._heard_at, self._replans, self._asking_until = -1, 0, 0
        self._notes: list[str] = []

    def retarget(self, target: Target | None) -> None:
        self.target, self._outdated = target, True

    def sense(self, seen: Observation) -> None:
        tick, self._said_state = seen.tick, seen.state.tolist()
        if tick >= self._window.until:
            self._move_on(tick)
        elif self._modelled is not self._window:  # after a checkpoint
            self._modelled = self._window
            self._planner.model = self._neighbours.model = self._model()
        self._step, self._state = tick - self._window.first, seen.state
        self._is_calm = self._calm.lasts(self._said_state, seen.propellant_used_m_s)
        self._is_calm &= not self._outdated and seen.ordered is None
        if not self._is_calm:
            self._navigate(seen)
        if self._avoiding:
            self._neighbours.sense(self._step, seen, self._state)
            self._announcer.sense(tick, seen.radio)
            self._unscreened = True

    def hear(self, seen: Observation, inbox: Inbox) -> None:
        if self._avoiding:
            self._heard_at, self._unscreened = seen.tick, True
            self._neighbours.hear(self._step, inbox)

    def talk(self, seen: Observation) -> Iterable[Packet]:
        # Until it has heard anything, the neighbours' latest plans may be only a round away.
        if self._outdated or (self._unscreened and self._heard_at == seen.tick):
            self._review(seen)
        if not self._announcer.wants_to_speak:
            return ()
        return (Packet(self._beacon(seen.tick, self._said_state), None, TOPIC),)

    def act(self, seen: Observation) -> Command:
        if self._unscreened or self._outdated:
            self._review(seen)
        if self._is_calm:
            return COAST
        command = self._thrusters.fire(seen, self._planner.burns[self._step])
        self._calm.end()
        if not (len(command.burns) or self._navigation.noisy or self._every_step or self._thrusters.efficiency < 1):
            steps_left, pushed = self._window.until - seen.tick, self._navigation.running
            self._calm.begin(seen, self._planner.plan, self._step, steps_left, pushed=pushed)
        return command

    def report(self) -> Report:
        counts = {"replans": self._replans, "solves": self._planner.solves, "fallbacks": self._planner.fallbacks}
        return Report(dict(counts), (*self._notes, *self._present_notes()))

    @classmethod
    def batched(cls) -> type[Batch] | None:
        return CalmBatch if cls is Mpc else None  # a subclass may want every call

    def _beacon(self, tick: int, state: list[float]) -> bytes:
        return self._announcer.speak(state, self._stuck or tick < self._asking_until)

    def _model(self) -> Model:
        return model_of(
            self.craft.reference, self.craft.clock, self._window.first, self._window.end, self._policy.coast_steps
        )

    def _move_on(self, tick: int) -> None:
        """Into the next window."""
        old, self._window = self._window, window_from(tick, self.craft, self._policy.span_steps)
        self._modelled, model, shift = self._window, self._model(), self._window.first - old.first
        self._planner.move_on(model, shift, self._window.goal - self._window.first)
        self._planner.roll_out(tick - 1 - self._window.first, self._state)
        self._neighbours.move_on(model, shift)
        if isinstance(self._job, Hold) and self._window.holding:
            self._job.move_on(self._planner, shift)
        else:
            self._notes += [f"{note[:-1]} (at {self.craft.clock.time_s(tick):g} s)." for note in self._present_notes()]
            self._job = None
            self._excuses.forget()
        self._outdated = True

    def _navigate(self, seen: Observation) -> None:
        last, self._navigated_at = self._navigated_at - self._window.first, seen.tick
        self._outdated |= self._thrusters.sense(seen) or self._every_step
        if seen.ordered is not None:
            self._excuses.overruled = True
        if self._navigation.running:
            model, health = self._planner.model, self._thrusters.health
            self._state = self._navigation.update(model, last, self._step, seen.state, health)
            self._said_state = self._state.tolist()
        if self._job:
            self._follow_plan(self._job)
        if self._avoiding:
            self._announcer.rehearse(self._window.first, self._step, self._planner.plan)

    def _follow_plan(self, job: Transfer | Hold) -> None:
        """See how far the spacecraft is off its path, and whether that matters."""
        state = self._state
        if self._thrusters.least_m_s:  # what waits for a whole pulse is as good as fired
            state = state + np.append(np.zeros(3), self._thrusters.owed_m_s)
        own, planned = state.tolist(), self._planner.path[self._step].tolist()
        off_m, off_m_s = math.dist(own[:3], planned[:3]), math.dist(own[3:], planned[3:])
        self._navigation.running |= off_m_s > _PUSHED_M_S
        if not self._outdated:
            moved, self._outdated = job.review(self._planner, self._step, state, off_m, off_m_s, self._navigation)
            if moved:
                self._neighbours.recheck_all(self._step)

    def _review(self, seen: Observation) -> None:
        """Replan if the plan is out of date, runs into a neighbour, or dodges one that is no longer there."""
        self._unscreened = False
        if self._outdated or self._neighbours.any_alarm(self._step, self._planner.plan):
            self._replan(seen)

    def _replan(self, seen: Observation) -> None:
        if self._is_calm:
            self._is_calm, self._outdated = False, True
            self._navigate(seen)
        planner, step, max_accel = self._planner, self._step, self._thrusters.max_accel_m_s2
        cautious_m = min(2 * max_accel * seen.step_s**2, self._policy.radius_m) if self._policy.continuous else 0.0

        first_path = np.empty_like(planner.path)

        def screen(first: bool) -> Encounters:
            if not first:
                return self._neighbours.encounters(step, planner.plan, earlier=first_path)
            first_path[:] = planner.path
            return self._neighbours.encounters(step, planner.plan, cautious_m if self._replans else 0.0)

        if self._job is None or self._job.target is not self.target:
            self._job = self._choose_job()
        planner.plan.push_m_s2[:] = self._navigation.push_m_s2
        task = self._job.task(planner, step, self._state, self._navigation, max_accel)
        outcome = planner.replan(step, self._state, task, screen)
        self._job.accept(planner, step, outcome)
        listed = outcome.encounters if count_conflicts(outcome.encounters, BARE_SHARE) else ()
        conflicts = [each for each in listed if is_conflict(each, BARE_SHARE)]
        self._stuck = not max_accel or bool(conflicts)
        # Whoever gives way in its place must go on doing so, even though the conflict is then gone.
        asked = [self._window.first + math.ceil(each.stop or each.when) for each in conflicts if each.negotiable]
        self._asking_until = max([self._asking_until, *asked])
        self._excuses.after_planning(seen, planner, step, outcome, self._thrusters, self._job, first=not self._replans)
        self._thrusters.owe()
        if self._avoiding:
            self._announcer.rehearse(self._window.first, step, planner.plan)
            self._announcer.plan_changed()
        self._outdated, self._replans = False, self._replans + 1

    def _choose_job(self) -> Transfer | Hold:
        craft = self.craft
        if self._window.holding:
            self.slot_tolerance_m = 1 + self.settings.hold_tolerance(craft.collision_radius_m)
            return Hold(craft, self.settings, self._planner, self.target, cycle_steps(craft, self._policy.span_steps))
        self.slot_tolerance_m = 1 + self.settings.terminal_tolerance_m
        return Transfer(craft, self.settings, self._planner, self._step, self.target)

    def _choose_policy(self) -> AvoidancePolicy:
        return policy_of(self.craft, self.settings)

    def _most_burns(self) -> int:
        """In a beacon. With weak thrust each takes many steps, and a passive plan is announced whole."""
        ordinary = dodge_steps(self.craft) <= FEWEST_STEPS and not self._policy.coast_steps
        return _MOST_ANNOUNCED_BURNS if ordinary else self._policy.span_steps

    def _present_notes(self) -> list[str]:
        shortfall = self._job.shortfall() if self._job else ""
        return self._excuses.notes(shortfall)

    @classmethod
    def validate(cls, mission: Mission, settings: Any) -> None:
        conditions.validate(mission, settings)
        for craft in mission.crafts:
            require_pulse_fits(craft)

    @classmethod
    def amend(cls, mission: Mission, settings: Any) -> Amendment | None:
        return extension.extend(mission, settings)

    @classmethod
    def check(cls, mission: Mission, settings: Any) -> list[Finding]:
        return conditions.findings(mission, settings)
