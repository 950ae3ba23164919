"""Fuel-time optimal control of one axis with on-off thrusters (Robertson, Eqs. 1-15).

The cost is the integral of 1 + lambda |u|, with |u| from 0 to 1. Every switching curve is a parabola
v^2 = G |x| (Eq. 8). A vehicle accelerates towards zero error until one, and brakes at the other.
"""

from typing import NamedTuple


class Effort(NamedTuple):
    """What one vehicle can do, and what it costs."""

    accel_m_s2: float
    """K: its full acceleration."""
    weight: float
    """lambda: the seconds of time that a second of its thrust is worth."""

    @property
    def price_s2_m(self) -> float:
        """The seconds of time that 1 m/s of its delta-v is worth."""
        return self.weight / self.accel_m_s2

    def part(self, share: float) -> "Effort":
        """With only this share of its thrust to spend."""
        return Effort(share * self.accel_m_s2, share * self.weight)


class Curves(NamedTuple):
    """The G of each switching curve."""

    coast_m_s2: float
    brake_m_s2: float


def one_vehicle(own: Effort) -> Curves:
    """Robertson, Eqs. 2 and 3, where two jets give K = 2 f / m."""
    return Curves(2 * own.accel_m_s2 / (1 + 4 * own.weight), 2 * own.accel_m_s2)


def two_vehicles(own: Effort, other: Effort) -> tuple[Curves | None, Curves | None]:
    """Robertson, Eqs. 9-15, in either order. None for a vehicle whose fuel is too dear to be used at all."""
    (k1, lambda1), (k2, lambda2) = own, other
    b = other.price_s2_m - own.price_s2_m
    if b < 0:  # the equations take vehicle 1 to be the one whose delta-v is cheaper
        second, first = two_vehicles(other, own)
        return first, second
    c = 1 + lambda1 - lambda2 * k1 / k2
    if c < 1e-6:
        return one_vehicle(own), None
    a = -((1 - k1 * b) ** 2) / (2 * (k1 + k2)) - b + b**2 * k1 / 2
    coasting = a - 2 * lambda1 / k1
    g4 = 1 / abs(coasting / c**2 - b / c - k1 * b**2 / (2 * c**2))
    return Curves(1 / abs(coasting), 1 / abs(a)), Curves(g4, 2 * (k1 + k2))
