"""The onboard loop of one spacecraft: its law, and beside it the chooser of its slot."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from ..comms.records import Inbox, Packet
from ..core import snapshot
from ..core.clock import SLACK_S
from ..core.records import Command, Observation
from . import registry
from .chooser import Chooser
from .law import Law, Report
from .spacecraft import Spacecraft


class Software(NamedTuple):
    """What is loaded on every spacecraft."""

    law: type[Law]
    guidance: Any
    assignment: Any
    """The `[assignment]` section, for the chooser."""


class Debrief(NamedTuple):
    slot: tuple[int, int] | None
    """The formation that it last flew for, and its slot among those that it knew."""
    report: Report


class Onboard:
    derived = ("craft", "_software", "_negotiates")

    def __init__(self, craft: Spacecraft, software: Software) -> None:
        self.craft = craft
        self._software = software
        self._negotiates = craft.assignment != "none"
        self._law = software.law(craft, software.guidance)
        self._stage = -1
        self._chooser: Chooser | None = None
        self._slot: tuple[int, int] | None = None
        self._earlier_counts: list[dict[str, float]] = []

    def sense(self, seen: Observation) -> None:
        formations = self.craft.formations
        while self._stage + 1 < len(formations) and formations[self._stage + 1].depart_s <= seen.t_s + SLACK_S:
            self._begin_stage(self._stage + 1)
            self._follow_chooser()
        if self._negotiates and self._chooser:
            self._chooser.sense(seen)
            self._follow_chooser()
        self._law.sense(seen)

    def hear(self, seen: Observation, inbox: Inbox) -> None:
        if self._negotiates and self._chooser:
            self._chooser.hear(seen, inbox)
            self._follow_chooser()
        self._law.hear(seen, inbox)

    def talk(self, seen: Observation) -> Sequence[Packet]:
        packets: list[Packet] = []
        if self._negotiates and self._chooser:
            packets += self._chooser.talk(seen)
            self._follow_chooser()
        packets += self._law.talk(seen) or ()
        return packets

    def act(self, seen: Observation) -> Command:
        if self._negotiates and self._chooser:
            self._chooser.settle(seen)
            self._follow_chooser()
        return self._law.act(seen)

    def debrief(self) -> Debrief:
        report = self._law.report()
        counts = [report.counts, *self._earlier_counts, self._chooser.counts() if self._chooser else {}]
        return Debrief(self._slot, Report(merge_counts(counts), report.notes))

    def capture(self) -> bytes:
        return self._stage.to_bytes(4, signed=True) + snapshot.capture(self, self._configuration())

    def restore(self, data: bytes, modules: tuple[str, ...]) -> None:
        if (stage := int.from_bytes(data[:4], signed=True)) >= 0:
            self._begin_stage(stage)
        snapshot.restore(self, data[4:], self._configuration(), modules)

    def _begin_stage(self, stage: int) -> None:
        if self._chooser:
            self._earlier_counts.append(self._chooser.counts())
        make, formation = registry.chooser(self.craft.assignment), self.craft.formations[stage]
        self._stage, self._chooser = stage, make(self.craft, formation, self._software.assignment)

    def _follow_chooser(self) -> None:
        assert self._chooser is not None
        chosen = self._chooser.slot
        slot = None if chosen is None else (self._stage, int(chosen))
        if slot != self._slot:
            self._slot = slot
            self._law.retarget(slot and self._chooser.formation.target(slot[1]))

    def _configuration(self) -> dict[str, object]:
        """What a checkpoint need not hold, because the scenario gives it again."""
        craft = self.craft
        known = {name: getattr(craft, name) for name in ("roster", "clock", "reference", "hardware", "formations")}
        known |= {f"formation {i}": formation for i, formation in enumerate(craft.formations)}
        return known | {"craft": craft, "body": craft.hardware.body, **self._software._asdict()}


def merge_counts(parts: Sequence[dict[str, float]]) -> dict[str, float]:
    """Add them up by name, or take the largest where the name starts with `max_`."""
    merged: dict[str, float] = {}
    for counts in parts:
        for name, value in counts.items():
            combine: Any = max if name.startswith("max_") else sum
            merged[name] = combine((merged[name], value)) if name in merged else value
    return merged
