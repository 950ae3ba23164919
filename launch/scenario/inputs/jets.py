"""Jet layouts."""

from pathlib import Path

import numpy as np

from ....core.arrays import Matrix
from .columns import POSITION, Column
from .table import Table
from .text import read_text

MAX_JETS = 256
MAX_ARM_M = 100.0
_FORCE = tuple(Column(f"force_{axis}", aliases=(f"f{axis}", f"direction{axis}")) for axis in "xyz")


def read_jets(path: Path) -> tuple[Matrix, Matrix]:
    """Each jet's position in m, and the unit vector of its force on the vehicle, in body axes."""
    table = Table(path, read_text(path), POSITION + _FORCE)
    positions, forces = table.numbers(POSITION, _FORCE)
    if positions is None or forces is None:
        raise table.file_error(None, "force_x, force_y and force_z give a direction. Name them without a unit")
    table.refuse(np.arange(len(forces)) >= MAX_JETS, f"is past the limit of {MAX_JETS} jets. Remove some")
    table.refuse(
        np.abs(positions).max(axis=1) > MAX_ARM_M,
        f"the jet is more than {MAX_ARM_M:g} m from the centre of mass. Check the unit",
    )
    largest = np.abs(forces).max(axis=1)
    table.refuse((largest < 1e-12) | (largest > 1e12), "the force has no usable direction. Give a unit vector")
    return positions, forces / np.linalg.norm(forces, axis=1, keepdims=True)
