"""The planes between our fallback and each neighbour's, and how far toward each we may move our own."""

import math
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from ....astro.motion import Six, Three, six
from ....astro.rigid_body import dot, length, plus, scaled
from ....core.arrays import Layout, Vector, record_type
from ....core.kernels import helper, lean_helper
from .agreement import FOR_EVER_S
from .engine import three
from .fallback import ideal, position, spread_of, tube_m, unit, velocity
from .rules import Rules
from .tracks import Track, Tracks

_FOLLOWERS_EXTRA = 0.25
"""Of two that travel together, the one behind needs more of the gap. It gets up to this share above half."""


class Waypoint:
    """The end of a piece of a path."""

    place: Annotated[Vector, ("<f8", 3)]
    tube_m: float
    """How far the true path can be from the straight line, over the piece that ends here."""


class Plane:
    piece: int
    """It holds from the waypoint before this one to this one."""
    normal: Annotated[Vector, ("<f8", 3)]
    """From the neighbour to us."""
    tilt: float
    """How far the true normal can be from it."""
    room_m: Annotated[Vector, ("<f8", 2)]
    """How far against the normal our tube may reach from our present ideal fallback, at each end."""


WAYPOINT, PLANE = record_type(Waypoint), record_type(Plane)
Path = Annotated[NDArray[Any], Layout(WAYPOINT, 1)]
Planes = Annotated[NDArray[Any], Layout(PLANE, 1)]


@lean_helper
def put(target: Vector, a: Three) -> None:
    target[0], target[1], target[2] = a


@lean_helper
def trace_fallback(
    rules: Rules, times_s: Vector, first: int, x: Six, error_m: float, error_m_s: float, path: Path
) -> None:
    """Fill in the path from waypoint `first` on, for a fallback that begins there within these errors of x."""
    speed, heading = length(velocity(x)), unit(velocity(x))
    spread, speed_before = spread_of(rules, position(x), speed + error_m_s), speed
    put(path[first].place, position(x))
    for k in range(first + 1, len(times_s)):
        t_s = times_s[k] - times_s[first]
        gone_m, speed_now = ideal(rules, speed, t_s)
        sag_m = (speed_before - speed_now) * (times_s[k] - times_s[k - 1]) / 4 if k < len(times_s) - 1 else 0.0
        put(path[k].place, plus(position(x), heading, gone_m))
        path[k].tube_m, speed_before = error_m + tube_m(rules, spread, gone_m, t_s) + sag_m, speed_now


@lean_helper
def gap_at(ours: Path, theirs: Path, k: int) -> Three:
    return plus(three(ours[k].place), three(theirs[k].place), -1.0)


@helper
def is_party(rules: Rules, track: Track) -> bool:
    """Whether it may be in range, and may keep to the rules."""
    return track.age <= rules.blind_ticks and not track.adrift


@helper
def draw_planes(rules: Rules, times_s: Vector, own: Six, ours: Path, tracks: Tracks, swing_m: float) -> Planes:
    """One for each piece of each neighbour, but for those that no tube within `swing_m` of our fallback can cross."""
    own_m = _sweep_m(rules, own, rules.velocity_error_m_s) + swing_m / (0.5 - _FOLLOWERS_EXTRA)
    pieces = len(times_s) - 1
    planes, theirs, count = np.empty(len(tracks) * pieces, PLANE), np.zeros(len(times_s), WAYPOINT), 0
    for track in tracks:
        x = six(track.state)
        gap_m, error_m_s = length(plus(position(own), position(x), -1.0)) - track.radius_m, track.error_m_s
        error_m_s += rules.velocity_error_m_s
        if gap_m - track.error_m > min(2 * rules.reach_m, own_m + _sweep_m(rules, x, error_m_s)):
            track.entangled = False
        elif is_party(rules, track):
            trace_fallback(rules, times_s, 0, x, track.error_m, error_m_s, theirs)
            _divide(rules, times_s, own, ours, track, theirs, planes[count : count + pieces])
            if track.entangled or track.age or gap_m + track.error_m > 2 * rules.reach_m:
                track.due_s = 0.0
            count += 0 if track.entangled else pieces
    return planes[:count]


@helper
def _sweep_m(rules: Rules, x: Six, error_m_s: float) -> float:
    """The most that a fallback from here takes off the slack at any plane, and what a tick of coasting would."""
    speed = length(velocity(x)) + error_m_s
    stop_m = tube_m(rules, spread_of(rules, position(x), speed), 0.0, FOR_EVER_S)
    unsure_m = error_m_s * (speed / rules.brake_m_s2 + rules.settle_s) / (0.5 - _FOLLOWERS_EXTRA)
    return 1.5 * stop_m + unsure_m + speed * rules.step_s  # half as much again, as a plane serves a whole piece


@lean_helper
def swing_of(ours: Path, path: Path) -> float:
    """How far this path's tube gets from our fallback."""
    swing_m = 0.0
    for k in range(1, len(path)):
        shift_m = max(length(gap_at(path, ours, k - 1)), length(gap_at(path, ours, k)))
        swing_m = max(swing_m, shift_m + path[k].tube_m)
    return swing_m


@lean_helper
def _divide(rules: Rules, times_s: Vector, own: Six, ours: Path, track: Track, theirs: Path, planes: Planes) -> None:
    """Share out the gap between two fallbacks. Ours is a lower bound on what exact knowledge would give us."""
    own_m_s, their_m_s = rules.velocity_error_m_s, rules.velocity_error_m_s + track.error_m_s
    their_velocity = three(track.state, 3)
    own_stop_s = (length(velocity(own)) + own_m_s) / rules.brake_m_s2 + rules.settle_s
    their_stop_s = (length(their_velocity) + their_m_s) / rules.brake_m_s2 + rules.settle_s
    together = scaled(plus(velocity(own), their_velocity, 1.0), rules.step_s / 2)
    together_m, together_error_m = length(together), (own_m_s + their_m_s) * rules.step_s / 2
    nearest_m, nearest_at_best_m, least_slack_m = math.inf, math.inf, math.inf
    for k in range(1, len(times_s)):
        plane, ends = planes[k - 1], (gap_at(ours, theirs, k - 1), gap_at(ours, theirs, k))
        middle = scaled(plus(ends[0], ends[1], 1.0), 0.5)
        distance_m, normal = length(middle), unit(middle)
        own_m, their_m = own_m_s * min(times_s[k], own_stop_s), their_m_s * min(times_s[k], their_stop_s)
        error_m = track.error_m + own_m + their_m
        tilt = min(error_m / math.sqrt(distance_m * (distance_m - error_m)), 2.0) if distance_m > error_m else 2.0
        doubt_m = error_m + tilt * (length(plus(ends[1], middle, -1.0)) + tilt * distance_m / 2)
        behind_m = -dot(normal, together) - tilt * together_m - together_error_m
        slack_m = share_m = 0.0
        for end in range(2):
            slack_m = dot(normal, ends[end]) - track.radius_m
            most_m = _FOLLOWERS_EXTRA * max(slack_m - doubt_m, 0.0)
            share_m = (slack_m - doubt_m) / 2 + min(max(behind_m, -most_m), most_m)
            # Room enough whether the neighbour takes its own share, or flies its fallback.
            plane.room_m[end] = min(share_m - own_m, slack_m - theirs[k].tube_m)
        plane.piece, plane.tilt = k, tilt
        put(plane.normal, normal)
        nearest_m = min(nearest_m, length(ends[1]))
        nearest_at_best_m = min(nearest_at_best_m, length(ends[1]) + error_m)
        if times_s[k] >= rules.step_s and slack_m <= least_slack_m:
            least_slack_m, track.due_s = slack_m, times_s[k]
            allowed_m = max(slack_m + doubt_m - share_m, theirs[k].tube_m) + tilt * 2 * rules.stride_m
            unsure_m = 2 * (track.error_m + rules.position_error_m + their_m)
            put(track.due_normal, normal)
            track.due_level_m = dot(normal, three(theirs[k].place)) + allowed_m + unsure_m
    still_near = track.entangled and nearest_m < track.radius_m + rules.standoff_m
    track.entangled = still_near or nearest_at_best_m < track.radius_m


@lean_helper
def worst_plane(planes: Planes, ours: Path, path: Path) -> tuple[float, int]:
    """By how much this path's tube crosses a plane at worst, and which."""
    worst_m, worst = -math.inf, 0
    for row in range(len(planes)):
        plane = planes[row]
        for end in range(2):
            shift = gap_at(path, ours, plane.piece - 1 + end)
            over_m = path[plane.piece].tube_m - dot(three(plane.normal), shift) - plane.room_m[end]
            over_m += plane.tilt * length(shift) if plane.tilt else 0.0
            if over_m > worst_m:
                worst_m, worst = over_m, row
    return worst_m, worst
