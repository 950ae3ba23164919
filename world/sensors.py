"""What each spacecraft measures of the truth."""

import numpy as np

from ..astro.neighbours import graph_within
from ..astro.rigid_body import from_rotation_vector, multiply, split_attitude, store_attitude
from ..comms.batches import Readings
from ..core import draws
from ..core.arrays import Flags, Indices, Matrix, Out, Vector, frozen, offsets_of, spans
from ..core.kernels import kernel
from .setup import WorldSetup
from .visibility import visible


class Sensors:
    """All the sensors of the swarm, at the start of one tick."""

    def __init__(self, setup: WorldSetup, tick: int, states: Matrix, attitudes: Matrix | None) -> None:
        self._setup, self._tick, self._states, self._attitudes = setup, tick, states, attitudes
        self._range_m = setup.sensor.range_m or 0.0
        self._graph = graph_within(states[:, :3], self._range_m)

    def read(self, members: Indices, alive: Flags, sighted: Flags, propellant_used: Vector) -> Readings:
        sensor, graph = self._setup.sensor, self._graph
        counts = np.diff(graph.offsets)[members] * sighted[members]
        offsets, neighbours = offsets_of(counts), graph.members[spans(graph.offsets[members], counts)]
        states, relative = self._states[members], _differences(self._states, members, offsets, neighbours)
        self._blur(states, "own state", sensor.position_noise_m, sensor.velocity_noise_m_s, members)
        self._blur_relative(relative, np.repeat(members, counts), neighbours)
        attitudes = np.empty((0, 7))
        if self._attitudes is not None:
            attitudes = self._blurred_attitudes(self._attitudes[members], "own attitude", members)
        hosts = self._host(members, sighted[members]) if self._setup.host else np.empty((0, 13))
        columns = (alive[members], states, offsets, neighbours, relative, propellant_used[members])
        return Readings._make([self._tick, *map(frozen, (*columns, attitudes, hosts))])

    def _host(self, members: Indices, sighted: Flags) -> Matrix:
        assert self._setup.host is not None
        t_s, spin = self._setup.clock.time_s(self._tick), self._setup.host.spin_rad_s
        turned = from_rotation_vector((spin[0] * t_s, spin[1] * t_s, spin[2] * t_s))
        attitudes = self._blurred_attitudes(np.tile([*turned, *spin], (len(members), 1)), "host", members)
        relative = -self._states[members]
        seen = sighted & visible(self._setup, members, relative[:, :3])
        self._blur_relative(relative, members, members)
        return np.where(seen[:, None], np.hstack([relative, attitudes]), np.nan)

    def _blurred_attitudes(self, attitudes: Matrix, purpose: str, members: Indices) -> Matrix:
        sensor = self._setup.sensor
        if sensor.attitude_noise_deg or sensor.gyro_noise_rad_s:
            errors = np.zeros((len(members), 6))
            self._blur(errors, purpose, np.radians(sensor.attitude_noise_deg), sensor.gyro_noise_rad_s, members)
            _perturb(attitudes, errors)
        return attitudes

    def _blur_relative(self, relative: Matrix, *keys: Indices) -> None:
        sensor = self._setup.sensor
        self._blur(relative, "relative", sensor.relative_position_noise_m, sensor.relative_velocity_noise_m_s, *keys)

    def _blur(self, rows: Matrix, purpose: str, first: float, second: float, *keys: Indices) -> None:
        """Add noise of one size to the first three columns, and of another to the next three."""
        if first or second:
            columns = (key[:, None] for key in keys)
            noise = draws.normal(self._setup.seed, purpose, self._tick, *columns, np.arange(6))
            rows += noise * np.repeat([first, second], 3)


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
