"""The onboard loop of one spacecraft: its law, the chooser of its slot, and the filters of its commands."""

import copy
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ..comms.records import Inbox, Packet
from ..core import snapshot
from ..core.arrays import Indices
from ..core.clock import SLACK_S
from ..core.records import COAST, Command, Observation
from ..core.snapshot import SnapshotError
from . import registry
from .checks import LawError, checked_command
from .chooser import Chooser
from .gnc.logbook import Logbook, ThrustRecord
from .gnc.safety.settings import Safety
from .law import Law, Report
from .spacecraft import Spacecraft


class Program(NamedTuple):
    law: type[Law]
    guidance: Any


class Software(NamedTuple):
    """What is loaded on the spacecraft. Each runs one of the programs, and its law sees no other."""

    programs: tuple[Program, ...]
    program_numbers: Indices
    """By spacecraft."""
    assignment: Any
    """The `[assignment]` section, for the chooser."""
    safety: Safety
    data_files: tuple[Path, ...] = ()
    """The very objects that the settings hold."""
    packages: tuple[str, ...] = ()
    """Where the classes in a law's state may come from, beside orbswarm."""

    @property
    def has_users_law(self) -> bool:
        return not all(registry.name_of(each.law) for each in self.programs)


class Debrief(NamedTuple):
    slot: tuple[int, int] | None
    """The formation that it last flew for, and its slot among those that it knew."""
    report: Report
    files_read: tuple[str, ...] = ()
    """By its law, other than its data files."""
    earlier_slots: tuple[int | None, ...] = ()
    """The slot that it last had in each formation before the present one."""
    thrust: ThrustRecord | None = None
    slot_tolerance_m: float = 0.0


class Onboard:
    derived = ("craft", "_software", "_negotiates")

    def __init__(self, craft: Spacecraft, software: Software) -> None:
        self.craft = craft
        self._software = software
        self._negotiates = craft.assignment != "none"
        law, guidance = software.programs[software.program_numbers[craft.number]]
        self._law = law(craft, guidance)
        filters = registry.command_filters(software.safety) if law.manoeuvres else []
        self._filters = tuple(make(craft, software.safety) for make in filters)
        self._changed_command: Command | None = None
        self._logbook, self.coasted = Logbook(craft), True
        self._turns = self._turns_left = _turns_to_talk(law, craft)
        self._stage, self._next_stage_s = -1, self._start_of(0)
        self._chooser: Chooser | None = None
        self._slot: tuple[int, int] | None = None
        self._earlier_slots: list[int | None] = []
        self._earlier_counts: list[dict[str, float]] = []

    @property
    def law(self) -> Law:
        return self._law

    @property
    def law_alone_until_s(self) -> float:
        """Until then nothing on board acts but the law, so a batch can stand in for it."""
        return -math.inf if self._filters or self._negotiates else self._next_stage_s

    def observation(self, sensed: Observation) -> Observation:
        """What this tick's other methods are to be given: the sensors' frame, and what a filter last ordered."""
        return sensed if self._changed_command is None else sensed._replace(ordered=self._changed_command)

    def sense(self, seen: Observation) -> None:
        self._turns_left = self._turns
        while self._next_stage_s <= seen.t_s:
            self._begin_stage(self._stage + 1)
            self._follow_chooser()
        if self._negotiates and self._chooser:
            self._chooser.sense(seen)
            self._follow_chooser()
        self._law.sense(seen)
        for each in self._filters:
            each.sense(seen)

    def hear(self, seen: Observation, inbox: Inbox) -> None:
        for each in self._filters:
            inbox = each.hear(seen, inbox)
        if self._filters and not len(inbox):
            return
        if self._negotiates and self._chooser:
            self._chooser.hear(seen, inbox)
            self._follow_chooser()
        self._law.hear(seen, inbox)

    def talk(self, seen: Observation) -> Sequence[Packet]:
        packets: list[Packet] = []
        if self._negotiates and self._chooser:
            packets += self._chooser.talk(seen)
            self._follow_chooser()
        if self._turns_left:
            before = len(packets)
            packets += self._law.talk(seen) or ()
            if len(packets) > before:
                self._turns_left -= 1
        for each in self._filters:
            packets += each.talk(seen)
        return packets

    def act(self, seen: Observation) -> Command:
        if self._negotiates and self._chooser:
            self._chooser.settle(seen)
            self._follow_chooser()
        command = self.order(seen, self._law.act(seen))
        if seen.tick == 0 and not registry.name_of(type(self._law)):
            self._try_report()
        return command

    def order(self, seen: Observation, wanted: Command) -> Command:
        """What goes to the thrusters, if this is what the law wants."""
        command = wanted = wanted if wanted is COAST else checked_command(wanted, self.craft.hardware)
        for each in self._filters:
            command = each.apply(seen, command)
        self._changed_command = None if command is wanted else command
        if not (self.coasted and command is wanted is COAST):
            self._logbook.note(seen, command, filtered=command is not wanted)
            self.coasted = command is COAST
        return command

    def debrief(self) -> Debrief:
        reports = [self._law_report(), *(each.report() for each in self._filters)]
        counts = [*(each.counts for each in reports), *self._earlier_counts]
        counts.append(self._chooser.counts() if self._chooser else {})
        notes = tuple(note for each in reports for note in each.notes)
        return Debrief(
            self._slot,
            Report(merge_counts(counts), notes),
            earlier_slots=tuple(self._earlier_slots),
            thrust=copy.copy(self._logbook.record),
            slot_tolerance_m=float(self._law.slot_tolerance_m),
        )

    def capture(self) -> bytes:
        try:
            state = snapshot.capture(self, self._configuration(), self._software.packages)
        except SnapshotError as error:
            raise SnapshotError(
                str(error).replace(f"{type(self).__name__}._law.", f"{type(self._law).__name__}.")
            ) from None
        return self._stage.to_bytes(4, signed=True) + state

    def restore(self, data: bytes, modules: tuple[str, ...]) -> None:
        if (stage := int.from_bytes(data[:4], signed=True)) >= 0:
            self._begin_stage(stage)
        snapshot.restore(self, data[4:], self._configuration(), modules)

    def _law_report(self) -> Report:
        if not isinstance(report := self._law.report(), Report):
            raise LawError(f"report returned {type(report).__name__}, not a Report(counts, notes)")
        return report

    def _try_report(self) -> None:
        """Refuse a wrong shape now, not after the flight. A law may well have nothing to report so early."""
        try:
            self._law_report()
        except LawError:
            raise
        except Exception:
            return

    def _begin_stage(self, stage: int) -> None:
        if self._chooser:
            self._earlier_counts.append(self._chooser.counts())
            self._earlier_slots.append(self._slot and self._slot[1])
        make, formation = registry.chooser(self.craft.assignment), self.craft.formations[stage]
        self._stage, self._chooser = stage, make(self.craft, formation, self._software.assignment)
        self._next_stage_s = self._start_of(stage + 1)

    def _start_of(self, stage: int) -> float:
        formations = self.craft.formations
        return formations[stage].depart_s - SLACK_S if stage < len(formations) else math.inf

    def _follow_chooser(self) -> None:
        assert self._chooser is not None
        chosen = self._chooser.slot
        slot = None if chosen is None else (self._stage, int(chosen))
        if slot != self._slot:
            self._slot = slot
            self._law.retarget(slot and self._chooser.formation.target(slot[1]))

    def _configuration(self) -> dict[str, object]:
        """What a checkpoint need not hold, because the scenario gives it again."""
        craft, software = self.craft, self._software
        known = {name: getattr(craft, name) for name in ("roster", "clock", "reference", "hardware", "formations")}
        known |= {f"formation {i}": formation for i, formation in enumerate(craft.formations)}
        known |= {name: getattr(craft, name) for name in ("collision_radii_m", "manoeuvring", "needs_slot")}
        known |= {f"file {i}": path for i, path in enumerate(software.data_files)}
        known |= {"guidance": software.programs[software.program_numbers[craft.number]].guidance}
        known |= {"radio": craft.hardware.radio, "assignment": software.assignment, "safety": software.safety}
        return known | {"craft": craft, "body": craft.hardware.body}


def _turns_to_talk(law: type[Law], craft: Spacecraft) -> float:
    """In how many rounds of a tick the law may transmit.

    Assignment adds thousands of rounds, which end when all fall silent. A user's law that answers whatever it hears
    would keep them all going, so it gets the rounds that it asked for. The built-in laws know when to stop.
    """
    borrowed = craft.hardware.radio.rounds == registry.chooser(craft.assignment).rounds > law.rounds
    return max(law.rounds, 1) if borrowed and not law.talk.__module__.startswith(f"{__package__}.") else math.inf


def merge_counts(parts: Sequence[dict[str, float]]) -> dict[str, float]:
    """Add them up by name, or take the largest where the name starts with `max_`."""
    merged: dict[str, float] = {}
    for counts in parts:
        for name, value in counts.items():
            combine: Any = max if name.startswith("max_") else sum
            merged[name] = combine((merged[name], value)) if name in merged else value
    return merged
