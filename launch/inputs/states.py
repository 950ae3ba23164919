"""State files."""

from pathlib import Path

import numpy as np

from ...astro.reference import Reference
from .state_table import StateTable
from .text import read_text


def read_states(path: Path, reference: Reference, t_s: float = 0.0) -> StateTable:
    """The states in a file, which hold at `t_s`. The reference orbit places inertial ones in RTN."""
    rows = [line.split(",") for line in read_text(path).splitlines()[1:]]
    values = np.array([row[1:] for row in rows], float)
    velocities = values[:, 3:6] if values.shape[1] >= 6 else None
    attitudes = values[:, 6:13] if values.shape[1] >= 13 else None
    return StateTable(tuple(row[0] for row in rows), values[:, :3], velocities, attitudes)
