"""What a file of states holds: relative states as they stand, or satellites that are still to be placed."""

import re
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from ....astro.constants import EARTH_RADIUS_M
from ....core.arrays import Matrix, Vector
from .columns import POSITION, RATE, SPEED, Column
from .satellites import Satellite, check_ids, parse_utc
from .state_table import StateTable, numbered_ids
from .table import Table
from .text import excerpt, read_text

MAX_RANGE_M = 5e6
"""From the origin of RTN. Less than the Earth's radius, so no inertial state passes for a relative one."""
MAX_SPEED_M_S = 12e3
_MAX_RADIUS_M = 2e9
_SAME_TIME = timedelta(milliseconds=1)

_BEARERS = ("spacecraft", "satellite", "sat", "sc", "vehicle", "agent", "object", "slot")
_ID = Column(
    "id",
    aliases=(*(f"{each}id" for each in _BEARERS), "name", *(f"{each}name" for each in _BEARERS), *_BEARERS, "targetid"),
)
_EPOCH = Column("epoch", aliases=("epochutc", "utc", "timeutc"))
_VELOCITY = tuple(Column(f"v{axis}", SPEED, (f"vel{axis}", f"velocity{axis}", f"{axis}dot")) for axis in "xyz")
_QUATERNION = tuple(Column(f"q{axis}") for axis in "wxyz")
_SPIN = tuple(Column(f"w{axis}", RATE) for axis in "xyz")
_TLE = re.compile(r"^[ \t]*1 +[\dA-Z]\d{0,4}[A-Z ] .{0,10}\d{5}\.\d{8} ", re.MULTILINE)
_OMM = re.compile(r'\A\s*(<[?!a-z]|\{\s*"|\[\s*[{\]])|RA.OF.ASC.NODE|CCSDS_OMM_VERS', re.IGNORECASE)
_INERTIAL_COLUMNS = "x_eci_km, y_eci_km, z_eci_km, vx_eci_km_s, vy_eci_km_s, vz_eci_km_s"


def read_state_file(path: Path) -> StateTable | list[Satellite]:
    text = read_text(path)
    head = text[:20_000]
    if (tle := path.suffix.lower() in (".tle", ".3le")) or _TLE.search(head) or _OMM.search(head):
        from .element_sets import read_element_sets

        return read_element_sets(path, text, tle=tle or not _OMM.search(head))
    table = Table(path, text, POSITION)
    positions, velocities, quaternions, spins = table.numbers(POSITION, _VELOCITY, _QUATERNION, _SPIN)
    assert positions is not None
    ids = tuple(table.texts(_ID) or numbered_ids(len(positions)))
    check_ids(path, ids, table.lines)
    if velocities is not None:
        problem = f"the speed is over {MAX_SPEED_M_S / 1e3:g} km/s. Check the value and its unit"
        table.refuse(_sizes(velocities) > MAX_SPEED_M_S, problem)
    attitudes = _attitudes(table, quaternions, spins)
    if (frame := _frame(table)) != "RTN":
        return _satellites(table, ids, positions, velocities, attitudes, frame)
    table.refuse(
        _sizes(positions) > MAX_RANGE_M,
        f"the position is over {MAX_RANGE_M / 1e3:,.0f} km from the origin of RTN. Check the value and its "
        f"unit or, if these are inertial states, name the columns {_INERTIAL_COLUMNS}",
    )
    return StateTable(ids, positions, velocities, attitudes)


def _sizes(vectors: Matrix) -> Vector:
    """Norms that do not overflow."""
    return np.linalg.norm(vectors.clip(-1e100, 1e100), axis=1)


def _frame(table: Table) -> str:
    frames = sorted(table.frames(POSITION + _VELOCITY)) or ["RTN"]
    if len(frames) > 1:
        raise table.file_error(None, f"the columns mix the frames {' and '.join(frames)}. Use one")
    if frames == ["ITRF"]:
        raise table.file_error(None, "Earth-fixed states cannot be read. Convert them to an inertial frame")
    return frames[0]


def _attitudes(table: Table, quaternions: Matrix | None, spins: Matrix | None) -> Matrix | None:
    if quaternions is None:
        if spins is not None:
            raise table.file_error(None, "angular rates need an attitude. Add the columns qw, qx, qy, qz")
        return None
    table.refuse(np.abs(_sizes(quaternions) - 1) > 0.01, "qw, qx, qy, qz is not of unit length. Normalise it")
    spins = np.zeros((len(quaternions), 3)) if spins is None else spins
    table.refuse(_sizes(spins) > 100, "the spin is over 100 rad/s. Check the value and its unit")
    return np.hstack([quaternions, spins])


def _satellites(
    table: Table,
    ids: tuple[str, ...],
    positions: Matrix,
    velocities: Matrix | None,
    attitudes: Matrix | None,
    frame: str,
) -> list[Satellite]:
    if velocities is None:
        raise table.file_error(None, f"inertial states need velocities. Give the columns {_INERTIAL_COLUMNS}")
    table.refuse(
        (_sizes(positions) < EARTH_RADIUS_M) | (_sizes(positions) > _MAX_RADIUS_M),
        "the position is below the Earth's surface, or far beyond the Moon. Check the value and its unit",
    )
    states, epochs = np.hstack([positions, velocities]), table.texts(_EPOCH)

    def satellite(row: int) -> Satellite:
        epoch = parse_utc(epochs[row]) if epochs else None
        if epochs and epoch is None:
            problem = f"the epoch is {excerpt(epochs[row])}. Write it as in 2026-01-31T12:00:00.000"
            raise table.file_error(row, problem)

        def state_at(time: datetime) -> Vector:
            if epoch and abs(time - epoch) >= _SAME_TIME:
                problem = f"the state is for {epoch.isoformat()}, but is needed for {time.isoformat()}"
                raise table.file_error(row, f"{problem}. Give states for that time, or change orbit.epoch")
            return states[row]

        attitude = None if attitudes is None else attitudes[row]
        return Satellite(ids[row], table.lines[row], None if frame == "ECI" else frame, epoch, state_at, attitude)

    return [satellite(row) for row in range(len(ids))]
