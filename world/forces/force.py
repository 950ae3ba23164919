"""What a force is given, and what it returns."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, Protocol

from ...astro.sky import Sky, SkyView
from ...core.arrays import Indices, Matrix, Stack, Vector

REFERENCE = -1
"""The reference orbit's number. Where forces hold a value for each spacecraft, its own comes last."""

Sampling = Literal["nodes", "midpoints", "steps"]
"""When a force is asked. `nodes`: three times in half a minute, for a force that is small and smooth. `midpoints`: in
the middle of every step of the integrator. `steps`: so too, but a step at a time, for one that changes the path that
it depends on."""


@dataclass
class Scene:
    """Some of the spacecraft, and after them the reference, at a few moments. Arrays start with the moment."""

    times_s: Vector
    windows_s: Matrix
    """The span that each moment stands for: from and to, counted from the moment."""
    numbers: Indices
    origins: Matrix
    """The inertial state of the origin of RTN. In free space, zero."""
    locate: Callable[[], tuple[Stack, Stack, Stack]]
    """Gives `axes`, `relative` and `inertial`, which not every force needs."""
    sky_table: Sky

    @property
    def axes(self) -> Stack:
        """R, T and N as rows, in inertial axes."""
        return self._located[0]

    @property
    def relative(self) -> Stack:
        """States in RTN."""
        return self._located[1]

    @property
    def inertial(self) -> Stack:
        return self._located[2]

    @functools.cached_property
    def sky(self) -> SkyView:
        return self.sky_table.at(self.times_s)

    def in_rtn(self, inertial: Stack) -> Stack:
        return inertial @ self.axes.mT

    @functools.cached_property
    def _located(self) -> tuple[Stack, Stack, Stack]:
        return self.locate()


class Force(Protocol):
    @property
    def sampling(self) -> Sampling: ...

    def accelerations(self, scene: Scene) -> Stack:
        """In RTN, in m/s^2: moments x `scene.numbers` x 3. They must depend on nothing but the scene."""
