"""`[radio.link]`: from power, gains and noise to the chance that a packet arrives.

Signals are reckoned as flux, in W/m^2 at the receiver, so that a receiver's gain shows in its noise alone.
The modulation is uncoded BPSK, in a bandwidth of one hertz for each bit a second.
"""

import math
from typing import Annotated

from pydantic import Field

from ..core.kernels import helper
from ..core.section import Section

LIGHT_M_S = 299_792_458.0
BOLTZMANN_J_K = 1.380649e-23
USEFUL_DB = 9.6
"""The Eb/N0 at which one bit in 100,000 is wrong."""
AUDIBLE_DB = 0.0
"""Below this Eb/N0 one bit in 13 is wrong, so that hardly a header arrives. A weaker signal only adds to the noise."""

_Decibels = Annotated[float, Field(ge=-200, le=200)]


class Link(Section):
    frequency_hz: Annotated[float, Field(ge=1e6, le=1e15)] = 2.4e9
    power_w: Annotated[float, Field(ge=1e-18, le=1e9)] = 1e-3
    transmit_gain_db: _Decibels = 0.0
    receive_gain_db: _Decibels = 0.0
    losses_db: Annotated[float, Field(ge=0, le=200)] = 0.0
    """All that is lost on the way to the antenna and through its pointing."""
    noise_temperature_k: Annotated[float, Field(ge=1, le=1e12)] = 500.0

    @property
    def eirp_w(self) -> float:
        """What an antenna without gain would have to radiate for the same signal."""
        return self.power_w * ratio_of(self.transmit_gain_db - self.losses_db)

    @property
    def aperture_m2(self) -> float:
        """The effective area of the receiving antenna."""
        return ratio_of(self.receive_gain_db) * (LIGHT_M_S / self.frequency_hz) ** 2 / (4 * math.pi)

    @property
    def noise_j_m2(self) -> float:
        """The flux that is as strong as the receiver's noise in one hertz."""
        return BOLTZMANN_J_K * self.noise_temperature_k / self.aperture_m2

    def path_loss_db(self, distance_m: float) -> float:
        """Friis's loss in free space, between antennas without gain."""
        return 2 * decibels(4 * math.pi * distance_m * self.frequency_hz / LIGHT_M_S)

    def eb_n0_db(self, distance_m: float, rate_bps: float) -> float:
        """The energy of a bit over the density of the noise, at a like radio."""
        return decibels(flux_w_m2(self.eirp_w, distance_m**2) / (self.noise_j_m2 * rate_bps))

    def range_m(self, rate_bps: float, eb_n0_db: float) -> float:
        """At which the signal has fallen to this."""
        return math.sqrt(ratio_of(self.eb_n0_db(1.0, rate_bps) - eb_n0_db))


def decibels(ratio: float) -> float:
    return 10 * math.log10(ratio)


def ratio_of(level_db: float) -> float:
    return 10 ** (level_db / 10) if level_db < 3000 else math.inf  # more overflows


@helper
def flux_w_m2(eirp_w: float, distance_squared_m2: float) -> float:
    """Spacecraft are never nearer than a millimetre, as far as the radio goes."""
    return eirp_w / (4 * math.pi * max(distance_squared_m2, 1e-6))


@helper
def bit_error_rate(eb_n0: float) -> float:
    return math.erfc(math.sqrt(eb_n0)) / 2


@helper
def packet_error_rate(eb_n0: float, bits: float) -> float:
    """One wrong bit loses the packet."""
    return -math.expm1(bits * math.log1p(-bit_error_rate(eb_n0)))
