"""What the world assumes or leaves unused, and what became of the reference orbit, in words for the summary."""

from collections.abc import Iterator, Sequence
from datetime import UTC, datetime, timedelta

import numpy as np

from ..astro.brahe_data import weather_table
from ..astro.inertial import has_earth_orientation
from ..core.section import Section
from .properties import Sections
from .reentry import ENTRY_ALTITUDE_M, FADING_M, Reentry
from .settings import Individual
from .setup import WorldSetup

_MJD_ZERO = datetime(1858, 11, 17, tzinfo=UTC)
_NAMED = 5
_MOST_SCALE_HEIGHTS = 5
_NEEDS = {
    "drag": ("ballistic_coefficient_kg_m2", "drag_area_m2", "drag_coefficient"),
    "solar_pressure": ("solar_area_m2", "solar_coefficient"),
}


def unused_keys(sections: Sections, kinds: Sequence[Individual]) -> Iterator[str]:
    """A note for each key that was given and can change nothing."""
    world, drag, solar = sections.world, sections.drag, sections.solar_pressure
    if not sections.is_full:
        yield from _ignored("world", world, ("gravity_degree", "sun_and_moon"), 'it needs world.dynamics = "full"')
    if drag:
        others = ("density_kg_m3", "scale_height_km") if drag.model == "nrlmsise00" else ("f107_sfu", "ap")
        yield from _ignored("drag", drag, others, f"the {drag.model} model has no use for it")
    if drag and not (drag.area_m2 or solar or any(each.drag_area_m2 or each.drag_coefficient for each in kinds)):
        yield from _ignored("drag", drag, ("coefficient",), "the ballistic coefficient includes it")
    reasons = {} if solar else dict.fromkeys(_NEEDS["solar_pressure"], "the scenario has no [solar_pressure]")
    if not drag:
        reasons |= dict.fromkeys(_NEEDS["drag"][2:] if solar else _NEEDS["drag"], "the scenario has no [drag]")
    if not (drag or solar or sections.body or world.force):
        reasons["mass_kg"] = "thrust is an acceleration, and the scenario has no force that depends on mass"
        yield from _ignored("world", world, ("mass_kg", "mass_spread"), reasons["mass_kg"])
    for key, reason in reasons.items():
        if any(getattr(each, key) for each in kinds):
            yield f"A spacecraft's {key} is ignored: {reason}."


def assumptions(sections: Sections, duration_s: float) -> Iterator[str]:
    """A note for each model or table that the run needs and goes beyond."""
    start, drag = sections.orbit.epoch, sections.drag
    end, weather = start + timedelta(seconds=duration_s), drag is not None and drag.model == "nrlmsise00"
    dip_km = sections.orbit.semi_major_axis_km * sections.orbit.eccentricity
    if drag and not weather and dip_km > _MOST_SCALE_HEIGHTS * drag.scale_height_km:
        yield (
            f"The perigee lies {dip_km / drag.scale_height_km:.0f} scale heights below the semi-major axis, where "
            'drag.density_kg_m3 holds, so the air there may be far too thick. Consider drag.model = "nrlmsise00".'
        )
    if (sections.is_full or weather) and not (has_earth_orientation(start) and has_earth_orientation(end)):
        yield (
            "The run lies beyond brahe's table of Earth orientation. Polar motion and UT1 - UTC are held at the "
            "table's nearest values, which can misplace the gravity field by 500 m in longitude."
        )
    if not (drag and weather and drag.ap is None):
        return
    table = weather_table()
    first, observed, last = (
        _MJD_ZERO + timedelta(each) for each in (table.mjd_min(), table.mjd_last_observed(), table.mjd_max())
    )
    if start < first or end > observed + timedelta(1):
        mjd = ((start if start < first else max(start, observed + timedelta(1))) - _MJD_ZERO) / timedelta(1)
        source = "its first values" if start < first else "its last forecast" if start > last else "its forecast"
        yield (
            f"brahe has observed space weather from {first:%Y-%m-%d} to {observed:%Y-%m-%d}. Beyond that the run "
            f"assumes {source}: F10.7 = {table.get_f107_observed(mjd):.0f} and Ap = {table.get_ap_daily(mjd):.0f} at "
            "first. To state your own, set drag.f107_sfu and drag.ap."
        )


def flight_notes(setup: WorldSetup, ids: Sequence[str], t_s: float, reentries: Sequence[Reentry]) -> Iterator[str]:
    """Of the flight up to t_s."""
    if reentries:
        named = ", ".join(f"{ids[each.number]} at {each.t_s:.0f} s" for each in reentries[:_NAMED])
        more = f", and {len(reentries) - _NAMED} more" * (len(reentries) > _NAMED)
        yield f"Re-entered, by falling below {ENTRY_ALTITUDE_M / 1e3:.0f} km, and took no further part: {named}{more}."
    if setup.truth and setup.truth.has_faded_drag(t_s):
        yield (
            f"The reference orbit came within {FADING_M / 1e3:.0f} km of re-entry. Its own drag was faded out there, "
            "so that it stays in orbit as the origin of RTN."
        )


def reference_error_m(setup: WorldSetup, t_s: float) -> float:
    """How far the true reference orbit has strayed from the one known on board."""
    if not (setup.truth and setup.truth.orbit):
        return 0.0
    return float(np.linalg.norm((setup.truth.orbit.inertial(t_s) - setup.reference.inertial(t_s))[0, :3]))


def _ignored(name: str, section: Section, keys: Sequence[str], reason: str) -> Iterator[str]:
    for key in keys:
        if getattr(section, key) != type(section).model_fields[key].default:
            yield f"{name}.{key} is ignored: {reason}."
