"""The reference orbit as it really goes under `full`. Nobody on board knows it."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..astro.frames import rtn_rate
from ..astro.sky import Sky
from ..core.arrays import Matrix, Vector
from .forces.catalogue import natural_forces
from .forces.force import REFERENCE, Force
from .properties import Sections, properties_of
from .stretch import Origin, Stretch

_ARC_S = 600.0
_STEPS_S = np.linspace(0, _ARC_S, 201)
_PANEL_S = 30.0
"""Harmonics of degree 120 pass by in 47 s. Three Gauss nodes in this time integrate even those to 0.2%."""
_PASSES = 3
"""Each leaves a thousandth of the error of the one before."""
_NODE_S = 15.0
_NODES_S = np.arange(0, _ARC_S + 1, _NODE_S)
_POINTS = 6
"""The polynomial through so many nodes is good to a hundredth of a millimetre."""
_LAGRANGE = np.linalg.inv(np.vander(np.arange(_POINTS), increasing=True))


class TrueOrbit:
    """It is flown in fixed arcs from t = 0 as far as anyone asks, so it is the same in every process."""

    def __init__(self, sky: Sky, forces: Sequence[Force]) -> None:
        self._sky, self._forces = sky, forces
        self._arcs: list[Matrix] = []

    def inertial(self, times_s: ArrayLike) -> Matrix:
        """Its state at each time from t = 0 on, in the axes of `orbit.frame`."""
        return np.array([self.state_at(t_s) for t_s in np.array(times_s, float, ndmin=1).tolist()]).reshape(-1, 6)

    def rates(self, times_s: ArrayLike) -> Matrix:
        """The angular rate of the frame in which velocities are counted: as if J2 alone turned it."""
        return np.array([rtn_rate(each) for each in self.inertial(times_s)])

    def state_at(self, t_s: float) -> Vector:
        if t_s < 0:
            raise ValueError(f"the true orbit starts at t = 0, not at {t_s:g} s")
        arc, within_s = divmod(t_s, _ARC_S)
        while len(self._arcs) <= arc:
            self._arcs.append(self._next_arc())
        nodes, place = self._arcs[int(arc)], within_s / _NODE_S
        if place.is_integer():
            return nodes[int(place)]
        first = min(max(int(place) - _POINTS // 2 + 1, 0), len(nodes) - _POINTS)
        weights = (place - first) ** np.arange(_POINTS) @ _LAGRANGE
        return nodes[first] + weights @ (nodes[first : first + _POINTS] - nodes[first])

    def _next_arc(self) -> Matrix:
        start, t_s = self._arcs[-1][-1] if self._arcs else self._sky.orbit.inertial_state(), len(self._arcs) * _ARC_S
        origin = Origin.osculating(start, t_s, _ARC_S)
        stretch = Stretch(origin, t_s, _STEPS_S, np.empty((0, 6)), np.array([REFERENCE]), self._sky, _PANEL_S)
        return stretch.inertial(stretch.fly(self._forces, np.zeros((1, 6)), _PASSES), _NODES_S)[:, 0]


def true_orbit(sections: Sections) -> TrueOrbit | None:
    """None unless the dynamics are `full`. The others' true orbit is the `Reference` that everybody knows."""
    if not sections.is_full:
        return None
    return TrueOrbit(Sky(sections.orbit), natural_forces(sections, properties_of(sections, (), np.empty(0, int), 0)))
