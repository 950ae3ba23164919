"""What a law is given at each tick, and what it returns."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Indices, Matrix, Vector, frozen
from .errors import InputError


class RadioStatus(NamedTuple):
    """What a spacecraft's own radio noticed of a shared channel, in the tick before."""

    busy: float
    """The share of the time in which it heard a carrier, or sent one."""
    load: float
    """That, over what this kind of access carries well. Under TDMA: what it had to send, over what its slots hold."""
    queued_bytes: float
    """Still waiting in its transmitter."""
    dropped: float
    """Its own packets that the transmitter refused, or gave up on because the channel stayed busy."""
    garbled: float
    """Packets that it had begun to receive, and lost to a collision."""
    unacknowledged: float
    """Times that it waited for an acknowledgement in vain."""

    @property
    def congested(self) -> bool:
        return self.load > 1 or self.dropped > 0


class Observation(NamedTuple):
    """What one spacecraft's sensors report at the start of a tick. States are in RTN, in m and m/s."""

    tick: int
    t_s: float
    step_s: float
    """The length of this tick."""
    state: Vector
    """Own position and velocity."""
    neighbours: Indices
    """The numbers of the spacecraft within sensor range, ascending."""
    relative: Matrix
    """For each neighbour, its state minus our own."""
    propellant_used_m_s: float
    """The fuel gauge: the delta-v spent so far."""
    attitude: Vector | None = None
    """With a `[body]`: the quaternion (scalar first, body to RTN), then the gyro's rates in body axes."""
    host: Vector | None = None
    """With a `[host]` in sensor range: its state minus our own, its quaternion, and its spin in RTN."""
    ordered: "Command | None" = None
    """What went to the thrusters in the tick before, if a filter changed the law's own command."""
    radio: RadioStatus | None = None
    """On a shared channel."""


class Command(NamedTuple):
    """A thrust schedule for one tick. Times count from the tick's start. `Command()` coasts."""

    burns: Matrix = frozen(np.empty((0, 5)))
    """Rows of start_s, duration_s and the acceleration in RTN in m/s^2. Overlapping rows add."""
    pulses: Matrix = frozen(np.empty((0, 3)))
    """Rows of start_s, duration_s and the number of a body-fixed jet."""

    @classmethod
    def hold(cls, accel_m_s2: ArrayLike, duration_s: float) -> Self:
        """One acceleration, constant in RTN, from the start of the tick."""
        accel = np.asarray(accel_m_s2, float)
        if accel.size != 3 or np.ndim(duration_s):
            given = f"an acceleration of shape {accel.shape} and a duration of shape {np.shape(duration_s)}"
            raise InputError(f"Command.hold takes three numbers in RTN and one duration, not {given}")
        ax, ay, az = accel.ravel()
        return cls(np.array([[0.0, duration_s, ax, ay, az]]))


COAST = Command()
