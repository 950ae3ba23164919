"""What may stand between a law and the thrusters."""

from collections.abc import Iterable
from typing import Any, ClassVar

from ..comms.records import Inbox, Packet
from ..core.records import Command, Observation
from .ground import Finding, Mission
from .law import Report
from .spacecraft import Spacecraft


class CommandFilter:
    """It knows what the law knows, and has the last word on each command.

    But for `hear`, its methods are called just after the law's of the same name. It is checkpointed like a law.
    When it changes a command, the law finds the changed one in `seen.ordered` at the next tick.
    """

    rounds: ClassVar[int] = 0
    derived: ClassVar[tuple[str, ...]] = ()

    def __init__(self, craft: Spacecraft, settings: Any) -> None:
        self.craft = craft
        self.settings = settings

    def sense(self, seen: Observation) -> None:
        """Start a tick."""

    def hear(self, seen: Observation, inbox: Inbox) -> Inbox:
        """Read the packets that have arrived, before the law does. Returns those that are not the filter's own."""
        return inbox

    def talk(self, seen: Observation) -> Iterable[Packet]:
        return ()

    def apply(self, seen: Observation, command: Command) -> Command:
        """The command to fly: the very same object, if it may pass."""
        return command

    def report(self) -> Report:
        return Report()

    @classmethod
    def check(cls, mission: Mission, settings: Any) -> list[Finding]:
        """On the ground: say which of the filter's assumptions hold."""
        return []
