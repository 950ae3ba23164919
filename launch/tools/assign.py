"""Pairing starts with targets on the ground, for the least total delta-v."""

import dataclasses
import math
import typing
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from ...agents.assignment.central import best_matching, singularity_note
from ...agents.assignment.settings import Cost
from ...astro.constants import EARTH_RADIUS_M
from ...astro.orbit import Orbit
from ...astro.reference import Reference
from ...core.arrays import Matrix
from ...core.errors import InputError
from ..scenario.inputs.states import read_states

_MOST_PAIRS = 20_000**2
_SHORTEST_S, _LONGEST_S = 1e-3, 366 * 86_400
_HIGHEST_KM = 990_000


@dataclasses.dataclass(frozen=True)
class Allocation:
    """Who goes where. Ids are those of the files, or row numbers where arrays were given."""

    total_dv_m_s: float
    pairs: dict[Any, Any]
    """From start to target."""
    dv_m_s: dict[Any, float]
    """By start."""
    unassigned_starts: tuple[Any, ...]
    unfilled_targets: tuple[Any, ...]
    cost: str
    """The one that was used."""
    notes: tuple[str, ...]


def assign_slots(
    start: str | Path | ArrayLike,
    target: str | Path | ArrayLike,
    *,
    altitude_km: float,
    duration_s: float,
    cost: Literal["two-burn", "min-fuel", "lqr"] = "two-burn",
    velocities: Literal["passive", "rest"] = "passive",
) -> Allocation:
    """Pair starts with targets for the least total delta-v about a circular orbit, as `orbswarm assign` does.

    Each is a state file, or rows of 3 or 6 numbers in RTN, in m and m/s. Raises InputError.
    """

    _check_choice("cost", cost, typing.get_args(Cost))
    _check_choice("velocities", velocities, ("passive", "rest"))
    if not 1e-3 <= altitude_km <= _HIGHEST_KM:
        raise InputError(f"the altitude must be above 0 and at most {_HIGHEST_KM:,} km, not {altitude_km:g}")
    if not _SHORTEST_S <= duration_s <= _LONGEST_S:
        raise InputError(f"the duration must be between {_SHORTEST_S:g} s and a year, not {duration_s:g} s")
    reference = Reference(Orbit(semi_major_axis_km=EARTH_RADIUS_M / 1e3 + altitude_km), "cw", duration_s)
    start_ids, starts, start_notes = _states(start, "start", reference, 0.0, velocities)
    slot_ids, slots, slot_notes = _states(target, "target", reference, duration_s, velocities)
    if len(starts) * len(slots) > _MOST_PAIRS:
        size = f"{len(starts):,} starts and {len(slots):,} targets"
        raise InputError(f"{size} are too many: the limit is {math.isqrt(_MOST_PAIRS):,} of each. Split them")

    n = reference.mean_motion_rad_s
    best = best_matching(cost, n, duration_s, starts, slots, at_rest=not slots[:, 3:].any())
    pairs = {start_ids[i]: slot_ids[j] for i, j in zip(best.starts, best.slots, strict=True)}
    filled = set(pairs.values())
    return Allocation(
        total_dv_m_s=float(best.dv_m_s.sum()),
        pairs=pairs,
        dv_m_s=dict(zip(pairs, best.dv_m_s.tolist(), strict=True)),
        unassigned_starts=tuple(each for each in start_ids if each not in pairs),
        unfilled_targets=tuple(each for each in slot_ids if each not in filled),
        cost=best.cost,
        notes=(*start_notes, *slot_notes, *([] if best.cost == cost else [singularity_note(n, duration_s)])),
    )


def _check_choice(name: str, value: str, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise InputError(f"{name} cannot be {value!r}. Choose from {', '.join(choices)}")


def _states(
    source: str | Path | ArrayLike, name: str, reference: Reference, t_s: float, velocities: str
) -> tuple[tuple[Any, ...], Matrix, tuple[str, ...]]:
    """The ids, the states, and notes about their file."""
    ids: tuple[Any, ...]
    notes: tuple[str, ...] = ()
    if isinstance(source, str | Path):
        table = read_states(Path(source), reference, t_s)
        ids, rows, notes = table.ids, table.positions, table.notes
        rows = rows if table.velocities is None else np.hstack([rows, table.velocities])
    else:
        try:
            rows = np.array(source, float, ndmin=2)
        except (TypeError, ValueError):
            rows = np.empty((0, 0))
        if not (rows.size and rows.shape[1:] in ((3,), (6,)) and (np.abs(rows) < 1e12).all()):
            raise InputError(f"{name} must be a file, or rows of 3 or 6 finite numbers in m and m/s")
        ids = tuple(range(len(rows)))
    if rows.shape[1] == 6:
        return ids, rows, notes
    return ids, reference.passive(rows, t_s) if velocities == "passive" else np.hstack([rows, 0 * rows]), notes
