"""What a set of jets can do in its weakest direction (Neubauer, Eqs. 8 and 9)."""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Matrix, Vector

FEWEST_JETS = 7
"""Jets only push, so six degrees of freedom take one more."""
_NOTHING = 1e-5
"""Of the jets' own size. Layouts come with a few digits, so less than this is rounding."""


class Authority(NamedTuple):
    alpha: float
    """Zero where Eq. 8 fails."""
    weakest: Vector
    """The unit direction in which the best jet does least."""


def authority(kicks: Matrix) -> Authority:
    """Alpha is twice the distance from the origin to the nearest facet of the kicks' convex hull.

    Each row is what one pulse of one jet changes: three velocities, three rates, or all six.
    """
    from scipy.spatial import ConvexHull, QhullError

    if not len(kicks):
        return Authority(0.0, np.eye(kicks.shape[1])[0])
    # Velocities and rates differ in size, so the hull is found with each brought to about one.
    sizes = np.linalg.norm(kicks.reshape(len(kicks), -1, 3), axis=2).max(axis=0)
    scales = np.repeat(np.where(sizes > 0, sizes, 1.0), 3)
    points = kicks / scales
    _, spreads, axes = np.linalg.svd(points - points.mean(axis=0))
    if len(points) <= len(scales) or spreads[-1] < _NOTHING:
        away = -axes[-1] if axes[-1] @ points[0] > 0 else axes[-1]
        return Authority(0.0, _unit(away / scales))
    try:
        facets = ConvexHull(points).equations
    except QhullError:  # symmetric layouts put many jets on nearly one facet
        facets = ConvexHull(points, qhull_options="QJ").equations
    normals, depths = facets[:, :-1] / scales, -facets[:, -1]
    if depths.min() < _NOTHING:
        return Authority(0.0, _unit(normals[depths.argmin()]))
    distances = depths / np.linalg.norm(normals, axis=1)
    return Authority(2 * float(distances.min()), _unit(normals[distances.argmin()]))


def explain_gap(kicks: Matrix) -> str:
    """Why these jets, six numbers each, lack complete control authority, and how to mend the layout."""
    few = f" (six degrees of freedom need at least {FEWEST_JETS} jets, and it has {len(kicks)})"
    gap, cure = gap_in(kicks)
    return f"the layout lacks complete control authority{few if len(kicks) < FEWEST_JETS else ''}: {gap}. {cure}"


def gap_in(kicks: Matrix) -> tuple[str, str]:
    """What jets without complete control authority cannot do, and the jet to add."""
    push, turn = authority(kicks[:, :3]), authority(kicks[:, 3:])
    if not push.alpha:
        return f"no jet pushes along {_written(push.weakest)} in body axes", "Add one that does"
    if not turn.alpha:
        return f"no jet turns the body about {_written(turn.weakest)}", "Add one that does, off the centre"
    both = authority(kicks).weakest
    return (
        f"it can push and turn every way, but not independently: no jet has a positive "
        f"{_written(both[:3])} . dv + {_written(both[3:])} . dw in body axes",
        "Add one that has",
    )


def _unit(vector: Vector) -> Vector:
    return vector / np.linalg.norm(vector)


def _written(vector: Vector) -> str:
    return f"({', '.join(f'{round(each, 3) + 0.0:g}' for each in vector.tolist())})"
