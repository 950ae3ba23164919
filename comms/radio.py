"""The `[radio]` section."""

import math
from typing import Annotated, Any, Literal

from pydantic import Field, model_validator

from ..core.section import Limit, NonNegative, Positive, Probability, Reach, Section
from .link_budget import AUDIBLE_DB, USEFUL_DB, Link

DEFAULT_RATE_BPS = 250_000.0
"""That of an IEEE 802.15.4 radio. A shared channel and a link budget mean nothing without a rate."""
_GOOD_BUSY_SHARES = {"aloha": 0.2, "slotted-aloha": 0.35, "csma": 0.5, "tdma": 1.0}
"""At these, about two packets in three get through, hidden terminals allowed for."""


class Radio(Section):
    range_m: Reach = 2000.0
    rate_bps: Limit = math.inf
    receive_rate_bps: Limit | None = None
    """Defaults to `rate_bps`."""
    queue_bytes: Annotated[int, Field(gt=0)] = 65_536
    """The most that may wait in each transmitter, and in each receiver."""
    latency_s: NonNegative = 0.0
    loss: Probability = 0.0
    rounds: Annotated[int, Field(ge=0, le=100_000)] | None = None
    """The most exchanges in one tick. Defaults to what the law asks for."""
    link: Link | None = None
    """A link budget, in place of `range_m`."""
    channel: Literal["ideal", "shared"] = "ideal"

    # The rest is for a shared channel.
    access: Literal["aloha", "slotted-aloha", "csma", "tdma"] = "csma"
    capture_db: Reach = 10.0
    """By how much a packet must be stronger than all that overlap it, together, to be received."""
    slot_s: Positive | None = None
    """Defaults to the packet's own air time under slotted ALOHA, and to an equal share of a tick under TDMA."""
    sense_s: NonNegative | None = None
    """How long CSMA takes to notice that a carrier has come or gone. Defaults to the air time of a byte."""
    backoff_s: Positive | None = None
    """The longest random wait after a busy channel or a missing acknowledgement. Defaults to 16 air times."""
    backoffs: Annotated[int, Field(ge=0, le=1000)] = 32
    """How often CSMA backs off before it gives a packet up."""
    retries: Annotated[int, Field(ge=0, le=100)] = 0
    """If not 0, addressed packets are acknowledged, and repeated up to so many times."""

    @model_validator(mode="before")
    @classmethod
    def _with_a_rate(cls, table: Any) -> Any:
        if isinstance(table, dict) and (table.get("channel") == "shared" or table.get("link") is not None):
            return {"rate_bps": DEFAULT_RATE_BPS} | table
        return table

    @property
    def useful_range_m(self) -> float:
        """Within which a like radio receives nearly every packet, on a quiet channel."""
        return self.link.range_m(self.rate_bps, USEFUL_DB) if self.link else self.range_m

    @property
    def reach_m(self) -> float:
        """Beyond which a like radio notices nothing."""
        return self.link.range_m(self.rate_bps, AUDIBLE_DB) if self.link else self.range_m

    @property
    def good_busy_share(self) -> float:
        """How much of the time a shared channel may be busy and still work well, under this access."""
        return _GOOD_BUSY_SHARES[self.access]


SHARED_CHANNEL_KEYS = ("access", "capture_db", "slot_s", "sense_s", "backoff_s", "backoffs", "retries")
