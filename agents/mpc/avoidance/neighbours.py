"""A spacecraft's neighbours: their tracks, kept up to date and screened against its own plan."""

import math

import numpy as np

from ....comms.records import RAW, Inbox
from ....core.arrays import Indices, Matrix, Octets, Out, Vector
from ....core.kernels import kernel
from ....core.records import Observation
from ..model import Model, Plan
from .beacons import BURN, BURN_BYTES, HEADER_BYTES, TOPIC
from .coasting import screen_coasts
from .encounters import BARE_SHARE, ENCOUNTER, NO_ENCOUNTERS, Encounters, count_conflicts
from .hearing import Heard, read_inbox
from .policy import AvoidancePolicy, doubt_m_s
from .screening import screen
from .sensing import Sensed, admit, carry
from .tracks import MOST_TRACKS, NEVER, TRACK, Plans, Tracks

_SPARE = 1.6
"""The store grows to this many times what is needed."""
_MOST_SPARE = 5
"""It shrinks once it is this many times too large."""
_FEW = 16
"""Spare tracks that are not worth giving back."""
_USUAL_BURNS = 6
"""The room for each plan at first."""
_RESIGNED_STEPS = 3
"""After a plan that is not passively safe, the neighbours get so long to change theirs before it tries again."""

_NOBODY, _THOSE_DUE, _EVERYONE = range(3)
"""Whom to screen."""
_packed, (_REAL, _WHOLE, _BYTE) = np.ascontiguousarray, map(np.dtype, (float, np.int64, np.uint8))
"""The kernel takes its arrays on trust, and a law that wraps this one may have made them."""
FrameFields = tuple[Vector, Indices, Matrix]
InboxFields = tuple[Indices, Vector, Indices, Indices, Octets, Indices, Indices]
"""Those of a `Sensed` and of a `Heard`, as plain tuples, which are quicker to make."""
_NO_NUMBERS = np.empty(0, np.int64)
NO_FRAME = np.zeros(6), _NO_NUMBERS, np.empty((0, 6))
NO_INBOX = _NO_NUMBERS, np.empty(0), _NO_NUMBERS, _NO_NUMBERS, np.empty(0, np.uint8), _NO_NUMBERS, _NO_NUMBERS
NO_PATH = np.empty((0, 6))
_NO_PLAN = Plan.coasting(0)


class Neighbours:
    """A swarm's tracks together overflow every cache. So a frame and an inbox wait until they are needed, and then
    one visit takes in both and screens.
    """

    derived = ("model", "policy", "_frame", "_inbox")

    def __init__(self, model: Model, policy: AvoidancePolicy) -> None:
        self.model, self.policy = model, policy
        self._step = self._resigned_until = self._count = 0
        self._store: Tracks = np.zeros(0, TRACK)
        self._plans: Plans = np.zeros((1, _USUAL_BURNS), BURN)
        self._frame: FrameFields = NO_FRAME
        self._inbox: InboxFields = NO_INBOX

    @property
    def tracks(self) -> Tracks:
        """In order of number."""
        self._catch_up()
        return self._store[: self._count]

    @property
    def plans(self) -> Plans:
        """A copy, with a row for each track."""
        return self._plans[self.tracks["plan_row"]]

    def move_on(self, model: Model, shift: int) -> None:
        """Count steps from a window that starts `shift` steps later."""
        tracks, plans = self.tracks, self._plans
        self.model, self._resigned_until = model, 0
        for field in ("heard", "contact", "sensed", "due", "coasts_until", "dodged_until"):
            tracks[field] = np.maximum(tracks[field] - shift, NEVER)
        ends = np.maximum(plans["step"].astype(int) + plans["count"] - shift, 0)
        plans["step"] = np.maximum(plans["step"].astype(int) - shift, 0)
        plans["count"] = ends - plans["step"]

    def sense(self, step: int, seen: Observation, own: Vector) -> None:
        """`own` is the spacecraft's best estimate of its state."""
        if self._frame is not NO_FRAME or self._inbox is not NO_INBOX:
            self._catch_up()
        self._step = step
        self._frame = _packed(own, _REAL), _packed(seen.neighbours, _WHOLE), _packed(seen.relative, _REAL)

    def hear(self, step: int, inbox: Inbox) -> None:
        if self._inbox is not NO_INBOX:
            self._catch_up()
        self._step, self._inbox = step, (
            _packed(inbox.senders, _WHOLE), _packed(inbox.sent_s, _REAL), _packed(inbox.topics, _WHOLE),
            _packed(inbox.lengths, _WHOLE), _packed(inbox.data, _BYTE), _NO_NUMBERS, _NO_NUMBERS,
        )  # fmt: skip

    def recheck_all(self, step: int) -> None:
        """Our own path has moved, so nobody is known to be clear of it."""
        self.tracks["due"] = step

    def any_alarm(self, step: int, plan: Plan) -> bool:
        """Whether, of those who are due to be screened, one is in the way or one that we dodge is there no longer."""
        if self.policy.coast_steps and step >= self._resigned_until:
            coasts = screen_coasts(self.tracks, self._plans, self.model, self.policy, plan, step, False)
            if count_conflicts(coasts, BARE_SHARE):
                return True
        return self._visit(step, plan, _THOSE_DUE)[1]

    def any_alarm_in(self, step: int, plan: Plan, frame: FrameFields, inbox: InboxFields) -> bool:
        """The same after this frame and inbox, whose arrays must be of just their types."""
        self._step, self._frame, self._inbox = step, frame, inbox
        return self.any_alarm(step, plan)

    def encounters(self, step: int, plan: Plan, cautious_m: float = 0.0, earlier: Matrix = NO_PATH) -> Encounters:
        """With everyone. See `screen` for the last two."""
        found = self._visit(step, plan, _EVERYONE, cautious_m, earlier)[0]
        found = NO_ENCOUNTERS if found is None else found.view(ENCOUNTER)  # for access by attribute
        if not self.policy.coast_steps:
            return found
        coasts = screen_coasts(self.tracks, self._plans, self.model, self.policy, plan, step, True)
        if count_conflicts(coasts, BARE_SHARE):
            self._resigned_until = step + _RESIGNED_STEPS
            self.tracks["due"] = np.minimum(self.tracks["due"], self._resigned_until)
        else:
            self._resigned_until = 0
        return np.concatenate([found, coasts.view(ENCOUNTER)]).view(ENCOUNTER)

    def _catch_up(self) -> None:
        if self._frame is not NO_FRAME or self._inbox is not NO_INBOX:
            self._visit(self._step, _NO_PLAN, _NOBODY)

    def _visit(
        self, step: int, plan: Plan, whom: int, cautious_m: float = 0.0, earlier: Matrix = NO_PATH
    ) -> tuple[Encounters | None, bool]:
        frame, inbox, carrying = self._frame, self._inbox, self._frame is not NO_FRAME
        self._frame, self._inbox = NO_FRAME, NO_INBOX
        while True:
            self._count, had_room, found, alarm = _update_and_screen.unchecked(
                self._store, self._plans, self._count, self.model, self.policy, plan, step, carrying,
                *(frame + inbox), whom, cautious_m, earlier,
            )  # fmt: skip
            if had_room:
                break
            self._make_room(Sensed(*frame), Heard(*inbox))
            carrying = False
        if len(self._store) > _MOST_SPARE * self._count + _FEW:
            self._rebuild(self._count, self._plans.shape[1])
        return found, alarm

    def _make_room(self, sensed: Sensed, heard: Heard) -> None:
        """For longer plans if that is what is lacking, and otherwise for more tracks."""
        rows = heard.rows if len(heard.starts) else slice(None)
        lengths = heard.lengths[rows][heard.topics[rows] == TOPIC + RAW]
        longest = (int(lengths.max(initial=0)) - HEADER_BYTES) // BURN_BYTES
        width, needed = self._plans.shape[1], max(self._count, len(sensed.numbers), len(lengths))
        if longest > width:
            self._rebuild(needed, longest + 1)
        else:
            self._rebuild(max(needed, len(self._store)), width)

    def _rebuild(self, needed: int, width: int) -> None:
        rows, tracks = min(int(_SPARE * needed) + 1, MOST_TRACKS), self._store[: self._count]
        store, plans = np.zeros(rows, TRACK), np.zeros((rows + 1, width), BURN)
        _as_bytes(store)[: len(tracks)] = _as_bytes(tracks)
        _as_bytes(plans)[: len(tracks), : self._plans[0].nbytes] = _as_bytes(self._plans)[tracks["plan_row"]]
        store["plan_row"] = np.arange(rows)
        self._store, self._plans = store, plans


def _as_bytes(records: np.ndarray) -> np.ndarray:
    """A row of bytes for each row. numpy copies these many times faster than it does fields."""
    return records.view(np.uint8).reshape(len(records), records.itemsize * math.prod(records.shape[1:]))


@kernel
def _update_and_screen(
    store: Out[Tracks], plans: Out[Plans], count: int, model: Model, policy: AvoidancePolicy, plan: Plan,
    step: int, carrying: bool, own: Vector, numbers: Indices, relative: Matrix,
    senders: Indices, sent_s: Vector, topics: Indices, lengths: Indices, data: Octets, starts: Indices, rows: Indices,
    whom: int, cautious_m: float, earlier: Matrix,
) -> tuple[int, bool, Encounters | None, bool]:  # fmt: skip
    """Update the first `count` tracks from a frame and an inbox, and screen. Returns the new count, whether there was
    room, any encounters if `whom` is everyone, and the alarm. Without room, call it again, no longer `carrying`.
    """
    sensed, heard = Sensed(own, numbers, relative), Heard(senders, sent_s, topics, lengths, data, starts, rows)
    if carrying:
        count = carry(store[:count], plans, model, policy, step, sensed)
    count, had_room = admit(store, count, step, sensed)
    if had_room:
        count, had_room = read_inbox(store, plans, count, model, step, doubt_m_s(policy, policy.sensor_range_m), heard)
    if whom == _NOBODY or not had_room:
        return count, had_room, None, False
    found, alarm = screen(store[:count], plans, model, policy, plan, step, whom == _EVERYONE, cautious_m, earlier)
    return count, True, found if whom == _EVERYONE and len(found) else None, alarm
