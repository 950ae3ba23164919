"""The interface of every guidance law, built in or a user's."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, ClassVar

from ..comms.records import Inbox, Packet
from ..core.records import Command, Observation
from ..core.section import Limit, Section
from . import telemetry
from .batch import Batch
from .checks import check_report_fields
from .ground import Amendment, Finding, History, Mission, Overlay
from .spacecraft import Spacecraft, Target


class Guidance(Section):
    """The `[guidance]` section. A law subclasses it to add its own keys."""

    law: str = "mpc"
    max_accel_m_s2: Limit = 0.1
    """The most that the thrusters give. The world enforces it."""


@dataclass(frozen=True)
class Report:
    """A spacecraft's own account of its flight, for the summary."""

    counts: dict[str, float] = field(default_factory=dict)
    """Added up over the swarm. For names that start with `max_`, the largest is taken."""
    notes: tuple[str, ...] = ()
    """Sentences that the user should read, such as why it could not arrive."""

    def __post_init__(self) -> None:
        check_report_fields(self.counts, self.notes)


class Law:
    """The guidance of one spacecraft. Only `act` must be written.

    Each tick calls `sense`, then `hear` and `talk` for each radio round, then `act`. Whatever the law keeps
    in its attributes is saved in checkpoints: numbers, text, arrays, containers and plain objects of them.
    """

    Settings: ClassVar[type[Guidance]] = Guidance
    """Its keys in `[guidance]`, which arrive as `self.settings`."""
    rounds: ClassVar[int] = 1
    """The most radio rounds that a tick needs, unless `radio.rounds` says otherwise. 0: no radio."""
    per_axis: ClassVar[bool] = False
    """The default of `thruster.per_axis`: whether the thrust limit and the fuel count for each RTN axis."""
    manoeuvres: ClassVar[bool] = True
    """False promises that it never thrusts. Beside other laws such a spacecraft is debris, and needs no target."""
    slot_tolerance_m: float = 1.0
    """Ending farther from the slot than this, and than its hardware explains, is a miss, which the summary explains."""
    derived: ClassVar[tuple[str, ...]] = ()
    """Attributes that `__init__` rebuilds and flight never changes. Checkpoints leave them out."""

    def __init__(self, craft: Spacecraft, settings: Any) -> None:
        self.craft = craft
        self.settings = settings
        self.target: Target | None = None
        """Its slot, if it has one."""

    def retarget(self, target: Target | None) -> None:
        """Take a new slot, or lose the slot. A fixed target comes before the first `sense`."""
        self.target = target

    def sense(self, seen: Observation) -> None:
        """Start a tick."""

    def hear(self, seen: Observation, inbox: Inbox) -> None:
        """Read the packets that have arrived. Not called when there are none."""

    def talk(self, seen: Observation) -> Iterable[Packet]:
        """Transmit. Called in a tick's first round, and in later rounds only after `hear`."""
        return ()

    def act(self, seen: Observation) -> Command:
        """Choose the thrust for this tick."""
        raise NotImplementedError(f"{type(self).__name__} must define act(self, seen)")

    def record(self, **values: Any) -> None:
        """Put numbers for this tick into the table `telemetry`. A vector `v` becomes `v_0`, `v_1` and so on."""
        telemetry.record(values)

    def report(self) -> Report:
        """Its counts and notes for the summary. It may be called at any time, and must change nothing."""
        return Report()

    @classmethod
    def batched(cls) -> type[Batch] | None:
        """Its batched form, if it has one."""
        return None

    # The rest runs on the ground, in the driver, and sees the whole swarm.

    @classmethod
    def validate(cls, mission: Mission, settings: Any) -> None:
        """Raise InputError, naming the key and the cure, if the law cannot fly this mission. Be quick."""

    @classmethod
    def amend(cls, mission: Mission, settings: Any) -> Amendment | None:
        """Ask for a change to the scenario before launch."""
        return None

    @classmethod
    def check(cls, mission: Mission, settings: Any) -> list[Finding]:
        """Say which of the law's safety conditions hold."""
        return []

    @classmethod
    def assess(cls, mission: Mission, settings: Any, history: Callable[[], History]) -> dict[str, float]:
        """Figures of merit for the summary, from the recorded truth. Put the unit in each name."""
        return {}

    @classmethod
    def overlays(cls, settings: Any) -> list[Overlay]:
        """Levels for the report to draw."""
        return []
