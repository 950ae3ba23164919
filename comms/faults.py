"""The kinds of `[[faults]]` that strike the radio. Each says what it does to whom; `comms.losses` applies it."""

from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import model_validator

from ..core import draws
from ..core.arrays import Flags, Indices, Matrix
from ..core.faults import Fault
from ..core.section import Positive, Probability, Triple

MUTE, DEAF, APART, BURSTY, SLOWED, DELAYED, JAMMED, GONE = (1 << bit for bit in range(8))
"""What a fault can do to a radio while it lasts. APART is cut off from all that are not."""


class RadioFault(Fault):
    cause: ClassVar[str] = "loss"
    """Under which the accounts enter the packets that it drops."""
    effect: ClassVar[int] = 0

    def effects(self, victims: Flags, positions: Matrix) -> Indices:
        """What it does to each spacecraft."""
        return victims * self.effect

    def parameters(self, seed: int) -> dict[str, float]:
        """The fields of its row of `comms.conditions.FAULT` that those effects need."""
        return {}


class Dead(RadioFault):
    """The spacecraft stops computing, thrusting and talking, and drifts."""

    kind: Literal["dead"]
    cause = "dead"
    effect = MUTE | DEAF | GONE


class Blackout(RadioFault):
    kind: Literal["blackout"]
    direction: Literal["both", "transmit", "receive"] = "both"
    cause = "blackout"

    def effects(self, victims: Flags, positions: Matrix) -> Indices:
        return victims * {"both": MUTE | DEAF, "transmit": MUTE, "receive": DEAF}[self.direction]


class Partition(RadioFault):
    """No packet crosses between the victims and the rest. Several partitions make more groups."""

    kind: Literal["partition"]
    cause = "partition"
    effect = APART

    @model_validator(mode="after")
    def _has_two_sides(self) -> Self:
        if self.agents is None and self.fraction is None:
            raise ValueError("a partition needs agents or fraction, to say who is cut off from the rest")
        return self


class Jam(RadioFault):
    """No packet leaves or reaches a victim inside a sphere fixed in RTN. Or a transmitter of noise stands there."""

    kind: Literal["jam"]
    center_m: Triple = (0.0, 0.0, 0.0)
    radius_m: Positive | None = None
    power_w: Positive | None = None
    """What it radiates within the channel, alike in all directions. It needs `[radio.link]`."""
    cause = "jam"

    @model_validator(mode="after")
    def _has_one_reach(self) -> Self:
        if (self.radius_m is None) == (self.power_w is None):
            raise ValueError("a jam needs either radius_m or, with [radio.link], power_w")
        return self

    def effects(self, victims: Flags, positions: Matrix) -> Indices:
        if self.radius_m is None:
            return victims * JAMMED
        return (victims & (np.linalg.norm(positions - self.center_m, axis=1) <= self.radius_m)) * (MUTE | DEAF)

    def parameters(self, seed: int) -> dict[str, float]:
        return dict(zip(("x_m", "y_m", "z_m"), self.center_m, strict=True), eirp_w=self.power_w or 0.0)


class BurstyLoss(RadioFault):
    """Gilbert and Elliott's channel: each link of a victim switches between a good and a bad state."""

    kind: Literal["bursty-loss"]
    mean_good_s: Positive = 300.0
    mean_bad_s: Positive = 100.0
    loss_good: Probability = 0.0
    loss_bad: Probability = 1.0
    cause = "burst"
    effect = BURSTY

    def parameters(self, seed: int) -> dict[str, float]:
        renewal_hz = 1 / self.mean_good_s + 1 / self.mean_bad_s
        return {
            "renewal_hz": renewal_hz,
            "bad_share": 1 / (self.mean_good_s * renewal_hz),
            "loss_good": self.loss_good,
            "loss_bad": self.loss_bad,
            **{f"{purpose}_draws": draws.stream(seed, purpose) for purpose in ("renewal", "state", "loss")},
        }


class ReducedRate(RadioFault):
    """The victims transmit and receive no faster than this."""

    kind: Literal["reduced-rate"]
    rate_bps: Positive
    effect = SLOWED

    def parameters(self, seed: int) -> dict[str, float]:
        return {"rate_bps": self.rate_bps}


class AddedLatency(RadioFault):
    """Packets from or to a victim take this much longer."""

    kind: Literal["added-latency"]
    latency_s: Positive
    effect = DELAYED

    def parameters(self, seed: int) -> dict[str, float]:
        return {"latency_s": self.latency_s}


RADIO_FAULTS = (Blackout, BurstyLoss, Partition, Jam, ReducedRate, AddedLatency, Dead)
