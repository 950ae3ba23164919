"""How much of its thrust each jet delivers, from the fuel gauge and the gyro.

The gauge tells how much thrust went missing in a frame, and the gyro about which axis. A Kalman filter on the jets'
shares puts the two together over the frames.
"""

import math
from typing import NamedTuple

import numpy as np

from ...core.arrays import Flags, Matrix, Vector
from ..spacecraft import Hardware

FAILED_SHARE = 0.05
"""A jet that surely delivers less than this has failed."""
_WEAK_SHARE = 0.8
_SURE = 3.0
"""Standard deviations."""
_SURPRISE = 4.0
"""Standard deviations of the gauge. Beyond them something has broken or mended, and the past is no guide."""
_DRIFT = 0.01
"""By how much of itself a share may change from one firing to the next, without a surprise."""
_GAUGE_ERROR, _TURN_ERROR = 1e-3, 0.02
"""Of what the pulses should do. The second covers Euler's coupling, which turns a missing kick within a frame."""
_FIRST_WAIT_S, _LONGEST_WAIT_S = 30.0, 960.0
"""A stuck valve may come free, so a failed jet gets a test pulse after a wait that doubles every time."""


class Failure(NamedTuple):
    jet: int
    noticed_s: float
    mended_s: float = math.inf


class JetTimes(NamedTuple):
    """The pulses of one frame, by jet."""

    total_s: Vector
    squares_s2: Vector
    """The sum of the squared widths, since each pulse has an error of its own."""

    @classmethod
    def of(cls, pulses: Matrix, jets: int) -> "JetTimes":
        numbers, widths_s = pulses[:, 2].astype(np.int64), pulses[:, 1]
        return cls(*(np.bincount(numbers, each, jets).astype(np.float64) for each in (widths_s, widths_s**2)))


class JetHealth:
    derived = ("_thrust_error", "_effects", "_sizes")

    def __init__(self, hardware: Hardware) -> None:
        assert hardware.body is not None
        jets, accelerations = hardware.jets, hardware.body.jet_accelerations()
        self._thrust_error = hardware.thrust_error
        self._sizes = np.linalg.norm(accelerations.reshape(jets, 2, 3), axis=2).T
        """Of each jet's linear and angular acceleration."""
        self._effects = np.vstack([self._sizes[0], accelerations[:, 3:].T])
        """What a second of each jet does to the gauge and to the three rates."""
        self.shares, self._covariance = np.ones(jets), np.zeros((jets, jets))
        self.working: Flags = np.ones(jets, bool)
        self.failures: list[Failure] = []
        self._test_s, self._wait_s = np.full(jets, np.inf), np.full(jets, _FIRST_WAIT_S)

    def is_as_expected(self, firing: JetTimes, used_m_s: float) -> bool:
        """Whether the jets have never given cause for doubt, and the gauge again reads just what was ordered."""
        return not self._covariance.any() and math.isclose(used_m_s, self._effects[0] @ firing.total_s, rel_tol=1e-6)

    def learn(self, t_s: float, firing: JetTimes, used_m_s: float, turn_rad_s: Vector, noise_rad_s: float) -> None:
        """`turn_rad_s` is the gyro's reading less what the present shares predict, and `noise_rad_s` its deviation."""
        effects, fired = self._effects * firing.total_s, firing.total_s > 0
        innovation = np.array([used_m_s - effects[0] @ self.shares, *turn_rad_s])
        self._covariance += np.diag((_DRIFT * self.shares * fired) ** 2)
        noise = self._noise(firing, noise_rad_s)
        doubt = effects[0] @ self._covariance @ effects[0] + noise[0, 0]
        if innovation[0] ** 2 > _SURPRISE**2 * doubt:
            self._covariance += np.diag(1.0 * fired)
            noise = self._noise(firing, noise_rad_s)
        shared = effects @ self._covariance
        gain = np.linalg.solve(shared @ effects.T + noise, shared).T
        kept = np.eye(len(fired)) - gain @ effects
        self.shares = self.shares + gain @ innovation
        self._covariance = kept @ self._covariance @ kept.T + gain @ noise @ gain.T
        self._judge(t_s, fired)

    def doubts(self, firing: JetTimes) -> tuple[float, float]:
        """The deviations of what the pulses did to the velocity in m/s, and to the rates in rad/s."""
        variances_s2 = self._scatter_s2(firing) + self._covariance.diagonal() * firing.total_s**2
        dv_m_s, dw_rad_s = np.sqrt(self._sizes**2 @ variances_s2).tolist()
        return dv_m_s, dw_rad_s

    def weak(self) -> Flags:
        """The jets that work, but surely fall short."""
        return self.working & (self.shares + _SURE * np.sqrt(self._covariance.diagonal()) < _WEAK_SHARE)

    def due_for_test(self, t_s: float) -> list[int]:
        return np.flatnonzero(self._test_s <= t_s).tolist() if self.failures else []

    def _scatter_s2(self, firing: JetTimes) -> Vector:
        """The variance that thrust errors give to each jet's time at full thrust. A dead jet has none."""
        return self._thrust_error**2 * (self.shares**2 + self._covariance.diagonal()) * firing.squares_s2

    def _noise(self, firing: JetTimes, noise_rad_s: float) -> Matrix:
        gauge, rate = self._sizes**2 @ self._scatter_s2(firing)
        ordered_m_s, ordered_rad_s = self._sizes @ firing.total_s
        rate += (_TURN_ERROR * ordered_rad_s) ** 2 + noise_rad_s**2 + np.finfo(float).eps
        return np.diag([gauge + (_GAUGE_ERROR * ordered_m_s) ** 2, rate, rate, rate])

    def _judge(self, t_s: float, fired: Flags) -> None:
        margins = _SURE * np.sqrt(self._covariance.diagonal())
        dead, alive = self.shares + margins < FAILED_SHARE, self.shares - margins > FAILED_SHARE
        for jet in np.flatnonzero(dead & (self.working | fired)).tolist():
            if self.working[jet]:
                self.failures.append(Failure(jet, t_s))
                self.working[jet], self._wait_s[jet] = False, _FIRST_WAIT_S
            self._test_s[jet] = t_s + self._wait_s[jet]
            self._wait_s[jet] = min(2 * self._wait_s[jet], _LONGEST_WAIT_S)
        for jet in np.flatnonzero(alive & ~self.working & fired).tolist():
            self.working[jet], self._test_s[jet] = True, np.inf
            self.failures = [
                each._replace(mended_s=min(each.mended_s, t_s)) if each.jet == jet else each for each in self.failures
            ]
