import numpy as np
import pytest

from orbswarm.launch.run.effort import effort_by_tick
from orbswarm.launch.run.progress import Pace
from orbswarm.launch.scenario.prepare import prepare

from scenarios import cloud


def test_the_time_remaining_rides_out_a_slow_first_tick_and_waves_of_work():
    ticks_s = np.append(40.0, 1 + 3 * np.sin(np.arange(200) * np.pi / 25) ** 2)
    pace, times_s = Pace(), np.append(0, np.cumsum(ticks_s))
    left_s = [pace.left_s(done, len(ticks_s), now_s) for done, now_s in enumerate(times_s)]
    assert left_s[:10] == [None] * 10
    assert np.allclose(left_s[25:170], (times_s[-1] - times_s)[25:170], rtol=0.15)


def test_most_work_is_foretold_where_a_large_swarm_crosses_the_orbit_plane():
    efforts = np.diff(effort_by_tick(prepare("swarm-1000", cloud(3000))))
    assert np.argmax(efforts[:95]) == pytest.approx(190 / 4, abs=2)
    assert efforts.max() > 2 * efforts.min()
