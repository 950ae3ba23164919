"""Who is near whom."""

from typing import NamedTuple

import numpy as np

from .arrays import IndexMatrix, Indices, Matrix
from .compiled import kernel


class Graph(NamedTuple):
    """The neighbours of i are `members[offsets[i] : offsets[i + 1]]`, ascending."""

    offsets: Indices
    members: Indices

    def owners(self) -> Indices:
        """For each entry of `members`, whose neighbour it is."""
        return np.repeat(np.arange(len(self.offsets) - 1), np.diff(self.offsets))


def pairs_within(positions: Matrix, distance_m: float) -> IndexMatrix:
    """Rows (i, j) with i < j."""
    from scipy.spatial import KDTree

    tree = KDTree(positions, leafsize=24, balanced_tree=False, compact_nodes=False)
    return np.ascontiguousarray(tree.query_pairs(distance_m, output_type="ndarray"), np.int64)


def closest_pair(positions: Matrix) -> tuple[int, int, float]:
    """The two nearest of at least two points, and their distance."""
    from scipy.spatial import KDTree

    distances, nearest = KDTree(positions).query(positions, k=2)
    first = int(np.argmin(distances[:, 1]))
    second = next(int(other) for other in nearest[first] if other != first)
    return min(first, second), max(first, second), float(distances[first, 1])


def graph_within(positions: Matrix, distance_m: float) -> Graph:
    pairs = pairs_within(positions, distance_m) if distance_m > 0 else np.empty((0, 2), np.int64)
    return Graph(*_adjacency(pairs, len(positions)))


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
