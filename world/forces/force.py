"""What a force is given, and what it returns."""

from typing import NamedTuple, Protocol

from ...core.arrays import Matrix, Stack, Vector


class Scene(NamedTuple):
    """The swarm at a few moments."""

    times_s: Vector
    origins: Matrix
    """The reference orbit's inertial state at each."""


class Force(Protocol):
    def accelerations(self, scene: Scene) -> Stack:
        """In RTN, in m/s^2: moments x spacecraft x 3."""
