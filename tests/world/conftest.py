import numpy as np
import pytest

from orbswarm.comms.batches import Orders
from orbswarm.launch.scenario.prepare import prepare
from orbswarm.world.world import World

from scenarios import write_scenario

IDLE = "class Mine(Law):\n    def act(self, seen):\n        return Command()\n"


@pytest.fixture
def world(tmp_path):
    """A world of spacecraft s0, s1, ..., in deep space unless the sections say otherwise."""
    return lambda starts, **sections: World(prepare(write_scenario(tmp_path, starts, law=IDLE, **sections)).world)


@pytest.fixture
def flown():
    def fly_to_the_end(world, burns=()):
        """With the same rows of spacecraft, start, duration and acceleration in every tick."""
        while world.tick < world.setup.clock.ticks:
            world.advance([Orders(np.array(burns, float).reshape(-1, 6), np.empty((0, 4)))])
        return world.tally()

    return fly_to_the_end
