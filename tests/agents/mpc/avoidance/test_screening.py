import numpy as np
import pytest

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
