"""What the bus is built from."""

import math

import numpy as np

from ...comms.faults import Jam
from ...comms.medium import MediumSetup, channel_type
from ...comms.radio import SHARED_CHANNEL_KEYS, Radio
from ...world.setup import WorldSetup
from .fleet import Fleet, SpacecraftType
from .loading import LoadedScenario

_COMMON_KEYS = ("channel", "rounds", *SHARED_CHANNEL_KEYS)
"""The rules of a channel, which all who use it must keep alike."""


def compose_radio(loaded: LoadedScenario, fleet: Fleet, world: WorldSetup) -> MediumSetup:
    radio, radios = loaded.scenario.radio, tuple(map(_radio_of, fleet.types))
    _check_what_differs(loaded, fleet)
    _check_jammers(loaded)
    mixed = any(radios[number] != radio for number in np.unique(fleet.type_numbers))
    setup = MediumSetup(
        count=len(fleet.ids),
        seed=world.seed,
        clock=world.clock,
        radio=radio,
        rounds=radio.rounds or 0,
        active_faults=world.active_faults,
        record_every=world.record_every,
        radios=radios if mixed else (),
        radio_numbers=fleet.type_numbers if mixed else None,
        reference=world.reference if radio.link else None,
    )
    _check_rates(loaded, fleet)
    if problem := channel_type(setup).problem_with(setup):
        raise loaded.origin.error_at(f"radio.{problem[0]}", problem[1])
    return setup


def _radio_of(kind: SpacecraftType) -> Radio | None:
    """Debris is sent nothing: it could not read it."""
    return None if kind.cooperative is False and not (kind.law.manoeuvres or kind.law.rounds) else kind.radio


def _check_what_differs(loaded: LoadedScenario, fleet: Fleet) -> None:
    usual = loaded.scenario.radio
    for number, kind in enumerate(fleet.types):
        own, differing = kind.radio, [key for key in _COMMON_KEYS if getattr(kind.radio, key) != getattr(usual, key)]
        if own.link and not usual.link:
            problem = "has a link budget, and the other radios have none. Add [radio.link] for everyone"
        elif own.link and usual.link and own.link.frequency_hz != usual.link.frequency_hz:
            problem = "has a frequency_hz of its own, and there is only one channel. Set it in [radio.link]"
        elif usual.link and own.range_m != usual.range_m:
            problem = "has a range_m of its own, which [radio.link] replaces. Change its link.power_w or its gains"
        elif differing:
            problem = f"has a radio.{differing[0]} of its own, which all radios must have alike. Set it in [radio]"
        else:
            continue
        raise loaded.origin.error_at(
            "spacecraft", f"{fleet.ids[int(np.argmax(fleet.type_numbers == number))]} {problem}"
        )


def _check_rates(loaded: LoadedScenario, fleet: Fleet) -> None:
    usual = loaded.scenario.radio
    need = "a shared channel" if usual.channel == "shared" else "a link budget" if usual.link else ""
    for number, kind in enumerate(fleet.types):
        if need and kind.radio.rate_bps == math.inf:
            key = "spacecraft" if number else "radio.rate_bps"
            raise loaded.origin.error_at(key, f"{need} needs a finite rate_bps, such as 9600, and not inf")


def _check_jammers(loaded: LoadedScenario) -> None:
    for i, fault in enumerate(loaded.scenario.faults):
        if isinstance(fault, Jam) and fault.power_w and not loaded.scenario.radio.link:
            raise loaded.origin.error_at(
                f"faults.{i}.power_w", "a jammer's power needs [radio.link]. Add that, or give radius_m instead"
            )
