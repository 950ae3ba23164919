"""A table of states: relative ones, relative orbital elements, or the states of objects in Earth orbit."""

import functools
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np

from ....astro.inertial import Axes
from ....core.arrays import Matrix, Vector
from . import state_columns as columns
from .columns import POSITION, Column
from .ephemeris import Ephemeris, TimedState, arcs_of
from .frame_names import ANY_INERTIAL, RELATIVE, check_centre, frame_named, why_unknown
from .satellites import Catalogue, Fix, Instant, Satellite, placed_at
from .state_table import numbered_ids
from .table import Table
from .time_column import TimeColumn, time_column

MAX_RANGE_M = 5e6
"""From the origin of RTN. Less than the Earth's radius, so no inertial state passes for a relative one."""
MAX_SPEED_M_S = 12e3
_INERTIAL_COLUMNS = "x_eci_km, y_eci_km, z_eci_km, vx_eci_km_s, vy_eci_km_s, vz_eci_km_s"
_FRAME_IN_A_TITLE = re.compile(r"\b([lv]vlh|vnc|ntw|tnw|eci|ecef|j2000|eme2000|[gi]crf|itrf|teme)\b", re.IGNORECASE)


@dataclass(frozen=True)
class RelativeRows:
    """A table whose rows need no frame to be placed."""

    table: Table
    ids: Sequence[str]
    rows: Sequence[Sequence[int]]
    """For each id. There are several if the table is a history."""
    times: TimeColumn | None
    positions: Matrix
    """Or, with six columns, relative orbital elements."""
    velocities: Matrix | None
    attitudes: Matrix | None
    notes: tuple[str, ...]
    other_names: tuple[tuple[str, ...], ...] = ()

    @property
    def path(self) -> Path:
        return self.table.path


def read_state_rows(path: Path, text: str) -> RelativeRows | Catalogue:
    table = Table(path, text, POSITION, columns.NAMED_POSITION, columns.RELATIVE_ELEMENTS, columns.LETTERED_POSITION)
    columns.check_quaternion_order(table)
    velocity = _velocity_columns(table)
    positions, velocities, quaternions, spins = table.numbers(table.layout, velocity, columns.QUATERNION, columns.SPIN)
    assert positions is not None
    frames = _frames(table, velocity if velocities is not None else ())
    is_relative = not frames or frames[0] == RELATIVE
    ids = table.texts(columns.ID)
    times = time_column(table, is_relative=is_relative)
    found = {"a velocity": velocities, "an attitude": quaternions, "an angular rate": spins, "a frame": None}
    columns.check_unread(table, {kind for kind, values in found.items() if values is None})
    if velocities is not None:
        problem = f"the speed is over {MAX_SPEED_M_S / 1e3:g} km/s. Check the value and its unit"
        table.refuse(_sizes(velocities) > MAX_SPEED_M_S, problem)
    attitudes = _attitudes(table, quaternions, spins)
    names, rows = _objects(ids, times, len(positions))
    notes = (f"it has times and no ids, so it is the history of one object, {names[0]}",) * (
        ids is None and len(rows[0]) > 1
    )
    if not is_relative:
        if velocities is None:
            raise table.file_error(None, f"inertial states need velocities. Give the columns {_INERTIAL_COLUMNS}")
        values = np.hstack([positions, velocities, *[attitudes] * (attitudes is not None)])  # type: ignore[list-item]
        return _catalogue(table, names, rows, times, frames, values, notes)
    _refuse_far(table, positions)
    if not frames and (word := _FRAME_IN_A_TITLE.search(table.title)):
        notes += (f"its title mentions {word[0]}, but only headings count, so it is read as RTN",)
    return RelativeRows(table, names, rows, times, positions, velocities, attitudes, table.ignored_note() + notes)


def _sizes(vectors: Matrix) -> Vector:
    """Norms that do not overflow."""
    return np.linalg.norm(vectors.clip(-1e100, 1e100), axis=1)


def _velocity_columns(table: Table) -> Sequence[Column]:
    if table.layout is columns.RELATIVE_ELEMENTS:
        return ()
    return columns.VELOCITY if table.has_any(columns.VELOCITY) else columns.NAMED_VELOCITY


def _frames(table: Table, velocity: Sequence[Column]) -> list[str]:
    """Each row's frame, from the headings or a column. Empty if the file names none."""
    named = table.frames([*table.layout, *velocity])
    if table.layout is not POSITION or velocity is columns.NAMED_VELOCITY:
        named.add(RELATIVE)
    cells = table.texts(columns.FRAME) or []
    frames = {}
    for cell in dict.fromkeys(cells):
        if frame := frame_named(cell):
            frames[cell] = frame
        elif not any(map(frame_named, cells)):
            raise table.file_error(0, why_unknown(cell))
        else:
            table.refuse(np.array(cells) == cell, why_unknown(cell))
    stated = set(frames.values())
    if stated and named == {ANY_INERTIAL} and not stated & {RELATIVE, "ITRF"}:
        named = set()
    if len(mixed := named | stated) > 1 and (named or RELATIVE in stated):
        raise table.file_error(None, f"the columns mix the frames {' and '.join(sorted(mixed))}. Use one")
    return [frames.get(cell) or min(stated) for cell in cells] or [*named] * len(table.lines)


def _attitudes(table: Table, quaternions: Matrix | None, spins: Matrix | None) -> Matrix | None:
    if quaternions is None:
        if spins is not None:
            raise table.file_error(None, "angular rates need an attitude. Add the columns qw, qx, qy, qz")
        return None
    if frames := table.frames(columns.QUATERNION) - {RELATIVE} | table.frames(columns.SPIN):
        cure = "Give the quaternion that turns body vectors into RTN, and the rates in body axes"
        raise table.file_error(None, f"the attitude's headings name the frame {min(frames)}. {cure}")
    table.refuse(np.abs(_sizes(quaternions) - 1) > 0.01, "qw, qx, qy, qz is not of unit length. Normalise it")
    spins = np.zeros((len(quaternions), 3)) if spins is None else spins
    table.refuse(_sizes(spins) > 100, "the spin is over 100 rad/s. Check the value and its unit")
    return np.hstack([quaternions, spins])


def _objects(ids: list[str] | None, times: TimeColumn | None, count: int) -> tuple[Sequence[str], list[list[int]]]:
    """The ids, and the rows of each. Rows that differ in time and not in id are one object's history."""
    if not (times and times.varies):
        return ids or numbered_ids(count), [[row] for row in range(count)]
    rows = defaultdict(list)
    for row, each in enumerate(ids or numbered_ids(1) * count):
        rows[each].append(row)
    return list(rows), list(rows.values())


def _refuse_far(table: Table, positions: Matrix) -> None:
    problem = f"the position is over {MAX_RANGE_M / 1e3:,.0f} km from the origin of RTN. Check the value and its unit"
    if table.layout is POSITION:
        problem += (
            " or, if these are inertial states, add the frame, which the file does not name: in a column named frame, "
            "or in the headings, as in x_eme2000_km, x_gcrf_km, x_teme_km, x_itrf_km or x_eci_km"
        )
    table.refuse(_sizes(positions) > MAX_RANGE_M, problem)


def _catalogue(
    table: Table,
    ids: Sequence[str],
    rows: Sequence[Sequence[int]],
    times: TimeColumn | None,
    frames: Sequence[str],
    values: Matrix,
    notes: tuple[str, ...],
) -> Catalogue:
    centres = table.texts(columns.CENTRE)

    def read(row: int) -> Vector:
        table.check([row])
        return values[row]

    def trajectory(name: str, own: Sequence[int]) -> Ephemeris | _Undated:
        if len({frames[row] for row in own}) > 1:
            raise table.file_error(own[0], f"the rows of {name} are in several frames. Use one")
        if centres:
            with placed_at(table.path, table.lines[own[0]]):
                check_centre(centres[own[0]])
        axes = Axes(frames[own[0]])
        if times is None:
            return _Undated(read(own[0]), axes, table.lines[own[0]])
        samples = [TimedState(times.time(row), table.lines[row], functools.partial(read, row)) for row in own]
        if len(kinds := {isinstance(each.time, datetime) for each in samples}) > 1:
            raise table.file_error(own[0], f"{times.heading} mixes dates and numbers. Use one or the other")
        remark = (f"it has no dates, so {times.heading} counts from orbit.epoch",) * (kinds == {False})
        return Ephemeris(table.path, name, arcs_of(table.path, samples, axes), remark)

    satellites = [
        Satellite(table.path, table.lines[own[0]], name, (), functools.partial(trajectory, name, own))
        for name, own in zip(ids, rows, strict=True)
    ]
    return Catalogue(table.path, satellites, table.ignored_note() + notes)


@dataclass(frozen=True)
class _Undated:
    """A state that holds whenever it is needed."""

    values: Vector
    axes: Axes
    line: int
    epoch: None = None

    def at(self, moment: Instant) -> Fix:
        return Fix(self.values[:6], self.axes, self.line, self.values[6:] if len(self.values) > 6 else None)
