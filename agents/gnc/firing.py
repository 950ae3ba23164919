"""What sound thrusters make of a command, by their data sheet."""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...core.arrays import Matrix, Vector
from ...core.clock import SLACK_S
from ..spacecraft import Hardware

_ROUNDING = 1 + 1e-6
"""Thrust this little over the limit is at the limit."""


class Piece(NamedTuple):
    start_s: float
    duration_s: float
    accel_m_s2: Sequence[float]


class Firing(NamedTuple):
    pieces: list[Piece]
    """In order of time, with no overlap, and within the tick."""
    propellant_m_s: float
    saturated: bool
    """Whether more was asked for than the thrusters give."""
    dropped: bool
    """Whether a burn was too short, or for on-off thrusters too weak, to be fired."""


def engines(hardware: Hardware) -> tuple[slice, ...]:
    """The axes that each engine serves. One that is not per axis points anywhere."""
    return (slice(0, 1), slice(1, 2), slice(2, 3)) if hardware.per_axis else (slice(0, 3),)


def axis_accel_m_s2(hardware: Hardware) -> float:
    """What every axis can count on at once. One engine must serve all three."""
    return hardware.max_accel_m_s2 if hardware.per_axis else hardware.max_accel_m_s2 / math.sqrt(3)


def least_dv_m_s(hardware: Hardware) -> float:
    """The smallest delta-v that can be fired."""
    return hardware.min_pulse_s * hardware.max_accel_m_s2 if hardware.on_off and hardware.min_pulse_s else 0.0


def expected_firing(hardware: Hardware, burns: Matrix, step_s: float) -> Firing:
    """`burns` are the rows of a `Command`."""
    asked = [row for row in burns.tolist() if row[1] > 0 and any(row[2:])]
    rows = [row for row in asked if row[1] >= hardware.min_pulse_s - SLACK_S]
    limit, pieces, propellant_m_s, saturated, dropped = hardware.max_accel_m_s2, [], 0.0, False, len(rows) < len(asked)
    for start_s, duration_s, *accel in rows if _in_turn(rows) else _added_up(np.array(rows)):
        if (duration_s := min(duration_s, step_s - start_s)) <= SLACK_S:
            continue
        for axes in engines(hardware):
            if size := math.hypot(*accel[axes]):
                given = (limit if size >= limit / 2 else 0.0) if hardware.on_off else min(size, limit)
                saturated, dropped = saturated or size > _ROUNDING * limit, dropped or _ROUNDING * given < size < limit
                propellant_m_s += given * duration_s
                if given != size:
                    accel[axes] = [each * given / size for each in accel[axes]]
        pieces.append(Piece(start_s, duration_s, accel))
    return Firing(pieces, propellant_m_s, saturated, dropped)


def mean_accels(burns: Matrix, edges_s: Vector) -> Matrix:
    """The mean acceleration that these rows ask for between each of the times and the next."""
    reached_s = np.clip(edges_s[:, None], burns[:, 0], burns[:, 0] + burns[:, 1])
    return np.diff(reached_s, axis=0) @ burns[:, 2:] / np.diff(edges_s)[:, None]


def _in_turn(rows: list[list[float]]) -> bool:
    return len(rows) < 2 or all(a[0] + a[1] <= b[0] + SLACK_S for a, b in itertools.pairwise(rows))


def _added_up(burns: Matrix) -> list[list[float]]:
    ends_s = burns[:, 0] + burns[:, 1]
    edges_s = np.unique(np.append(burns[:, 0], ends_s))
    middles_s = (edges_s[1:, None] + edges_s[:-1, None]) / 2
    accels = ((burns[:, 0] < middles_s) & (middles_s < ends_s)) @ burns[:, 2:]
    return np.column_stack([edges_s[:-1], np.diff(edges_s), accels]).tolist()
