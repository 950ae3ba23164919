"""Near passes along a planned path. Each becomes a plane that the next plan must stay behind (Morgan, Eq. 14)."""

from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from ....astro.motion import Six, Three
from ....astro.rigid_body import cross, dot, length, plus
from ....core.arrays import Layout, Vector, record_type
from ....core.kernels import helper, kernel

ALLOWANCE = 0.004
"""The share of the radius that is planned for beyond it, so that an unfinished iteration is still safe."""

# How much of its margins an encounter must keep. The shares differ so that plans come to rest: one that the
# planner has accepted does not raise the alarm at the next small change.
SETTLED_SHARE = 0.9
"""For the planner to stop iterating."""
ALARM_SHARE = 0.6
"""For the plan to stand."""
BARE_SHARE = 0.0
"""For the spacecraft not to tell its neighbours that it cannot get clear."""

_PARALLEL = 0.995
"""The cosine of 6 degrees. A plane that has turned by less would move the path by half a percent of the radius."""
_SAME_CROWD_STEPS = 4
"""Encounters this close in time cannot be passed on different sides cheaply."""
_ACROSS = 0.3
"""A side with less than this share across the relative velocity is ahead or behind, and no way round."""
_SAME_SIDE = 0.8
"""The cosine of 37 degrees. From a side as near as that, the iteration would find the same plan again."""
_DEAD_AHEAD_M = 1e-3
_ANY_DIRECTION = (0.36, 0.48, 0.8)
"""A unit vector along no axis or diagonal, so that no tidy scenario flies along it."""

THRUSTING = 0.0
"""The `stop` of an encounter on the planned path. No plan can change what follows a stop at its very start."""
_SAME_COAST_PASS_STEPS, _SAME_STOP_STEPS = 6.0, 0.3
"""Passes of a coast shift in time with every solve, and there are too many to keep an old plane for each."""

_Direction = Annotated[Vector, ("<f8", 3)]


class Encounter:
    who: int
    when: float
    """In steps, so 12.5 is halfway through step 12."""
    stop: float
    """The moment, in steps, at which both would have to stop thrusting for it to happen. Or THRUSTING."""
    distance_m: float
    needed_m: float
    """The distance to keep at any cost."""
    wanted_m: float
    """The distance to keep if it comes cheaply."""
    negotiable: bool
    """Whether there is time to ask the neighbour to give way instead, should we be unable to and still arrive."""
    binding: bool
    """Whether the neighbour counts on this very plane, and so no iteration may turn or drop it."""
    normal: _Direction
    """From the neighbour to us."""
    place: _Direction
    """Where the neighbour is."""
    velocity: _Direction
    """Ours less the neighbour's."""


ENCOUNTER = record_type(Encounter)
Encounters = Annotated[NDArray[Any], Layout(ENCOUNTER, 1)]
NO_ENCOUNTERS = np.empty(0, ENCOUNTER)


@helper
def three(values: Vector) -> Three:
    return values[0], values[1], values[2]


@helper
def is_receding(relative: Six) -> bool:
    return relative[0] * relative[3] + relative[1] * relative[4] + relative[2] * relative[5] > 0


@helper
def set_geometry(encounter: Encounter, own: Three, gap: Three, velocity: Three) -> None:
    """`gap` and `velocity` are ours less the neighbour's."""
    encounter.distance_m, place = length(gap), plus(own, gap, -1.0)
    if encounter.distance_m < _DEAD_AHEAD_M:
        # Any side will do. This one turns with the relative velocity, so two that both dodge part.
        gap = cross(velocity, _ANY_DIRECTION)
    size = length(gap) + 1e-300
    for axis in range(3):
        encounter.normal[axis], encounter.place[axis] = gap[axis] / size, place[axis]
        encounter.velocity[axis] = velocity[axis]


@helper
def is_conflict(encounter: Encounter, share: float) -> bool:
    """Whether it keeps less than this share of its margins."""
    needed_m = encounter.needed_m
    return encounter.distance_m < needed_m * (1 - (1 - share) * ALLOWANCE) + share * (encounter.wanted_m - needed_m)


@helper
def is_tight(encounter: Encounter) -> bool:
    """Whether the path rests against it, and so is presumably bent by it."""
    return encounter.distance_m < (1 + ALLOWANCE) * encounter.wanted_m


@kernel
def count_conflicts(encounters: Encounters, share: float) -> int:
    count = 0
    for each in encounters:
        count += is_conflict(each, share)
    return count


@kernel
def rests_on(held: Encounters, found: Encounters) -> bool:
    """Whether the path rests on the planes that it was solved for, so that another solve would change little."""
    any_tight = False
    for each in found:
        if is_tight(each):
            any_tight, cosine = True, 0.0
            for plane in held:
                if _same_pass(plane, each, 1.0):
                    cosine = max(cosine, dot(three(plane.normal), three(each.normal)))
            if cosine < _PARALLEL:
                return False
    return any_tight and len(found) >= len(held)


@kernel
def merged(held: Encounters, found: Encounters, within_steps: float) -> Encounters:
    """The new encounters, and those of the old that are not at the same time with the same neighbour.

    An old one may be all that holds the path away from that neighbour, and without it the iteration would
    swing back and forth.
    """
    both, count = np.empty(len(held) + len(found), ENCOUNTER), 0
    for plane in held:
        replaced = False
        for each in found:
            replaced |= _same_pass(plane, each, within_steps)
        if plane.binding or not replaced:
            both[count], count = plane, count + 1
    for each in found:
        both[count], count = each, count + 1
    return both[:count]


@helper
def _same_pass(a: Encounter, b: Encounter, within_steps: float) -> bool:
    if a.stop != THRUSTING:
        within_steps = _SAME_COAST_PASS_STEPS
    return a.who == b.who and abs(a.when - b.when) < within_steps and abs(a.stop - b.stop) < _SAME_STOP_STEPS


@kernel
def turned(encounters: Encounters, side: Vector) -> Encounters:
    """The encounters, with those at about the time of a conflict passed on this side. Empty if that is no news."""
    copies, changed = encounters.copy(), False
    for each in copies:
        in_a_crowd = False
        for other in encounters:
            if abs(each.when - other.when) < _SAME_CROWD_STEPS and not (each.binding or other.binding):
                in_a_crowd |= is_conflict(other, ALARM_SHARE)
        velocity = three(each.velocity)
        across = plus(three(side), velocity, -dot(three(side), velocity) / (dot(velocity, velocity) + 1e-300))
        size = length(across)
        if in_a_crowd and size > _ACROSS:
            changed |= dot(across, three(each.normal)) < _SAME_SIDE * size
            for axis in range(3):
                each.normal[axis] = across[axis] / size
    return copies[: len(copies) * changed]
