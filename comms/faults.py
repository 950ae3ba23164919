"""The kinds of `[[faults]]` that strike the radio."""

import math
from dataclasses import dataclass
from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import model_validator

from ..core import draws
from ..core.arrays import Flags, Indices, Matrix, Vector
from ..core.faults import ActiveFault, Fault
from ..core.section import Positive, Probability, Triple


@dataclass(frozen=True)
class Hops:
    """Packets on their way from one spacecraft to another."""

    senders: Indices
    recipients: Indices
    depart_s: float | Vector
    arrive_s: float | Vector
    positions: Matrix
    """Of the whole swarm."""


class LinkFault(Fault):
    """A fault that cuts links."""

    cause: ClassVar[str]

    def cuts(self, active: ActiveFault, hops: Hops) -> Flags:
        return active.hits(hops.senders, hops.depart_s) | active.hits(hops.recipients, hops.arrive_s)


class Dead(LinkFault):
    """The spacecraft stops computing, thrusting and talking, and drifts."""

    kind: Literal["dead"]
    cause = "dead"


class Blackout(LinkFault):
    kind: Literal["blackout"]
    direction: Literal["both", "transmit", "receive"] = "both"
    cause = "blackout"

    def cuts(self, active: ActiveFault, hops: Hops) -> Flags:
        mute = active.hits(hops.senders, hops.depart_s) & (self.direction != "receive")
        deaf = active.hits(hops.recipients, hops.arrive_s) & (self.direction != "transmit")
        return mute | deaf


class Partition(LinkFault):
    """No packet crosses between the victims and the rest. Several partitions make more groups."""

    kind: Literal["partition"]
    cause = "partition"

    @model_validator(mode="after")
    def _has_two_sides(self) -> Self:
        if self.agents is None and self.fraction is None:
            raise ValueError("a partition needs agents or fraction, to say who is cut off from the rest")
        return self

    def cuts(self, active: ActiveFault, hops: Hops) -> Flags:
        return active.hits(hops.senders, hops.depart_s) != active.hits(hops.recipients, hops.depart_s)


class Jam(LinkFault):
    """No packet leaves or reaches a victim inside a sphere fixed in RTN."""

    kind: Literal["jam"]
    center_m: Triple = (0.0, 0.0, 0.0)
    radius_m: Positive
    cause = "jam"

    def cuts(self, active: ActiveFault, hops: Hops) -> Flags:
        inside = np.linalg.norm(hops.positions - self.center_m, axis=1) <= self.radius_m
        return super().cuts(ActiveFault(self, active.victims & inside, active.seed), hops)


class BurstyLoss(LinkFault):
    """Gilbert and Elliott's channel: each link of a victim switches between a good and a bad state."""

    kind: Literal["bursty-loss"]
    mean_good_s: Positive = 300.0
    mean_bad_s: Positive = 100.0
    loss_good: Probability = 0.0
    loss_bad: Probability = 1.0
    cause = "burst"

    def chance(self, active: ActiveFault, hops: Hops) -> Vector:
        """The probability that each packet is lost."""
        bad = self._in_bad_state(active.seed, hops)
        return np.where(bad, self.loss_bad, self.loss_good) * self.cuts(active, hops)

    def _in_bad_state(self, seed: int, hops: Hops) -> Flags:
        # A two-state chain is the same as one that, at a fixed rate, forgets its state and draws it anew.
        # So look back to the last such renewal: no state is kept, and the answer depends on time alone.
        slots_per_renewal = 8
        renewal_hz = 1 / self.mean_good_s + 1 / self.mean_bad_s
        low, high = np.minimum(hops.senders, hops.recipients), np.maximum(hops.senders, hops.recipients)
        slot = np.broadcast_to(hops.depart_s * renewal_hz * slots_per_renewal, low.shape).astype(np.int64)
        searching = np.arange(len(slot))
        while len(searching):
            draw = draws.uniform(seed, "renewal", low[searching], high[searching], slot[searching])
            searching = searching[draw < math.exp(-1 / slots_per_renewal)]
            slot[searching] -= 1
        return draws.uniform(seed, "state", low, high, slot) < 1 / (self.mean_good_s * renewal_hz)


class ReducedRate(Fault):
    """The victims transmit and receive no faster than this."""

    kind: Literal["reduced-rate"]
    rate_bps: Positive


class AddedLatency(Fault):
    """Packets from or to a victim take this much longer."""

    kind: Literal["added-latency"]
    latency_s: Positive


RADIO_FAULTS = (Blackout, BurstyLoss, Partition, Jam, ReducedRate, AddedLatency, Dead)
