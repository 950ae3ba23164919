"""What the bus is built from."""

from ...comms.medium import MediumSetup
from ...world.setup import WorldSetup
from .fleet import Fleet
from .loading import LoadedScenario


def compose_radio(loaded: LoadedScenario, fleet: Fleet, world: WorldSetup) -> MediumSetup:
    radio = loaded.scenario.radio
    rounds = max(each.radio.rounds or 0 for each in fleet.types)
    return MediumSetup(len(fleet.ids), world.seed, world.clock, radio, rounds, world.active_faults, world.record_every)
