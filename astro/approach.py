"""Closest approach between two instants at which a relative state is known."""

import math

from ..core.kernels import helper
from .motion import Six, Three
from .rigid_body import dot, length, plus


@helper
def hermite_weights(s: float, h: float) -> tuple[float, float, float, float]:
    """What the first position and velocity, then the last, add to the position a fraction s through h."""
    rest = 1 - s
    return rest * rest * (1 + 2 * s), h * s * rest * rest, s * s * (3 - 2 * s), -h * s * s * rest


@helper
def _blend(a: Six, b: Six, w: tuple[float, float, float, float]) -> Three:
    return (
        w[0] * a[0] + w[1] * a[3] + w[2] * b[0] + w[3] * b[3],
        w[0] * a[1] + w[1] * a[4] + w[2] * b[1] + w[3] * b[4],
        w[0] * a[2] + w[1] * a[5] + w[2] * b[2] + w[3] * b[5],
    )


@helper
def position_between(a: Six, b: Six, h: float, s: float) -> Three:
    """The cubic through both states. Exact for a constant acceleration."""
    return _blend(a, b, hermite_weights(s, h))


@helper
def chord_distance(a: Six, b: Six) -> float:
    """From the origin to the straight line between the two positions."""
    start, chord = (a[0], a[1], a[2]), (b[0] - a[0], b[1] - a[1], b[2] - a[2])
    nearest = plus(start, chord, min(max(-dot(start, chord) / (dot(chord, chord) + 1e-300), 0.0), 1.0))
    return length(nearest)


@helper
def least_possible_distance(a: Six, b: Six, h: float) -> float:
    """A cheap lower bound: the chord's distance, less the most that the cubic can bow."""
    chord = (b[0] - a[0], b[1] - a[1], b[2] - a[2])
    leave, arrive = plus(chord, (a[3], a[4], a[5]), -h), plus(chord, (b[3], b[4], b[5]), -h)
    return chord_distance(a, b) - math.sqrt(max(dot(leave, leave), dot(arrive, arrive))) / 4


@helper
def closest_approach(a: Six, b: Six, h: float) -> tuple[float, float]:
    """The fraction of the step at which the cubic is nearest the origin, and the distance there."""
    best_s, best2 = 0.0, math.inf
    for sample in range(9):
        p = position_between(a, b, h, sample / 8)
        if dot(p, p) < best2:
            best_s, best2 = sample / 8, dot(p, p)
    s = best_s
    for _ in range(4):  # Newton's method on the squared distance
        p = position_between(a, b, h, s)
        v = _blend(a, b, (6 * s * (s - 1), h * (1 - s) * (1 - 3 * s), 6 * s * (1 - s), h * s * (3 * s - 2)))
        bend = _blend(a, b, (12 * s - 6, h * (6 * s - 4), 6 - 12 * s, h * (6 * s - 2)))
        curvature = dot(v, v) + dot(p, bend)
        if curvature <= 0:
            break
        s = min(max(s - dot(p, v) / curvature, 0.0), 1.0)
    p = position_between(a, b, h, s)
    return (s, length(p)) if dot(p, p) < best2 else (best_s, math.sqrt(best2))
