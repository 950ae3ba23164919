"""The cone program that the interior-point method solves, with its variables.

    minimise    sum_k cost_k t_k + sum_i penalty_i short_i
    subject to  A u + short - spare = b,   |u_k| <= t_k <= cap_k,   short, spare >= 0

A block u_k has three elements: a burn, or a terminal miss. The first six rows are equalities, with neither `short`
nor `spare`. The dual variables stay feasible: prices y on the rows, and z_k = (cost_k + toll_k, -A_k' y) in the cone.

Each primal variable pairs with a dual one, and at the optimum every pair's product is zero. A name that begins with
`d` is the change in that variable along the present direction.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ....core.arrays import Matrix, Stack, Vector, record_type
from ....core.kernels import helper, lean_helper
from .cones import Cone, Four


class Block:
    cost: float
    cap: float
    x: Cone
    """(t, u), which pairs with z."""
    z: Cone
    room: float
    """cap - t, which pairs with its price, the toll."""
    toll: float
    dx: Cone
    dz: Cone
    d_room: float
    d_toll: float
    w: Cone
    """The scaling point. The block's u answers a change in its prices by eta^2 I + beta w w'."""
    eta2: float
    beta: float
    pivot: float
    """How far the toll moves for each unit by which t would overrun the cap."""


class Row:
    b: float
    penalty: float
    span: int
    """In how many leading blocks its row of A can be nonzero. A collision row ends with its encounter."""
    short: float
    """By how much it is missed, which pairs with penalty - y."""
    spare: float
    """By how much it is exceeded, which pairs with y."""
    d_short: float
    d_spare: float


class Program(NamedTuple):
    a: Stack
    """For each row and block, three elements."""
    blocks: Sequence[Block]
    rows: Sequence[Row]


_BLOCK, _ROW = record_type(Block), record_type(Row)


@helper
def empty_program(blocks: int, rows: int) -> Program:
    return Program(np.zeros((rows, blocks, 3)), np.zeros(blocks, _BLOCK), np.zeros(rows, _ROW))  # type: ignore[arg-type]


@lean_helper
def tail_of(vectors: Matrix, k: int) -> Four:
    return 0.0, vectors[k, 0], vectors[k, 1], vectors[k, 2]


@lean_helper
def blocks_dot(a: Matrix, b: Matrix, count: int) -> float:
    """Over the first `count` blocks."""
    x = y = z = 0.0
    for k in range(count):
        x, y, z = x + a[k, 0] * b[k, 0], y + a[k, 1] * b[k, 1], z + a[k, 2] * b[k, 2]
    return x + y + z


@lean_helper
def pull_on(a: Stack, y: Vector, k: int) -> Four:
    """The block k of A' y, which for the prices is its primer vector."""
    first = second = third = 0.0
    for i in range(len(y)):
        first, second, third = first + y[i] * a[i, k, 0], second + y[i] * a[i, k, 1], third + y[i] * a[i, k, 2]
    return 0.0, first, second, third
