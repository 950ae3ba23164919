"""Jet layouts."""

import dataclasses
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ....core.arrays import Matrix
from .columns import PLAIN, POSITION, Column
from .satellites import check_not_totals
from .table import Table
from .text import about, read_text

MAX_JETS = 256
MAX_ARM_M = 100.0
_POSITION = tuple(dataclasses.replace(each, fillers=("body",)) for each in POSITION)
_FORCE = tuple(Column(f"force_{axis}", PLAIN, (f"f{axis}", f"direction{axis}"), ("body",)) for axis in "xyz")
_LABEL = Column("id", aliases=("name", "jet", "thruster", "label"))


class JetFile(NamedTuple):
    positions_m: Matrix
    directions: Matrix
    """Unit vectors of each jet's force on the vehicle. Both are in body axes."""
    notes: tuple[str, ...]


def read_jets(path: Path) -> tuple[Matrix, Matrix]:
    """Each jet's position in m, and the unit vector of its force on the vehicle, in body axes."""
    return read_jet_file(path)[:2]


def read_jet_file(path: Path) -> JetFile:
    table = Table(path, read_text(path), _POSITION + _FORCE)
    for place in range(len(table.headings)):
        for line, cell in zip(table.lines, table.cells(place), strict=True):
            check_not_totals(path, line, cell)
    table.texts(_LABEL)
    positions, forces = table.numbers(_POSITION, _FORCE)
    if frames := table.frames(_POSITION + _FORCE):
        raise table.file_error(None, f"the headings name the frame {min(frames)}, but jets are given in body axes")
    if positions is None or forces is None:
        raise table.file_error(None, "force_x, force_y and force_z give a direction. Name them without a unit")
    table.refuse(np.arange(len(forces)) >= MAX_JETS, f"is past the limit of {MAX_JETS} jets. Remove some")
    table.refuse(
        np.abs(positions).max(axis=1) > MAX_ARM_M,
        f"the jet is more than {MAX_ARM_M:g} m from the centre of mass. Check the unit",
    )
    largest = np.abs(forces).max(axis=1)
    table.refuse((largest < 1e-12) | (largest > 1e12), "the force has no usable direction. Give a unit vector")
    table.check(range(len(forces)))
    directions = forces / np.linalg.norm(forces, axis=1, keepdims=True)
    return JetFile(positions, directions, about(path, table.ignored_note()))
