"""Locality: a change to one spacecraft shows in no other before sensing or packets could have carried it."""

import dataclasses
from collections.abc import Iterator

import numpy as np

from ...agents.checks import LawError
from ...astro.neighbours import pairs_within
from ...core.arrays import Flags, Matrix
from ..scenario.prepare import PreparedScenario
from .channel_paths import radio_influence
from .recording import Log, LoggedBackend
from .result import CheckResult, Violation

_NUDGE = 0.02
"""Of the spacecraft's distance from the swarm's centre."""
_FEWEST_COMPARED = 20
"""Spacecraft-ticks. Fewer say next to nothing."""


def check_locality(prepared: PreparedScenario, original: Log) -> CheckResult:
    violations, changes, compared = list[Violation](), list[str](), 0
    for what, number, variant in _variants(prepared):
        change = f"{prepared.ids[number]}'s {what}"
        try:
            found, count = _compare(variant, original, number, change)
        except LawError as error:
            found, count = [Violation(prepared.ids[number], 0, f"with {change} moved, {error}")], 0
        violations, changes, compared = violations + found, [*changes, change], compared + count
    evidence = f"Moved {' and '.join(changes)}: compared {compared:,} spacecraft-ticks that the news had not reached."
    if compared < _FEWEST_COMPARED and not violations:
        evidence += " The rest sensed or heard of it at once. Shorter ranges would test more."
    if prepared.scenario.world.force is not None:
        evidence += " How fast news travels was not tested: world.force can carry it to anyone at once."
    return CheckResult("Locality", evidence, violations, tested=compared >= _FEWEST_COMPARED)


def _variants(prepared: PreparedScenario) -> Iterator[tuple[str, int, PreparedScenario]]:
    """The outermost spacecraft is changed, since news of it takes longest to get round."""

    # The law's modules are run anew, so that nothing is left in them from the first flight.
    def reloaded(**changes: object) -> PreparedScenario:
        programs = prepared.payload.load().programs
        types = tuple(
            dataclasses.replace(kind, law=law, guidance=guidance)
            for kind, (law, guidance) in zip(prepared.fleet.types, programs, strict=True)
        )
        return dataclasses.replace(prepared, fleet=dataclasses.replace(prepared.fleet, types=types), **changes)  # type: ignore[arg-type]

    mission, outwards = prepared.mission, prepared.mission.starts[:, :3] - prepared.mission.starts[:, :3].mean(axis=0)
    outermost_first = np.argsort(-np.linalg.norm(outwards, axis=1), kind="stable").tolist()
    nudges, number = np.hstack([_NUDGE * outwards, np.zeros_like(outwards)]), outermost_first[0]
    starts = mission.starts.copy()
    starts[number] += nudges[number]
    yield "start", number, reloaded(world=dataclasses.replace(prepared.world, states=starts))

    number = next((each for each in outermost_first if mission.crafts[each].formations), number)  # debris has no target
    craft, nudge = mission.crafts[number], nudges[number]
    if craft.formations and craft.assignment == "none":  # otherwise the slots are common knowledge
        formations = tuple(dataclasses.replace(each, states=each.states + nudge) for each in craft.formations)
        crafts = (
            *mission.crafts[:number],
            dataclasses.replace(craft, formations=formations),
            *mission.crafts[number + 1 :],
        )
        yield "target", number, reloaded(mission=dataclasses.replace(mission, crafts=crafts))


def _compare(variant: PreparedScenario, original: Log, changed: int, change: str) -> tuple[list[Violation], int]:
    """Fly the variant beside the log until every spacecraft has been told something different."""
    backend = LoggedBackend(variant, {})
    sensor_range_m = max(craft.hardware.sensor_range_m for craft in variant.mission.crafts)
    reachable = np.arange(len(variant.ids)) == changed
    told, compared = reachable.copy(), 0
    reachable |= variant.scenario.world.force is not None
    for tick in range(len(original.inputs)):
        backend.fly_one(tick)
        both = (original.positions[tick], backend.log.positions[tick])
        reachable = _spread(reachable, both, sensor_range_m, 1)
        reachable = _spread(reachable, both, *radio_influence(variant.medium))
        told |= backend.log.inputs[tick] != original.inputs[tick]
        differs = backend.log.outputs[tick] != original.outputs[tick]
        causes = {
            f"it acted differently once {change} was moved, before its sensors or radio had told it": differs & ~told,
            f"news of {change} reached it faster than any chain of sensing or packets": told & ~reachable,
        }
        found = [Violation(variant.ids[i], tick, cause) for cause, who in causes.items() for i in np.flatnonzero(who)]
        compared += int((~told).sum())
        if found or told.all():
            return found, compared
    return [], compared


def _spread(reached: Flags, layouts: tuple[Matrix, Matrix], range_m: float, hops: int) -> Flags:
    """Who is within so many hops, by the links of either flight."""
    if reached.all():
        return reached
    pairs = np.vstack([pairs_within(positions, range_m) for positions in layouts])
    reached = reached.copy()
    for _ in range(hops):
        frontier = pairs[reached[pairs[:, 0]] != reached[pairs[:, 1]]]
        if not len(frontier):
            break
        reached[frontier] = True
    return reached
