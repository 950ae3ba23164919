"""What can be said of a scenario before it is flown."""

from collections.abc import Iterator

from ...agents import registry
from ...agents.ground import Finding
from ..scenario.prepare import PreparedScenario
from .passive_safety import formation_findings


def findings(prepared: PreparedScenario) -> Iterator[Finding]:
    safety = prepared.scenario.safety
    for group in prepared.groups:
        yield from group.check()
    for each in registry.command_filters(safety):
        yield from each.check(prepared.mission, safety)  # type: ignore[attr-defined]
    yield from formation_findings(prepared)
