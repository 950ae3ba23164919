"""Which forces a scenario asks for. A new one is a file beside this, and a line here."""

from ...astro.brahe_data import SteadyWeather
from ...core.arrays import Vector
from ..properties import Properties, Sections
from .atmosphere import Exponential, Nrlmsise00
from .differential_drag import DifferentialDrag
from .drag import AirDrag
from .force import REFERENCE, Force
from .harmonics import Harmonics
from .solar_pressure import Sunlight
from .sun_and_moon import SunAndMoon


def natural_forces(sections: Sections, properties: Properties) -> tuple[Force, ...]:
    world, forces = sections.world, list[Force]()
    if sections.is_full:
        forces.append(Harmonics(world.gravity_degree))
    if sections.is_full and world.sun_and_moon:
        forces.append(SunAndMoon())
    if properties.drag_m2_kg is not None:
        forces.append(_drag(sections, properties.drag_m2_kg))
    if properties.solar_m2_kg is not None:
        forces.append(Sunlight(properties.solar_m2_kg))
    return tuple(forces)


def _drag(sections: Sections, areas_m2_kg: Vector) -> Force:
    drag, orbit = sections.drag, sections.orbit
    assert drag is not None
    if drag.model == "nrlmsise00":
        weather = None if drag.f107_sfu is None or drag.ap is None else SteadyWeather(drag.f107_sfu, drag.ap)
        return AirDrag(Nrlmsise00(orbit.epoch, weather), areas_m2_kg)
    if sections.is_full:
        air = Exponential(drag.density_kg_m3, orbit.semi_major_axis_km * 1e3, drag.scale_height_km * 1e3)
        return AirDrag(air, areas_m2_kg)
    return DifferentialDrag(drag, orbit.semi_major_axis_km, areas_m2_kg - areas_m2_kg[REFERENCE])
