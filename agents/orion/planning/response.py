"""How one spacecraft's path answers to its thrust: Robertson's Eqs. 18-23, in RTN.

The matrices come from differencing the equations of motion. In CW and in deep space they are the paper's
exactly. Under J2 they hold near the path that they were taken about.
"""

import numpy as np

from ....astro.motion import advance
from ....astro.reference import Reference
from ....core.arrays import Indices, Matrix, Stack, Vector
from ....core.kernels import kernel

_NUDGES = np.repeat([1.0, 1e-3, 1e-5], 3)
"""Of position, velocity and acceleration."""


def fly(reference: Reference, times_s: Vector, start: Vector, accels: Matrix) -> Matrix:
    """The state at each time, with one acceleration held from each time to the next."""
    return reference.paths(start, times_s, accels[:, None])[:, 0]


@kernel
def _step_matrices(track: Matrix, times_s: Vector, about: Matrix, nudges: Vector) -> Stack:
    """Phi beside Gamma (Robertson, Eq. 21) for each step, about its row of state and acceleration."""
    matrices, rows = np.empty((len(about), 6, 9)), np.empty((10, 9))
    for k in range(len(about)):
        for i in range(10):
            for j in range(9):
                rows[i, j] = about[k, j] + (nudges[j] if i == j else 0.0)
        advance(track, rows, rows[:, 6:], times_s[k], times_s[k + 1])
        for i in range(6):
            for j in range(9):
                matrices[k, i, j] = (rows[j, i] - rows[9, i]) / nudges[j]
    return matrices


class Response:
    """The states at the nodes as a linear function of each step's delta-v (Robertson, Eqs. 22-23)."""

    def __init__(self, reference: Reference, times_s: Vector, start: Vector, dv_m_s: Matrix) -> None:
        steps_s = np.diff(times_s)[:, None]
        path = fly(reference, times_s, start, dv_m_s / steps_s)
        about = np.hstack([path[:-1], dv_m_s / steps_s])
        matrices = _step_matrices(reference.track, times_s, about, _NUDGES)
        self._transitions = np.tile(np.eye(6), (len(times_s), 1, 1))
        for k, matrix in enumerate(matrices):
            self._transitions[k + 1] = matrix[:, :6] @ self._transitions[k]
        # Each step's delta-v, as the change of the starting state that would do the same from then on.
        self._at_start = np.linalg.solve(self._transitions[1:], matrices[:, :, 6:] / steps_s[:, :, None])
        self.coasting: Matrix = path - self._displacement(dv_m_s)

    def path(self, dv_m_s: Matrix) -> Matrix:
        return self.coasting + self._displacement(dv_m_s)

    def impulse_response(self, nodes: Indices, outputs: Matrix) -> Matrix:
        """P (Robertson, Eq. 23): a row for each output (6 coefficients) at its node, and 3 columns a step."""
        pulled_back = np.einsum("ri,rij->rj", outputs, self._transitions[nodes])
        earlier = np.arange(len(self._at_start)) < nodes[:, None]
        rows = np.einsum("rj,kja->rka", pulled_back, self._at_start) * earlier[:, :, None]
        return rows.reshape(len(nodes), -1)

    def _displacement(self, dv_m_s: Matrix) -> Matrix:
        sums = np.cumsum(np.einsum("kja,ka->kj", self._at_start, dv_m_s), axis=0)
        return np.vstack([np.zeros(6), np.einsum("kij,kj->ki", self._transitions[1:], sums)])
