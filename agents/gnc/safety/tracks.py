"""What the filter remembers of its neighbours from one tick to the next."""

from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from ....astro.motion import NO_THRUST, Six, frame_at, moved, relative_step, six, store
from ....astro.rigid_body import dot, length, plus
from ....core.arrays import Flags, Indices, Layout, Matrix, Out, Vector, record_type
from ....core.kernels import helper, kernel, lean_helper
from .engine import three
from .fallback import ideal, position, unit, velocity
from .rules import CLEARANCE, HEARD_ERROR, Rules

_MEMORY_S = 600.0
"""How long a neighbour that should be in sight, and is not, is still dodged."""
_IDLE_SHARE = 1e-3
"""A neighbour whose thrust is below this share of the fallback's, and within the noise, is coasting."""


class Track:
    number: int
    age: int
    """Ticks since it was last seen."""
    state: Annotated[Vector, ("<f8", 6)]
    """In RTN: as last seen, and coasted since."""
    radius_m: float
    """What the two must keep."""
    error_m: float
    """Of its state relative to ours."""
    error_m_s: float
    coasting: bool
    """Whether it may have coasted through the last tick."""
    adrift: bool
    """Debris, or caught coasting when the rules had it brake. It is dodged, not counted on."""
    entangled: bool
    """Too near, or closing too fast, for the rules to apply. It is dodged until the two are clear again."""
    due_s: float
    """If positive: at this time its ideal fallback must lie below `due_level_m` along `due_normal`."""
    due_normal: Annotated[Vector, ("<f8", 3)]
    due_level_m: float


TRACK = record_type(Track)
Tracks = Annotated[NDArray[Any], Layout(TRACK, 1)]


@kernel
def follow(
    rules: Rules, orbit: Matrix, t_s: float, old: Out[Tracks], own: Vector, numbers: Indices, relative: Matrix,
    heard: Flags, radii_m: Vector, own_radius_m: float, manoeuvring: Flags,
) -> Tracks:  # fmt: skip
    """The tracks after this frame. Both they and the frame are in order of number.

    `heard` marks its rows that came by radio, and may be empty if none did.
    """
    step_s = rules.step_s
    before, middle, now = frame_at(orbit, t_s - step_s), frame_at(orbit, t_s - step_s / 2), frame_at(orbit, t_s)
    new, count, i, j = np.zeros(len(old) + len(numbers), TRACK), 0, 0, 0
    while i < len(old) or j < len(numbers):
        known = i < len(old) and (j == len(numbers) or old[i].number <= numbers[j])
        seen = j < len(numbers) and (i == len(old) or numbers[j] <= old[i].number)
        if known:
            new[count] = old[i]
        track, keep = new[count], True
        if known:
            store(track.state, relative_step(before, middle, now, six(track.state), NO_THRUST, step_s))
        else:
            track.number, track.radius_m = numbers[j], CLEARANCE * max(radii_m[numbers[j]], own_radius_m)
            track.age, track.due_s, track.coasting, track.adrift, track.entangled = 0, 0.0, True, False, False
        if seen:
            _bound_errors(rules, track, length(three(relative[j])), j < len(heard) and heard[j])
            _sight(rules, track, six(own), six(relative[j]), known, t_s)
            track.adrift = track.adrift or not manoeuvring[track.number]
        else:
            keep = _miss(rules, track, six(own))
        count, i, j = count + keep, i + known, j + seen
    return new[:count]


@helper
def _bound_errors(rules: Rules, track: Track, distance_m: float, heard: bool) -> None:
    if heard:
        track.error_m, track.error_m_s = HEARD_ERROR * rules.position_error_m, HEARD_ERROR * rules.velocity_error_m_s
    else:
        farthest_m = (distance_m + rules.relative_error_m) / max(1 - rules.relative_error_m_per_m, 0.1)
        track.error_m = rules.relative_error_m + rules.relative_error_m_per_m * farthest_m
        track.error_m_s = rules.relative_error_m_s + rules.relative_error_m_s_per_m * farthest_m


@lean_helper
def _sight(rules: Rules, track: Track, own: Six, relative: Six, known: bool, t_s: float) -> None:
    x, speed = moved(own, relative, 1.0), length(plus(velocity(own), velocity(relative), 1.0))
    if known:
        idle_m_s2 = rules.disturbance_m_s2 + _IDLE_SHARE * rules.brake_m_s2
        noise_m_s = 2 * (track.error_m_s + rules.velocity_error_m_s) + idle_m_s2 * rules.step_s * (track.age + 1)
        track.coasting = length(plus(velocity(x), three(track.state, 3), -1.0)) <= noise_m_s
    if track.due_s > 0:
        place = plus(position(x), unit(velocity(x)), ideal(rules, speed, track.due_s - rules.step_s)[0])
        track.adrift = track.adrift or dot(three(track.due_normal), place) > track.due_level_m
    track.adrift = track.adrift and track.coasting
    if t_s == 0 and length(position(relative)) + track.error_m < track.radius_m + rules.standoff_m:
        track.entangled = True
    store(track.state, x)
    track.age, track.due_s = 0, 0.0


@lean_helper
def _miss(rules: Rules, track: Track, own: Six) -> bool:
    """Widen its errors by all that it could have done unseen. Returns whether it is worth keeping."""
    step_s = rules.step_s
    if track.age == 0:  # our own navigation errors, then and now, no longer cancel
        track.error_m += 2 * rules.position_error_m
        track.error_m_s += 2 * rules.velocity_error_m_s
    track.age, track.due_s = track.age + 1, 0.0
    if track.age > rules.blind_ticks:
        distance_m = length(plus(three(track.state), position(own), -1.0))
        return distance_m < rules.range_m and track.age * step_s <= _MEMORY_S
    turning = 1 + 2 * (rules.rate_rad_s * step_s) ** 2
    gained_m_s = (rules.disturbance_m_s2 + (0.0 if track.adrift else rules.strongest_m_s2)) * step_s
    track.error_m += min((track.error_m_s + gained_m_s / 2) * step_s * turning, 2 * rules.stride_m)
    possible_m_s = rules.speed_limit_m_s + length(three(track.state, 3))
    track.error_m_s = min((track.error_m_s + gained_m_s) * turning, possible_m_s)
    return True
