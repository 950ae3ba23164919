"""Where the origin of RTN is in inertial space: what ties a run to files of inertial states, in and out."""

from dataclasses import dataclass
from typing import Protocol

from numpy.typing import ArrayLike

from ..core.arrays import Matrix, Vector
from .frames import states_inertial_to_rtn, states_rtn_to_inertial
from .reference import Reference

_CIRCULAR = 1e-7
"""The eccentricity under which an orbit keeps within a metre of its circle."""


class OrbitPath(Protocol):
    def inertial(self, times_s: ArrayLike) -> Matrix: ...


@dataclass(frozen=True)
class Anchor:
    reference: Reference
    """As it is known on board."""
    path: OrbitPath
    rolls: bool
    """Whether J2 rolls the frame in which velocities are counted."""

    def inertial(self, t_s: float) -> Vector:
        return self.path.inertial(t_s)[0]

    def to_rtn(self, states: Matrix, t_s: float) -> Matrix:
        return states_inertial_to_rtn(self.inertial(t_s), states, j2=self.rolls)

    def to_inertial(self, states: Matrix, t_s: float) -> Matrix:
        return states_rtn_to_inertial(self.inertial(t_s), states, j2=self.rolls)


def anchor_of(reference: Reference, true_orbit: OrbitPath | None = None) -> Anchor:
    """`true_orbit` is that of full dynamics.

    CW pretends that the orbit is a circle, which a real object misses by kilometres. So unless the orbit is a circle,
    states are taken relative to the orbit as it goes under J2, and only their relative motion is CW's.
    """
    if reference.in_orbit and not reference.has_j2 and reference.orbit.eccentricity > _CIRCULAR:
        return Anchor(reference, Reference(reference.orbit, "j2", reference.span_s), rolls=True)
    return Anchor(reference, true_orbit or reference, rolls=reference.has_j2)
