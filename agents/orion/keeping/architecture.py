"""Who flies relative to whom (Robertson, section 4.3 and Figs. 8-9)."""

from typing import NamedTuple

from ..settings import KeepingSettings
from .inner_loop import SLOT

_GROUP_SIZE = 3


class Link(NamedTuple):
    other: int
    """A spacecraft's number, or SLOT."""
    weight: float
    mutual: bool = False
    """Whether the other acts on the same error."""


class Architecture:
    """Every architecture is a set of groups. Within a group everyone flies relative to everyone else, and
    its head blends that with one outside input (Eq. 17): its own slot, or a spacecraft of another group."""

    def __init__(self, settings: KeepingSettings, roster: tuple[str, ...]) -> None:
        self._kind, self._alpha, self._count = settings.architecture, settings.absolute_weight, len(roster)
        self.leader = settings.leader_number(roster)
        self.groups: list[list[int]] = []
        """Head first. Anyone not listed is a group of one."""
        if self._kind in ("centralized", "hierarchical"):
            order = [self._number_at(place) for place in range(len(roster))]
            size = len(roster) if self._kind == "centralized" else _GROUP_SIZE
            self.groups = [order[first : first + size] for first in range(0, len(order), size)]
        if self._kind == "hierarchical" and settings.groups:
            numbers = {name: number for number, name in enumerate(roster)}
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
        links += [Link(other, (1 - alpha) / (len(group) - 1), True) for other in group if other != number]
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
        return 0 if number == self.leader else number + (number < self.leader)

    def _number_at(self, place: int) -> int:
        return self.leader if place == 0 else place - (place <= self.leader)
