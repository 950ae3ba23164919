"""The `[radio]` section."""

import math
from typing import Annotated

from pydantic import Field

from ..core.section import Limit, NonNegative, Probability, Reach, Section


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
