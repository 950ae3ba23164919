import pytest

from orbswarm.core.errors import ActorLostError
from orbswarm.launch.runtime import ray_backend, ray_stalls
from orbswarm.launch.runtime.ray_marker import Activity
from orbswarm.launch.runtime.ray_stalls import StallDetector

from scenarios import in_a_row, write_scenario

AN_HOUR = 14_400
"""In empty waits."""


def show(detector, *looks):
    """Each look has, for each actor that is yet to answer, its frames and its empty waits."""
    for look in looks:
        detector.look({actor: Activity([-1, 0, 0], *counts) for actor, counts in enumerate(look)})


def test_it_is_a_stall_when_all_wait_and_the_next_one_gets_longer():
    detector = StallDetector()
    with pytest.raises(ActorLostError, match="15 s"):
        show(detector, *([(7, waits), (9, waits)] for waits in (0, 60, 68)))
    detector.forget()
    show(detector, *([(7, waits), (9, waits)] for waits in (0, 60, 68, 120)))
    with pytest.raises(ActorLostError, match="30 s"):
        show(detector, [(7, 128), (9, 128)])


@pytest.mark.parametrize(
    "looks",
    [
        pytest.param([[(7, AN_HOUR * n), (9, 5)] for n in range(9)], id="one computes or gets no processor"),
        pytest.param([[(7, 3), (9, 5)]] * 9, id="the whole machine stands still"),
        pytest.param([[(7 + n, AN_HOUR * n), (9, AN_HOUR * n)] for n in range(9)], id="frames trickle"),
        pytest.param(
            [[(7, 0), (9, 0)], [(7, AN_HOUR), (9, 0)], [(7, AN_HOUR + 8)], [(7, AN_HOUR + 16)]],
            id="one has answered at last and its final frame is on the way",
        ),
        pytest.param(
            [[(7, 0), (9, 0)], [(7, 60), (9, 60)], [(8, 60), (9, 68)]], id="a frame came between two nodes' readings"
        ),
    ],
)
def test_slowness_is_no_stall(looks):
    show(StallDetector(), *looks)


@pytest.mark.ray
def test_real_actors_wait_for_a_law_that_takes_longer_than_a_stall(fly, tmp_path, monkeypatch):
    law = """
        import time

        class Mine(Law):
            def act(self, seen):
                time.sleep(7 * ((self.craft.id, seen.tick) == ("s0", 4)))
                return Command()
    """
    monkeypatch.setattr(ray_stalls, "_PATIENCE_S", 3)
    monkeypatch.setattr(ray_backend, "_LOOK_EVERY_S", 0.5)
    assert fly(write_scenario(tmp_path, in_a_row(2), law=law), backend="ray").summary["restarts"] == 0
