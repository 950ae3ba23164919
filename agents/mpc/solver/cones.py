"""The second-order cone {(t, u): |u| <= t} in four dimensions, as an interior-point method needs it.

The scaling is Nesterov and Todd's, in the notation of Vandenberghe's "The CVXOPT linear and quadratic cone
program solvers": W = eta * (a hyperbolic rotation to the point w), with W z = inverse(W) x.
"""

import math

from ....core.kernels import lean_helper

Four = tuple[float, float, float, float]


class Cone:
    """A point or a direction (t, u) where it is stored. The arithmetic takes it as a `Four`."""

    head: float
    tail1: float
    tail2: float
    tail3: float


@lean_helper
def four(stored: Cone) -> Four:
    return stored.head, stored.tail1, stored.tail2, stored.tail3


@lean_helper
def put(stored: Cone, v: Four) -> None:
    stored.head, stored.tail1, stored.tail2, stored.tail3 = v


@lean_helper
def mix(p: float, a: Four, q: float, b: Four) -> Four:
    return p * a[0] + q * b[0], p * a[1] + q * b[1], p * a[2] + q * b[2], p * a[3] + q * b[3]


@lean_helper
def tail_dot(a: Four, b: Four) -> float:
    return a[1] * b[1] + a[2] * b[2] + a[3] * b[3]


@lean_helper
def mirrored(a: Four) -> Four:
    return a[0], -a[1], -a[2], -a[3]


@lean_helper
def determinant(a: Four) -> float:
    return a[0] * a[0] - tail_dot(a, a)


@lean_helper
def scaling(x: Four, z: Four) -> tuple[Four, float]:
    """The point w, and eta squared."""
    size_x, size_z = math.sqrt(determinant(x)), math.sqrt(determinant(z))
    product = size_x * size_z
    scale = 1 / math.sqrt(2 * product * (product + x[0] * z[0] + tail_dot(x, z)))
    return mix(scale * size_z, x, scale * size_x, mirrored(z)), size_x / size_z


@lean_helper
def _rotated(w: Four, inverse: float, v: Four) -> Four:
    """`inverse` is 1 / (1 + w[0])."""
    along = tail_dot(w, v)
    lift = v[0] + along * inverse
    return w[0] * v[0] + along, v[1] + lift * w[1], v[2] + lift * w[2], v[3] + lift * w[3]


@lean_helper
def corrector(w: Four, z: Four, dx: Four, dz: Four, target: float) -> Four:
    """Mehrotra's right-hand side, less its -x: W (W z \\ (target e - inverse(W) dx o W dz)). Eta cancels."""
    inverse = 1 / (1 + w[0])
    point, a, b = _rotated(w, inverse, z), _rotated(mirrored(w), inverse, dx), _rotated(w, inverse, dz)
    head, tail = target - a[0] * b[0] - tail_dot(a, b), mix(-a[0], b, -b[0], a)
    first = (point[0] * head - tail_dot(point, tail)) / determinant(point)
    over = 1 / point[0]
    rest = mix(over, tail, -first * over, point)
    return _rotated(w, inverse, (first, rest[1], rest[2], rest[3]))


@lean_helper
def longest_step(v: Four, dv: Four, limit: float) -> float:
    """The largest step, up to the limit, that keeps v + step * dv in the cone."""
    end = mix(1.0, v, limit, dv)
    if end[0] > 0 and determinant(end) > 0:
        return limit
    slope, size = tail_dot(v, dv) - v[0] * dv[0], determinant(v)
    return min(limit, size / (slope + math.sqrt(max(slope * slope - size * determinant(dv), 0.0))))
