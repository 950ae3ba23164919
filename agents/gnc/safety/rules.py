"""The numbers that every filter of a swarm works with. docs/safety-filter.md has the symbols."""

from typing import NamedTuple

CLEARANCE = 1.002
"""On every collision radius, so that another integrator of the same burns still finds a pair outside it."""

HEARD_ERROR = 2**0.5
"""Of a relative state that comes from a beacon, in units of each spacecraft's own navigation error."""


class Rules(NamedTuple):
    """The same on every spacecraft. Errors are bounds, of the worst data sheet."""

    step_s: float
    rate_rad_s: float
    """n: the fastest that the RTN frame turns."""
    skew: float
    """How far the gravity gradient can differ from CW's, as a share of n^2."""
    curvature_per_m: float
    """What each metre from the origin adds to that share."""

    thrust_error: float
    """Of a burn, as a share of it."""
    disturbance_m_s2: float
    """What the model on board leaves out, or gets wrong through navigation errors."""
    rounding_m_s: float
    """What the shortest pulse can add to a tick's delta-v, or take from it."""
    wiggle_m: float
    """How far a pulse in mid-tick can take a spacecraft from where a steady burn would."""
    position_error_m: float
    velocity_error_m_s: float
    relative_error_m: float
    relative_error_m_per_m: float
    relative_error_m_s: float
    relative_error_m_s_per_m: float
    strongest_m_s2: float
    """The most that any neighbour can accelerate."""
    range_m: float
    blind_ticks: int = 0
    """M: the most frames in a row from which a neighbour in range can be missing."""

    speed_limit_m_s: float = 0.0
    """V. Zero if there is no fallback, and then what follows means nothing."""
    brake_m_s2: float = 1.0
    """b: the fallback's deceleration."""
    brake_error: float = 0.0
    """Of that deceleration, as a share of it."""
    settle_s: float = 1.0
    """T: below the speed b T, the fallback's deceleration is the speed over this."""
    fence_m_s2: float = 0.0
    """G: the thrust set aside for standing still in orbit. The fence is where that stops being enough."""
    stride_m: float = 0.0
    """The farthest that anyone goes in a tick."""
    reach_m: float = 0.0
    """L: the farthest that anyone goes in a tick and the fallback after it."""
    standoff_m: float = 0.0
    """How far beyond the collision radius a pair must start."""
