import numpy as np
import pytest

from orbswarm.agents.mpc.avoidance.encounters import merged
from orbswarm.agents.mpc.model import roll_out

PASSING = [60, 1025, 0, 0, -5, 0]
"""It passes 60 m off after 205 s."""


def test_a_straight_pass_is_found_where_geometry_puts_it(watcher):
    craft = watcher()
    craft.hear(0, 7, PASSING)
    (found,) = craft.encounters()
    assert (found.who, found.when, found.distance_m) == pytest.approx((7, 20.5, 60))
    assert [*found.normal, *found.place, *found.velocity] == pytest.approx([-1, 0, 0, 60, 0, 0, 0, 5, 0], abs=1e-6)
    assert 100 < found.needed_m < 102


def test_an_announced_burn_makes_or_removes_a_conflict(watcher):
    craft = watcher()
    craft.hear(0, 7, PASSING, {5: [1, 0, 0]})
    assert not craft.neighbours.any_alarm(0, craft.plan)
    craft.hear(0, 7, PASSING, {5: [-0.2, 0, 0]})
    assert craft.neighbours.any_alarm(0, craft.plan)


@pytest.mark.parametrize(
    ("number", "seconds", "stuck", "gives_way"),
    [(7, 205, False, True), (2, 205, False, False), (2, 205, True, True), (2, 25, False, True), (7, 705, False, False)],
)
def test_who_gives_way_and_how_early(watcher, number, seconds, stuck, gives_way):
    craft = watcher()
    craft.hear(0, number, [60, 5 * seconds, 0, 0, -5, 0], stuck=stuck)
    assert len(craft.encounters()) == gives_way


def test_a_silent_neighbour_of_lower_rank_is_given_a_wider_berth(watcher):
    craft, wanted = watcher(), []
    for tick in range(4):
        craft.sense(tick, {2: [110, 475 - 50 * tick, 0, 0, -5, 0]})
        wanted.append([each.wanted_m - each.needed_m for each in craft.encounters(tick)])
    assert wanted == [[], [], [], [pytest.approx(30)]]


def test_no_near_pass_in_orbit_is_missed_and_none_invented(watcher):
    random, times_s, conflicts = np.random.default_rng(1), np.arange(0, 1500.5, 0.5), 0
    for _ in range(40):
        craft = watcher("j2", lookahead_steps=150)
        at_the_pass = random.normal(size=6) * np.repeat([80, 1], 3)
        state = craft.reference.coast(at_the_pass, random.uniform(600, 1400), 0.0).astype(np.float32)
        least_m = np.linalg.norm(craft.reference.paths(state, times_s)[:, 0, :3], axis=1).min()
        craft.hear(0, 7, state)
        found_m = craft.encounters()["distance_m"].min(initial=np.inf)
        assert found_m == pytest.approx(least_m, abs=0.05) or min(found_m, least_m) > 105
        conflicts += least_m < 100
    assert 10 < conflicts < 35


def test_passing_over_those_that_were_well_clear_loses_no_encounter(watcher):
    random, listed = np.random.default_rng(2), 0
    for _ in range(30):
        craft = watcher("j2", lookahead_steps=100)
        for number in (6, 7, 8, 9):
            state = craft.reference.coast(random.normal(size=6) * np.repeat([300, 1], 3), random.uniform(200, 900), 0.0)
            craft.hear(0, number, state, {int(random.integers(60)): random.normal(0, 0.2, 3)})
        craft.encounters()
        earlier = craft.plan.path.copy()
        craft.plan.burns[random.integers(30)] = random.normal(0, 0.4, 3)
        roll_out(craft.model, craft.plan, 0, np.zeros(6))
        quickly = craft.neighbours.encounters(0, craft.plan, earlier=earlier)
        assert np.array_equal(quickly, craft.encounters())
        listed += len(quickly)
    assert listed > 3


def test_of_an_imminent_pass_each_keeps_half_of_the_room(watcher):
    craft = watcher()
    craft.hear(0, 2, [160, 75, 0, 0, -5, 0])
    (found,) = listed = craft.neighbours.encounters(0, craft.plan, cautious_m=100.0)
    assert found.binding
    assert found.needed_m == pytest.approx((160 + craft.neighbours.policy.radius_m) / 2)
    assert len(merged(listed, listed, 2.0)) == 2
