"""The planner's model: Morgan's relative dynamics (Eqs. 39-41), and their linearisation (Eqs. 44-46).

Controls are delta-v per step, in m/s, spread evenly over the step. Arrays are indexed by step, which counts
from the first tick that the model covers.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from ...astro.motion import (
    NO_THRUST,
    Frame,
    Six,
    Three,
    frame_forces,
    frame_row,
    gravity_gradient,
    moved,
    relative_step,
    runge_kutta_sum,
    six,
    store,
)
from ...astro.reference import Reference
from ...core.arrays import Matrix, Out, Stack, Vector, frozen
from ...core.clock import Clock
from ...core.kernels import helper, kernel

_SUBSTEP_RAD = 0.035
"""Of the orbit, at most. It keeps the model within a millimetre of the truth over an orbit."""
_LEAP_RAD, _LONGEST_LEAP = 0.25, 8
"""Over so little of the orbit, a cubic through both ends follows a coast to a thousandth of the ground covered."""


class Model(NamedTuple):
    frames: Stack
    """For each step, the reference frame at the start, middle and end of each of its substeps."""
    steps_s: Vector
    about_origin: Stack
    """The linearisation about the reference orbit itself: rough, and good for ruling neighbours out."""
    leaps: Stack
    """The same from each step over `leap_steps` of them, with one delta-v in all. It ends where the last leap does."""
    leap_steps: int
    times_s: Vector
    mean_motion_rad_s: float
    planned_steps: int
    """How many of its steps a plan covers. Any others are for coasting on."""


class Plan(NamedTuple):
    burns: Out[Matrix]
    """A delta-v for each step."""
    path: Out[Matrix]
    """The state that they give at the start of each step, and at the end of the last."""
    push_m_s2: Out[Vector]
    """The steady disturbance that the path allows for."""

    @classmethod
    def coasting(cls, steps: int) -> "Plan":
        return cls(np.zeros((steps, 3)), np.zeros((steps + 1, 6)), np.zeros(3))


@functools.lru_cache(maxsize=4)
def model_of(reference: Reference, clock: Clock, first: int = 0, end: int | None = None, beyond: int = 0) -> Model:
    """For plans over the ticks from `first` to `end`, by default the whole run, and `beyond` more steps of coasting.

    It is read-only, and a function of the reference orbit alone, so packed spacecraft may share it.
    """
    end, n, e = clock.ticks if end is None else end, reference.mean_motion_rad_s, reference.orbit.eccentricity
    times_s = np.append(np.arange(first, end) * clock.step_s, clock.time_s(end) + np.arange(beyond + 1) * clock.step_s)
    steps_s, fastest = np.diff(times_s), n * math.sqrt(1 + e) / (1 - e) ** 1.5
    nodes = 2 * max(1, math.ceil(fastest * clock.step_s / _SUBSTEP_RAD)) + 1
    frames = reference.frames((times_s[:-1, None] + np.outer(steps_s, np.linspace(0, 1, nodes))).ravel())
    frames = frames.reshape(len(steps_s), nodes, -1)
    about_origin = linearise(frames, steps_s, 0, np.zeros((len(times_s), 6)))
    leap_steps = max(1, int(_LEAP_RAD / max(fastest * clock.step_s, _LEAP_RAD / _LONGEST_LEAP)))
    leaps = _chained(about_origin, leap_steps)
    for each in (frames, steps_s, about_origin, leaps, times_s):
        frozen(each)
    return Model(frames, steps_s, about_origin, leaps, leap_steps, times_s, float(n), end - first)


def _chained(columns: Stack, steps: int) -> Stack:
    """The columns for so many steps in a row."""
    chained = columns[: max(len(columns) + 1 - steps, 0)].copy()
    for later in range(1, steps):
        step = columns[later : later + len(chained)]
        chained = np.einsum("kij,kjl->kil", chained, step[:, :6])
        chained[:, 6:] += step[:, 6:]
    return np.ascontiguousarray(chained)


@helper
def step_forward(model: Model, k: int, x: Six, dv: Three) -> Six:
    frames, steps_s = model.frames, model.steps_s
    substeps = frames.shape[1] // 2
    u = (dv[0] / steps_s[k], dv[1] / steps_s[k], dv[2] / steps_s[k])
    for i in range(0, 2 * substeps, 2):
        start, middle, end = frame_row(frames[k, i]), frame_row(frames[k, i + 1]), frame_row(frames[k, i + 2])
        x = relative_step(start, middle, end, x, u, steps_s[k] / substeps)
    return x


@kernel
def state_after(model: Model, first: int, end: int, state: Vector, dv_m_s: Vector) -> Vector:
    """After the steps from `first` to `end`, with this delta-v in the last."""
    after, x = np.empty(6), six(state)
    for k in range(first, end):
        x = step_forward(model, k, x, (dv_m_s[0], dv_m_s[1], dv_m_s[2]) if k == end - 1 else NO_THRUST)
    store(after, x)
    return after


@helper
def pushed_burn(model: Model, plan: Plan, k: int) -> Three:
    """All the delta-v of a step: the planned burn, and the disturbance."""
    burns, push, h = plan.burns, plan.push_m_s2, model.steps_s[k]
    return burns[k, 0] + push[0] * h, burns[k, 1] + push[1] * h, burns[k, 2] + push[2] * h


@kernel
def roll_out(model: Model, plan: Plan, first: int, state: Vector) -> tuple[float, float]:
    """Fill the path from the step `first` on with where the burns lead from this state, by the nonlinear model.

    Returns the fuel of those burns, and the most that the path has moved along any axis.
    """
    x, path, burns, fuel_m_s, moved_m = six(state), plan.path, plan.burns, 0.0, 0.0
    store(path[first], x)
    for k in range(first, len(burns)):
        x = step_forward(model, k, x, pushed_burn(model, plan, k))
        fuel_m_s += math.sqrt(burns[k, 0] ** 2 + burns[k, 1] ** 2 + burns[k, 2] ** 2)
        moved_m = max(moved_m, abs(x[0] - path[k + 1, 0]), abs(x[1] - path[k + 1, 1]), abs(x[2] - path[k + 1, 2]))
        store(path[k + 1], x)
    return fuel_m_s, moved_m


@helper
def _variation_rate(frame: Frame, gradient: Six, d: Six, u: Three) -> Six:
    """Eq. 44: how a small departure d from the nominal path changes."""
    xx, yy, zz, xy, xz, yz = gradient
    ax, ay, az = frame_forces(frame, d)
    return (
        d[3],
        d[4],
        d[5],
        ax + xx * d[0] + xy * d[1] + xz * d[2] + u[0],
        ay + xy * d[0] + yy * d[1] + yz * d[2] + u[1],
        az + xz * d[0] + yz * d[1] + zz * d[2] + u[2],
    )


@kernel
def linearise(frames: Stack, steps_s: Vector, first: int, path: Matrix) -> Stack:
    """For each step from `first`, the nine columns of [A_d, B_d] about the path, as rows.

    Eq. 46 freezes A over a step. Here the variational equations are integrated through it.
    """
    substeps = frames.shape[1] // 2
    columns = np.zeros((len(path) - 1 - first, 9, 6))
    for k in range(first, len(path) - 1):
        step, h, push = columns[k - first], steps_s[k] / substeps, 1 / steps_s[k]
        here = six(path[k])
        chord = moved(six(path[k + 1]), here, -1.0)
        for column in range(6):
            step[column, column] = 1.0
        for i in range(0, 2 * substeps, 2):
            start, middle, end = frame_row(frames[k, i]), frame_row(frames[k, i + 1]), frame_row(frames[k, i + 2])
            at_start = gravity_gradient(start, moved(here, chord, i / (2 * substeps)))
            at_middle = gravity_gradient(middle, moved(here, chord, (i + 1) / (2 * substeps)))
            at_end = gravity_gradient(end, moved(here, chord, (i + 2) / (2 * substeps)))
            for column in range(9):
                d, u = six(step[column]), (push * (column == 6), push * (column == 7), push * (column == 8))
                k1 = _variation_rate(start, at_start, d, u)
                k2 = _variation_rate(middle, at_middle, moved(d, k1, h / 2), u)
                k3 = _variation_rate(middle, at_middle, moved(d, k2, h / 2), u)
                k4 = _variation_rate(end, at_end, moved(d, k3, h), u)
                store(step[column], runge_kutta_sum(d, k1, k2, k3, k4, h))
    return columns


@helper
def step_linearly(columns: Stack, k: int, d: Six, dv: Three) -> Six:
    """Eq. 18, for the difference between two paths."""
    step, zero = columns[k], (0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    by_position = moved(moved(moved(zero, six(step[0]), d[0]), six(step[1]), d[1]), six(step[2]), d[2])
    by_velocity = moved(moved(moved(zero, six(step[3]), d[3]), six(step[4]), d[4]), six(step[5]), d[5])
    if dv[0] or dv[1] or dv[2]:
        by_velocity = moved(moved(moved(by_velocity, six(step[6]), dv[0]), six(step[7]), dv[1]), six(step[8]), dv[2])
    return moved(by_position, by_velocity, 1.0)


@helper
def dot6(a: Six, b: Six) -> float:
    return (a[0] * b[0] + a[1] * b[1]) + (a[2] * b[2] + a[3] * b[3]) + (a[4] * b[4] + a[5] * b[5])


@helper
def sensitivity(columns: Stack, step: int, on_start: Six, on_end: Six, row: Vector) -> None:
    """Fill `row` with how each burn changes on_start . x[step] + on_end . x[step + 1].

    This eliminates the states from Eq. 18, by carrying the weights backwards through it.
    """
    weights = on_end
    for k in range(step, -1, -1):
        a = columns[k]
        for axis in range(3):
            row[3 * k + axis] = dot6(six(a[6 + axis]), weights)
        weights = (
            dot6(six(a[0]), weights),
            dot6(six(a[1]), weights),
            dot6(six(a[2]), weights),
            dot6(six(a[3]), weights),
            dot6(six(a[4]), weights),
            dot6(six(a[5]), weights),
        )
        if k == step:
            weights = moved(weights, on_start, 1.0)
