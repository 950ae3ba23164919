"""Amendment: what a law changes in the scenario before launch carries no truth to its spacecraft."""

import dataclasses
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from ...agents.ground import Mission
from ...core import draws
from ...core.arrays import Matrix
from ..scenario.ground_hooks import LawGroup
from ..scenario.prepare import PreparedScenario
from .hook_effects import effects_of
from .result import CheckResult, Violation

_SCHEDULE = ("duration_s", "swarm.arrive_s", "swarm.target_epoch_s")
"""The ground may pick a later time for everyone from a few. It may not write finer truth into that time."""
_FROM_TRUTH = "from the true starts or from others' targets, which no spacecraft knows"
_HAIR = 1e-7
_SHARES = (_HAIR, 0.05, 1.0, 1.0)
"""How far the swarm is moved, as a share of its size: the least shows a figure, and the most a choice."""


class Amended(NamedTuple):
    result: CheckResult | None
    """None if no law has a mind to change anything."""
    telling_files: frozenset[str]
    """Those into which a hook wrote truth. That is no fault unless a spacecraft reads one."""


def check_amendment(written: PreparedScenario) -> Amended:
    """`written` is the scenario before any law has been asked about it."""
    violations, amends, files = [], False, set[str]()
    for group in written.groups:
        others = [(share, effects_of(moved)) for share, moved in _moved(group, written.scenario.seed)]
        if (own := effects_of(group)) is None:
            continue
        for share, other in others:
            if other is not None:
                amends |= bool(own.changes or other.changes)
                files |= _differing(own.files, other.files)
                keys = _differing(own.changes, other.changes) - set(() if share == _HAIR else _SCHEDULE)
                leaks = [f"amend sets {key}" for key in sorted(keys)]
                leaks += [f"a ground hook sets {each}" for each in sorted(_differing(own.variables, other.variables))]
                violations += [Violation(group.mission.crafts[0].id, 0, f"{each} {_FROM_TRUTH}") for each in leaks]
        amends |= bool(own.changes)
    evidence = f"Asked the law to amend the scenario again, for {len(_SHARES)} other swarms."
    result = CheckResult("Amendment", evidence, list(dict.fromkeys(violations)))
    return Amended(result if amends or violations else None, frozenset(files))


def _differing(one: Mapping[str, Any], other: Mapping[str, Any]) -> set[str]:
    return {key for key in one.keys() | other.keys() if one.get(key) != other.get(key)}


def _moved(group: LawGroup, seed: int) -> Iterator[tuple[float, LawGroup]]:
    for trial, share in enumerate(_SHARES):
        mission = _moved_mission(group.mission, share, draws.generator(seed, "audit amendment", trial))
        yield share, dataclasses.replace(group, mission=mission)


def _moved_mission(mission: Mission, share: float, random: np.random.Generator) -> Mission:
    first, size_m = mission.crafts[0], max(float(mission.starts[:, :3].std(axis=0).max()), 1.0)
    sizes = share * np.repeat([size_m, size_m / first.clock.duration_s], 3)

    def moved(states: Matrix, *, at_rest: bool = False) -> Matrix:
        return states + random.normal(size=states.shape) * sizes * np.repeat([1, not at_rest], 3)

    formations, crafts = mission.formations, mission.crafts
    if first.assignment == "none":  # otherwise the slots are common knowledge
        formations = tuple(
            dataclasses.replace(each, states=moved(each.states, at_rest=each.at_rest)) for each in formations
        )
        crafts = tuple(
            dataclasses.replace(craft, formations=tuple(each.only([craft.number]) for each in formations))
            for craft in crafts
        )
    x, y, z = (np.array(mission.host_spin_rad_s) * (1 + share * random.normal(size=3))).tolist()
    return dataclasses.replace(
        mission, crafts=crafts, starts=moved(mission.starts), formations=formations, host_spin_rad_s=(x, y, z)
    )
