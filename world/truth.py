"""All that the true motion has beyond the model on board. It is imported only by scenarios that have any."""

from collections.abc import Sequence

import numpy as np

from ..astro.motion import frames_at
from ..astro.reference import Reference
from ..astro.sky import Sky
from ..core.arrays import Indices, Matrix, Stack, Vector
from .forces.force import REFERENCE, Force
from .properties import Sections
from .reentry import share_of_drag
from .stretch import Origin, Stretch, about_the_last
from .true_orbit import true_orbit


class TruthModel:
    def __init__(self, sections: Sections, forces: Sequence[Force]) -> None:
        self.forces, self.orbit, self._sky = tuple(forces), true_orbit(sections), Sky(sections.orbit)
        self._has_drag = sections.drag is not None
        # About a point mass the pushes must undo J2, which is too large to be evaluated on a path that still has it.
        self._passes = 2 if sections.is_full and sections.world.gravity_degree < 2 else 1
        self.is_stepwise = any(force.sampling == "steps" for force in forces)
        self.needs_short_steps = self._passes > 1 or self.is_stepwise

    def has_faded_drag(self, t_s: float) -> bool:
        """Whether the reference has by now sunk so far that it no longer feels all its drag."""
        return bool(self._has_drag and self.orbit and share_of_drag(self.orbit.inertial(t_s))[0] < 1)

    def path(
        self,
        reference: Reference,
        numbers: Indices,
        states: Matrix,
        t_s: float,
        offsets_s: Vector,
        burns: Matrix,
        panel_s: float,
    ) -> tuple[Stack, Matrix]:
        """Everyone's state at each of the evenly spaced offsets from t_s, from `states` at the first, and the frames.

        Under `full` they are flown about the J2 orbit that touches the true one at the start, and so is the reference.
        At the end they are counted from where the reference has got to (Encke's method).
        """
        from_s, span_s = t_s + offsets_s[0], offsets_s[-1] - offsets_s[0]
        if self.orbit:
            origin = Origin.osculating(self.orbit.state_at(float(from_s)), from_s, span_s)
        else:
            origin = Origin(reference.track, 0.0, reference.inertial if reference.in_orbit else _nowhere, True)
        stretch = Stretch(origin, t_s, offsets_s, burns, np.append(numbers, REFERENCE), self._sky, panel_s)
        path = stretch.fly(self.forces, np.vstack([states, np.zeros(6)]), self._passes)
        frames = frames_at(origin.track, t_s - origin.from_s + offsets_s)
        if not self.orbit:
            return np.ascontiguousarray(path[:, :-1]), frames
        relative = path[:, :-1] - path[:, -1:]
        relative[-1] = about_the_last(stretch.inertial(path, offsets_s[-1:])[0])[:-1]
        return relative, frames


def _nowhere(times_s: Vector) -> Matrix:
    return np.zeros((len(times_s), 6))
