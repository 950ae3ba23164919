"""What each spacecraft measures of the truth."""

from typing import NamedTuple

import numpy as np

from ..astro.neighbours import graph_within
from ..astro.rigid_body import from_rotation_vector, multiply, split_attitude, store_attitude
from ..comms.batches import Readings
from ..core import draws
from ..core.arrays import Flags, Indices, Matrix, Out, Vector, frozen, offsets_of, spans
from ..core.kernels import kernel
from .setup import WorldSetup
from .visibility import range_alone_decides, visible

_OWN_NOISE = ("position_noise_m", "velocity_noise_m_s")
_RELATIVE_NOISE = ("relative_position_noise_m", "relative_velocity_noise_m_s")
_NOISE_PER_KM = ("relative_position_noise_m_per_km", "relative_velocity_noise_m_s_per_km")
_ATTITUDE_NOISE = ("attitude_noise_deg", "gyro_noise_rad_s")
_BIAS = ("position_bias_m", "velocity_bias_m_s", "relative_position_bias_m", "relative_velocity_bias_m_s")
_FEW_FAR_SIGHTED = 32
"""So many of the longest ranges are tried against everyone, and not left to widen the search of all the others."""


def wandered_biases(setup: WorldSetup, tick: int, before: Matrix | None) -> Matrix | None:
    """Each spacecraft's errors in its own state and then in relative ones, or None if nobody has any.

    Each is a first-order Gauss-Markov process, which starts in its steady state.
    """
    sensors = setup.sensors
    if not sensors.has(*_BIAS):
        return None
    sizes = np.repeat(np.column_stack([sensors[key] for key in _BIAS]), 3, axis=1)
    fresh = sizes * draws.normal(setup.seed, "bias", tick, np.arange(len(sizes))[:, None], np.arange(12))
    if before is None:
        return fresh
    kept = np.exp(-setup.clock.length_s(tick - 1) / sensors["bias_time_s"])[:, None]
    return kept * before + np.sqrt(1 - kept**2) * fresh


class Moment(NamedTuple):
    """What there is to measure at the start of a tick."""

    tick: int
    states: Matrix
    attitudes: Matrix | None
    biases: Matrix | None
    gone: Flags
    """Who has re-entered."""


class Sensors:
    """All the sensors of the swarm, at the start of one tick."""

    def __init__(self, setup: WorldSetup, truth: Moment) -> None:
        self._setup, self._truth, ranges_m = setup, truth, setup.sensors["range_m"]
        self._all_seen = range_alone_decides(setup) and not truth.gone.any()
        search_m = ranges_m[0] if self._all_seen else np.sort(ranges_m)[-_FEW_FAR_SIGHTED - 1 :][0]
        offsets, self._candidates = graph_within(truth.states[:, :3], float(search_m))
        self._firsts, self._counts = offsets[:-1], np.diff(offsets)
        if not self._all_seen:
            far = ranges_m > search_m
            self._firsts[far], self._counts[far] = len(self._candidates), len(far)
            self._candidates = np.append(self._candidates, np.arange(len(far)))

    def read(self, members: Indices, alive: Flags, sighted: Flags, propellant_used: Vector) -> Readings:
        truth = self._truth
        offsets, neighbours, relative = self._neighbours(members, sighted)
        states = truth.states[members]
        if self._setup.sensors.has(*_OWN_NOISE):
            states += self._noise("own state", self._sizes(_OWN_NOISE, members), members)
        if truth.biases is not None:
            states += truth.biases[members, :6]
        self._blur_relative(relative, np.repeat(members, np.diff(offsets)), neighbours)
        attitudes = np.empty((0, 7))
        if truth.attitudes is not None:
            attitudes = self._blurred_attitudes(truth.attitudes[members], "own attitude", members)
        hosts = self._host(members, sighted[members]) if self._setup.host else np.empty((0, 13))
        columns = (alive[members], states, offsets, neighbours, relative, propellant_used[members])
        return Readings._make([truth.tick, *map(frozen, (*columns, attitudes, hosts))])

    def _neighbours(self, members: Indices, sighted: Flags) -> tuple[Indices, Indices, Matrix]:
        """Where each member's rows start, whom it sees, and their true relative states."""
        truth, counts = self._truth, self._counts[members] * sighted[members]
        offsets, targets = offsets_of(counts), self._candidates[spans(self._firsts[members], counts)]
        relative = _differences(truth.states, members, offsets, targets)
        if self._all_seen:
            return offsets, targets, relative
        observers = np.repeat(members, counts)
        seen = visible(self._setup, truth.tick, truth.attitudes, observers, targets, relative[:, :3])
        seen &= (targets != observers) & ~truth.gone[targets]
        return offsets_of(seen.astype(np.int64))[offsets], targets[seen], relative[seen]

    def _host(self, members: Indices, sighted: Flags) -> Matrix:
        """In its draws, the host goes by the observer's own number."""
        assert self._setup.host is not None
        truth, spin = self._truth, self._setup.host.spin_rad_s
        t_s = self._setup.clock.time_s(truth.tick)
        turned = from_rotation_vector((spin[0] * t_s, spin[1] * t_s, spin[2] * t_s))
        attitudes = self._blurred_attitudes(np.tile([*turned, *spin], (len(members), 1)), "host", members)
        relative = -truth.states[members]
        seen = sighted & visible(self._setup, truth.tick, truth.attitudes, members, members, relative[:, :3])
        self._blur_relative(relative, members, members)
        return np.where(seen[:, None], np.hstack([relative, attitudes]), np.nan)

    def _blurred_attitudes(self, attitudes: Matrix, purpose: str, members: Indices) -> Matrix:
        if self._setup.sensors.has(*_ATTITUDE_NOISE):
            sizes = self._sizes(_ATTITUDE_NOISE, members)
            sizes[:, 0] = np.radians(sizes[:, 0])
            _perturb(attitudes, self._noise(purpose, sizes, members))
        return attitudes

    def _blur_relative(self, relative: Matrix, observers: Indices, targets: Indices) -> None:
        sensors = self._setup.sensors
        if sensors.has(*_RELATIVE_NOISE, *_NOISE_PER_KM):
            sizes = self._sizes(_RELATIVE_NOISE, observers)
            if sensors.has(*_NOISE_PER_KM):
                ranges_km = np.linalg.norm(relative[:, :3], axis=1, keepdims=True) / 1e3
                sizes += self._sizes(_NOISE_PER_KM, observers) * ranges_km
            relative += self._noise("relative", sizes, observers, targets)
        if self._truth.biases is not None:
            relative += self._truth.biases[observers, 6:]

    def _sizes(self, keys: tuple[str, str], observers: Indices) -> Matrix:
        return np.column_stack([self._setup.sensors[key][observers] for key in keys])

    def _noise(self, purpose: str, sizes: Matrix, *keys: Indices) -> Matrix:
        """Rows of three draws of the first size, and three of the second."""
        columns = (key[:, None] for key in keys)
        noise = draws.normal(self._setup.seed, purpose, self._truth.tick, *columns, np.arange(6))
        return noise * np.repeat(sizes, 3, axis=1)


@kernel
def _differences(states: Matrix, members: Indices, offsets: Indices, neighbours: Indices) -> Matrix:
    relative = np.empty((len(neighbours), 6))
    for i in range(len(members)):
        for row in range(offsets[i], offsets[i + 1]):
            for axis in range(6):
                relative[row, axis] = states[neighbours[row], axis] - states[members[i], axis]
    return relative


@kernel
def _perturb(attitudes: Out[Matrix], errors: Matrix) -> None:
    for i in range(len(attitudes)):
        (q, w), e = split_attitude(attitudes[i]), errors[i]
        q = multiply(q, from_rotation_vector((e[0], e[1], e[2])))
        store_attitude(attitudes[i], q, (w[0] + e[3], w[1] + e[4], w[2] + e[5]))
