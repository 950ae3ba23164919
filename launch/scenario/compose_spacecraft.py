"""Each spacecraft's own configuration. This is all that crosses from the ground to a law."""

import math

import numpy as np

from ...agents.spacecraft import Formation, Hardware, Spacecraft
from ...world.setup import WorldSetup
from .fleet import Fleet, SpacecraftType
from .placement import Placement
from .schema import Scenario


def compose_spacecraft(
    scenario: Scenario, placement: Placement, fleet: Fleet, world: WorldSetup
) -> tuple[Spacecraft, ...]:
    assignment, data_sheets = scenario.swarm.assignment, [_data_sheet(each, world) for each in fleet.types]
    radii_m = fleet.column(lambda each: each.collision_radius_m)

    manoeuvring, slots = fleet.column(lambda each: each.law.manoeuvres) > 0, np.cumsum(placement.cooperative) - 1
    filtered_types = np.unique(fleet.type_numbers[manoeuvring]) if scenario.safety.filter else ()
    filtered_sheets = tuple(data_sheets[number] for number in filtered_types)

    def known_to(number: int) -> tuple[Formation, ...]:
        if not placement.cooperative[number]:
            return ()
        return tuple(each.only([slots[number]]) if assignment == "none" else each for each in placement.formations)

    return tuple(
        Spacecraft(
            id=craft_id,
            number=number,
            roster=fleet.ids,
            seed=scenario.seed,
            clock=world.clock,
            reference=world.reference,
            collision_radius_m=fleet.type_of(number).collision_radius_m,
            hardware=data_sheets[fleet.type_numbers[number]],
            formations=known_to(number),
            assignment=assignment,
            host_radius_m=scenario.host.radius_m if scenario.host else None,
            collision_radii_m=radii_m,
            manoeuvring=manoeuvring,
            needs_slot=placement.cooperative,
            filtered=scenario.safety.filter,
            data_sheets=filtered_sheets,
            passive_horizon_s=scenario.safety.passive_horizon_s,
        )
        for number, craft_id in enumerate(fleet.ids)
    )


def _data_sheet(kind: SpacecraftType, world: WorldSetup) -> Hardware:
    thruster, radio = kind.thruster, kind.radio
    return Hardware(
        max_accel_m_s2=kind.guidance.max_accel_m_s2,
        per_axis=kind.per_axis,
        on_off=thruster.on_off,
        min_pulse_s=thruster.min_pulse_s,
        propellant_m_s=thruster.propellant_m_s,
        thrust_error=math.hypot(thruster.magnitude_error, 2**0.5 * math.radians(thruster.pointing_error_deg)),
        pointing_error_rad=math.radians(thruster.pointing_error_deg),
        sensor_range_m=kind.sensor.range_m or 0.0,
        **kind.sensor.model_dump(exclude={"range_m"}),
        radio_range_m=radio.useful_range_m,
        radio_rate_bps=min(radio.rate_bps, radio.receive_rate_bps or math.inf),
        radio_queue_bytes=radio.queue_bytes,
        radio=radio,
        body=world.body,
    )
