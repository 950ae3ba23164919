"""What a spacecraft owes each neighbour: how far ahead it gives way, and by how much.

Who gives way follows Morgan's Eq. 14: the lower number. That fails when the other is silent or cannot
manoeuvre, or when time is short, so then a spacecraft gives way whatever its number.
"""

from typing import NamedTuple

from ....core.kernels import helper
from .policy import AvoidancePolicy
from .tracks import NEVER, Track

_PATIENCE_STEPS = 2
"""A neighbour unheard for longer counts as silent."""
_STEPS_TO_STALE = 12
"""A plan as old as this earns the whole margin of an unknown one."""


class Duty(NamedTuple):
    """What we owe one neighbour."""

    first: int
    end: int
    """We give way from the step `first` until this one."""
    radius_m: float
    """The least distance to plan for."""
    margin_m: float
    """Beyond the radius, for not knowing its plan."""
    cautious_m: float
    negotiable_from: int
    """The step from which it could be asked to give way in our place."""


@helper
def duty_to(
    track: Track, policy: AvoidancePolicy, step: int, lookahead_steps: int, last: int, cautious_m: float
) -> Duty:
    """The duty ends by the step `last` in any case."""
    unheard_steps, has_plan = step - track.contact - track.quiet_steps, track.heard != NEVER
    age = max(step - track.heard - track.quiet_steps - 1, 0)  # a tick starts on the beacons of the one before
    doubt = age / _STEPS_TO_STALE if has_plan else max(unheard_steps, 0) / (_PATIENCE_STEPS + 1)
    outranked, silent = track.number > policy.number, unheard_steps > _PATIENCE_STEPS
    debris = len(policy.manoeuvring) > 0 and not policy.manoeuvring[track.number]
    if track.stuck or debris or (outranked and (silent or has_plan)):
        steps = lookahead_steps
    else:  # A newcomer gets a moment to be heard. If it stays silent, the lower number still goes first.
        steps = policy.horizon_steps if silent else policy.urgent_steps
    pair_m = max(policy.own_radius_m, policy.radii_m[track.number]) if len(policy.radii_m) else policy.own_radius_m
    radius_m = policy.radius_m + policy.radius_scale * (pair_m - policy.own_radius_m)
    # Debris has no plan to be unknown.
    margin_m = 0.0 if debris else pair_m * policy.silent_share * min(doubt, 1.0)
    can_help = policy.weak and has_plan and not (track.stuck or debris)
    return Duty(
        step, min(last, step + steps), radius_m, margin_m, cautious_m, step + policy.horizon_steps if can_help else last
    )
