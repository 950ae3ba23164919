import numpy as np
import pytest

from orbswarm.agents.mpc.avoidance.beacons import announced_burns, ticks_from
from orbswarm.agents.mpc.avoidance.tracks import NEVER
from orbswarm.core import snapshot

AT_REST = [0, 1000, 0, 0, 0, 0]


def test_tracks_stay_in_order_of_number_with_their_own_plans(watcher):
    craft = watcher()
    craft.sense(0, {7: AT_REST})
    craft.hear(0, 7, AT_REST, {3: [7, 0, 0]})
    craft.hear(0, 2, AT_REST, {3: [2, 0, 0], 4: [1, 0, 0]})
    craft.sense(1, dict.fromkeys([1, 3, 7, 9], AT_REST))
    tracks, plans = craft.neighbours.tracks, craft.neighbours.plans
    assert tracks["number"].tolist() == [1, 2, 3, 7, 9]
    assert tracks["burn_count"].tolist() == [0, 2, 0, 1, 0]
    assert plans["dv_m_s"][[1, 3], 0, 0].tolist() == [2, 7]


def test_an_unseen_neighbour_is_carried_along_its_plan(watcher):
    craft = watcher()
    craft.hear(0, 7, AT_REST, {2: [0.5, 0, 0]})
    for tick in range(1, 11):
        craft.sense(tick, {})
    assert craft.track(7).state == pytest.approx([0.5 * 75, 1000, 0, 0.5, 0, 0])


def test_a_late_beacon_is_brought_up_to_date_and_an_older_one_ignored(watcher):
    craft = watcher()
    craft.hear(6, 7, [0, 1000, 0, 0, -1, 0], {3: [0, 0, 0.5]}, sent=2)
    craft.hear(6, 7, AT_REST, sent=1)
    assert craft.track(7).state == pytest.approx([0, 960, 0.5 * 25, 0, -1, 0.5])


@pytest.mark.parametrize(("speed_m_s", "believed"), [(0.5, True), (0.45, True), (0.0, False)])
def test_a_plan_is_believed_until_the_sensors_contradict_it(watcher, speed_m_s, believed):
    craft = watcher()
    craft.sense(0, {7: AT_REST})
    craft.hear(0, 7, AT_REST, {0: [0.5, 0, 0], 9: [-0.5, 0, 0]})
    craft.sense(1, {7: [5 * speed_m_s, 1000, 0, speed_m_s, 0, 0]})
    assert (craft.track(7).heard, craft.track(7).burn_count) == ((0, 2) if believed else (NEVER, 0))


def test_only_a_changed_plan_is_news(watcher):
    craft = watcher()
    craft.sense(0, {7: AT_REST})
    assert craft.hear(0, 7, AT_REST, {9: [0.5, 0, 0]})
    craft.encounters()
    craft.sense(1, {7: AT_REST})
    assert not craft.hear(1, 7, AT_REST, {9: [0.5, 0, 0]})
    assert craft.hear(1, 7, AT_REST, {8: [0.5, 0, 0]})


def test_neighbours_are_forgotten_out_of_reach_or_out_of_memory(watcher):
    craft, last_known = watcher(reach_m=1500.0, accel_m_s2=1.0, lookahead_steps=20), {}
    craft.sense(0, {2: [0, 1000, 0, 0, 11, 0], 7: AT_REST})
    for tick in range(1, 30):
        craft.sense(tick, {})
        last_known |= dict.fromkeys(craft.neighbours.tracks["number"].tolist(), tick)
    assert last_known == {2: 4, 7: 20}


def test_tracks_survive_a_checkpoint(watcher):
    first, second = watcher(), watcher()
    first.sense(0, {7: AT_REST})
    first.hear(0, 2, AT_REST, {1: [0.5, 0, 0]})
    snapshot.restore(second.neighbours, snapshot.capture(first.neighbours))
    for craft in (first, second):
        for tick in range(1, 4):
            craft.sense(tick, {3: AT_REST})
    assert np.array_equal(first.neighbours.tracks, second.neighbours.tracks)
    assert second.track(2).state[3] == pytest.approx(0.5)


def test_a_burn_is_placed_rightly_after_the_ticks_on_the_air_have_wrapped_round():
    planned = np.zeros((50, 3))
    planned[20] = 1.0
    for first_tick in (0, 2**15 - 10, 2**16 - 10, 9_999_000):
        (burn,) = announced_burns(planned, np.zeros(3), 10.0, first_tick, 5, 40, 12)
        assert ticks_from(first_tick + 5, int(burn["step"])) == 15
