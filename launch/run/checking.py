"""What can be said of a scenario before it is flown."""

import dataclasses
from collections.abc import Iterator

import numpy as np

from ...agents import registry
from ...agents.ground import Finding, Mission
from ...comms.assessment import verdicts
from ...comms.faults import Dead
from ...world.faults import HARDWARE_FAULTS
from ...world.propagator import Propagator
from ..scenario.prepare import PreparedScenario
from .passive_safety import formation_findings

_FORCE_SAMPLES = 200
_FORCE_SAMPLE_S = 10.0


def findings(prepared: PreparedScenario) -> Iterator[Finding]:
    safety = prepared.scenario.safety
    for group in prepared.groups:
        yield from group.check()
    for each in registry.command_filters(safety):
        yield from each.check(_with_hazards(prepared), safety)
    yield from map(Finding._make, verdicts(prepared.medium, prepared.mission.starts[:, :3]))
    yield from formation_findings(prepared)


def _with_hazards(prepared: PreparedScenario) -> Mission:
    """The mission, with what the truth has in store for it. Forces are sampled through the run, at the starts."""
    world, mission = prepared.world, prepared.mission
    striking = [each.fault for each in world.active_faults if each.victims.any()]
    in_hardware = {each.kind: isinstance(each, (Dead, *HARDWARE_FAULTS)) for each in striking}
    truth, most_m_s = Propagator(world), 0.0
    for t_s in np.linspace(0, world.clock.duration_s, _FORCE_SAMPLES) if world.truth else ():
        flown = truth.coast(mission.starts, [t_s, t_s + _FORCE_SAMPLE_S])[-1]
        surprise = flown - world.reference.coast(mission.starts, t_s, t_s + _FORCE_SAMPLE_S)
        most_m_s = max(most_m_s, float(np.linalg.norm(surprise[:, 3:], axis=1).max()))
    return dataclasses.replace(
        mission,
        hardware_faults=tuple(kind for kind, hardware in in_hardware.items() if hardware),
        radio_faults=tuple(kind for kind, hardware in in_hardware.items() if not hardware),
        disturbance_m_s2=most_m_s / _FORCE_SAMPLE_S,
    )
