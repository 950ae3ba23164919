"""Swarms of any size in which a spacecraft has about as much to do."""

import math
from collections.abc import Callable
from pathlib import Path

import numpy as np

from ...astro.neighbours import pairs_within
from ...core import draws
from ...core.arrays import Matrix
from ..scenario import catalogue
from ..scenario.inputs.state_table import numbered_ids

_AREA_EACH_M2 = 550.0**2
_DEPTH_M = 2000.0
_HOP_M = 600.0
_SPACING_M = 300.0


def write_case(folder: Path, count: int, seed: int = 1) -> Path:
    """The scenario of `swarm-1000`, over a disc in the orbit plane that grows in area but not in depth.

    Drift-free orbits all cross that plane together, twice an orbit. In a ball the crowding and the passing
    speeds at that moment would grow with the swarm; here they do not. Each target is drawn near its start.
    """
    random, radius_m = draws.generator(seed, "scale", count), math.sqrt(count * _AREA_EACH_M2 / math.pi)

    def anywhere(rows: np.ndarray) -> Matrix:
        reach, angle = radius_m * np.sqrt(random.random(len(rows))), random.uniform(0, 2 * np.pi, len(rows))
        # Twice as long as wide, which is the shape that drift-free motion keeps.
        x, y = reach * np.cos(angle) / math.sqrt(2), reach * np.sin(angle) * math.sqrt(2)
        return np.column_stack([x, y, random.uniform(-_DEPTH_M / 2, _DEPTH_M / 2, len(rows))])

    starts = _spaced(anywhere, count)
    targets = _spaced(lambda rows: starts[rows] + random.normal(0, _HOP_M, (len(rows), 3)), count)
    folder.mkdir(parents=True, exist_ok=True)
    for name, points in (("start", starts), ("target", targets)):
        rows = [
            f"{each},{x:.3f},{y:.3f},{z:.3f}\n" for each, (x, y, z) in zip(numbered_ids(count), points, strict=True)
        ]
        (folder / f"{name}.csv").write_text("id,x_m,y_m,z_m\n" + "".join(rows))
    (folder / catalogue.SCENARIO_FILE).write_bytes(catalogue.locate("swarm-1000").read_bytes())
    return folder / catalogue.SCENARIO_FILE


def _spaced(draw: Callable[[np.ndarray], Matrix], count: int) -> Matrix:
    points = draw(np.arange(count))
    while len(crowded := np.unique(pairs_within(points, _SPACING_M)[:, 1])):
        points[crowded] = draw(crowded)
    return points
