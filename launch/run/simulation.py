"""A scenario stepped from outside: the same world and radio as in a run, with no run folder."""

import copy
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ...agents.checks import LawError, checked_command
from ...agents.law import Law
from ...agents.onboard import Onboard, Program, Software
from ...agents.outbox import Outbox
from ...agents.policy import View, Viewer, joined
from ...agents.spacecraft import Spacecraft
from ...agents.worker import IDLE, Worker
from ...comms.medium import Medium
from ...comms.records import Inbox, Packet
from ...core.arrays import Matrix
from ...core.errors import InputError
from ...core.records import Command, Observation
from ...results.summary import plain, summarise
from ...world.world import Tally, World
from ..runtime.stepper import Stepper
from ..scenario.fleet import matching
from ..scenario.from_python import given_changes
from ..scenario.ground_hooks import LawGroup
from ..scenario.loading import ScenarioSource
from ..scenario.prepare import PreparedScenario, prepare
from ..scenario.validation import suggestion

_COAST = Command()


def by_id(given: Mapping[str, Any] | None, what: str) -> Mapping[str, Any]:
    if not isinstance(given, Mapping | None):
        raise InputError(f"step: the {what} must be a dict, by the ids of the spacecraft, not a {type(given).__name__}")
    return given or {}


class _Remote(Law):
    """Stands in for the law of a spacecraft that is commanded from outside."""

    def __init__(self, craft: Spacecraft, settings: Any) -> None:
        super().__init__(craft, settings)
        self.seen: Observation | None = None
        self.unread: list[Inbox] = []
        self.command, self.packets = _COAST, list[Packet]()

    def sense(self, seen: Observation) -> None:
        self.seen = seen

    def hear(self, seen: Observation, inbox: Inbox) -> None:
        self.unread.append(inbox)

    def talk(self, seen: Observation) -> Iterable[Packet]:
        packets, self.packets = self.packets, []
        return packets

    def act(self, seen: Observation) -> Command:
        return self.command


class _WatchedOnboard(Onboard):
    last_command = _COAST

    def act(self, seen: Observation) -> Command:
        self.last_command = super().act(seen)
        return self.last_command


class Simulation:
    """Look at `views`, call `step`, and repeat until `done`.

    `controlled` lists the ids, or patterns, of the spacecraft that take their commands from `step`. By default
    those are all but debris and uncooperative ones. The rest fly the scenario's laws. Assignment and the safety
    filter work on board either way.
    """

    def __init__(
        self,
        scenario: ScenarioSource,
        set: Mapping[str, Any] | None = None,
        seed: int | None = None,
        *,
        faults: Sequence[Mapping[str, Any]] = (),
        controlled: Sequence[str] | None = None,
    ) -> None:
        self._source, self._changes, self._faults = scenario, given_changes(set), faults
        self._patterns = [controlled] if isinstance(controlled, str) else controlled
        self._prepare(seed)
        self.reset()

    def reset(self, seed: int | None = None) -> dict[str, View]:
        """Go back to t = 0, with another seed if one is given. Returns `views`."""
        if seed is not None and seed != self.seed:
            self._prepare(seed)
        prepared, self._onboards = self._prepared, list[_WatchedOnboard]()

        def make_onboard(craft: Spacecraft, software: Software) -> Onboard:
            self._onboards.append(_WatchedOnboard(craft, software))
            return self._onboards[-1]

        self._world, self._medium = World(prepared.world), Medium(prepared.medium)
        self._worker = Worker(prepared.mission.crafts, self._software(), [IDLE, 0, 0], make_onboard)
        self._stepper = Stepper(self._world, self._medium, self._worker)
        self._remotes = {each.craft.id: each.law for each in self._onboards if isinstance(each.law, _Remote)}
        self._viewers = {name: Viewer(remote.craft) for name, remote in self._remotes.items()}
        self.ordered: dict[str, Command] = {}
        """What each living spacecraft sent to its thrusters in the last step."""
        return self._observe()

    def step(
        self, commands: Mapping[str, Command] | None = None, packets: Mapping[str, Sequence[Packet]] | None = None
    ) -> dict[str, View]:
        """Fly one tick. Both are by id, and a spacecraft that has no command coasts. Returns `views`."""
        if self.done:
            raise InputError(f"the scenario ended at {self.t_s:g} s. Call reset(), or raise duration_s")
        self._hand_over(by_id(commands, "commands"), by_id(packets, "packets"))
        acting = [each for each, alive in zip(self._onboards, self._tally.alive, strict=True) if alive]
        self._stepper.finish(self._deliveries)
        self.ordered = {each.craft.id: each.last_command for each in acting}
        for take in (self._world.take_log, self._medium.take_samples, self._worker.take_telemetry):
            take()  # there is no run folder to keep them
        return self._observe()

    @property
    def tick(self) -> int:
        return self._world.tick

    @property
    def t_s(self) -> float:
        return self._prepared.world.clock.time_s(self.tick)

    @property
    def done(self) -> bool:
        """Whether the scenario's time is up."""
        return self.tick == self._prepared.world.clock.ticks

    @property
    def digest(self) -> str:
        """A hash of the true states and burns so far, as in a run's summary."""
        return self._tally.digest

    @property
    def states(self) -> Matrix:
        """The truth, in the order of `ids`. It is for judging and for rewards: no spacecraft knows it."""
        return self._tally.states.copy()

    @property
    def tally(self) -> Tally:
        return self._tally

    def summary(self) -> dict[str, Any]:
        """The figures of the flight so far, as a run's summary has them."""
        prepared = self._prepared
        laws = [prepared.fleet.type_of(number).guidance.law for number in range(len(self.ids))]
        ledger, debriefs = copy.deepcopy(self._medium.ledger), self._worker.debrief()
        return plain(summarise(prepared.mission, prepared.cooperative, laws, self._tally, ledger, debriefs))

    def _prepare(self, seed: int | None) -> None:
        changes = self._changes | ({} if seed is None else {"seed": seed})
        prepared = prepare(self._source, changes, self._faults, self._flying)
        numbers = self._controlled(prepared)
        if numbers and not prepared.medium.rounds and "radio.rounds" not in changes:
            # The law that is replaced had no use for the radio.
            prepared = prepare(self._source, changes | {"radio.rounds": 1}, self._faults, self._flying)
        self._prepared, self.seed, self.ids, self.notes = prepared, prepared.scenario.seed, prepared.ids, prepared.notes
        self.controlled = tuple(self.ids[number] for number in numbers)

    def _controlled(self, prepared: PreparedScenario) -> list[int]:
        if self._patterns is None:
            return np.flatnonzero(prepared.cooperative).tolist()
        numbers = {each: number for number, each in enumerate(prepared.ids)}
        return sorted(
            {each for pattern in self._patterns for each in matching(pattern, numbers, prepared.loaded, "controlled")}
        )

    def _flying(self, prepared: PreparedScenario) -> list[LawGroup]:
        controlled = self._controlled(prepared)
        return [group for group in prepared.groups if not np.isin(group.numbers, controlled).all()]

    def _software(self) -> Software:
        """Users' modules are run afresh, so that one episode leaves nothing in them for the next."""
        prepared = self._prepared
        software = prepared.payload.load() if self._flying(prepared) else prepared.software
        numbers = software.program_numbers.copy()
        numbers[self._controlled(prepared)] = len(software.programs)
        programs = (*software.programs, Program(_Remote, None))
        return software._replace(programs=programs, program_numbers=numbers)

    def _hand_over(self, commands: Mapping[str, Command], packets: Mapping[str, Sequence[Packet]]) -> None:
        """All is checked first, so that a refused step changes nothing."""
        if strangers := (commands.keys() | packets.keys()) - self._remotes.keys():
            name = str(min(strangers))
            why = "flies a law of its own" if name in self.ids else f"is no spacecraft. {suggestion(name, self.ids)}"
            raise InputError(f"step: {name} {why}")
        checked, outbox, name = {}, Outbox(len(self.ids), self.t_s, self._prepared.world.clock.step_s), ""
        try:
            for name, remote in self._remotes.items():
                sent: Any = packets.get(name, ())
                checked[name] = (
                    checked_command(commands.get(name, _COAST), remote.craft.hardware),
                    list[Packet]([sent] if isinstance(sent, Packet) else sent),
                )
                for packet in checked[name][1]:
                    outbox.add(remote.craft.number, packet)
        except (LawError, TypeError) as error:
            raise InputError(f"step: {name}: {error}") from None
        for name, remote in self._remotes.items():
            remote.command, remote.packets = checked[name]

    def _observe(self) -> dict[str, View]:
        self._tally = self._world.tally()
        if self.done:  # no tick begins, but whoever learns from the last step needs to see where it led
            readings = next(self._world.observe([np.arange(len(self.ids))]))
            frames = readings.observations(self.t_s, 0.0)
            for remote in self._remotes.values():
                remote.sense(frames[remote.craft.number])
        else:
            self._deliveries = self._stepper.begin()
            self._worker.listen(self._deliveries)
        self.views: dict[str, View] = {}
        """What each living, controlled spacecraft knows now."""
        for name, remote in self._remotes.items():
            if self._tally.alive[remote.craft.number] and remote.seen:
                self.views[name] = self._viewers[name].view(remote.seen, joined(remote.unread), remote.target)
            remote.unread = []
        return self.views
