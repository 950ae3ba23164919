"""From an architecture's links to the inner loop's rules, for each kind of controller."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ....core.arrays import Matrix
from ..architecture import SLOT, Link
from ..settings import KeepingSettings
from .inner_loop import EVERY_AXIS, PD_DAMPING, ControlRule
from .numerical import Meeting, best_meeting, immovable
from .switching import Curves, Effort, one_vehicle, two_vehicles

_DEADBAND_SIGMAS = (2.0, 2.5)
"""Of the estimates of position and of velocity."""
_PD_TIME_CONSTANTS = 4.0
"""In a settling time."""
_PD_MOST_RAD = 0.3
"""In a control period, for stability."""
_OVERTIME = 1.1


class Member(NamedTuple):
    """A spacecraft in the onboard picture. The first is the one that holds the picture."""

    number: int
    effort: Effort
    links: list[Link]
    """With `other` as a place in the picture."""
    steered: bool
    """Whether it has an input from outside its group."""
    deviations: tuple[float, float]
    """Of the estimate of it: absolute for the first, and relative to the first for the rest."""
    corridor: tuple[float, float] = (0.0, 0.0)
    """The errors that it lets be on its course, in m and m/s."""


class _Solved(NamedTuple):
    cast: list[tuple[int, Effort]]
    until_s: float
    meeting: Meeting


class Controller:
    def __init__(self, settings: KeepingSettings, settling_s: float) -> None:
        self._kind, self._deadband_m, self._settling_s = settings.controller, settings.deadband_m, settling_s
        self._pace_per_s = math.inf if settings.is_weighted and settings.settling_s is None else 1 / settling_s
        self._solved: dict[int, _Solved] = {}

    def rules(self, members: Sequence[Member], errors: Matrix, t_s: float, period_s: float) -> list[ControlRule]:
        rules: list[ControlRule] = []
        for who, member in enumerate(members):
            for link in member.links:
                if self._kind == "pd":
                    rules.append(self._pd_rule(members, who, link, period_s))
                elif not (self._kind == "numerical" and link.mutual):
                    rules += self._switching_rules(members, who, link)
        if self._kind == "numerical":
            for axis in range(3):
                rules += self._group_rules(members, errors, axis, t_s)
        return rules

    def _pd_rule(self, members: Sequence[Member], who: int, link: Link, period_s: float) -> ControlRule:
        """A pair divides the command in inverse proportion to what delta-v costs each."""
        share = 1.0
        if _answer(members, who, link):
            own, other = (self._group_effort(members, i).price_s2_m for i in (who, link.other))
            share = other / (own + other) if own + other else 0.5
        frequency = min(_PD_TIME_CONSTANTS / (PD_DAMPING * self._settling_s), _PD_MOST_RAD / period_s)
        deadbands = self._deadbands(members, who, link.other)
        return ControlRule(who, link.other, EVERY_AXIS, link.weight, share, *deadbands, frequency)

    def _switching_rules(self, members: Sequence[Member], who: int, link: Link) -> Iterator[ControlRule]:
        own, share = members[who].effort.part(link.weight), 1.0
        curves: Curves | None
        theirs = None
        if answer := _answer(members, who, link):
            own = self._group_effort(members, who).part(link.weight)
            other = self._group_effort(members, link.other).part(answer.weight)
            apart = self._kind == "one-vehicle"
            curves, theirs = (one_vehicle(own), one_vehicle(other)) if apart else two_vehicles(own, other)
            share = own.accel_m_s2 / (own.accel_m_s2 + other.accel_m_s2) if theirs else 1.0
        elif self._kind == "numerical":
            steering = best_meeting([own, immovable(own)], np.array([1.0, 0.0])).steering[0]
            curves = steering and steering.curves
        else:
            curves = one_vehicle(own)
        if curves:
            deadbands, pace = self._deadbands(members, who, link.other), self._pace(curves, theirs)
            yield ControlRule(who, link.other, EVERY_AXIS, link.weight, share, *deadbands, pace, *curves)

    def _group_rules(self, members: Sequence[Member], errors: Matrix, axis: int, t_s: float) -> Iterator[ControlRule]:
        """Curves for the group's present offsets, which stand until that manoeuvre should be over."""
        weights = {
            who: weight
            for who, member in enumerate(members)
            if (weight := sum(link.weight for link in member.links if link.mutual))
        }
        places, offsets_m = list(weights), errors[list(weights), axis]
        efforts = [self._group_effort(members, who).part(weight) for who, weight in weights.items()]
        if len(places) < 2 or np.ptp(offsets_m) < 1e-9:
            return
        cast, solved = list(zip((members[who].number for who in places), efforts, strict=True)), self._solved.get(axis)
        if solved is None or solved.cast != cast or t_s > solved.until_s:
            meeting = best_meeting(efforts, offsets_m)
            solved = self._solved[axis] = _Solved(cast, t_s + _OVERTIME * meeting.duration_s, meeting)
        for who, own, steering in zip(places, efforts, solved.meeting.steering, strict=True):
            if steering:
                other, theirs = places[steering.partner], solved.meeting.steering[steering.partner]
                helped = theirs is not None and places[theirs.partner] == who
                helped_m_s2 = helped * efforts[steering.partner].accel_m_s2
                share = own.accel_m_s2 / (own.accel_m_s2 + helped_m_s2)
                pace = self._pace(steering.curves, theirs and theirs.curves)
                deadbands = self._deadbands(members, who, other)
                yield ControlRule(who, other, axis, weights[who], share, *deadbands, pace, *steering.curves)

    def _group_effort(self, members: Sequence[Member], who: int) -> Effort:
        """A steered head counts as no cheaper than its group. They would otherwise leave it all the work,
        and it would stand for ever torn between them and its outside input."""
        member = members[who]
        if not member.steered:
            return member.effort
        prices = [members[link.other].effort.price_s2_m for link in member.links if link.mutual]
        price = sum(prices) if self._kind == "numerical" else max(prices, default=0.0)
        return member.effort._replace(weight=max(member.effort.weight, price * member.effort.accel_m_s2))

    def _pace(self, own: Curves, theirs: Curves | None) -> float:
        """The dearer of a pair stops accelerating first, paced or not."""
        return self._pace_per_s * math.sqrt(own.coast_m_s2 / max(own.coast_m_s2, (theirs or own).coast_m_s2))

    def _deadbands(self, members: Sequence[Member], who: int, other: int) -> tuple[float, float]:
        sources = [0] if other == SLOT else [place for place in (who, other) if place]
        position_m, velocity_m_s = max(members[place].deviations for place in sources)
        free_m, free_m_s = members[who].corridor
        return (
            max(self._deadband_m, _DEADBAND_SIGMAS[0] * position_m, free_m),
            max(self._deadband_m / self._settling_s / 2, _DEADBAND_SIGMAS[1] * velocity_m_s, free_m_s),
        )


def _answer(members: Sequence[Member], who: int, link: Link) -> Link | None:
    """The other's link back, if it has one."""
    return next((back for back in members[link.other].links if back.other == who), None) if link.mutual else None
