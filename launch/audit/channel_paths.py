"""The paths from the senders to one receiver, worked out again from the logged positions, in decibels."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.constants import Boltzmann, speed_of_light
from scipy.special import log_ndtr

from ...astro.constants import EARTH_RADIUS_M
from ...comms.faults import Blackout, Dead, Jam, Partition
from ...comms.link_budget import Link
from ...comms.medium import MediumSetup
from ...core.arrays import Flags, Indices, Matrix, Stack, Vector
from ...core.clock import SLACK_S

ROUNDING = 1e-6
_HOPELESS = 1e-15
"""A chance of arriving so small that no run of any size should see it happen."""


def _link_column(setup: MediumSetup, value: Callable[[Link], float]) -> Vector:
    return setup.column(lambda each: value(each.link or Link()))


def reaches_m(setup: MediumSetup, receivers: Indices | int, senders: Indices) -> Vector:
    """How far apart these may be. With a link budget, that is where the signal is as strong as the noise."""
    equipped = setup.equipped()
    if not setup.radio.link:
        reach_m = setup.column(lambda each: each.range_m)[senders]
    else:
        noise_db = _noise_db(setup)[receivers] + 10 * np.log10(setup.column(lambda each: each.rate_bps)[senders])
        reach_m = 10 ** ((_at_a_metre_db(setup)[senders] - noise_db) / 20)
    return np.where(equipped[senders] & equipped[receivers], reach_m, -1.0)


def radio_influence(setup: MediumSetup) -> tuple[float, int]:
    """How far one radio can affect another, and along how many such hops within a tick."""
    radio, firsts = setup.radio, setup.one_of_each()
    range_m = float(reaches_m(setup, *map(np.ravel, np.meshgrid(firsts, firsts))).max(initial=0))
    if radio.channel != "shared" or not setup.rounds:
        return range_m, setup.rounds
    # A radio that defers or answers changes what the next one hears. A faint signal adds to the noise at any range.
    return math.inf if radio.link else range_m, setup.count if radio.access == "csma" or radio.retries else 1


@dataclass(frozen=True)
class Paths:
    setup: MediumSetup
    positions: Stack
    """ticks x spacecraft x 3."""
    receiver: int

    def is_audible(self, senders: Indices, ticks: Indices, leeway: float) -> Flags:
        reach_m = reaches_m(self.setup, self.receiver, np.arange(self.setup.count))
        return (self._gaps_m[ticks, senders] <= leeway * reach_m[senders]) & (senders != self.receiver)

    def signals(self, senders: Indices, ticks: Indices) -> Vector:
        """In watts, ahead of the receiving antenna's gain."""
        return 10 ** (_at_a_metre_db(self.setup)[senders] / 10) / np.maximum(self._gaps_m[ticks, senders], 1e-3) ** 2

    def is_hidden(self, senders: Indices, ticks: Indices) -> Flags:
        return self._is_behind_earth(self.positions[ticks, senders], ticks)

    def is_cut(self, senders: Indices, ticks: Indices, from_s: Vector, to_s: Vector) -> Flags:
        """By a fault, at any time between these two."""
        cut, own = np.zeros(len(senders), bool), self.receiver
        # On the ideal channel a packet meets its recipient's faults after the latency, which faults may lengthen.
        latent = self.setup.radio.channel == "ideal" and (
            self.setup.column(lambda each: each.latency_s).any()
            or any(each.fault.kind == "added-latency" for each in self.setup.active_faults)
        )
        for active in self.setup.active_faults:
            fault, mute, deaf = active.fault, active.victims[senders], active.victims[own] and not latent
            until_s = to_s
            if isinstance(fault, Blackout):
                struck = (mute & (fault.direction != "receive")) | (deaf and fault.direction != "transmit")
            elif isinstance(fault, Partition):
                struck = mute != active.victims[own]
            elif isinstance(fault, Jam) and fault.radius_m:
                ends = (self.positions[ticks, each] - fault.center_m for each in (senders, own))
                theirs, ours = (np.linalg.norm(each, axis=1) <= fault.radius_m for each in ends)
                struck = (mute & theirs) | (deaf & ours)
                until_s = np.minimum(to_s, (ticks + 1) * self.setup.clock.step_s)  # later, they are elsewhere
            elif isinstance(fault, Dead):
                struck = mute | deaf
            else:
                continue
            cut |= struck & _meets(fault.start_s, fault.end_s, from_s, until_s)
        return cut

    def is_hopeless(
        self, senders: Indices, ticks: Indices, from_s: Vector, to_s: Vector, rates_bps: Vector, interference: Vector
    ) -> Flags:
        """Whether noise, jammers and this interference leave these bits next to no chance of all being right."""
        if not self.setup.radio.link:
            return np.zeros(len(senders), bool)
        noise = 10 ** (_noise_db(self.setup)[self.receiver] / 10) * rates_bps + interference
        for active in self.setup.active_faults:
            if isinstance(jam := active.fault, Jam) and jam.power_w and active.victims[self.receiver]:
                place = np.tile(jam.center_m, (len(ticks), 1))
                gaps_m = np.maximum(np.linalg.norm(self.positions[ticks, self.receiver] - place, axis=1), 1e-3)
                on = _meets(jam.start_s, jam.end_s, from_s, to_s) & ~self._is_behind_earth(place, ticks)
                noise += on * jam.power_w * 10 ** (-_loss_at_a_metre_db(self.setup.radio.link) / 10) / gaps_m**2
        log_chance = (to_s - from_s) * rates_bps * log_ndtr(np.sqrt(2 * self.signals(senders, ticks) / noise))
        return log_chance < math.log(_HOPELESS)

    @cached_property
    def _gaps_m(self) -> Matrix:
        gaps = self.positions - self.positions[:, [self.receiver]]
        return np.sqrt(np.einsum("tij,tij->ti", gaps, gaps))

    def _is_behind_earth(self, places: Matrix, ticks: Indices) -> Flags:
        """Whether the angle between the two at the Earth's centre is more than their horizons add up to."""
        reference = self.setup.reference
        if not (self.setup.radio.link and reference and reference.in_orbit):
            return np.zeros(len(ticks), bool)
        radii_m = np.linalg.norm(reference.inertial(self.setup.clock.times_s())[:, :3], axis=1)
        ends = [each + np.outer(radii_m[ticks], [1, 0, 0]) for each in (places, self.positions[ticks, self.receiver])]
        horizons = sum(np.arccos(np.minimum(EARTH_RADIUS_M / np.linalg.norm(each, axis=1), 1)) for each in ends)
        angles = np.arctan2(np.linalg.norm(np.cross(ends[0], ends[1]), axis=1), np.einsum("ij,ij->i", *ends))
        return angles > horizons


def _meets(start_s: float, end_s: float, from_s: Vector, to_s: Vector) -> Flags:
    return (start_s <= np.maximum(from_s + SLACK_S, to_s - SLACK_S)) & (from_s + SLACK_S < end_s)


def _loss_at_a_metre_db(link: Link) -> float:
    return 20 * math.log10(4 * math.pi * link.frequency_hz / speed_of_light)


def _at_a_metre_db(setup: MediumSetup) -> Vector:
    """Each radio's signal, in dBW."""
    gains_db = _link_column(setup, lambda link: link.transmit_gain_db - link.losses_db - _loss_at_a_metre_db(link))
    return 10 * np.log10(_link_column(setup, lambda link: link.power_w)) + gains_db


def _noise_db(setup: MediumSetup) -> Vector:
    """Each radio's noise in one hertz, less its antenna's gain, in dBW."""
    kelvins = _link_column(setup, lambda link: link.noise_temperature_k)
    return 10 * np.log10(Boltzmann * kelvins) - _link_column(setup, lambda link: link.receive_gain_db)
