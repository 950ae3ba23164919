"""What a spacecraft believes of its neighbours, from its sensors and their beacons.

A table has one row for each neighbour, in order of number. A beacon is little-endian float32: a flag that
says "I cannot give way", the sender's state, and its coming burns as a step and a delta-v each.
"""

import numpy as np
from numpy.typing import NDArray

from ....astro.motion import NO_THRUST, Six, Three, moved, six, store
from ....astro.rigid_body import dot, length
from ....comms.records import RAW, Inbox
from ....core.arrays import Indices, Matrix, Octets, Out, Stack, Vector
from ....core.kernels import helper, kernel, lean_helper
from ....core.records import Observation
from ..model import Model, step_forward, step_linearly

TOPIC = 128
NEVER = -1e9
NUMBER = 0
HEARD = 1
"""The tick of the beacon that the plan came from, or NEVER if there is none that the sensors bear out."""
CONTACT = 2
"""The tick at which it was last heard, or else first sensed."""
SENSED = 3
STUCK = 4
DUE = 5
"""The tick from which it must be screened again."""
DODGED = 6
"""Until which step our plan bends around it."""
STATE = 7
BURN_COUNT = 13
BURNS = 14
_BEACON_WORDS = 7
_TOO_SMALL_TO_ANNOUNCE_M_S = 1e-5
_UNCHANGED_M_S = 1e-3


class Tracks:
    """The table. It is updated in place and kept narrow, because a swarm's tables together overflow every cache."""

    derived = ("_frames", "_steps_s", "_about_origin", "_store")

    def __init__(self, model: Model, reach_m: float, memory_steps: int, doubt_m_s: float) -> None:
        self._frames, self._steps_s, self._about_origin = model[:3]
        self._reach_m, self._memory_steps, self._doubt_m_s = reach_m, memory_steps, doubt_m_s
        self._store = np.zeros((0, BURNS))
        self.table = self._store[:0]
        """The top of the store. Only this is checkpointed, and it comes back on its own."""

    def sense(self, seen: Observation, own: Vector) -> None:
        """`own` is the spacecraft's best estimate of its state."""
        table, needed = self.table, len(self.table) + len(seen.neighbours)
        if table.base is not self._store or not needed <= len(self._store) <= 4 * needed + 16:
            self._rebuild(table, needed + needed // 2, table.shape[1])
        count = _track_sensed(
            self._store, len(table), self._frames, self._steps_s, self._about_origin, seen.tick, own,
            seen.neighbours, seen.relative, self._reach_m, self._memory_steps, self._doubt_m_s,
        )  # fmt: skip
        self.table = self._store[:count]

    def hear(self, tick: int, inbox: Inbox) -> bool:
        """Whether any neighbour is now due to be screened."""
        any_news = False
        while True:
            complete, news = _track_heard(
                self.table, self._frames, self._steps_s, tick, self._doubt_m_s,
                inbox.senders, inbox.sent_s, inbox.topics, inbox.lengths, inbox.data,
            )  # fmt: skip
            any_news |= news
            if complete:
                return any_news
            self._make_room(tick, inbox)

    def _make_room(self, tick: int, inbox: Inbox) -> None:
        """For every sender of a beacon, and for the longest of them."""
        beacons, table = inbox.topics == TOPIC + RAW, self.table
        if strangers := sorted(set(inbox.senders[beacons].tolist()) - set(table[:, NUMBER].tolist())):
            rows = np.zeros((len(strangers), table.shape[1]))
            rows[:, NUMBER], rows[:, [HEARD, SENSED]], rows[:, [CONTACT, DUE]] = strangers, NEVER, tick
            table = np.vstack([table, rows])
            table = table[np.argsort(table[:, NUMBER])]
        width = max(table.shape[1], BURNS + int(inbox.lengths[beacons].max()) // 4 - _BEACON_WORDS)
        self._rebuild(table, max(len(table), len(self._store)), width)

    def _rebuild(self, table: Matrix, rows: int, width: int) -> None:
        self._store = np.zeros((rows, width))
        self.table = self._store[: len(table)]
        self.table[:, : table.shape[1]] = table


@helper
def state_of(track: Vector) -> Six:
    return six(track[STATE:])


@helper
def burn_at(track: Vector, step: int) -> Three:
    for at in range(BURNS, BURNS + 4 * int(track[BURN_COUNT]), 4):
        if track[at] == step:
            return track[at + 1], track[at + 2], track[at + 3]
    return NO_THRUST


@helper
def _copy(source: Vector, track: Vector) -> None:
    for i in range(BURNS + 4 * int(source[BURN_COUNT])):
        track[i] = source[i]


@helper
def _surprise_m_s(expected: Six, found: Six) -> float:
    gap = moved(expected, found, -1.0)
    return np.sqrt(gap[3] ** 2 + gap[4] ** 2 + gap[5] ** 2)


@kernel
def _track_sensed(
    table: Out[Matrix], count: int, frames: Stack, steps_s: Vector, about_origin: Stack, tick: int, own: Vector,
    numbers: Indices, relative: Matrix, reach_m: float, memory_steps: int, doubt_m_s: float,
) -> int:  # fmt: skip
    """Bring the first `count` rows one tick on, and return the new count. There must be room for all `numbers`.

    A plan is kept, however old, until the sensors contradict it by `doubt_m_s`. A neighbour that goes unsensed
    is carried along its plan until it is out of reach or out of memory.
    """
    kept, known = _carry(
        table, count, frames, steps_s, about_origin, tick, own, numbers, relative, reach_m, memory_steps, doubt_m_s
    )
    _admit(table, kept, len(numbers) - known, tick, own, numbers, relative)
    return kept + len(numbers) - known


@lean_helper
def _carry(
    table: Matrix, count: int, frames: Stack, steps_s: Vector, about_origin: Stack, tick: int, own: Vector,
    numbers: Indices, relative: Matrix, reach_m: float, memory_steps: int, doubt_m_s: float,
) -> tuple[int, int]:  # fmt: skip
    """Returns how many rows are kept, closed up at the top, and how many of them were sensed."""
    seen = kept = known = 0
    if not count:
        return kept, known
    # The linear model errs by nearly the same at a neighbour as here. So corrected, it can confirm a plan.
    exact = step_forward(frames, steps_s, tick - 1, six(own), NO_THRUST)
    defect = moved(exact, step_linearly(about_origin, tick - 1, six(own), NO_THRUST), -1.0)
    for row in range(count):
        track = table[row]
        dv = burn_at(track, tick - 1)
        while seen < len(numbers) and numbers[seen] < track[NUMBER]:
            seen += 1
        if seen < len(numbers) and numbers[seen] == track[NUMBER]:
            measured = moved(six(own), six(relative[seen]), 1.0)
            x = moved(step_linearly(about_origin, tick - 1, state_of(track), dv), defect, 1.0)
            if _surprise_m_s(x, measured) > _UNCHANGED_M_S:
                x = step_forward(frames, steps_s, tick - 1, state_of(track), dv)
            surprise = _surprise_m_s(x, measured)
            if surprise > _UNCHANGED_M_S:
                track[DUE] = tick
            if surprise > doubt_m_s + 0.3 * length(dv):
                track[HEARD], track[BURN_COUNT] = NEVER, 0.0
            x, track[SENSED], known = measured, tick, known + 1
        else:
            x = step_forward(frames, steps_s, tick - 1, state_of(track), dv)
            gap = (x[0] - own[0], x[1] - own[1], x[2] - own[2])
            if dot(gap, gap) >= reach_m**2 or tick - max(track[SENSED], track[CONTACT]) > memory_steps:
                continue
        if track[HEARD] < tick - 1:  # as a plan ages, what we owe the neighbour grows
            track[DUE] = tick
        store(track[STATE:], x)
        if kept < row:
            _copy(track, table[kept])
        kept += 1
    return kept, known


@lean_helper
def _admit(table: Matrix, kept: int, new: int, tick: int, own: Vector, numbers: Indices, relative: Matrix) -> None:
    """Merge in the newcomers, from the bottom up so that no row is overwritten before it has moved."""
    seen = len(numbers) - 1
    while new:
        track = table[kept + new - 1]
        if kept and table[kept - 1, NUMBER] >= numbers[seen]:
            seen -= table[kept - 1, NUMBER] == numbers[seen]
            _copy(table[kept - 1], track)
            kept -= 1
        else:
            track[NUMBER], track[HEARD], track[CONTACT], track[SENSED] = numbers[seen], NEVER, tick, tick
            track[STUCK], track[DUE], track[DODGED], track[BURN_COUNT] = 0.0, tick, 0.0, 0.0
            store(track[STATE:], moved(six(own), six(relative[seen]), 1.0))
            seen, new = seen - 1, new - 1


@kernel
def _track_heard(
    table: Out[Matrix], frames: Stack, steps_s: Vector, tick: int, doubt_m_s: float,
    senders: Indices, sent_s: Vector, topics: Indices, lengths: Indices, data: Octets,
) -> tuple[bool, bool]:  # fmt: skip
    """Take in the beacons of an inbox. Returns whether the table had room for all, and whether anything was news.

    Reading an inbox a second time changes nothing.
    """
    heard = np.empty(table.shape[1])
    return _take_in(table, frames, steps_s, tick, doubt_m_s, senders, sent_s, topics, lengths, data, heard)


@lean_helper
def _take_in(
    table: Matrix, frames: Stack, steps_s: Vector, tick: int, doubt_m_s: float,
    senders: Indices, sent_s: Vector, topics: Indices, lengths: Indices, data: Octets, heard: Vector,
) -> tuple[bool, bool]:  # fmt: skip
    news, complete, row, end = False, True, 0, 0
    for i in range(len(senders)):
        end += lengths[i]
        if topics[i] != TOPIC + RAW:
            continue
        if row == len(table) or table[row, NUMBER] > senders[i]:
            row = 0
        while row < len(table) and table[row, NUMBER] < senders[i]:
            row += 1
        too_long = BURNS + lengths[i] // 4 - _BEACON_WORDS > table.shape[1]
        if too_long or row == len(table) or table[row, NUMBER] != senders[i]:
            complete = False
            continue
        track, words = table[row], data[end - lengths[i] : end].view(np.float32)
        sent = int(sent_s[i] / steps_s[0] + 0.5)
        if sent < track[HEARD]:
            continue
        if sent == tick == track[SENSED] and _repeats(track, words):
            track[CONTACT], track[HEARD] = tick, tick
            news |= track[DUE] <= tick
            continue
        heard[BURN_COUNT] = (len(words) - _BEACON_WORDS) // 4
        for word in range(_BEACON_WORDS, len(words)):
            heard[BURNS + word - _BEACON_WORDS] = words[word]
        for axis in range(6):
            heard[STATE + axis] = words[1 + axis]
        x = state_of(heard)
        for step in range(sent, tick):
            x = step_forward(frames, steps_s, step, x, burn_at(heard, step))
        track[CONTACT], surprise = tick, _surprise_m_s(x, state_of(track))
        if track[SENSED] == tick and sent < tick and surprise > doubt_m_s:
            continue  # it has changed its mind since
        moved_on = track[SENSED] != tick and not surprise <= _UNCHANGED_M_S
        if track[HEARD] == NEVER or moved_on or track[STUCK] != words[0] or _differ(track, heard, tick):
            track[DUE] = tick
        news |= track[DUE] <= tick
        track[HEARD], track[STUCK] = sent, words[0]
        if track[SENSED] != tick:
            store(track[STATE:], x)
        for at in range(BURN_COUNT, BURNS + 4 * int(heard[BURN_COUNT])):
            track[at] = heard[at]
    return complete, news


@lean_helper
def _repeats(track: Vector, words: NDArray[np.float32]) -> bool:
    """Whether a beacon announces just the plan that we hold, as most do."""
    same = track[HEARD] != NEVER and track[STUCK] == words[0] and 4 * track[BURN_COUNT] == len(words) - _BEACON_WORDS
    for word in range(_BEACON_WORDS, len(words)):
        same &= track[BURNS + word - _BEACON_WORDS] == words[word]
    return same


@helper
def _differ(a: Vector, b: Vector, tick: int) -> bool:
    """Whether either plan has a burn to come that the other lacks."""
    for one, other in ((a, b), (b, a)):
        for at in range(BURNS, BURNS + 4 * int(one[BURN_COUNT]), 4):
            dv = burn_at(other, int(one[at]))
            change = abs(dv[0] - one[at + 1]) + abs(dv[1] - one[at + 2]) + abs(dv[2] - one[at + 3])
            if one[at] >= tick and change > _UNCHANGED_M_S / 10:
                return True
    return False


@kernel
def beacon(state: Vector, stuck: bool, burns: Matrix, tick: int, span_steps: int, most_burns: int) -> Octets:
    """28 bytes, and 16 more for each burn within the span."""
    words = np.empty(_BEACON_WORDS + 4 * most_burns, np.float32)
    words[0], count = stuck, _BEACON_WORDS
    for axis in range(6):
        words[1 + axis] = state[axis]
    for k in range(tick, min(tick + span_steps, len(burns))):
        dv = (burns[k, 0], burns[k, 1], burns[k, 2])
        if dot(dv, dv) > _TOO_SMALL_TO_ANNOUNCE_M_S**2 and count < len(words):
            words[count], words[count + 1], words[count + 2], words[count + 3] = k, dv[0], dv[1], dv[2]
            count += 4
    return words[:count].view(np.uint8)
