"""Bandit inspectors: each holds its range to a host and keeps its camera on it, with no radio."""

import math
from collections.abc import Callable

import numpy as np

from ...astro.rigid_body import body_to_rtn, split_attitude
from ...core.arrays import Vector, frozen
from ...core.clock import SLACK_S
from ...core.records import Command, Observation
from ..ground import Finding, History, Mission, Overlay
from ..law import Law, Report
from ..spacecraft import Spacecraft
from . import conditions, merit
from .design import design_for_swarm
from .docking import knee_for
from .loop import Tuning, plan_pulses
from .settings import BanditSettings


class Bandit(Law):
    """Neubauer's impulsive potential law, in six degrees of freedom."""

    Settings = BanditSettings
    rounds = 0
    derived = ("_body", "_berth", "_tuning", "_kicks")

    def __init__(self, craft: Spacecraft, settings: BanditSettings) -> None:
        super().__init__(craft, settings)
        assert craft.hardware.body is not None
        self._body, self._berth = craft.hardware.body, settings.dock.get(craft.id)
        self._tuning = frozen(np.array(self._tuned(settings)))
        self._kicks = frozen(self._body.jet_accelerations() * settings.pulse_s)
        self._pulses = self._frames_without_host = 0
        self._dry_s: float | None = None

    def act(self, seen: Observation) -> Command:
        assert seen.attitude is not None
        if seen.propellant_used_m_s >= self.craft.hardware.propellant_m_s:
            self._dry_s = seen.t_s if self._dry_s is None else self._dry_s
            return Command()
        self._frames_without_host += seen.host is None
        pulses = plan_pulses(
            self._tuning,
            self._kicks,
            self._body.inertia_kg_m2,
            self._body.inverse_inertia,
            self.craft.reference.track,
            seen.t_s,
            math.floor((seen.step_s + SLACK_S) / self.settings.pulse_s),
            # The host is at the origin, so navigation stands in while it goes unseen.
            seen.state if seen.host is None else -seen.host[:6],
            seen.attitude,
            seen.relative,
            seen.neighbours - self.craft.number,
            self._port_and_spin(seen),
        )
        self._pulses += len(pulses)
        return Command(pulses=pulses) if len(pulses) else Command()

    def report(self) -> Report:
        counts: dict[str, float] = {"pulses": self._pulses}
        if self._frames_without_host:
            counts["frames_without_host"] = self._frames_without_host
        dry = () if self._dry_s is None else (f"its tank was empty by t = {self._dry_s:g} s, and it drifted.",)
        return Report(counts, dry)

    def _port_and_spin(self, seen: Observation) -> Vector:
        """Empty unless docking. An inspector that cannot see the host backs off to its range."""
        if self._berth is None or seen.host is None or seen.t_s < self._berth.start_s - SLACK_S:
            return np.empty(0)
        turned, spin = split_attitude(seen.host[6:])
        return np.array([*body_to_rtn(turned, self._berth.port_m), *spin])

    def _tuned(self, settings: BanditSettings) -> Tuning:
        values = dict(settings) | {"docking_knee_m": 0.0}
        if settings.potential == "distance":
            values["risk_gain"] = 0.0
        else:
            values["distance_gain_m"] = 0.0
        if settings.attitude_gain is None or self._berth:
            found = design_for_swarm(self._body, settings, len(self.craft.roster))
            assert found.separate is not None
            values |= {"attitude_gain": found.attitude_gain, "pulse_cost": found.pulse_cost}
            if self._berth:
                speeds_m_s = settings.host_speed_m_s, found.separate.velocity_error_m_s
                values["docking_knee_m"] = knee_for(self._berth.tolerance_m, *speeds_m_s)
        return Tuning(*(values[name] for name in Tuning._fields))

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
