"""Amendment: what a law changes in the scenario before launch carries no truth to its spacecraft."""

import dataclasses
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...agents.ground import Mission
from ...core import draws
from ...core.arrays import Matrix
from ...core.errors import InputError
from ..scenario.from_python import plain_keys
from ..scenario.ground_hooks import LawGroup
from ..scenario.prepare import PreparedScenario
from .result import CheckResult, Violation

_SCHEDULE = ("duration_s", "swarm.arrive_s", "swarm.target_epoch_s")
"""The ground may pick a later time for everyone from a few. It may not write finer truth into that time."""
_HAIR = 1e-7
_SHARES = (_HAIR, 0.05, 1.0, 1.0)
"""How far the swarm is moved, as a share of its size: the least shows a figure, and the most a choice."""


def check_amendment(written: PreparedScenario) -> CheckResult | None:
    """`written` is the scenario before any amendment. None if no law has a mind to change it."""
    violations, amends = [], False
    for group in written.groups:
        asked = _changes(group) or {}
        others = [(share, _changes(moved)) for share, moved in _moved(group, written.scenario.seed)]
        amends |= bool(asked or any(other for _, other in others))
        leaks = {
            key
            for share, other in others
            if other is not None
            for key in asked.keys() | other.keys()
            if asked.get(key) != other.get(key) and (share == _HAIR or key not in _SCHEDULE)
        }
        cause = "amend sets {} from the true starts or from others' targets, which no spacecraft knows"
        violations += [Violation(group.mission.crafts[0].id, 0, cause.format(key)) for key in sorted(leaks)]
    evidence = f"Asked the law to amend the scenario again, for {len(_SHARES)} other swarms."
    return CheckResult("Amendment", evidence, violations) if amends else None


def _changes(group: LawGroup) -> dict[str, Any] | None:
    """None if the law refuses this mission."""
    try:
        amendment = group.amend()
    except InputError:
        return None
    return plain_keys(amendment.changes) if amendment else {}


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
