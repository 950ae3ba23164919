"""Learned policies: what one is shown, what its action does, and the law that flies it.

Training and flight share one `Encoding`, so a policy that flies as a law meets the very numbers that it was
trained on.
"""

import math
from collections.abc import Iterable, Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..comms.records import RAW, Inbox, Packet
from ..core.arrays import Matrix, Vector
from ..core.errors import InputError
from ..core.records import Command, Observation
from .gnc.slots import Slot
from .law import Law
from .spacecraft import Spacecraft, Target

_BEACON_TOPIC = 140
_BEACON_BYTES = 24
_RADII = 4
_LEAST_SCALE_M = 1.0
_MANOEUVRES_IN_A_RUN = 4


class View(NamedTuple):
    """All that one spacecraft knows when it decides."""

    craft: Spacecraft
    seen: Observation
    inbox: Inbox
    """What has arrived since it last decided."""
    target: Target | None
    slot: Vector | None
    """Where its slot is now."""


class Viewer:
    """Makes one spacecraft's views, in order of time."""

    def __init__(self, craft: Spacecraft) -> None:
        self._craft = craft
        self._slot: Slot | None = None

    def view(self, seen: Observation, inbox: Inbox, target: Target | None) -> View:
        if target is None:
            return View(self._craft, seen, inbox, None, None)
        if self._slot is None or self._slot.target is not target:
            self._slot = Slot(target)
        return View(self._craft, seen, inbox, target, self._slot.at(self._craft.reference, seen.t_s).copy())


class Encoding:
    """How one spacecraft's view becomes numbers, and its action a command. Subclass it to replace any part."""

    neighbours: ClassVar[int] = 3
    """How many of the nearest it is shown."""
    actions: ClassVar[int] = 3
    """How many numbers an action has, each from -1 to 1."""

    def __init__(self, craft: Spacecraft) -> None:
        self.craft = craft
        self.scale_m = max(_RADII * craft.collision_radius_m, _LEAST_SCALE_M)
        rate = max(craft.reference.mean_motion_rad_s, _MANOEUVRES_IN_A_RUN / craft.clock.duration_s)
        self.scale_m_s = self.scale_m * rate
        self._scales = np.repeat([self.scale_m, self.scale_m_s], 3)

    def observe(self, view: View) -> NDArray[Any]:
        """Its offset from its slot, its state, the time and fuel left, and for each neighbour a flag and a state."""
        seen, numbers = view.seen, np.zeros(14 + 7 * self.neighbours, np.float32)
        if view.slot is not None:
            numbers[:6] = (seen.state - view.slot) / self._scales
        numbers[6:12] = seen.state / self._scales
        arrive_s = view.target.arrive_s if view.target else self.craft.clock.duration_s
        numbers[12] = max(arrive_s - seen.t_s, 0.0) / self.craft.clock.duration_s
        numbers[13] = 1 - seen.propellant_used_m_s / self.craft.hardware.propellant_m_s
        nearest, rows = self.known_neighbours(view)[: self.neighbours], numbers[14:].reshape(-1, 7)
        rows[: len(nearest), 0], rows[: len(nearest), 1:] = 1.0, nearest / self._scales
        return numbers

    def command(self, view: View, action: Vector) -> Command:
        """The action is the acceleration in RTN, as a share of the most that the thrusters give."""
        if math.isinf(limit := self.craft.hardware.max_accel_m_s2):
            raise InputError("an action is a share of guidance.max_accel_m_s2, which must therefore be finite")
        return Command.hold(limit * action, view.seen.step_s)

    def packets(self, view: View, action: Vector) -> Sequence[Packet]:
        """It tells everyone in range its state."""
        return [Packet(view.seen.state.astype("<f4").tobytes(), None, _BEACON_TOPIC)]

    def known_neighbours(self, view: View) -> Matrix:
        """The states, less our own and nearest first, of those that it senses, and of others that it has just heard."""
        seen, inbox, relative = view.seen, view.inbox, view.seen.relative
        beacons = (inbox.topics == _BEACON_TOPIC + RAW) & (inbox.lengths == _BEACON_BYTES)
        newest = dict(zip(inbox.senders[beacons].tolist(), np.flatnonzero(beacons).tolist(), strict=True))
        if rows := [newest[sender] for sender in sorted(newest.keys() - seen.neighbours.tolist())]:
            ends = np.cumsum(inbox.lengths)[rows]
            states = inbox.data[ends[:, None] + np.arange(-_BEACON_BYTES, 0)].view("<f4").astype(float)
            states[:, :3] += states[:, 3:] * (seen.t_s - inbox.sent_s[rows, None])
            relative = np.vstack([relative, states - seen.state])
        return relative[np.argsort(np.einsum("ij,ij->i", relative[:, :3], relative[:, :3]), kind="stable")]


class Policy(Law):
    """A law that flies a policy. Only `decide` must be written.

    As in training, it decides at the start of a tick, and reads the answers to its packets at the next.
    """

    encoding: ClassVar[type[Encoding]] = Encoding

    def __init__(self, craft: Spacecraft, settings: Any) -> None:
        super().__init__(craft, settings)
        self._encoding, self._viewer = self.encoding(craft), Viewer(craft)
        self._unread: list[Inbox] = []
        self._decided_at, self._command = -1, Command()

    def decide(self, observation: NDArray[Any]) -> ArrayLike:
        """The action for this observation."""
        raise NotImplementedError(f"{type(self).__name__} must define decide(self, observation)")

    def hear(self, seen: Observation, inbox: Inbox) -> None:
        self._unread.append(inbox)

    def talk(self, seen: Observation) -> Iterable[Packet]:
        if self._decided_at == seen.tick:
            return ()
        view = self._viewer.view(seen, joined(self._unread), self.target)
        action = checked_action(self.decide(self._encoding.observe(view)), self._encoding)
        self._unread, self._decided_at, self._command = [], seen.tick, self._encoding.command(view, action)
        return self._encoding.packets(view, action)

    def act(self, seen: Observation) -> Command:
        self.talk(seen)  # which has been called already, unless the radio is off
        return self._command


def checked_action(action: ArrayLike, encoding: Encoding) -> Vector:
    numbers = np.asarray(action, float)
    if numbers.shape != (encoding.actions,) or not np.isfinite(numbers).all():
        raise InputError(f"an action is {encoding.actions} finite numbers, not {str(action)[:60]}")
    return numbers


def joined(inboxes: Sequence[Inbox]) -> Inbox:
    if len(inboxes) == 1:
        return inboxes[0]
    nobody = np.empty(0, np.int64)
    parts = [(each.senders, each.sent_s, each.topics, each.lengths, each.data) for each in inboxes]
    return Inbox(
        *map(np.concatenate, zip((nobody, np.empty(0), nobody, nobody, np.empty(0, np.uint8)), *parts, strict=True))
    )
