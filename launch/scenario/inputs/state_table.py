"""Spacecraft or slots, as a file or a generator gives them."""

from dataclasses import dataclass

from ....core.arrays import Matrix


@dataclass(frozen=True)
class StateTable:
    ids: tuple[str, ...]
    positions: Matrix
    """n x 3, in RTN, in m."""
    velocities: Matrix | None = None
    """n x 3, in m/s. Where there are none, `swarm.velocities` decides."""
    attitudes: Matrix | None = None
    """n x 7, from the columns qw, qx, qy, qz, wx_rad_s, wy_rad_s, wz_rad_s."""
    other_names: tuple[tuple[str, ...], ...] = ()
    """For each row of a catalogue: its name, number and designator."""
    notes: tuple[str, ...] = ()


def numbered_ids(count: int) -> tuple[str, ...]:
    """The ids of rows that came without any."""
    return tuple(f"sc{number:04d}" for number in range(count))
