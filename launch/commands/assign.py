"""`orbswarm assign`, and the same as a function."""

import dataclasses
import json
import math
import typing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from ...astro.errors import InputError
from .options import Json

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from ...astro.arrays import Matrix
    from ...astro.reference import Reference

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
    start: "str | Path | ArrayLike",
    target: "str | Path | ArrayLike",
    *,
    altitude_km: float,
    duration_s: float,
    cost: Literal["two-burn", "min-fuel", "lqr"] = "two-burn",
    velocities: Literal["passive", "rest"] = "passive",
) -> Allocation:
    """Pair starts with targets for the least total delta-v about a circular orbit, as `orbswarm assign` does.

    Each is a state file, or rows of 3 or 6 numbers in RTN, in m and m/s. Raises InputError.
    """
    from ...agents.assignment.central import best_matching, singularity_note
    from ...agents.assignment.settings import Cost
    from ...astro.constants import EARTH_RADIUS_M
    from ...astro.orbit import Orbit
    from ...astro.reference import Reference

    _check_choice("cost", cost, typing.get_args(Cost))
    _check_choice("velocities", velocities, ("passive", "rest"))
    if not 1e-3 <= altitude_km <= _HIGHEST_KM:
        raise InputError(f"the altitude must be above 0 and at most {_HIGHEST_KM:,} km, not {altitude_km:g}")
    if not _SHORTEST_S <= duration_s <= _LONGEST_S:
        raise InputError(f"the duration must be between {_SHORTEST_S:g} s and a year, not {duration_s:g} s")
    reference = Reference(Orbit(semi_major_axis_km=EARTH_RADIUS_M / 1e3 + altitude_km), "cw", duration_s)
    start_ids, starts = _states(start, "start", reference, 0.0, velocities)
    slot_ids, slots = _states(target, "target", reference, duration_s, velocities)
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
        notes=() if best.cost == cost else (singularity_note(n, duration_s),),
    )


def assign(
    start: Annotated[Path, typer.Argument(metavar="START.csv", help="The spacecraft, at t = 0.")],
    target: Annotated[Path, typer.Argument(metavar="TARGET.csv", help="The slots, on arrival.")],
    altitude_km: Annotated[float, typer.Option(metavar="H", help="Of the circular reference orbit.")],
    duration_s: Annotated[float, typer.Option(metavar="T", help="The transfer time.")],
    cost: Annotated[
        str, typer.Option(metavar="two-burn|min-fuel|lqr", help="At a singular time, two-burn becomes min-fuel.")
    ] = "two-burn",
    velocities: Annotated[str, typer.Option(metavar="passive|rest", help="For files without them.")] = "passive",
    as_json: Json = False,
) -> None:
    """Say who should go where, for the least total delta-v."""
    from ..display import out, print_table

    choices: dict[str, Any] = {"cost": cost, "velocities": velocities}
    result = assign_slots(start, target, altitude_km=altitude_km, duration_s=duration_s, **choices)
    if as_json:
        print(json.dumps(dataclasses.asdict(result), allow_nan=False))
        return
    rows = [(each, slot, result.dv_m_s[each]) for each, slot in result.pairs.items()]
    print_table(("Start", "Target", "Delta-v (m/s)"), rows)
    out.print(f"Total delta-v: {result.total_dv_m_s:.6g} m/s ({result.cost})", style="bold")
    for name, ids in (("Without a slot", result.unassigned_starts), ("Unfilled", result.unfilled_targets)):
        if ids:
            out.print(f"{name}: {', '.join(ids)}")
    for note in result.notes:
        out.print(note, style="yellow")


def _check_choice(name: str, value: str, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise InputError(f"{name} cannot be {value!r}. Choose from {', '.join(choices)}")


def _states(
    source: "str | Path | ArrayLike", name: str, reference: "Reference", t_s: float, velocities: str
) -> "tuple[tuple[Any, ...], Matrix]":
    import numpy as np

    from ..inputs.states import read_states

    ids: tuple[Any, ...]
    if isinstance(source, str | Path):
        table = read_states(Path(source), reference, t_s)
        ids, rows = table.ids, table.positions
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
        return ids, rows
    return ids, reference.passive(rows, t_s) if velocities == "passive" else np.hstack([rows, 0 * rows])
