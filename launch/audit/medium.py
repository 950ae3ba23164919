"""Medium: worked out again from the logs, with none of the bus's code, no delivery broke the radio's limits."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...comms.batches import Packets
from ...comms.channel import BURST
from ...comms.faults import ReducedRate
from ...comms.medium import MediumSetup
from ...comms.records import HEADER_BYTES
from ...core.arrays import Flags, Indices, Stack, Vector
from ...core.clock import SLACK_S
from ..scenario.prepare import PreparedScenario
from .channel import AirAudit, Sent, Transmissions
from .channel_paths import ROUNDING, reaches_m
from .recording import Log
from .result import CheckResult, Violation


@dataclass(frozen=True)
class _Copies:
    """Every delivery."""

    packets: Indices
    """Its row in the table of all that was sent, or -1 if it has none."""
    recipients: Indices
    ticks: Indices


def check_medium(prepared: PreparedScenario, log: Log) -> CheckResult:
    setup, sent, positions = prepared.medium, Packets.joined([Packets.none(), *log.sent]), np.array(log.positions)
    copies, originals = _matched(sent, log)
    violations = [
        Violation(prepared.ids[copies.recipients[row]], int(copies.ticks[row]), f"it received {cause}")
        for cause, broken in _breaches(setup, positions, sent, copies)
        for row in np.flatnonzero(broken)[:1]
    ]
    evidence = f"Checked {len(copies.ticks):,} deliveries for range, rate and latency"
    shared = setup.radio.channel == "shared"
    if not violations and len(sent.senders) and (shared or setup.radio.link or setup.has_radio_faults):
        handed = Sent(sent.sent_s + np.maximum(sent.delays_s, 0), 8 * (sent.lengths + HEADER_BYTES), originals)
        audit = AirAudit(setup, positions, _transmissions(sent, log), handed)
        found = {cause: (number, tick) for number, tick, cause in reversed(list(_air_breaches(audit, copies)))}
        violations = [Violation(prepared.ids[number], int(tick), cause) for cause, (number, tick) in found.items()]
        rules = ["air time", "faults", *["noise"] * bool(setup.radio.link), *["access", "collisions"] * shared]
        evidence += f", and {len(audit.air.senders):,} transmissions for {', '.join(rules[:-1])} and {rules[-1]}"
    return CheckResult("Medium", f"{evidence}.", violations, tested=len(copies.ticks) > 0)


def _breaches(setup: MediumSetup, positions: Stack, sent: Packets, copies: _Copies) -> Iterator[tuple[str, Flags]]:
    if not len(copies.ticks):
        return
    if (copies.packets < 0).any():
        yield "a packet that nobody had sent it", copies.packets < 0
        return
    times_s, to = setup.clock.times_s(), copies.recipients
    senders, sent_s, read_s = sent.senders[copies.packets], sent.sent_s[copies.packets], times_s[copies.ticks]
    bits, handed_s = 8 * (sent.lengths + HEADER_BYTES), sent_s + np.maximum(sent.delays_s, 0)[copies.packets]
    rates_bps, latencies_s = setup.column(lambda each: each.rate_bps), setup.column(lambda each: each.latency_s)

    # A packet that had to queue may have left at any tick up to the one at which it was read.
    queues = rates_bps.min() < np.inf or any(isinstance(each.fault, ReducedRate) for each in setup.active_faults)
    tick, reach_m = np.searchsorted(times_s, handed_s + SLACK_S, "right") - 1, reaches_m(setup, to, senders)
    last, too_far = copies.ticks if queues else tick.copy(), np.ones(len(tick), bool)
    while len(rows := np.flatnonzero(too_far & (tick <= last))):
        for some in np.array_split(rows, len(rows) // 1_000_000 + 1):
            gaps = positions[tick[some], senders[some]] - positions[tick[some], to[some]]
            too_far[some] = np.linalg.norm(gaps, axis=1) > reach_m[some] * (1 + ROUNDING)
        tick += 1
    yield f"a packet from beyond the range of {reach_m[too_far.argmax()]:g} m", too_far
    latency_s = np.maximum(latencies_s[senders], latencies_s[to])
    early = read_s < handed_s + latency_s - ROUNDING
    yield f"a packet sooner than the latency of {latency_s[early.argmax()]:g} s allows", early

    if rates_bps.min() < np.inf:
        _, firsts = np.unique(copies.packets, return_index=True)
        late, by = np.zeros(len(senders), bool), senders[firsts]
        airtime_s = bits[copies.packets[firsts]] / rates_bps[by]
        late[firsts] = _overworked(by, handed_s[firsts], airtime_s, read_s[firsts] - latency_s[firsts])
        rate_bps = rates_bps[senders[late.argmax()]]
        yield f"a packet that its sender could not have sent by then at {rate_bps:g} bit/s", late
    rates_bps = setup.column(lambda each: each.receive_rate_bps or each.rate_bps)
    if rates_bps.min() < np.inf:
        late = _overworked(to, handed_s + latency_s, bits[copies.packets] / rates_bps[to], read_s)
        yield f"more than its receiver can take at {rates_bps[to[late.argmax()]]:g} bit/s", late


def _air_breaches(audit: AirAudit, copies: _Copies) -> Iterator[tuple[int, int, str]]:
    """Each spacecraft's first breach of each rule: its number, the tick and the cause."""
    air, times_s = audit.air, audit.setup.clock.times_s()
    for cause, broken in audit.by_senders():
        yield from ((air.senders[row], air.ticks[row], f"it sent {cause}") for row in np.flatnonzero(broken)[:1])
    order = np.argsort(copies.recipients, kind="stable")
    shares = np.split(order, np.searchsorted(copies.recipients[order], np.arange(1, audit.setup.count)))
    for number, rows in enumerate(shares):
        for row in audit.deaf_starts(number)[:1]:
            yield number, air.ticks[row], "it began to send while it heard the channel busy"
        ticks = copies.ticks[rows]
        packets = audit.sent.originals[copies.packets[rows]]
        for cause, broken in audit.at(number, packets, times_s[ticks]) if len(rows) else ():
            yield from ((number, tick, f"it received {cause}") for tick in ticks[broken][:1])


def _transmissions(sent: Packets, log: Log) -> Transmissions:
    """A sender's packet with serial n is the one that it handed over after n others."""
    bursts = np.concatenate([np.empty(0, BURST), *(each for _, each in log.bursts)])
    ticks = np.repeat([0, *(tick for tick, _ in log.bursts)], [0, *(len(each) for _, each in log.bursts)])
    order, by_sender = np.argsort(bursts["from_s"], kind="stable"), np.argsort(sent.senders, kind="stable")
    first_s, from_s, to_s, senders, serials = (bursts[name][order] for name in BURST.names or ())
    places = np.minimum(np.searchsorted(sent.senders[by_sender], senders) + serials, len(by_sender) - 1)
    return Transmissions(np.where(serials < 0, -1, by_sender[places]), senders, ticks[order], first_s, from_s, to_s)


def _overworked(radios: Indices, ready_s: Vector, work_s: Vector, done_s: Vector) -> Flags:
    """Which jobs bring their radio's finished work above what it could have done by then, never idling."""
    late, order = np.zeros(len(radios), bool), np.lexsort((ready_s, radios))
    for rows in np.split(order, np.flatnonzero(np.diff(radios[order])) + 1):
        work, total = work_s[rows], np.cumsum(work_s[rows])
        finish_s = total + np.maximum.accumulate(ready_s[rows] - (total - work))
        knots_s, possible = np.column_stack([finish_s - work, finish_s]), np.column_stack([total - work, total])
        rows = rows[np.argsort(done_s[rows], kind="stable")]
        late[rows] = np.cumsum(work_s[rows]) > np.interp(done_s[rows], knots_s.ravel(), possible.ravel()) + ROUNDING
    return late


def _matched(sent: Packets, log: Log) -> tuple[_Copies, Indices]:
    """Find each delivered packet among those sent, by its every byte. Identical ones pair off in order.

    Also gives, for each packet sent, the first that is identical to it.
    """
    twins, firsts = defaultdict(list), np.empty(len(sent.senders), np.int64)
    for row, key in enumerate(_keys(sent)):
        twins[key].append(row)
        firsts[row] = twins[key][0]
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
    return copies, firsts


def _keys(packets: Packets) -> Iterator[tuple[object, ...]]:
    data, ends = packets.data.tobytes(), np.cumsum(packets.lengths).tolist()
    for *header, length, end in zip(*(column.tolist() for column in packets[:-1]), ends, strict=True):
        yield (*header, data[end - length : end])
