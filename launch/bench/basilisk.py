"""Basilisk coasting a swarm in a gravity field: the outside yardstick of `orbswarm bench peer` and of the tests."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...astro.constants import EARTH_RADIUS_M, J2, MU_M3_S2
from ...core.arrays import Matrix


class Field(NamedTuple):
    """A gravity field. It is set by hand, because Basilisk's own would be downloaded."""

    mu_m3_s2: float
    radius_m: float
    cosines: list[list[float]]
    """The normalised coefficients, a row for each degree."""
    sines: list[list[float]]
    to_earth_fixed: Callable[[float], Matrix] | None = None
    """At a time. None leaves the Earth at rest."""


_J2_ALONE = Field(
    MU_M3_S2, EARTH_RADIUS_M, [[1.0], [0.0, 0.0], [-J2 / math.sqrt(5), 0.0, 0.0]], [[0.0], [0.0] * 2, [0.0] * 3]
)


def coast(inertial: Matrix, duration_s: float, step_s: float, field: Field = _J2_ALONE) -> Matrix:
    """The inertial states at the last whole step within the duration. Nothing is recorded on the way."""
    from Basilisk.architecture import messaging
    from Basilisk.simulation import gravityEffector, spacecraft, sphericalHarmonicsGravityModel
    from Basilisk.utilities import SimulationBaseClass, macros

    simulation = SimulationBaseClass.SimBaseClass()
    simulation.CreateNewProcess("dynamics").addTask(simulation.CreateNewTask("coast", macros.sec2nano(step_s)))
    model = sphericalHarmonicsGravityModel.SphericalHarmonicsGravityModel()
    model.muBody, model.radEquator, model.maxDeg = field.mu_m3_s2, field.radius_m, len(field.cosines) - 1
    model.cBar, model.sBar = field.cosines, field.sines
    earth = gravityEffector.GravBodyData()
    earth.planetName, earth.mu, earth.radEquator, earth.isCentralBody = "earth", field.mu_m3_s2, field.radius_m, True
    earth.gravityModel = model

    crafts = [spacecraft.Spacecraft() for _ in inertial]
    for craft, state in zip(crafts, inertial.tolist(), strict=True):
        craft.hub.r_CN_NInit, craft.hub.v_CN_NInit = state[:3], state[3:]
        craft.gravField.gravBodies = spacecraft.GravBodyVector([earth])
        simulation.AddModelToTask("coast", craft)
    planet, news = messaging.SpicePlanetStateMsgPayload(), messaging.SpicePlanetStateMsg()
    if field.to_earth_fixed:
        earth.planetBodyInMsg.subscribeTo(news)
    simulation.InitializeSimulation()
    for t_s in np.arange(0, duration_s + step_s / 2, step_s).tolist() if field.to_earth_fixed else [duration_s]:
        if turn := field.to_earth_fixed:
            planet.J20002Pfix, planet.J20002Pfix_dot = turn(t_s), (turn(t_s + 0.5) - turn(t_s - 0.5))
            news.write(planet, macros.sec2nano(t_s))
        simulation.ConfigureStopTime(macros.sec2nano(t_s))
        simulation.ExecuteSimulation()
    messages = [craft.scStateOutMsg.read() for craft in crafts]
    return np.array([[*message.r_BN_N, *message.v_BN_N] for message in messages])
