"""Taking the neighbours' beacons into their tracks."""

from typing import NamedTuple

from numpy import float64

from ....astro.motion import NO_THRUST, Six, six, store
from ....comms.records import RAW
from ....core.arrays import Indices, Octets, Vector
from ....core.kernels import lean_helper
from ..model import Model, step_forward
from .beacons import (
    BURN,
    BURN_BYTES,
    FOR_EVER,
    HEADER,
    HEADER_BYTES,
    TOPIC,
    Burns,
    Header,
    burn_at,
    steady_until,
    ticks_from,
)
from .sensing import surprise_m_s
from .tracks import NEVER, UNCHANGED_M_S, Plans, Track, Tracks, move_track, start_track

_SAME_BURN_M_S = UNCHANGED_M_S / 10
"""Several burns may each change by this, and together still leave the neighbour where we expect it."""


class Heard(NamedTuple):
    """The columns of an `Inbox`. Or those of many spacecraft's packets, and which of them this one received."""

    senders: Indices
    sent_s: Vector
    topics: Indices
    lengths: Indices
    data: Octets
    starts: Indices
    """Of each body in `data`. Empty for an `Inbox`, as is `rows`."""
    rows: Indices


@lean_helper
def read_inbox(
    tracks: Tracks, plans: Plans, count: int, model: Model, step: int, doubt_m_s: float, inbox: Heard
) -> tuple[int, bool]:
    """Take the beacons into the first `count` tracks, and into new ones for strangers.

    Returns the new count, and whether there was room for all. Reading an inbox a second time changes nothing.
    The last row of `plans` belongs to no track, and holds the burns that are being read.
    """
    senders, sent_s, topics, lengths, data, starts, rows = inbox
    per_s, incoming = 1 / model.steps_s[0], plans[len(plans) - 1]
    complete, row, end, first_tick = True, 0, 0, int(model.times_s[0] * per_s + 0.5)
    for at in range(len(rows) if len(starts) else len(senders)):
        i, start = (rows[at], starts[rows[at]]) if len(starts) else (at, end)
        end, tick = start + lengths[i], int(sent_s[i] * per_s + 0.5)
        sent = tick - first_tick
        if topics[i] != TOPIC + RAW or sent < 0:
            continue
        if not (row + 1 < count and tracks[row + 1].number == senders[i]):
            row = _row_for(tracks, count, senders[i]) - 1
        row += 1
        stranger = row == count or tracks[row].number != senders[i]
        if lengths[i] > HEADER_BYTES + BURN_BYTES * len(incoming) or (stranger and count == len(tracks)):
            complete = False
            continue
        if stranger:
            for later in range(count - 1, row - 1, -1):
                move_track(tracks, later, later + 1)
            start_track(tracks[row], senders[i], step)
            count += 1
        track, body = tracks[row], data[start:end]
        if sent < track.heard:
            continue
        track.contact, edition = step, _edition(body)
        repeats = track.heard != NEVER and track.edition == edition
        if repeats and sent == step and track.sensed == step:  # as most do
            track.heard = step
            continue
        header, on_air = body[:HEADER_BYTES].view(HEADER)[0], body[HEADER_BYTES:]
        burns = incoming[: len(on_air) // BURN_BYTES]
        for j, burn in enumerate(on_air.view(BURN)):
            burns[j] = burn
            burns[j].step = sent + ticks_from(tick, burn.step)
        if not _believe(track, model, step, doubt_m_s, sent, header, burns):
            continue
        if not repeats:
            _adopt(track, plans, step, header, burns)
        track.heard, track.quiet_steps, track.edition = sent, header.quiet_steps, edition
    return count, complete


@lean_helper
def _row_for(tracks: Tracks, count: int, number: int) -> int:
    """Where this neighbour's track is, or belongs."""
    low, high = 0, count
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if tracks[middle].number < number else (low, middle)
    return low


@lean_helper
def _edition(body: Octets) -> int:
    """The first four bytes of a beacon, which change with anything in it but its sender's state."""
    return int(body[0]) | int(body[1]) << 8 | int(body[2]) << 16 | int(body[3]) << 24


@lean_helper
def _believe(track: Track, model: Model, step: int, doubt_m_s: float, sent: int, header: Header, burns: Burns) -> bool:
    """Bring up to date the state in a beacon that was made at the step `sent`. False if the sensors contradict it."""
    x = _state_of(header)
    for k in range(sent, step):
        x = step_forward(model, k, x, burn_at(burns, k))
    surprise = surprise_m_s(x, six(track.state))
    if track.sensed == step:
        return sent == step or surprise <= doubt_m_s
    if not surprise <= UNCHANGED_M_S:
        track.due = step
    store(track.state, x)
    return True


@lean_helper
def _adopt(track: Track, plans: Plans, step: int, header: Header, burns: Burns) -> None:
    """Hold these burns as its plan. If they matter and are news, it is due to be screened."""
    held = plans[track.plan_row, : track.burn_count]
    if track.heard == NEVER or track.stuck != header.stuck or _differ(held, burns, step):
        track.due = step
    track.stuck, track.burn_count = header.stuck, len(burns)
    for i in range(len(burns)):
        plans[track.plan_row, i] = burns[i]
    track.coasts_until = steady_until(burns, step) if burn_at(burns, step) == NO_THRUST else step


@lean_helper
def _differ(one: Burns, other: Burns, step: int) -> bool:
    """From this step on."""
    while step < FOR_EVER:
        ours, theirs = burn_at(one, step), burn_at(other, step)
        if abs(theirs[0] - ours[0]) + abs(theirs[1] - ours[1]) + abs(theirs[2] - ours[2]) > _SAME_BURN_M_S:
            return True
        step = min(steady_until(one, step), steady_until(other, step))
    return False


@lean_helper
def _state_of(header: Header) -> Six:
    said = header.state
    return float64(said[0]), float64(said[1]), float64(said[2]), float64(said[3]), float64(said[4]), float64(said[5])
