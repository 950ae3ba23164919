"""How a spacecraft comes by its slot. The onboard loop runs a chooser beside the law, whatever the law."""

from collections.abc import Iterable
from typing import ClassVar

from ..comms.records import Inbox, Packet
from ..core.records import Observation
from .spacecraft import Formation, Spacecraft


class Chooser:
    """Keeps the slot that the configuration names. Subclasses negotiate one over the radio.

    One is made for each formation, at its `depart_s`. Its methods are called just before the law's of the
    same name, and the law is retargeted whenever `slot` has changed. It is checkpointed like a law.
    """

    rounds: ClassVar[int] = 0
    derived: ClassVar[tuple[str, ...]] = ()

    def __init__(self, craft: Spacecraft, formation: Formation, settings: object) -> None:
        self.craft = craft
        self.formation = formation
        self.settings = settings
        self.slot: int | None = 0 if formation.ids else None

    def sense(self, seen: Observation) -> None:
        """Start a tick."""

    def hear(self, seen: Observation, inbox: Inbox) -> None:
        """Read the packets that have arrived, the law's among them."""

    def talk(self, seen: Observation) -> Iterable[Packet]:
        return ()

    def settle(self, seen: Observation) -> None:
        """The tick's radio rounds are over, and the law is about to act."""

    def counts(self) -> dict[str, float]:
        """Figures for the summary. Names that start with `max_` take the swarm's largest; others add up."""
        return {}
