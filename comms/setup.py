"""What the bus is built from."""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..astro.reference import Reference
from ..core.arrays import Flags, Indices, Vector
from ..core.clock import Clock
from ..core.faults import ActiveFault
from .faults import RadioFault
from .radio import Radio


@dataclass(frozen=True)
class MediumSetup:
    count: int
    seed: int
    clock: Clock
    radio: Radio
    """The scenario's own section. It names the channel, and the rules that everyone keeps on it."""
    rounds: int
    active_faults: tuple[ActiveFault, ...] = ()
    record_every: int = 1
    radios: tuple[Radio | None, ...] = ()
    """The types of radio in a mixed fleet. None stands for debris, which has none."""
    radio_numbers: Indices | None = None
    """For each spacecraft, its place in `radios`. None: everyone has `radio`."""
    reference: Reference | None = None
    """It says where the Earth is."""

    def column(self, value: Callable[[Radio], float]) -> Vector:
        """One number for each spacecraft, as in `setup.column(lambda each: each.rate_bps)`."""
        if self.radio_numbers is None:
            return np.full(self.count, value(self.radio), float)
        return np.array([value(each or self.radio) for each in self.radios], float)[self.radio_numbers]

    @functools.cached_property
    def has_radio_faults(self) -> bool:
        return any(isinstance(each.fault, RadioFault) for each in self.active_faults)

    @functools.cached_property
    def can_lose(self) -> bool:
        """Whether a packet within range can be lost to anything but other packets and full queues."""
        return bool(self.has_radio_faults or self.radio.link or self.column(lambda each: each.loss).any())

    def one_of_each(self) -> Indices:
        """A spacecraft of each type that the swarm has."""
        numbers = np.zeros(1, np.int64) if self.radio_numbers is None else self.radio_numbers
        return np.unique(numbers, return_index=True)[1]

    def radio_of(self, number: int) -> Radio | None:
        return self.radio if self.radio_numbers is None else self.radios[self.radio_numbers[number]]

    def equipped(self) -> Flags:
        """Who has a radio."""
        if self.radio_numbers is None:
            return np.ones(self.count, bool)
        return np.array([each is not None for each in self.radios])[self.radio_numbers]
