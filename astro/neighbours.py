"""Who is near whom.

Not by scipy's KD-tree: a grid finds the pairs at least twice as fast, and spares each actor the import.
"""

from typing import NamedTuple

import numpy as np

from ..core.arrays import IndexMatrix, Indices, Matrix
from ..core.kernels import kernel, lean_helper

_CELLS = 2**20
"""Along each axis, so that a cell's three coordinates fit in one integer."""
_SKEW = np.array([0.36, 0.48, 0.8])
"""A unit vector along which lines, rings and grids on the axes all spread out."""


class Graph(NamedTuple):
    """The neighbours of i are `members[offsets[i] : offsets[i + 1]]`, ascending."""

    offsets: Indices
    members: Indices

    def owners(self) -> Indices:
        """For each entry of `members`, whose neighbour it is."""
        return np.repeat(np.arange(len(self.offsets) - 1), np.diff(self.offsets))


def pairs_within(positions: Matrix, distance_m: float) -> IndexMatrix:
    """Rows (i, j) with i < j."""
    points = np.array(positions, float, order="C")
    cells = _cells(points, distance_m)
    order = np.argsort(cells, kind="stable")
    return _pairs(points[order], cells[order], order, distance_m)


def closest_pair(positions: Matrix) -> tuple[int, int, float]:
    """The two nearest of at least two points, and their distance."""
    along = (positions * _SKEW).sum(axis=1)
    order = np.argsort(along, kind="stable")
    points, along, best = positions[order], along[order], (0, 1, np.inf)
    for shift in range(1, len(points)):
        rows = np.flatnonzero(along[shift:] - along[:-shift] < best[2])
        if not len(rows):
            break
        gaps = np.linalg.norm(points[rows + shift] - points[rows], axis=1)
        if gaps.min() < best[2]:
            first, second = sorted(order[rows[np.argmin(gaps)] + np.array([0, shift])].tolist())
            best = first, second, float(gaps.min())
    return best


def graph_within(positions: Matrix, distance_m: float) -> Graph:
    pairs = pairs_within(positions, distance_m) if distance_m > 0 else np.empty((0, 2), np.int64)
    return Graph(*_adjacency(pairs, len(positions)))


@kernel
def _cells(points: Matrix, distance_m: float) -> Indices:
    """The number of each point's cell. Points within this distance are in the same cell or in touching ones."""
    cells, extent_m = np.zeros(len(points), np.int64), 1e-9
    for coordinate in points.flat:
        extent_m = max(extent_m, abs(coordinate))
    size_m = max(distance_m * (1 + 1e-6), 4 * extent_m / _CELLS)
    for i in range(len(points)):
        for axis in range(3):
            cells[i] = cells[i] * _CELLS + int(points[i, axis] / size_m + _CELLS / 2)
    return cells


@kernel
def _pairs(points: Matrix, cells: Indices, numbers: Indices, distance_m: float) -> IndexMatrix:
    """The points come in order of their cells."""
    pairs, count, runs = np.empty((16 * len(points), 2), np.int64), 0, np.zeros((5, 2), np.int64)
    for i in range(len(points)):
        if count + len(points) > len(pairs):
            pairs = np.concatenate((pairs, pairs))
        count = _pairs_of(i, points, cells, numbers, distance_m, runs, pairs, count)
    return pairs[:count]


@lean_helper
def _pairs_of(
    i: int, points: Matrix, cells: Indices, numbers: Indices, distance_m: float,
    runs: IndexMatrix, pairs: IndexMatrix, count: int,
) -> int:  # fmt: skip
    """Add those of point i with later points, which lie in five runs of cells. `runs` follows where those are."""
    x, y, z, own = points[i, 0], points[i, 1], points[i, 2], numbers[i]
    for run, column in enumerate((0, 1, _CELLS - 1, _CELLS, _CELLS + 1)):
        middle, first, end = cells[i] + column * _CELLS, max(runs[run, 0], i + 1), runs[run, 1]
        while first < len(cells) and cells[first] < middle - 1:
            first += 1
        while end < len(cells) and cells[end] <= middle + 1:
            end += 1
        runs[run, 0], runs[run, 1] = first, end
        for j in range(first, end):  # written whether near or not, because a branch here cannot be predicted
            pairs[count, 0], pairs[count, 1] = min(own, numbers[j]), max(own, numbers[j])
            count += (points[j, 0] - x) ** 2 + (points[j, 1] - y) ** 2 + (points[j, 2] - z) ** 2 <= distance_m**2
    return count


@kernel
def _adjacency(pairs: IndexMatrix, count: int) -> tuple[Indices, Indices]:
    offsets = np.zeros(count + 1, np.int64)
    for pair in range(len(pairs)):
        i, j = pairs[pair, 0], pairs[pair, 1]
        offsets[i + 1] += 1
        offsets[j + 1] += 1
    for i in range(count):
        offsets[i + 1] += offsets[i]
    unsorted, members = np.empty(2 * len(pairs), np.int64), np.empty(2 * len(pairs), np.int64)
    cursor = offsets.copy()
    for pair in range(len(pairs)):
        i, j = pairs[pair, 0], pairs[pair, 1]
        unsorted[cursor[i]], unsorted[cursor[j]] = j, i
        cursor[i] += 1
        cursor[j] += 1
    # The graph is symmetric, so transposing it changes nothing but sorts every row.
    cursor = offsets.copy()
    for i in range(count):
        for at in range(offsets[i], offsets[i + 1]):
            j = unsorted[at]
            members[cursor[j]] = i
            cursor[j] += 1
    return offsets, members
