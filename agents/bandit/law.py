"""Bandit inspectors: each holds its range to a host and keeps its camera on it, with no radio."""

import math
from collections.abc import Callable

import numpy as np

from ...astro.rigid_body import body_to_rtn, split_attitude
from ...core.arrays import Matrix, Vector, frozen
from ...core.clock import SLACK_S
from ...core.records import Command, Observation
from ..ground import Finding, History, Mission, Overlay
from ..law import Law, Report
from ..spacecraft import Spacecraft
from . import conditions, merit
from .authority import authority
from .design import design_for_jets, fitted
from .docking import knee_for
from .loop import Tuning, plan_pulses
from .navigation import Navigation, View
from .notes import jet_notes, longer_pulse
from .settings import BanditSettings

_ROLL_RAD_S = 0.15
"""Jets without complete authority fall short in a direction that is fixed in the body. A roll about the camera's axis
sweeps it round, and costs no pointing. At a third of this rate some inspectors stall, and drift away."""
_CRIPPLED_PULSE_COST = 0.5
"""Such jets do less against an error, so they must start on it sooner."""


class Bandit(Law):
    """Neubauer's impulsive potential law: hold a range to the host and keep the camera on it, with on-off jets.

    It filters readings that are noisy, and steers round jets that it finds to have failed.
    """

    Settings = BanditSettings
    rounds = 0
    derived = ("_body", "_berth", "_flown", "_kicks")

    def __init__(self, craft: Spacecraft, settings: BanditSettings) -> None:
        super().__init__(craft, settings)
        assert craft.hardware.body is not None
        self._body, self._berth = craft.hardware.body, settings.dock.get(craft.id)
        self._flown = fitted(settings, craft.hardware)
        self._kicks = frozen(self._body.jet_accelerations() * self._flown.pulse_s)
        self._navigation = Navigation(craft, docks=self._berth is not None)
        self._working, self._crippled = np.arange(len(self._kicks)), False
        self._tuning = self._tuned()
        self._ordered = Command().pulses
        self._pulses = self._frames_without_host = 0

    def act(self, seen: Observation) -> Command:
        if seen.propellant_used_m_s >= self.craft.hardware.propellant_m_s:
            return Command()
        self._frames_without_host += seen.host is None
        view = self._navigation.sense(seen, self._ordered if seen.ordered is None else seen.ordered.pulses)
        self._ordered = (
            self._steer_round_failures(seen, view)
            if self._navigation.jets.failures
            else self._steer(seen, view, self._kicks)
        )
        self._pulses += len(self._ordered)
        return Command(pulses=self._ordered) if len(self._ordered) else Command()

    def report(self) -> Report:
        counts: dict[str, float] = {"pulses": self._pulses}
        if self._frames_without_host:
            counts["frames_without_host"] = self._frames_without_host
        if failures := self._navigation.jets.failures:
            counts["jet_failures"] = len(failures)
        notes = jet_notes(self._navigation.jets, self._kicks)
        if self._crippled and self._berth:
            notes.append("it gave up docking, for want of control authority.")
        if self._flown.pulse_s != self.settings.pulse_s:
            notes.append(f"it {longer_pulse(self.settings, self._flown)}.")
        return Report(counts, tuple(notes))

    def _steer(self, seen: Observation, view: View, kicks: Matrix) -> Matrix:
        return plan_pulses(
            self._tuning,
            kicks,
            self._body.inertia_kg_m2,
            self._body.inverse_inertia,
            self.craft.reference.track,
            seen.t_s,
            math.floor((seen.step_s + SLACK_S) / self._flown.pulse_s),
            view.state,
            view.attitude,
            view.relative,
            view.neighbours - self.craft.number,
            self._port_and_spin(seen.t_s, view.host_attitude),
        )

    def _steer_round_failures(self, seen: Observation, view: View) -> Matrix:
        """With the jets that work, and a test pulse for each of the others that is due for one."""
        jets = self._navigation.jets
        if not np.array_equal(working := np.flatnonzero(jets.working), self._working):
            self._working, self._crippled = working, not authority(self._kicks[working]).alpha
            self._tuning = self._tuned()
        pulses = self._steer(seen, view, self._kicks[working])
        pulses[:, 2] = working[pulses[:, 2].astype(np.int64)]
        tested = jets.due_for_test(seen.t_s) if seen.step_s + SLACK_S >= self._flown.pulse_s else []
        return np.vstack([*([0.0, self._flown.pulse_s, jet] for jet in tested), pulses])

    def _port_and_spin(self, t_s: float, host_attitude: Vector | None) -> Vector:
        """Empty unless docking. An inspector that cannot see the host, or lacks authority, backs off to its range."""
        if self._berth is None or host_attitude is None or self._crippled or t_s < self._berth.start_s - SLACK_S:
            return np.empty(0)
        turned, spin = split_attitude(host_attitude)
        return np.array([*body_to_rtn(turned, self._berth.port_m), *spin])

    def _tuned(self) -> Vector:
        """`Tuning` for the jets that work, or for the whole vehicle if those cannot meet the goal."""
        settings = self._flown
        values = dict(settings) | {"docking_knee_m": 0.0, "roll_rad_s": 0.0}
        if settings.potential == "distance":
            values["risk_gain"] = 0.0
        else:
            values["distance_gain_m"] = 0.0
        if settings.attitude_gain is None or self._berth:
            found = design_for_jets(self._body, self._working, settings, len(self.craft.roster))
            assert found.separate is not None
            values |= {"attitude_gain": found.attitude_gain, "pulse_cost": found.pulse_cost}
            if self._berth:
                speeds_m_s = settings.host_speed_m_s, found.separate.velocity_error_m_s
                values["docking_knee_m"] = knee_for(self._berth.tolerance_m, *speeds_m_s)
        if self._crippled:
            values |= {"roll_rad_s": _ROLL_RAD_S, "pulse_cost": _CRIPPLED_PULSE_COST * values["pulse_cost"]}
        return np.array(Tuning(*(values[name] for name in Tuning._fields)))

    @classmethod
    def validate(cls, mission: Mission, settings: BanditSettings) -> None:
        conditions.validate(mission, settings)

    @classmethod
    def check(cls, mission: Mission, settings: BanditSettings) -> list[Finding]:
        return conditions.findings(mission, settings)

    @classmethod
    def assess(cls, mission: Mission, settings: BanditSettings, history: Callable[[], History]) -> dict[str, float]:
        return merit.figures(mission, settings, history())

    @classmethod
    def overlays(cls, settings: BanditSettings) -> list[Overlay]:
        return [
            Overlay("host_range_m", "standoff", settings.range_m),
            Overlay("pointing_error_deg", "allowed", settings.pointing_error_deg),
        ]
