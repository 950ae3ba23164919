"""The navigation filter that the laws share."""

import numpy as np

from ...astro import cw
from ...core.arrays import Matrix, Vector

_DISTURBANCE_M2_S3 = 1e-10
"""The spectral density of what the model leaves out: about 1e-6 m/s^2 that lasts for 100 s."""
_SURPRISE = 30.0
"""A chi-square of six degrees of freedom that honest noise passes once in 25,000 frames."""


class Kalman:
    """A filter on a directly measured state. Its owner predicts the state; the covariance follows CW."""

    def __init__(self, n: float, position_noise_m: float, velocity_noise_m_s: float) -> None:
        self._n, self._exact = n, not (position_noise_m or velocity_noise_m_s)
        self._noise = np.diag(np.repeat([position_noise_m, velocity_noise_m_s], 3) ** 2)
        self._span_s, self._transition = 0.0, np.eye(6)
        self._spread: np.ndarray = np.zeros((6, 6))
        self._started = False
        self.state, self.covariance = np.zeros(6), self._noise

    @property
    def is_running(self) -> bool:
        """Whether it has any use for a prediction."""
        return self._started and not self._exact

    def predict(self, state: Vector, span_s: float, doubt_m_s: float) -> None:
        """`doubt_m_s` is the standard deviation of the delta-v that went into the predicted state."""
        if abs(span_s - self._span_s) > 1e-9:
            self._span_s, self._transition = span_s, cw.transition(self._n, span_s)
            # What a unit of delta-v, at any time within the span, adds to the covariance.
            self._spread = np.kron([[span_s**2 / 3, span_s / 2], [span_s / 2, 1.0]], np.eye(3))
        carried = self._transition @ self.covariance @ self._transition.T
        self.state = state
        self.covariance = carried + (doubt_m_s**2 + _DISTURBANCE_M2_S3 * span_s) * self._spread

    def correct(self, measured: Vector) -> None:
        if self.is_running:
            innovation, inverse = measured - self.state, np.linalg.inv(self.covariance + self._noise)
            if innovation @ inverse @ innovation < _SURPRISE:
                gain = self.covariance @ inverse
                # K R is (I - K) P, without the cancellation that would cost a small variance its sign.
                covariance = gain @ self._noise
                self.state, self.covariance = self.state + gain @ innovation, (covariance + covariance.T) / 2
                return
        # A surprise is thrust that failed or that nobody announced, and the past is then no guide.
        self.restart(measured, self._noise)

    def restart(self, state: Vector, covariance: Matrix) -> None:
        self.state, self.covariance, self._started = np.array(state), covariance, True

    def forget(self) -> None:
        """Start afresh from the next measurement."""
        self._started = False

    def deviations(self) -> tuple[float, float]:
        """Of position in m and of velocity in m/s, on the worst axis."""
        variances = self.covariance.diagonal().tolist()
        return max(0.0, *variances[:3]) ** 0.5, max(0.0, *variances[3:]) ** 0.5
