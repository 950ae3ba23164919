"""The motion under the forces of `world.forces`, over a short stretch of time.

The integrator has the point mass, J2 and the thrust. The other forces are small, so they are evaluated on the path that
the swarm would take without them, and then held over each step as pushes. The reference flies along as one more body.
"""

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..astro.approach import position_between
from ..astro.motion import NO_THRUST, TRACK_STEP_S, Three, chiefs_at, fly_track, frames_at, moved, six, store
from ..astro.rigid_body import cross, dot, length, plus
from ..astro.sky import Sky
from ..core.arrays import Indices, Matrix, Stack, Vector
from ..core.kernels import helper, kernel
from .dynamics import translate
from .forces.force import REFERENCE, Force, Scene

_STEP_PASSES = 2


class Quadrature(NamedTuple):
    """Where forces are sampled, in fractions of a stretch."""

    nodes: Vector
    windows: Matrix
    weights: Matrix
    """Steps x nodes: the mean over each step of the parabola through its panel's three samples."""


@functools.lru_cache(maxsize=64)
def _gauss_rule(steps: int, panels: int) -> Quadrature:
    roots, widths = np.polynomial.legendre.leggauss(3)
    local, starts = (roots + 1) / 2, np.arange(panels)[:, None]
    nodes, edges = (starts + local).ravel() / panels, np.append(0, np.cumsum(np.tile(widths / 2, panels))) / panels
    within = (np.linspace(0, panels, steps + 1)[:, None] - starts.T).clip(0, 1)[..., None]
    integrals = within ** [1, 2, 3] / [1, 2, 3] @ np.linalg.inv(np.vander(local, increasing=True))
    weights = np.diff(integrals, axis=0).reshape(steps, -1) * steps / panels
    return Quadrature(nodes, np.column_stack([edges[:-1], edges[1:]]) - nodes[:, None], weights)


class Origin(NamedTuple):
    """The point about which a stretch is flown."""

    track: Matrix
    from_s: float
    """The time of the run at which the track starts."""
    inertial: Callable[[Vector], Matrix]
    """At times of the run."""
    steered: bool
    """Whether it stands for the reference whatever the forces, so that all feel theirs less the reference's."""

    @classmethod
    def osculating(cls, state: Vector, from_s: float, span_s: float) -> "Origin":
        """The orbit under J2 that leaves from this inertial state."""
        track = fly_track(state, math.ceil(span_s / TRACK_STEP_S) + 1)
        return cls(track, from_s, lambda times_s: chiefs_at(track, times_s - from_s), False)


@dataclass(frozen=True)
class Stretch:
    origin: Origin
    t_s: float
    offsets_s: Vector
    """The ends of the steps, evenly spaced. They count from t_s, as the burns do."""
    burns: Matrix
    numbers: Indices
    sky: Sky
    panel_s: float
    """The longest time that one set of three Gauss nodes samples."""

    def fly(self, forces: Sequence[Force], states: Matrix, passes: int) -> Stack:
        """The path from `states`, of which the last is the reference's. Each pass predicts it anew for the forces."""
        pushes = np.zeros((len(self.offsets_s) - 1, len(states), 3))
        for _ in range(passes):
            pushes = self._pushes(forces, functools.partial(self._translate, states, pushes), len(states))
        if not (stepwise := [force for force in forces if force.sampling == "steps"]):
            return self._translate(states, pushes)
        path, own = [states], np.zeros((1, len(states), 3))
        for step, push in enumerate(pushes):
            short = replace(self, offsets_s=self.offsets_s[step : step + 2])
            for _ in range(_STEP_PASSES):
                scene = short._midpoints(functools.partial(short._translate, path[-1], push + own))
                own = self._total(stepwise, scene)
            path.append(short._translate(path[-1], push + own)[-1])
        return np.array(path)

    def inertial(self, path: Stack, offsets_s: Vector) -> Stack:
        """Everyone's state at these offsets."""
        return self._scene(offsets_s, np.empty((0, 2)), lambda: path).inertial

    def _pushes(self, forces: Sequence[Force], predict: Callable[[], Stack], count: int) -> Stack:
        steps, span_s = len(self.offsets_s) - 1, self.offsets_s[-1] - self.offsets_s[0]
        pushes = np.zeros((steps, count, 3))
        if smooth := [force for force in forces if force.sampling == "nodes"]:
            rule = _gauss_rule(steps, math.ceil(span_s / self.panel_s - 1e-9))
            scene = self._scene(self.offsets_s[0] + span_s * rule.nodes, span_s * rule.windows, predict)
            pushes += (rule.weights @ self._total(smooth, scene).reshape(len(rule.nodes), -1)).reshape(pushes.shape)
        if rough := [force for force in forces if force.sampling == "midpoints"]:
            pushes += self._total(rough, self._midpoints(predict))
        return pushes

    def _total(self, forces: Sequence[Force], scene: Scene) -> Stack:
        total = functools.reduce(np.add, (force.accelerations(scene) for force in forces))
        return total - total[:, REFERENCE, None] if self.origin.steered else total

    def _midpoints(self, predict: Callable[[], Stack]) -> Scene:
        firsts_s, lasts_s = self.offsets_s[:-1], self.offsets_s[1:]
        return self._scene((lasts_s + firsts_s) / 2, (lasts_s - firsts_s)[:, None] * [-0.5, 0.5], predict)

    def _scene(self, offsets_s: Vector, windows_s: Matrix, predict: Callable[[], Stack]) -> Scene:
        times_s = self.t_s + offsets_s
        origins = self.origin.inertial(times_s)

        def locate() -> tuple[Stack, Stack, Stack]:
            frames = frames_at(self.origin.track, times_s - self.origin.from_s)
            return _locate(predict(), self.offsets_s, offsets_s, origins, frames)

        return Scene(times_s, windows_s, self.numbers, origins, locate, self.sky)

    def _translate(self, states: Matrix, pushes: Stack) -> Stack:
        return translate(self.origin.track, self.t_s - self.origin.from_s, self.offsets_s, states, self.burns, pushes)


def about_the_last(inertial: Matrix) -> Matrix:
    """Inertial states, in the RTN frame of the last of them."""
    return _relative(inertial, frames_at(inertial[-1:], np.zeros(1))[0])


@helper
def _axes(origin: Vector) -> tuple[Three, Three, Three]:
    position, velocity = (origin[0], origin[1], origin[2]), (origin[3], origin[4], origin[5])
    if length(position) == 0:
        return (1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)
    momentum = cross(position, velocity)
    radial, normal = plus(NO_THRUST, position, 1 / length(position)), plus(NO_THRUST, momentum, 1 / length(momentum))
    return radial, cross(normal, radial), normal


@kernel
def _locate(path: Stack, steps_s: Vector, at_s: Vector, origins: Matrix, frames: Matrix) -> tuple[Stack, Stack, Stack]:
    """The axes, and the states in RTN and inertial, at times between those of the path."""
    axes, h = np.empty((len(at_s), 3, 3)), steps_s[1] - steps_s[0]
    relative, inertial = np.empty((len(at_s), path.shape[1], 6)), np.empty((len(at_s), path.shape[1], 6))
    for k in range(len(at_s)):
        step = min(int((at_s[k] - steps_s[0]) / h), len(path) - 2)
        share, (r, t, n) = (at_s[k] - steps_s[step]) / h, _axes(origins[k])
        for i in range(3):
            axes[k, 0, i], axes[k, 1, i], axes[k, 2, i] = r[i], t[i], n[i]
        for who in range(path.shape[1]):
            a, b = six(path[step, who]), six(path[step + 1, who])
            x = position_between(a, b, h, share)
            seen = plus((a[3], a[4], a[5]), (b[3] - a[3], b[4] - a[4], b[5] - a[5]), share)
            v = plus(seen, cross((frames[k, 2], 0.0, frames[k, 3]), x), 1.0)
            for i in range(3):
                relative[k, who, i], relative[k, who, 3 + i] = x[i], seen[i]
                inertial[k, who, i] = origins[k, i] + dot((r[i], t[i], n[i]), x)
                inertial[k, who, 3 + i] = origins[k, 3 + i] + dot((r[i], t[i], n[i]), v)
    return axes, relative, inertial


@kernel
def _relative(inertial: Matrix, frame: Vector) -> Matrix:
    states, (r, t, n) = np.empty(inertial.shape), _axes(inertial[-1])
    for who in range(len(inertial)):
        d = moved(six(inertial[who]), six(inertial[-1]), -1.0)
        offset, slip = (d[0], d[1], d[2]), (d[3], d[4], d[5])
        x = (dot(r, offset), dot(t, offset), dot(n, offset))
        v = plus((dot(r, slip), dot(t, slip), dot(n, slip)), cross((frame[2], 0.0, frame[3]), x), -1.0)
        store(states[who], (x[0], x[1], x[2], v[0], v[1], v[2]))
    return states
