"""Basilisk coasting a swarm under J2: the outside yardstick of `orbswarm bench peer`."""

import math

import numpy as np

from ...astro.constants import EARTH_RADIUS_M, J2, MU_M3_S2
from ...core.arrays import Matrix


def coast(inertial: Matrix, duration_s: float, step_s: float) -> Matrix:
    """The inertial states at the last whole step within the duration. Nothing is recorded on the way."""
    from Basilisk.simulation import gravityEffector, spacecraft, sphericalHarmonicsGravityModel
    from Basilisk.utilities import SimulationBaseClass, macros

    simulation = SimulationBaseClass.SimBaseClass()
    simulation.CreateNewProcess("dynamics").addTask(simulation.CreateNewTask("coast", macros.sec2nano(step_s)))
    # The harmonics are set by hand, because Basilisk's own would be downloaded.
    field = sphericalHarmonicsGravityModel.SphericalHarmonicsGravityModel()
    field.muBody, field.radEquator, field.maxDeg = MU_M3_S2, EARTH_RADIUS_M, 2
    field.cBar, field.sBar = [[1.0], [0.0, 0.0], [-J2 / math.sqrt(5), 0.0, 0.0]], [[0.0], [0.0] * 2, [0.0] * 3]
    earth = gravityEffector.GravBodyData()
    earth.planetName, earth.mu, earth.radEquator, earth.isCentralBody = "earth", MU_M3_S2, EARTH_RADIUS_M, True
    earth.gravityModel = field

    crafts = [spacecraft.Spacecraft() for _ in inertial]
    for craft, state in zip(crafts, inertial.tolist(), strict=True):
        craft.hub.r_CN_NInit, craft.hub.v_CN_NInit = state[:3], state[3:]
        craft.gravField.gravBodies = spacecraft.GravBodyVector([earth])
        simulation.AddModelToTask("coast", craft)
    simulation.InitializeSimulation()
    simulation.ConfigureStopTime(macros.sec2nano(duration_s))
    simulation.ExecuteSimulation()
    messages = [craft.scStateOutMsg.read() for craft in crafts]
    return np.array([[*message.r_BN_N, *message.v_BN_N] for message in messages])
