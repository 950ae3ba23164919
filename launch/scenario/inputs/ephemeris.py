"""One object's states through time, from an OPM, an OEM, an STK or GMAT file, or a table."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np

from ....astro.inertial import Axes, convert
from ....astro.inertial_time import elapsed_s, utc_after
from ....core.arrays import Matrix, Vector
from . import numerals
from .satellites import Fix, Instant
from .text import excerpt, file_error
from .times import written

SAME_TIME_S = 1e-3
"""Reports round their times to the millisecond."""
_SAME_PLACE_M = 10.0
"""What a spacecraft moves in that time."""
_ON_A_SAMPLE_S = 5e-7
_NOTED_ERROR_M, _MAX_ERROR_M = 1.0, 100.0
_LAGRANGE_SAMPLES, _HERMITE_SAMPLES = 10, 4

Time = datetime | float
"""A date, or seconds after some epoch."""


@dataclass(frozen=True)
class TimedState:
    time: Time
    line: int | None
    read: Callable[[], Vector]
    """The state in m and m/s, then any attitude. Of a long ephemeris only a few samples are ever needed."""


@dataclass(frozen=True)
class Arc:
    """Samples in order of time, with no jump between them."""

    axes: Axes
    zero: datetime | None
    """What the offsets count from. None stands for `orbit.epoch`."""
    offsets_s: Vector
    samples: Sequence[TimedState]
    first_s: float
    last_s: float

    @property
    def span_s(self) -> float:
        return self.last_s - self.first_s

    def offset_of(self, moment: Instant) -> float:
        return moment.t_s + (elapsed_s(self.zero, moment.epoch) if self.zero else 0.0)

    def label(self, offset_s: float) -> str:
        return written(utc_after(self.zero, offset_s)) if self.zero else f"t = {offset_s:g} s"


def arcs_of(
    path: Path,
    samples: Sequence[TimedState],
    axes: Axes,
    zero: datetime | None = None,
    usable: tuple[datetime | None, datetime | None] = (None, None),
) -> list[Arc]:
    """Cut where a time comes twice, as it does at an impulsive manoeuvre."""
    samples = sorted(samples, key=lambda each: each.time)
    if isinstance(samples[0].time, datetime):
        zero = samples[0].time

    def offset_s(time: Time) -> float:
        return elapsed_s(zero, time) if zero and isinstance(time, datetime) else time  # type: ignore[return-value]

    offsets_s = np.array([offset_s(each.time) for each in samples])
    cuts = (np.flatnonzero(np.diff(offsets_s) < _ON_A_SAMPLE_S) + 1).tolist()
    for cut in cuts:
        if math.dist(samples[cut - 1].read()[:3], samples[cut].read()[:3]) > _SAME_PLACE_M:
            problem = f"this and line {samples[cut - 1].line} give one object two places at one time"
            raise file_error(path, samples[cut].line, f"{problem}. Give each object an id of its own, or remove one")
    first_s, last_s = offset_s(usable[0] or -math.inf), offset_s(usable[1] or math.inf)
    return [
        Arc(axes, zero, offsets_s[a:b], samples[a:b], max(offsets_s[a], first_s), min(offsets_s[b - 1], last_s))
        for a, b in itertools.pairwise([0, *cuts, len(samples)])
    ]


@dataclass(frozen=True)
class Ephemeris:
    path: Path
    name: str
    arcs: Sequence[Arc]
    notes: tuple[str, ...] = ()

    @property
    def epoch(self) -> datetime | None:
        return min((utc_after(arc.zero, arc.first_s) for arc in self.arcs if arc.zero), default=None)

    def at(self, moment: Instant) -> Fix:
        """Where arcs meet or overlap, the later one counts."""
        for slack_s in (_ON_A_SAMPLE_S, SAME_TIME_S):
            if arcs := [
                each for each in self.arcs if -slack_s < each.offset_of(moment) - each.first_s < each.span_s + slack_s
            ]:
                return self._on_the_last(arcs, moment)
        arc = min(self.arcs, key=lambda each: abs(each.offset_of(moment) - (each.first_s + each.last_s) / 2))
        first, last, needed = arc.label(arc.first_s), arc.label(arc.last_s), arc.label(arc.offset_of(moment))
        if first == last:
            problem = f"the state is for {first}, but {self.name} is needed for {needed}"
        else:
            problem = f"the states run from {first} to {last}, but {self.name} is needed for {needed}"
        key = "swarm.target_epoch_s" if moment.t_s else "orbit.epoch"
        raise file_error(self.path, arc.samples[0].line, f"{problem}. Give states for that time, or change {key}")

    def _on_the_last(self, arcs: Sequence[Arc], moment: Instant) -> Fix:
        fix = self._on(arcs[-1], arcs[-1].offset_of(moment))
        if len(arcs) == 1:
            return fix
        other = self._on(arcs[-2], arcs[-2].offset_of(moment))
        position = convert(other.state[None], other.axes, fix.axes, moment.time)[0, :3]
        if (gap_m := math.dist(position, fix.state[:3])) <= _SAME_PLACE_M:
            return fix
        problem = f"two parts of the file put {self.name} {gap_m:,.0f} m apart at one time"
        if len({(each.label(each.first_s), each.span_s) for each in arcs[-2:]}) == 1:
            raise file_error(self.path, fix.line, f"{problem}. Give each object a name of its own, or remove one")
        return fix._replace(notes=(*fix.notes, f"{problem}. The later part is used"))

    def _on(self, arc: Arc, offset_s: float) -> Fix:
        gaps_s = arc.offsets_s - offset_s
        nearest = np.argsort(np.abs(gaps_s), kind="stable")[:_LAGRANGE_SAMPLES]
        sample = arc.samples[nearest[0]]
        values = sample.read()
        attitude = values[6:] if len(values) > 6 else None
        if len(nearest) == 1 or abs(gaps_s[nearest[0]]) < _ON_A_SAMPLE_S:
            return Fix(values[:6], arc.axes, sample.line, attitude, self.notes)
        cure = f"Give closer samples, or use the time of one, such as {arc.label(arc.offsets_s[nearest[0]])}"
        if attitude is not None:
            raise file_error(self.path, sample.line, f"attitudes are not interpolated. {cure}")
        state, error_m = _interpolated(gaps_s[nearest], np.array([arc.samples[each].read() for each in nearest]))
        if not error_m <= _MAX_ERROR_M:
            problem = f"the samples of {self.name} are too far apart, or too rough, to tell its state between them"
            raise file_error(self.path, sample.line, f"{problem} to {_MAX_ERROR_M:g} m. {cure}")
        doubt = (f"{self.name} is interpolated between samples, and may be {error_m:.0f} m off",)
        return Fix(state, arc.axes, sample.line, None, self.notes + doubt * (error_m > _NOTED_ERROR_M))


def _interpolated(gaps_s: Vector, states: Matrix) -> tuple[Vector, float]:
    """The state at gap 0 and its likely error in m, from samples that come nearest first.

    Hermite's polynomial needs fewer samples, and Lagrange's does not mind velocities that fit the positions badly,
    as those of SGP4 do. Each is judged by what its last term adds.
    """
    from scipy.interpolate import KroghInterpolator

    scale_s = np.abs(gaps_s).max()
    nodes = gaps_s / scale_s
    doubled = np.repeat(nodes[:_HERMITE_SAMPLES], 2)
    values = (states[:_HERMITE_SAMPLES] * np.repeat([1, scale_s], 3)).reshape(-1, 3)
    hermite = (KroghInterpolator(doubled, values).derivatives(0.0, 2) / [[1], [scale_s]]).ravel()
    lagrange = KroghInterpolator(nodes, states)(0.0)
    return min(
        (hermite, math.dist(hermite[:3], KroghInterpolator(doubled[:-1], values[:-1])(0.0))),
        (lagrange, math.dist(lagrange[:3], KroghInterpolator(nodes[:-1], states[:-1, :3])(0.0))),
        key=lambda each: each[1],
    )


def state_from(path: Path, line: int | None, cells: Sequence[str], exponents: Sequence[int]) -> Vector:
    """Six numbers with decimal points, each times its power of ten."""
    if len(cells) != 6:
        raise file_error(path, line, f"has {len(cells)} numbers where a state has 6. Fetch the file again")
    state = np.zeros(6)
    for axis, (cell, exponent) in enumerate(zip(cells, exponents, strict=True)):
        value = None if "," in cell else numerals.value(cell, ".", exponent)
        if value is None or not math.isfinite(value):
            raise file_error(path, line, f"{excerpt(cell)} is not a finite number with a decimal point. Correct it")
        state[axis] = value
    return state
