"""`[[faults]]`: the schedule that all kinds share. The world and the radio each define their own kinds."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from pydantic import model_validator

from .arrays import Flags, Indices, Vector
from .clock import SLACK_S
from .section import NonNegative, Probability, Reach, Section


class Fault(Section):
    kind: str
    start_s: NonNegative = 0.0
    end_s: Reach = math.inf
    agents: tuple[str, ...] | None = None
    fraction: Probability | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.end_s <= self.start_s:
            raise ValueError(f"end_s ({self.end_s:g}) must come after start_s ({self.start_s:g})")
        if self.agents is not None and self.fraction is not None:
            raise ValueError("give agents or fraction, not both")
        return self


@dataclass(frozen=True)
class ActiveFault:
    """A fault, with its victims drawn."""

    fault: Fault
    victims: Flags
    seed: int

    def in_effect(self, t_s: float | Vector) -> Flags:
        return np.logical_and(self.fault.start_s <= t_s + SLACK_S, t_s + SLACK_S < self.fault.end_s)

    def hits(self, numbers: Indices, t_s: float | Vector) -> Flags:
        return self.victims[numbers] & self.in_effect(t_s)
