"""The forces of `full`, against brahe's propagator, Basilisk and a real pair of spacecraft."""

from datetime import UTC, datetime

import brahe
import numpy as np
import pytest

from orbswarm.astro.frames import states_inertial_to_rtn, states_rtn_to_inertial
from orbswarm.astro.inertial import GCRF, axes_of, convert
from orbswarm.astro.orbit import Orbit
from orbswarm.astro.sky import Sky
from orbswarm.launch.bench import basilisk
from orbswarm.world.forces.force import Scene
from orbswarm.world.propagator import Propagator

DAY_S = 86_400.0
EPOCH = datetime(2024, 3, 1, tzinfo=UTC)
ORBIT = {"semi_major_axis_km": 6892, "eccentricity": 0.001, "inclination_deg": 97.4, "raan_deg": 10}
ORBIT |= {"epoch": EPOCH, "frame": "GCRF"}
MASS_KG, AREAS_M2 = 12.0, (0.06, 0.066, 0.054)
AHEAD_RAD = 200 / 6892
STARTS = [[0, 0, 0], [300, 0, 400], [6892e3 * (np.cos(AHEAD_RAD) - 1), 6892e3 * np.sin(AHEAD_RAD), 0]]
"""The reference itself, a close companion, and one 200 km ahead."""
POINT_MASS = {"dynamics": "full", "gravity_degree": 0, "sun_and_moon": False}
SIZED = {
    "world": POINT_MASS | {"mass_kg": MASS_KG},
    "spacecraft": {f"s{i}": {"drag_area_m2": area, "solar_area_m2": area} for i, area in enumerate(AREAS_M2)},
}
OURS = {
    "harmonics": {"world": POINT_MASS | {"gravity_degree": 20}},
    "sun and moon": {"world": POINT_MASS | {"sun_and_moon": True}},
    "drag": SIZED | {"drag": {"model": "nrlmsise00", "area_m2": AREAS_M2[0]}},
    "solar pressure": SIZED | {"solar_pressure": {"area_m2": AREAS_M2[0]}},
}


def brahes_forces(name, area_m2):
    value, analytic = brahe.ParameterSource.value, brahe.EphemerisSource.LowPrecision
    bodies = [brahe.ThirdBodyConfiguration(each, analytic) for each in (brahe.ThirdBody.SUN, brahe.ThirdBody.MOON)]
    light = brahe.SolarRadiationPressureConfiguration(value(area_m2), value(1.3), brahe.EclipseModel.CONICAL)
    quick = {"frame_transform": brahe.FrameTransformationModel.EARTH_ROTATION_ONLY}  # where nothing depends on it
    options = {
        "none": quick,
        "harmonics": {"gravity": brahe.GravityConfiguration.spherical_harmonic(20, 20)},
        "sun and moon": quick | {"third_body": bodies},
        "drag": {"drag": brahe.DragConfiguration(brahe.AtmosphericModel.NRLMSISE00, value(area_m2), value(2.2))},
        "solar pressure": quick | {"srp": light},
    }
    usual = {"gravity": brahe.GravityConfiguration.point_mass(), "mass": value(MASS_KG)}
    return brahe.ForceModelConfig(**usual | options[name])


def by_brahe(name, starts):
    """Inertial states after a day. The steps are short where they must find the edge of the shadow."""
    start, ends = brahe.Epoch.from_datetime(2024, 3, 1, 0, 0, 0.0, 0.0, brahe.TimeSystem.UTC), []
    step_s = 15.0 if name == "solar pressure" else 150.0
    config = brahe.NumericalPropagationConfig.high_precision().with_max_step(step_s).with_initial_step(step_s)
    config = config.with_abs_tol(1.0).with_rel_tol(1.0)  # so that every step is as long as that
    for state, area_m2 in zip(starts, AREAS_M2, strict=True):
        propagator = brahe.NumericalOrbitPropagator(start, state, config, brahes_forces(name, area_m2))
        propagator.set_trajectory_mode(brahe.TrajectoryMode.DISABLED)
        propagator.propagate_to(start + DAY_S)
        ends.append(propagator.current_state())
    return np.array(ends)


def from_the_first(inertial):
    return states_inertial_to_rtn(inertial[0], inertial[1:])[:, :3]


@pytest.mark.parametrize("name", OURS)
def test_each_force_alone_agrees_with_brahe_after_a_day_for_a_close_pair_and_a_wide_one(world, flown, name):
    ours = world(STARTS, duration_s=DAY_S, step_s=600, orbit=ORBIT, swarm={"velocities": "rest"}, **OURS[name])
    setup, tally = ours.setup, flown(ours)
    starts = states_rtn_to_inertial(Orbit(**ORBIT).inertial_state(), setup.states)
    expected, about_a_point = by_brahe(name, starts), by_brahe("none", starts)
    # J2 would flatter the harmonics, so their effect is what they add to it.
    without = from_the_first(about_a_point)
    without = setup.reference.coast(setup.states[1:], 0, DAY_S)[:, :3] if name == "harmonics" else without
    effects_m = np.linalg.norm(from_the_first(expected) - without, axis=1)
    errors_m = np.linalg.norm(tally.states[1:, :3] - from_the_first(expected), axis=1)
    assert (effects_m > 0.02).all()
    assert (errors_m < np.maximum(0.01 * effects_m, 0.01)).all()
    assert tally.states[0] == pytest.approx(np.zeros(6), abs=1e-4)  # the reference feels the same
    moved_m = np.linalg.norm(expected[0, :3] - about_a_point[0, :3])
    assert np.linalg.norm(setup.truth.orbit.state_at(DAY_S)[:3] - expected[0, :3]) < min(0.01 * moved_m, 20) + 0.1


def test_harmonics_agree_with_basilisk(world, flown):
    """It has its own recursion and integrator. It is given the same coefficients, and the Earth's axes at each step."""
    pytest.importorskip("Basilisk")
    sections = {"world": POINT_MASS | {"gravity_degree": 40}, "swarm": {"velocities": "rest"}}
    ours = world(STARTS, duration_s=6000, step_s=600, orbit=ORBIT, **sections)
    setup, model = ours.setup, brahe.GravityModel.from_model_type(brahe.GravityModelType.EGM2008_120)
    cosines, sines = ([[model.get(n, m)[part] for m in range(n + 1)] for n in range(41)] for part in (0, 1))
    sky = Sky(Orbit(**ORBIT))
    field = basilisk.Field(
        model.gm, model.radius, cosines, sines, lambda t_s: sky.at(np.array([t_s])).to_earth_fixed[0]
    )
    starts = states_rtn_to_inertial(Orbit(**ORBIT).inertial_state(), setup.states)
    expected = from_the_first(basilisk.coast(starts, 6000, 2.0, field))
    effects_m = np.linalg.norm(expected - setup.reference.coast(setup.states[1:], 0, 6000)[:, :3], axis=1)
    errors_m = np.linalg.norm(flown(ours).states[1:, :3] - expected, axis=1)
    assert (errors_m < 0.01 * effects_m).all()


def test_the_range_between_grace_a_and_b_is_matched(fly, tmp_path):
    """States and ranges of 27 July 2010, from the precise orbits of the University of Bern (CODE)."""
    (tmp_path / "grace.csv").write_text(
        "id,epoch,x_gcrf_m,y_gcrf_m,z_gcrf_m,vx_gcrf_m_s,vy_gcrf_m_s,vz_gcrf_m_s\n"
        "A,2010-07-26T23:59:45,1385558.6750,-1536119.9880,6511926.9414,-4527.7521700,5696.2215117,2314.1592155\n"
        "B,2010-07-26T23:59:45,1250401.2288,-1365229.6244,6576967.1005,-4578.4943521,5748.4672540,2072.0149631\n"
    )
    scenario = {"duration_s": 43_200, "step_s": 300, "guidance": {"law": "coast"}}
    scenario |= {"orbit": {"source": str(tmp_path / "grace.csv")}, "swarm": {"start": str(tmp_path / "grace.csv")}}
    scenario |= {"drag": {"model": "nrlmsise00", "ballistic_coefficient_kg_m2": 209}}
    history = fly(scenario | {"world": {"dynamics": "full", "gravity_degree": 70}}).history()
    ranges_m = dict(zip(history.t_s, np.linalg.norm(np.diff(history.states[:, :, :3], axis=1), axis=2), strict=True))
    for t_s, range_m in {3000: 224061.763, 5400: 227330.423, 21600: 226661.707, 43200: 225043.870}.items():
        assert ranges_m[t_s] == pytest.approx(range_m, abs=0.5 if t_s < 6000 else 3)


EVERYTHING = {
    "world": {"dynamics": "full"},
    "drag": {"model": "nrlmsise00", "spread": 0.1},
    "solar_pressure": {"spread": 0.1},
}


def test_one_orbit_is_the_same_whichever_frame_it_is_given_in(world):
    """TEME's pole is 0.13 degrees from GCRF's in 2024, which would be hundreds of metres after an orbit."""
    in_teme = Orbit(**ORBIT | {"frame": "TEME"})
    start = convert(in_teme.inertial_state()[None], axes_of(in_teme), GCRF, EPOCH)[0]
    axis_m, e, *angles, mean_deg = brahe.state_eci_to_koe(start, brahe.AngleFormat.DEGREES)
    elements = [
        axis_m / 1e3,
        e,
        *angles,
        brahe.anomaly_mean_to_true(mean_deg, e, angle_format=brahe.AngleFormat.DEGREES),
    ]
    in_gcrf = ORBIT | dict(zip(Orbit.model_fields, elements, strict=False))
    first, second = (
        world(STARTS, orbit=orbit, **EVERYTHING).setup.truth.orbit.inertial(5000.7)
        for orbit in (in_teme.model_dump(), in_gcrf)
    )
    assert convert(first, axes_of(in_teme), GCRF, EPOCH)[0, :3] == pytest.approx(second[0, :3], abs=0.2)


@pytest.mark.parametrize("altitude_km", [200, 300, 514])
def test_the_expansion_about_the_reference_is_within_its_bounds(world, altitude_km):
    offsets = np.random.default_rng(1).normal(size=(60, 3))
    offsets *= (np.linspace(500, 30e3, 60) / np.linalg.norm(offsets, axis=1))[:, None]
    orbit = ORBIT | {"semi_major_axis_km": 6378 + altitude_km}
    sections = {"world": {"dynamics": "full", "gravity_degree": 120}, "drag": {"model": "nrlmsise00"}}
    truth = world(offsets, orbit=orbit, **sections).setup.truth
    times_s = np.linspace(0, 5000, 7)
    origins = truth.orbit.inertial(times_s)
    inertial = origins[:, None] + np.pad(offsets, ((0, 1), (0, 3)))

    def pushes(force, rows):
        located = np.tile(np.eye(3), (7, 1, 1)), None, inertial[:, rows]
        scene = Scene(times_s, np.zeros((7, 2)), np.array(rows), origins, lambda: located, Sky(Orbit(**orbit)))
        return force.accelerations(scene)

    def size(values):
        return np.sqrt((values**2).sum(axis=(0, 2)))

    gravity, _, drag = truth.forces
    for force, bound in ((gravity, 0.01), (drag, 0.002)):
        together = pushes(force, [*range(60), -1])
        alone = np.hstack([pushes(force, [row, -1])[:, :1] for row in range(60)])
        errors = size(together[:, :-1] - alone) / size(alone - together[:, -1:] if force is gravity else alone)
        assert 1e-7 < errors.max() < bound
        assert errors[-1] < 1e-7  # beyond its reach


def test_a_coast_from_any_moment_follows_the_flight(world, flown):
    starts = np.random.default_rng(2).normal(size=(30, 3)) * 300
    part, whole = (world(starts, duration_s=each, orbit=ORBIT, **EVERYTHING) for each in (1010, 6000))
    path = Propagator(part.setup).coast(flown(part).states, np.linspace(1010, 6000, 80))
    expected = flown(whole).states[:, :3]
    assert path[-1, :, :3] == pytest.approx(expected, abs=0.01)
    assert np.abs(whole.setup.reference.coast(whole.setup.states, 0, 6000)[:, :3] - expected).max() > 1
