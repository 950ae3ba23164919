"""Medium: worked out again from the logs, with none of the bus's code, no delivery broke the radio's limits."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...comms.batches import Packets
from ...comms.faults import ReducedRate
from ...comms.records import HEADER_BYTES
from ...core.arrays import Flags, Indices, Vector
from ..scenario.prepare import PreparedScenario
from .recording import Log
from .result import CheckResult, Violation

_ROUNDING = 1e-6


@dataclass(frozen=True)
class _Copies:
    """Every delivery."""

    packets: Indices
    """Its row in the table of all that was sent, or -1 if it has none."""
    recipients: Indices
    ticks: Indices


def check_medium(prepared: PreparedScenario, log: Log) -> CheckResult:
    sent = Packets.joined([Packets.none(), *log.sent])
    copies = _matched(sent, log)
    violations = [
        Violation(prepared.ids[copies.recipients[row]], int(copies.ticks[row]), f"it received {cause}")
        for cause, broken in _breaches(prepared, log, sent, copies)
        for row in np.flatnonzero(broken)[:1]
    ]
    return CheckResult("Medium", f"Checked {len(copies.ticks):,} deliveries for range, rate and latency.", violations)


def _breaches(prepared: PreparedScenario, log: Log, sent: Packets, copies: _Copies) -> Iterator[tuple[str, Flags]]:
    if not len(copies.ticks):
        return
    if (copies.packets < 0).any():
        yield "a packet that nobody had sent it", copies.packets < 0
        return
    radio, times_s = prepared.scenario.radio, prepared.world.clock.times_s()
    senders, sent_s, read_s = sent.senders[copies.packets], sent.sent_s[copies.packets], times_s[copies.ticks]
    bits = 8 * (sent.lengths + HEADER_BYTES)

    # A packet that had to queue may have left at any tick up to the one at which it was read.
    queues = radio.rate_bps < np.inf or any(isinstance(fault, ReducedRate) for fault in prepared.scenario.faults)
    positions, tick = np.array(log.positions), np.searchsorted(times_s, sent_s - _ROUNDING)
    last, too_far = copies.ticks if queues else tick.copy(), np.ones(len(tick), bool)
    while len(rows := np.flatnonzero(too_far & (tick <= last))):
        for some in np.array_split(rows, len(rows) // 1_000_000 + 1):
            gaps = positions[tick[some], senders[some]] - positions[tick[some], copies.recipients[some]]
            too_far[some] = np.linalg.norm(gaps, axis=1) > radio.range_m + _ROUNDING
        tick += 1
    yield f"a packet from beyond the range of {radio.range_m:g} m", too_far
    yield (
        f"a packet sooner than the latency of {radio.latency_s:g} s allows",
        read_s < sent_s + radio.latency_s - _ROUNDING,
    )

    if radio.rate_bps < np.inf:
        _, firsts = np.unique(copies.packets, return_index=True)
        late, airtime_s = np.zeros(len(senders), bool), bits[copies.packets[firsts]] / radio.rate_bps
        late[firsts] = _overworked(senders[firsts], sent_s[firsts], airtime_s, read_s[firsts] - radio.latency_s)
        yield f"a packet that its sender could not have sent by then at {radio.rate_bps:g} bit/s", late
    if (rate_bps := radio.receive_rate_bps or radio.rate_bps) < np.inf:
        late = _overworked(copies.recipients, sent_s + radio.latency_s, bits[copies.packets] / rate_bps, read_s)
        yield f"more than its receiver can take at {rate_bps:g} bit/s", late


def _overworked(radios: Indices, ready_s: Vector, work_s: Vector, done_s: Vector) -> Flags:
    """Which jobs bring their radio's finished work above what it could have done by then, never idling."""
    late, order = np.zeros(len(radios), bool), np.lexsort((ready_s, radios))
    for rows in np.split(order, np.flatnonzero(np.diff(radios[order])) + 1):
        work, total = work_s[rows], np.cumsum(work_s[rows])
        finish_s = total + np.maximum.accumulate(ready_s[rows] - (total - work))
        knots_s, possible = np.column_stack([finish_s - work, finish_s]), np.column_stack([total - work, total])
        rows = rows[np.argsort(done_s[rows], kind="stable")]
        late[rows] = np.cumsum(work_s[rows]) > np.interp(done_s[rows], knots_s.ravel(), possible.ravel()) + _ROUNDING
    return late


def _matched(sent: Packets, log: Log) -> _Copies:
    """Find each delivered packet among those sent, by its every byte. Identical ones pair off in order."""
    twins = defaultdict(list)
    for row, key in enumerate(_keys(sent)):
        twins[key].append(row)
    found = [(np.empty(0, np.int64),) * 3]
    for tick, (_, packets, offsets, rows, _) in log.delivered:
        originals = np.array([twins.get(key, [-1])[0] for key in _keys(packets)])[rows]
        recipients = np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))
        meant = (packets.recipients[rows] < 0) | (packets.recipients[rows] == recipients)
        found.append((np.where(meant, originals, -1), recipients, np.full(len(rows), tick)))
    copies = _Copies(*map(np.concatenate, zip(*found, strict=True)))

    pairs = copies.packets * (copies.recipients.max(initial=0) + 1) + copies.recipients
    order = np.argsort(pairs, kind="stable")
    repeats = np.arange(len(order)) - np.searchsorted(pairs[order], pairs[order])
    siblings = {rows[0]: rows for rows in twins.values()}
    for row, repeat in zip(order[repeats > 0], repeats[repeats > 0], strict=True):
        alike = siblings.get(copies.packets[row], [])
        copies.packets[row] = alike[repeat] if repeat < len(alike) else -1
    return copies


def _keys(packets: Packets) -> Iterator[tuple[object, ...]]:
    data, ends = packets.data.tobytes(), np.cumsum(packets.lengths).tolist()
    for *header, length, end in zip(*(column.tolist() for column in packets[:-1]), ends, strict=True):
        yield (*header, data[end - length : end])
