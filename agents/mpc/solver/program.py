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

from ....core.arrays import Matrix, Vector, record_type
from ....core.kernels import helper, lean_helper
from .cones import Cone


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
    """How many leading elements of its row of A can be nonzero. A collision row ends with its encounter."""
    short: float
    """By how much it is missed, which pairs with penalty - y."""
    spare: float
    """By how much it is exceeded, which pairs with y."""
    d_short: float
    d_spare: float


class Program(NamedTuple):
    a: Matrix
    """Three columns for each block."""
    blocks: Sequence[Block]
    rows: Sequence[Row]


_BLOCK, _ROW = record_type(Block), record_type(Row)


@helper
def empty_program(blocks: int, rows: int) -> Program:
    return Program(np.zeros((rows, 3 * blocks)), np.zeros(blocks, _BLOCK), np.zeros(rows, _ROW))  # type: ignore[arg-type]


@lean_helper
def transposed_times(a: Matrix, rows: Sequence[Row], y: Vector, product: Vector) -> None:
    """Fill `product` with A' y."""
    for j in range(len(product)):
        product[j] = 0.0
    for i in range(len(a)):
        weight = y[i]
        for j in range(rows[i].span):
            product[j] += weight * a[i, j]
