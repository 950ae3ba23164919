"""Separation, measured in continuous time."""

from typing import NamedTuple

import numpy as np

from ..astro.approach import chord_distance, closest_approach, least_possible_distance
from ..astro.motion import moved, six
from ..astro.neighbours import pairs_within
from ..astro.rigid_body import length, plus
from ..core.arrays import Flags, IndexMatrix, Matrix, Stack, Vector
from ..core.kernels import helper, kernel

HOST = -1
"""The host's place in a pair."""
FEW = 24
"""Among so many spacecraft every pair is looked at."""


class Approach(NamedTuple):
    distance_m: float
    t_s: float
    first: int
    second: int
    live: bool
    """Whether either spacecraft was alive."""


class Monitor:
    """Keeps the closest approach of all, and of every pair that ever came inside `radius_m`.

    That is one number, or one for each spacecraft, of which a pair takes the larger.
    """

    def __init__(self, radius_m: float | Vector) -> None:
        self.radius_m = radius_m
        self.closest: Approach | None = None
        self.closest_lately: Approach | None = None
        """Since the owner last cleared it."""
        self.breaches: dict[tuple[int, int], Approach] = {}

    def watch(self, path: Stack, times_s: Vector, alive: Flags, gone: Flags | None = None) -> None:
        """`path` holds everyone's state at each of the times. Those who are `gone` are left out.

        The times are evenly spaced: seconds apart under thrust, or up to a minute while all coast.
        """
        radii_m = np.zeros(path.shape[1]) + self.radius_m
        if gone is None or not gone.any():
            pairs = self._candidates(path, radii_m.max())
        else:
            pairs = self._candidates(np.ascontiguousarray(path[:, ~gone]), radii_m.max())
            pairs = np.append(np.flatnonzero(~gone), HOST)[pairs]
        if not len(pairs):
            return
        distances, when, limits_m = _approaches(path, times_s, pairs, radii_m).T
        for row in {int(np.argmin(distances)), *np.flatnonzero(distances < limits_m).tolist()}:
            i, j = pairs[row].tolist()
            live = bool(alive[i] or (j != HOST and alive[j]))
            found = Approach(float(distances[row]), float(when[row]), i, j, live)
            self.closest = min(self.closest or found, found)
            self.closest_lately = min(self.closest_lately or found, found)
            if found.distance_m < limits_m[row]:
                before = self.breaches.get((i, j), found)
                self.breaches[i, j] = min(before, found)._replace(live=live or before.live)

    def _candidates(self, path: Stack, radius_m: float) -> IndexMatrix:
        """Every pair that could breach, or be the closest, anywhere on the path."""
        if path.shape[1] <= FEW:
            return _ALL_PAIRS[: path.shape[1] * (path.shape[1] - 1) // 2]
        middle = path[len(path) // 2, :, :3]
        stray_m, reach_m = 2.02 * _farthest_stray(path), 2 * radius_m
        while not len(pairs_within(middle, reach_m)):  # until it takes in the closest pair
            reach_m = 2 * reach_m + stray_m + 1e-3
        return pairs_within(middle, reach_m + stray_m)


class HostMonitor(Monitor):
    """The same, between each spacecraft and the host at the origin."""

    def _candidates(self, path: Stack, radius_m: float) -> IndexMatrix:
        return np.column_stack([np.arange(path.shape[1]), np.full(path.shape[1], HOST)])


_ALL_PAIRS = np.array([(i, j) for j in range(FEW) for i in range(j)])


@kernel
def _farthest_stray(path: Stack) -> float:
    """How far any spacecraft gets from where it is at the middle of the path."""
    farthest2 = 0.0
    for step in range(len(path)):
        for who in range(path.shape[1]):
            x = moved(six(path[step, who]), six(path[len(path) // 2, who]), -1.0)
            farthest2 = max(farthest2, x[0] ** 2 + x[1] ** 2 + x[2] ** 2)
    return np.sqrt(farthest2)


@helper
def _bends(path: Stack, times_s: Vector) -> Vector:
    """A bound on how far each spacecraft gets from steady motion between the ends of its path."""
    bends_m, span_s = np.zeros(path.shape[1]), times_s[-1] - times_s[0]
    for step in range(len(path)):
        for who in range(path.shape[1]):
            first, x = six(path[0, who]), six(path[step, who])
            chord = moved(six(path[-1, who]), first, -1.0)
            off = moved(x, moved(first, chord, (times_s[step] - times_s[0]) / span_s), -1.0)
            slip = plus((x[3], x[4], x[5]), (chord[0], chord[1], chord[2]), -1 / span_s)
            between_m = length(slip) * (times_s[1] - times_s[0])
            bends_m[who] = max(bends_m[who], np.sqrt(off[0] ** 2 + off[1] ** 2 + off[2] ** 2) + between_m)
    return bends_m


@kernel
def _approaches(path: Stack, times_s: Vector, pairs: IndexMatrix, radii_m: Vector) -> Matrix:
    """Each pair's least distance, its time and its radius. Exact for breaches and the closest pair; else inf."""
    found = np.full((len(pairs), 3), np.inf)
    closest_m, origin = np.inf, np.zeros(6)
    bends_m = _bends(path, times_s)
    for row in range(len(pairs)):
        i, j = pairs[row]
        found[row, 2] = radius_m = radii_m[i] if j == HOST else max(radii_m[i], radii_m[j])
        if j != HOST:  # most pairs can be dismissed by their straight lines over the whole path
            a, b = moved(six(path[0, i]), six(path[0, j]), -1.0), moved(six(path[-1, i]), six(path[-1, j]), -1.0)
            if chord_distance(a, b) - bends_m[i] - bends_m[j] > max(radius_m, closest_m):
                continue
        a = moved(six(path[0, i]), six(origin if j == HOST else path[0, j]), -1.0)
        for step in range(1, len(path)):
            b = moved(six(path[step, i]), six(origin if j == HOST else path[step, j]), -1.0)
            h = times_s[step] - times_s[step - 1]
            if least_possible_distance(a, b, h) < max(radius_m, closest_m):
                fraction, distance_m = closest_approach(a, b, h)
                if distance_m < found[row, 0]:
                    found[row, 0], found[row, 1] = distance_m, times_s[step - 1] + fraction * h
                    closest_m = min(closest_m, distance_m)
            a = b
    return found
