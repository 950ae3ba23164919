"""The wanted rows of a state file, placed in the reference orbit's RTN frame."""

import contextlib
import math
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

import numpy as np

from ....astro.constants import EARTH_RADIUS_M
from ....astro.elements import perigee_radius_m
from ....astro.elements_relative import states_from_relative_elements
from ....astro.inertial import Axes, axes_of
from ....astro.inertial_anchor import Anchor, anchor_of
from ....astro.inertial_time import elapsed_s
from ....astro.reference import Reference
from ....core.arrays import Matrix
from ....core.errors import InputError
from .ephemeris import SAME_TIME_S
from .satellites import Catalogue, Fix, Instant, Satellite, check_ids, placed_at
from .state_file import Listing, read_state_file
from .state_rows import MAX_RANGE_M, RelativeRows
from .state_table import StateTable
from .text import about, file_error
from .times import written

_MAX_RADIUS_M = 2e9
_SPEED_OF_LIGHT_M_S = 3e8
_MAX_NOTES = 5
_FAST_M_S = 100.0
"""No formation moves so fast. A slower one that would meet the surface is left to its thrusters."""


def read_states(path: Path, reference: Reference, t_s: float = 0.0) -> StateTable:
    """All the states in a file, at `t_s`."""
    listing = read_state_file(path)
    return placed(listing, range(len(listing.ids)), anchor_of(reference), t_s)


def placed(listing: Listing, chosen: Sequence[int], anchor: Anchor, t_s: float) -> StateTable:
    """The objects at these places in the listing. Nothing that is wrong with the others matters."""
    if isinstance(listing, Catalogue):
        return _satellites(listing, [listing.satellites[each] for each in chosen], anchor, t_s)
    return _relative(listing, chosen, anchor, t_s)


def checked_fix(satellite: Satellite, fix: Fix, axes: Axes, moment: Instant) -> Fix:
    """In the axes of the run. Refuses a state that is no orbit, which a slip in a unit gives."""
    if not EARTH_RADIUS_M < math.hypot(*fix.state[:3]) < _MAX_RADIUS_M:
        problem = f"the position of {satellite.id} is below the Earth's surface, or far beyond the Moon"
        raise file_error(satellite.path, fix.line, f"{problem}. Check the value and its unit")
    if math.hypot(*fix.state[3:]) > _SPEED_OF_LIGHT_M_S:
        raise file_error(satellite.path, fix.line, f"{satellite.id} is faster than light. Check the velocity")
    fix = fix.in_axes(axes, moment.time)
    speed_m_s, perigee_m = math.hypot(*fix.state[3:]), perigee_radius_m(fix.state)
    if not EARTH_RADIUS_M < perigee_m < np.inf:
        fate = "meets the surface" if perigee_m <= EARTH_RADIUS_M else "leaves the Earth"
        cure = "Check the velocity and its unit"
        if EARTH_RADIUS_M < perigee_radius_m(fix.state * np.repeat([1, 1e3], 3)) < np.inf:
            cure = "The velocity looks like km/s: name that unit, as in vx_eci_km_s"
        problem = f"at {speed_m_s:.4g} m/s, the orbit of {satellite.id} {fate}"
        raise file_error(satellite.path, fix.line, f"{problem}. {cure}")
    return fix


def _satellites(catalogue: Catalogue, satellites: Sequence[Satellite], anchor: Anchor, t_s: float) -> StateTable:
    path, orbit = catalogue.path, anchor.reference.orbit
    if not anchor.reference.in_orbit:
        raise file_error(path, None, 'holds Earth orbits, but world.dynamics is "free". Choose "j2" or "cw"')
    check_ids(path, [each.id for each in satellites], [each.line for each in satellites])
    moment, axes = Instant(orbit.epoch, t_s), axes_of(orbit)
    centre, fixes = anchor.inertial(t_s)[:3], list[Fix]()
    cure = f'take the reference orbit from this file, with source = "{path.name}" and an object under [orbit]'
    for each in satellites:
        try:
            fixes.append(checked_fix(each, each.trajectory().at(moment), axes, moment))
        except InputError as error:
            if "epoch" not in orbit.model_fields_set and "orbit.epoch" in str(error):
                raise InputError(f"{error}. Or {cure}") from None
            raise
        if (range_m := math.dist(fixes[-1].state[:3], centre)) > MAX_RANGE_M:
            problem = f"{each.id} is {range_m / 1e3:,.0f} km from the reference orbit's position"
            cure = "Leave it out" if len(fixes) > 1 else f"Leave it out, or {cure}"
            raise file_error(
                each.path, fixes[-1].line, f"{problem}, and the limit is {MAX_RANGE_M / 1e3:,.0f} km. {cure}"
            )
    states = anchor.to_rtn(np.array([each.state for each in fixes]), t_s)
    attitudes = [each.attitude for each in fixes if each.attitude is not None]
    if 0 < len(attitudes) < len(fixes):
        raise file_error(path, None, "gives attitudes for only some of the spacecraft. Give all or none")
    remarks = list(dict.fromkeys(note for each in fixes for note in each.notes))
    if len(remarks) > _MAX_NOTES:
        remarks[_MAX_NOTES:] = [f"there are {len(remarks) - _MAX_NOTES:,} more such notes"]
    return StateTable(
        ids=tuple(each.id for each in satellites),
        positions=states[:, :3],
        velocities=states[:, 3:],
        attitudes=np.array(attitudes) if attitudes else None,
        other_names=tuple(each.other_names for each in satellites),
        notes=about(path, [*catalogue.notes, *remarks]),
    )


def _relative(listing: RelativeRows, chosen: Sequence[int], anchor: Anchor, t_s: float) -> StateTable:
    table, ids = listing.table, tuple(listing.ids[each] for each in chosen)
    rows, remarks = _rows_at(listing, chosen, anchor, t_s)
    check_ids(table.path, ids, [table.lines[row] for row in rows])
    table.check(rows)
    positions, velocities, attitudes = (
        None if each is None else each[rows] for each in (listing.positions, listing.velocities, listing.attitudes)
    )
    assert positions is not None
    if positions.shape[1] == 6:
        with placed_at(table.path, table.header_line):
            positions, velocities = np.hsplit(states_from_relative_elements(positions, anchor, t_s), 2)
    elif velocities is not None and (fast := np.flatnonzero(np.linalg.norm(velocities, axis=1) > _FAST_M_S)).size:
        _check_aloft(listing, [rows[each] for each in fast], np.hstack([positions, velocities])[fast], anchor, t_s)
    return StateTable(ids, positions, velocities, attitudes, notes=about(table.path, listing.notes + remarks))


def _check_aloft(listing: RelativeRows, rows: Sequence[int], states: Matrix, anchor: Anchor, t_s: float) -> None:
    if not anchor.reference.has_j2:
        return
    for row, state in zip(rows, anchor.to_inertial(states, t_s), strict=True):
        if perigee_radius_m(state) <= EARTH_RADIUS_M:
            problem = "with this velocity the orbit meets the surface. Check its unit, and that it is relative"
            raise listing.table.file_error(row, problem)


def _rows_at(
    listing: RelativeRows, chosen: Sequence[int], anchor: Anchor, t_s: float
) -> tuple[list[int], tuple[str, ...]]:
    """Each object's row for that time. Relative states that share one time make a formation at any other too."""
    times, rows = listing.times, [listing.rows[each] for each in chosen]
    if times is None:
        return [each[0] for each in rows], ()

    def is_due(row: int) -> bool:
        time = times.time(row)
        offset_s = elapsed_s(anchor.reference.orbit.epoch, time) if isinstance(time, datetime) else time
        return abs(offset_s - t_s) < SAME_TIME_S

    if len(cells := {times.cells[row] for each in rows for row in each}) == 1 and max(map(len, rows)) == 1:
        with contextlib.suppress(InputError):
            if is_due(rows[0][0]):
                return [each[0] for each in rows], ()
        return [each[0] for each in rows], (
            f"{times.heading} is {min(cells)}, but its states are used for t = {t_s:g} s",
        )
    due = []
    for place, own in zip(chosen, rows, strict=True):
        if len(matches := list(filter(is_due, own))) > 1:
            problem = f"{listing.ids[place]} has a second row for this time. Give each spacecraft an id of its own"
            raise listing.table.file_error(matches[1], problem)
        if not matches:
            needed = f"t = {t_s:g} s ({written(Instant(anchor.reference.orbit.epoch, t_s).time)})"
            problem = f"the state is for {times.cells[own[0]]}, but {listing.ids[place]} is needed for {needed}"
            raise listing.table.file_error(own[0], f"{problem}. Give states for that time, or change orbit.epoch")
        due += matches
    return due, ()
