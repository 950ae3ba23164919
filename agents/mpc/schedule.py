"""A mission as a row of windows. A spacecraft plans within one at a time, so its work does not grow with the run.

A window's arrays are indexed by step, which counts from the window's first tick.
"""

import math
from typing import NamedTuple

from ...core.clock import SLACK_S, Clock
from ..spacecraft import Formation, Spacecraft

MAX_STEPS = 20_000
"""Of one transfer, and of the view beyond it. A beacon counts steps in 16 bits."""
MAX_STEPS_AHEAD = 5_000
FEWEST_STEPS = 2
"""A transfer sets both position and velocity, which takes two burns."""
_PAST_STEPS = 32
"""A window reaches this far back, so that a beacon that was long in a queue can still be brought up to date."""
_LONGEST_CYCLE_STEPS = 600
"""With steps so short that an orbit has more, a hold looks less far ahead and pays a little for it."""


class Window(NamedTuple):
    first: int
    end: int
    """The model and the plan cover the ticks from `first` up to this one."""
    goal: int
    """The tick at whose start the plan is to be at the slot."""
    until: int
    """The tick at which the next window takes over."""
    holding: bool


def departure_tick(formation: Formation, clock: Clock) -> int:
    return math.ceil((formation.depart_s - SLACK_S) / clock.step_s)


def arrival_tick(formation: Formation, clock: Clock) -> int:
    """The last that starts no later than `arrive_s`. From there the spacecraft moves with its slot."""
    if formation.arrive_s >= clock.duration_s:
        return clock.ticks
    return math.floor((formation.arrive_s + SLACK_S) / clock.step_s)


def cycle_steps(craft: Spacecraft, ahead_steps: int) -> int:
    """The time in which a hold mends an error: an orbit, since each kind of error has its best place in one."""
    n = craft.reference.mean_motion_rad_s
    return min(math.ceil(2 * math.pi / n / craft.clock.step_s) if n else ahead_steps, _LONGEST_CYCLE_STEPS)


def window_from(tick: int, craft: Spacecraft, ahead_steps: int) -> Window:
    """The window that takes over at this tick. It always leaves `ahead_steps` in view, or the rest of the run."""
    clock, first, goal, leave = craft.clock, max(tick - _PAST_STEPS, 0), 0, craft.clock.ticks
    for formation in craft.formations:
        if (depart := departure_tick(formation, clock)) > tick:
            leave = depart
            break
        goal = arrival_tick(formation, clock)
    if goal - tick >= FEWEST_STEPS:
        return Window(first, min(goal + ahead_steps, clock.ticks), goal, goal, holding=False)
    cycle = cycle_steps(craft, ahead_steps)
    end = min(tick + cycle + max(cycle, ahead_steps), clock.ticks)
    return Window(first, end, end, leave if end == clock.ticks else min(tick + cycle, leave), holding=True)
