"""Who flies relative to whom (Robertson, section 4.3 and Figs. 8-9)."""

from bisect import bisect_left
from collections import Counter
from typing import NamedTuple

from ...core.errors import InputError
from ..spacecraft import Spacecraft
from .settings import OrionSettings, fleet_of, require_known

SLOT = -1
"""In place of another spacecraft: the error is taken from the spacecraft's own slot."""
_GROUP_SIZE = 3
_LARGEST_GROUP = 16


class Link(NamedTuple):
    other: int
    """A spacecraft's number, or SLOT."""
    weight: float
    mutual: bool = False
    """Whether the other acts on the same error."""


class Architecture:
    """Every architecture is a set of groups. Within a group everyone flies relative to everyone else, and
    its head blends that with one outside input (Eq. 17): its own slot, or a spacecraft of another group."""

    def __init__(self, settings: OrionSettings, craft: Spacecraft) -> None:
        self._kind, self._alpha, self._fleet = settings.architecture, settings.absolute_weight, fleet_of(craft)
        self.leader, self._count = settings.leader_number(craft), len(self._fleet)
        self._leader_row = bisect_left(self._fleet, self.leader)
        self.groups: list[list[int]] = []
        """Head first. Anyone not listed is a group of one."""
        if self._kind in ("centralized", "hierarchical"):
            order = [self._number_at(place) for place in range(self._count)]
            size = self._count if self._kind == "centralized" else _GROUP_SIZE
            self.groups = [order[first : first + size] for first in range(0, len(order), size)]
        if self._kind == "hierarchical" and settings.groups:
            numbers = {name: number for number, name in enumerate(craft.roster)}
            self.groups = [[numbers[name] for name in group] for group in settings.groups]
            self.leader = self.groups[0][0]
        self._groups_by_member = {number: group for group in self.groups for number in group}

    @property
    def floats(self) -> bool:
        """Whether nobody holds a slot, so that the formation keeps only its shape."""
        return self._kind == "centralized" and self._alpha == 0 and self._count > 1

    def links(self, number: int) -> list[Link]:
        group = self._groups_by_member.get(number, [number])
        alpha = 1.0 if len(group) == 1 else self._alpha if number == group[0] else 0.0
        links = [Link(self._outside_input(number), alpha)]
        others = [other for other in group if other != number]
        weights = [(1 - alpha) / len(others) for _ in others]
        if number != group[0] and weights[0] < self._alpha:
            # A large group would otherwise hardly notice its head, and leave it to tug at them alone.
            weights = [self._alpha, *[(1 - self._alpha) / (len(others) - 1)] * (len(others) - 1)]
        links += [Link(other, weight, True) for other, weight in zip(others, weights, strict=True)]
        return [link for link in links if link.weight > 0]

    def audience(self, number: int) -> list[int | None]:
        """Whom this spacecraft must report to. None is everyone in range."""
        if self._kind == "chain":
            place = self._place_of(number) + 1
            return [self._number_at(place)] if place < self._count else []
        leads = number == self.leader and self._kind != "absolute" and self._count > 1
        return [None] if leads or len(self._groups_by_member.get(number, ())) > 1 else []

    def _outside_input(self, number: int) -> int:
        if number == self.leader or self._kind == "absolute":
            return SLOT
        return self._number_at(self._place_of(number) - 1) if self._kind == "chain" else self.leader

    def _place_of(self, number: int) -> int:
        """In the order of the start file, with the leader moved to the front."""
        return 0 if number == self.leader else bisect_left(self._fleet, number) + (number < self.leader)

    def _number_at(self, place: int) -> int:
        return self.leader if place == 0 else self._fleet[place - (place <= self._leader_row)]


def require_architecture(settings: OrionSettings, craft: Spacecraft) -> None:
    """For a law's `validate`."""
    require_known("leader", [settings.leader], craft.roster)
    if settings.architecture == "hierarchical":
        _check_groups(settings, craft.roster)
    groups = Architecture(settings, craft).groups
    if (size := max(map(len, groups), default=1)) > _LARGEST_GROUP:
        raise InputError(
            f"guidance.architecture: {size} spacecraft would each track all the others, and the limit is "
            f'{_LARGEST_GROUP}. Use "hierarchical", with smaller guidance.groups'
        )


def _check_groups(settings: OrionSettings, roster: tuple[str, ...]) -> None:
    if settings.absolute_weight == 0:
        raise InputError("guidance.absolute_weight: at 0 nothing would hold the groups together. Raise it")
    listed = Counter(name for group in settings.groups for name in group)
    require_known("groups", listed, roster)
    if misplaced := [name for name in roster if listed and listed[name] != 1]:
        name = misplaced[0]
        raise InputError(f"guidance.groups: {name} is in {listed[name]} groups. Put everyone in exactly one")
    if listed and settings.leader not in (None, settings.groups[0][0]):
        raise InputError(f"guidance.groups: the leader, {settings.leader}, must come first in the first group")
