"""Jet layouts."""

from pathlib import Path

import numpy as np

from ...astro.arrays import Matrix
from .text import read_text


def read_jets(path: Path) -> tuple[Matrix, Matrix]:
    """Each jet's position in m, and the unit vector of its force on the vehicle, in body axes."""
    values = np.array([line.split(",") for line in read_text(path).splitlines()[1:]], float)
    return values[:, :3].copy(), values[:, 3:] / np.linalg.norm(values[:, 3:], axis=1, keepdims=True)
