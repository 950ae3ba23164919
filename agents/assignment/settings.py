"""The `[assignment]` section."""

from typing import Annotated, Literal

from pydantic import Field

from ...core.section import Limit, Positive, Section
from ..gnc.lqr import LqrWeights

Cost = Literal["two-burn", "min-fuel", "lqr"]
_IDLE_KEYS = {"hungarian": ("bid_step",), "swap": ("silence_s", "bid_step")}


class AssignmentSettings(Section):
    cost: Cost = "two-burn"
    """Where the transfer time is singular, `two-burn` gives way to `min-fuel`."""
    lqr: LqrWeights = LqrWeights()
    refresh_s: Positive | None = None
    """How often the swarm takes stock. Defaults to a twelfth of the transfer."""
    silence_s: Limit | None = None
    """How long a silent spacecraft's slot is kept for it. Defaults to two refreshes."""
    switch_margin: Annotated[float, Field(ge=0, le=1)] = 0.2
    """The share of their remaining delta-v that spacecraft must save to give up their slots."""
    bid_step: Annotated[float, Field(ge=1e-4, le=1)] | None = None
    """`auction`: the least that a bid raises a price, as a share of the cost. Defaults to 0.5% to 5%."""

    def notes_under(self, mode: str) -> list[str]:
        """Of keys that are set and do nothing. They are not refused, so that a sweep can cross the modes."""
        idle = [key for key in _IDLE_KEYS.get(mode, ()) if getattr(self, key) is not None]
        return [f"assignment.{key} is ignored: {mode} has no use for it." for key in idle]
