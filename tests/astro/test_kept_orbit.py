"""The safe lattice, and slots that are kept as J2 turns them."""

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.spatial.distance import pdist

from orbswarm.astro.kept_orbit import nodal_period_s
from orbswarm.astro.orbit import Orbit
from orbswarm.astro.reference import Reference
from orbswarm.launch.scenario.prepare import prepare

DAY_S = 86_400
ORBIT_S = np.linspace(0, 5700, 60)


def lattice(count, inclination_deg, days, **swarm):
    shape = {"shape": "safe-lattice", "count": count, "spacing_m": 200}
    table = {"duration_s": days * DAY_S, "step_s": 600, "orbit": {"inclination_deg": inclination_deg}}
    prepared = prepare(
        table | {"guidance": {"law": "coast"}, "swarm": {"start": shape, "target": shape, "arrive_s": 600} | swarm}
    )
    return prepared.mission.formations[0], prepared.world.reference


def across_m(paths):
    return min(pdist(states[:, [0, 2]]).min() for states in paths)


@pytest.mark.parametrize("count", [2, 7, 50, 400])
def test_a_lattice_keeps_its_spacing_across_the_flight_direction_all_round_the_orbit(count):
    formation, reference = lattice(count, 45, 1)
    assert across_m(reference.paths(formation.states, 600 + ORBIT_S)) == pytest.approx(200, rel=0.015)


@pytest.mark.parametrize("inclination_deg", [0, 45, 63.4, 97.4])
def test_after_weeks_a_kept_lattice_is_still_safe_and_one_left_to_coast_is_not(inclination_deg):
    formation, reference = lattice(19, inclination_deg, 21)
    times_s = 20 * DAY_S + ORBIT_S
    kept = formation.states_at(reference, times_s)
    free = reference.paths(kept[0], times_s)
    assert across_m(free) > 170
    assert np.linalg.norm(kept - free, axis=2).max() < 20
    left, _ = lattice(19, inclination_deg, 21, slots="coasting")
    assert min(across_m(left.states_at(reference, day * DAY_S + ORBIT_S)) for day in (5, 10, 20)) < 150


def test_a_kept_slot_has_no_jump_where_its_revolutions_join():
    formation, reference = lattice(7, 45, 3, slots="kept")
    joins_s = formation.kept_from_s + nodal_period_s(reference) * np.array([0, 1, 30])
    before, after = (formation.states_at(reference, joins_s + each) for each in (-1e-3, 1e-3))
    assert np.abs(after - before).max() < 0.01


@pytest.mark.parametrize("inclination_deg", [20, 97.4])
def test_the_nodal_period_is_the_time_between_crossings_of_the_equator(inclination_deg):
    reference = Reference(Orbit(inclination_deg=inclination_deg), "j2", 60_000)
    period_s = nodal_period_s(reference)
    tenth_s = brentq(lambda t_s: reference.inertial(t_s)[0, 2], 9.8 * period_s, 10.2 * period_s)
    assert period_s == pytest.approx(tenth_s / 10, rel=3e-5)
