"""Taking the neighbours' beacons into their tracks."""

from numpy import float64

from ....astro.motion import Six, six, store
from ....comms.records import RAW
from ....core.arrays import Indices, Octets, Out, Vector
from ....core.kernels import kernel, lean_helper
from ..model import Model, step_forward
from .beacons import BURN, BURN_BYTES, HEADER, HEADER_BYTES, TOPIC, Burns, Header, burn_at, dv_of
from .sensing import surprise_m_s
from .tracks import NEVER, UNCHANGED_M_S, Plans, Track, Tracks, move_track, start_track

_SAME_BURN_M_S = UNCHANGED_M_S / 10
"""Several burns may each change by this, and together still leave the neighbour where we expect it."""


@kernel
def track_heard(
    tracks: Out[Tracks], plans: Out[Plans], count: int, model: Model, step: int, doubt_m_s: float,
    senders: Indices, sent_s: Vector, topics: Indices, lengths: Indices, data: Octets,
) -> tuple[int, bool, bool]:  # fmt: skip
    """Take the beacons of an inbox into the first `count` tracks, and into new ones for strangers.

    Returns the new count, whether there was room for all, and whether anything was news. Reading an inbox a second
    time changes nothing.
    """
    return _read_inbox(tracks, plans, count, model, step, doubt_m_s, senders, sent_s, topics, lengths, data)


@lean_helper
def _read_inbox(
    tracks: Tracks, plans: Plans, count: int, model: Model, step: int, doubt_m_s: float,
    senders: Indices, sent_s: Vector, topics: Indices, lengths: Indices, data: Octets,
) -> tuple[int, bool, bool]:  # fmt: skip
    news, complete, row, end = False, True, 0, 0
    for i in range(len(senders)):
        start, end = end, end + lengths[i]
        sent = round((sent_s[i] - model.times_s[0]) / model.steps_s[0])
        if topics[i] != TOPIC + RAW or sent < 0:
            continue
        if row == count or tracks[row].number > senders[i]:
            row = 0
        while row < count and tracks[row].number < senders[i]:
            row += 1
        stranger = row == count or tracks[row].number != senders[i]
        if lengths[i] > HEADER_BYTES + BURN_BYTES * plans.shape[1] or (stranger and count == len(tracks)):
            complete = False
            continue
        if stranger:
            for later in range(count - 1, row - 1, -1):
                move_track(tracks, plans, later, later + 1)
            start_track(tracks[row], senders[i], step)
            count += 1
        header, burns = data[start : start + HEADER_BYTES].view(HEADER)[0], data[start + HEADER_BYTES : end].view(BURN)
        if sent >= tracks[row].heard:
            news |= _take_in(tracks[row], plans[row], model, step, doubt_m_s, sent, header, burns)
    return count, complete, news


@lean_helper
def _take_in(
    track: Track, plan: Burns, model: Model, step: int, doubt_m_s: float, sent: int, header: Header, burns: Burns
) -> bool:
    """Believe one beacon, made at the step `sent`. Returns whether its sender is due to be screened."""
    track.contact, in_sight, held = step, track.sensed == step, plan[: track.burn_count]
    same_footing = track.heard != NEVER and track.stuck == header.stuck
    if sent == step and in_sight and same_footing and _repeats(held, burns, sent):
        track.heard, track.quiet_steps = step, header.quiet_steps
        return track.due <= step
    x = _state_of(header)
    for k in range(sent, step):
        x = step_forward(model, k, x, burn_at(burns, k - sent))
    surprise = surprise_m_s(x, six(track.state))
    if in_sight and sent < step and surprise > doubt_m_s:
        return False  # it has changed its mind since
    moved_on = not (in_sight or surprise <= UNCHANGED_M_S)
    if moved_on or not same_footing or _lacks(held, burns, -sent, step) or _lacks(burns, held, sent, step - sent):
        track.due = step
    if not in_sight:
        store(track.state, x)
    track.heard, track.stuck, track.burn_count = sent, header.stuck, len(burns)
    track.quiet_steps = header.quiet_steps
    for i in range(len(burns)):
        plan[i] = burns[i]
        plan[i].step += sent
    return track.due <= step


@lean_helper
def _repeats(held: Burns, burns: Burns, sent: int) -> bool:
    """Whether a beacon announces just the plan that we hold, as most do."""
    same = len(held) == len(burns)
    for i in range(min(len(held), len(burns))):
        same &= held[i].step == burns[i].step + sent and held[i].count == burns[i].count
        same &= dv_of(held[i]) == dv_of(burns[i])
    return same


@lean_helper
def _lacks(one: Burns, other: Burns, shift: int, first: int) -> bool:
    """Whether `one` has a burn from the step `first` on that `other`, whose steps are `shift` higher, lacks."""
    for i in range(len(one)):
        start, last = max(one[i].step, first), one[i].step + one[i].count - 1
        for k in (start, max(last, start)):
            ours, theirs = burn_at(one, k), burn_at(other, k + shift)
            change = abs(theirs[0] - ours[0]) + abs(theirs[1] - ours[1]) + abs(theirs[2] - ours[2])
            if last >= first and change > _SAME_BURN_M_S:
                return True
    return False


@lean_helper
def _state_of(header: Header) -> Six:
    said = header.state
    return float64(said[0]), float64(said[1]), float64(said[2]), float64(said[3]), float64(said[4]), float64(said[5])
