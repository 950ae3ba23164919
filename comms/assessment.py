"""What the user is told of the radio: by `orbswarm check` before a flight, and in notes before and after."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..core.arrays import Matrix
from .batches import Positions
from .conditions import Conditions
from .link_budget import BOLTZMANN_J_K, USEFUL_DB, Link, bit_error_rate, decibels, packet_error_rate, ratio_of
from .link_log import Ledger
from .radio import SHARED_CHANNEL_KEYS, Radio
from .setup import MediumSetup

_TYPICAL_BYTES = 100
"""A state and a short plan, with the header."""
_HEAVY_LOSS = 0.25
"""Of all packets. Hidden terminals lose less than this on a channel that is not overloaded."""
_HEAVY_REFUSAL, _HEAVY_BACKLOG = 0.005, 0.1
"""Of all transmissions. CSMA gives up on the odd packet even where there is room."""
_KEYS_OF = {"slot_s": ("slotted-aloha", "tdma"), "sense_s": ("csma",), "backoffs": ("csma",)}
"""The kinds of access that these keys matter to."""


class Verdict(NamedTuple):
    name: str
    holds: bool | None
    detail: str


def verdicts(setup: MediumSetup, positions: Matrix) -> Iterator[Verdict]:
    """The link budget and the load, where the spacecraft start."""
    radio = setup.radio
    if not setup.rounds or not (radio.link or radio.channel == "shared"):
        return
    conditions, equipped = Conditions(setup), setup.equipped()
    conditions.move_to(Positions(0, positions))
    if radio.link:
        in_use = map(setup.radio_of, setup.one_of_each().tolist())
        for link, rate_bps in dict.fromkeys((each.link, each.rate_bps) for each in in_use if each and each.link):
            yield Verdict("Link budget", None, _budget(link, rate_bps))
        neighbours = np.diff(conditions.sources.offsets)[equipped]
        lonely = int((neighbours == 0).sum())
        detail = f"At the start, a spacecraft is within the useful range of {neighbours.mean():.3g} others on average"
        cure = f", and {lonely:,} are within nobody's. Raise radio.link.power_w or the gains, or lower radio.rate_bps."
        yield Verdict("Everyone has a useful link", not lonely, detail + (cure if lonely else "."))
    if radio.channel == "shared":
        yield _load(setup, conditions)


def _budget(link: Link, rate_bps: float) -> str:
    eb_n0_db, useful_m = link.eb_n0_db(1000.0, rate_bps), link.range_m(rate_bps, USEFUL_DB)
    received_dbw = decibels(link.eirp_w) - link.path_loss_db(1000.0) + link.receive_gain_db
    return (
        f"At 1 km and {link.frequency_hz / 1e9:g} GHz: power {decibels(link.power_w):.2f} dBW, gains "
        f"{link.transmit_gain_db + link.receive_gain_db:.2f} dB, losses {link.losses_db:.2f} dB, free-space loss "
        f"{link.path_loss_db(1000.0):.2f} dB, so {received_dbw:.2f} dBW is received. The noise is "
        f"{decibels(BOLTZMANN_J_K * link.noise_temperature_k * rate_bps):.2f} dBW at {rate_bps:,.0f} bit/s: Eb/N0 is "
        f"{eb_n0_db:.2f} dB, and the bit error rate {bit_error_rate(ratio_of(eb_n0_db)):.3g}. The useful range is "
        f"{useful_m:,.0f} m, where Eb/N0 is {USEFUL_DB} dB and "
        f"{packet_error_rate(ratio_of(USEFUL_DB), 8 * _TYPICAL_BYTES):.1%} of {_TYPICAL_BYTES}-byte packets are lost."
    )


def _load(setup: MediumSetup, conditions: Conditions) -> Verdict:
    radio, equipped, audience = setup.radio, setup.equipped(), conditions.audience
    shares = 8 * _TYPICAL_BYTES / setup.column(lambda each: each.rate_bps) / setup.clock.step_s
    heard = np.bincount(audience.members, shares[audience.owners()], setup.count)
    offered = (shares + heard)[equipped]
    need = shares[equipped].max() * setup.count if radio.access == "tdma" else offered.max() / radio.good_busy_share
    detail = (
        f"One packet of {_TYPICAL_BYTES} bytes a tick from everyone is an expected load of {offered.mean():.3g} at the "
        f"start, and of {offered.max():.3g} where the swarm is densest (1 fills the channel). Under {radio.access}, "
        f"each may send about {_TYPICAL_BYTES / need:,.0f} bytes a tick."
    )
    cure = " Laws must talk less than that. Otherwise raise radio.rate_bps, or shorten the range." * bool(need > 1)
    return Verdict("The channel has room", bool(need <= 1), detail + cure)


def notes_before(radio: Radio) -> list[str]:
    """Of keys that are set and do nothing. They are not refused, so that a sweep can cross channels and access."""
    usual = Radio()
    given = [key for key in SHARED_CHANNEL_KEYS if getattr(radio, key) != getattr(usual, key)]
    if radio.channel != "shared":
        notes = [f'radio.{key} is ignored: it needs radio.channel = "shared".' for key in given]
    else:
        backs_off = radio.access == "csma" or (radio.retries and radio.access != "tdma")
        users = _KEYS_OF | {"backoff_s": (radio.access,) if backs_off else ()}
        idle = [key for key in given if key in users and radio.access not in users[key]]
        notes = [f"radio.{key} is ignored: {radio.access} has no use for it." for key in idle]
    if radio.link and radio.range_m != usual.range_m:
        notes.append(
            f"radio.range_m is only the default of sensor.range_m: [radio.link] gives the radio a useful range of "
            f"{radio.useful_range_m:,.0f} m."
        )
    return notes


def notes_after(ledger: Ledger) -> list[str]:
    """Of a channel that was jammed or overloaded."""
    dropped, notes = ledger.dropped, []
    if dropped["jam"]:
        notes.append(f"The radio was jammed: {dropped['jam']:,} of {ledger.sent:,} packets were lost to that.")
    signs = []
    if (overlapped := dropped["collision"] + dropped["half_duplex"]) > _HEAVY_LOSS * ledger.sent:
        signs.append(f"{overlapped / ledger.sent:.0%} of packets were lost because they overlapped")
    if (refused := dropped["transmit_queue"] + dropped["receive_queue"]) > _HEAVY_REFUSAL * ledger.transmissions:
        signs.append(f"{refused:,} packets were dropped from queues")
    if ledger.waiting > _HEAVY_BACKLOG * ledger.transmissions:
        signs.append(f"{ledger.waiting:,} packets were still waiting to be sent at the end")
    if signs:
        notes.append(f"The radio was overloaded: {', and '.join(signs)}. Send less, or raise radio.rate_bps.")
    return notes
