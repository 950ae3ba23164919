import itertools

import pytest

from orbswarm.launch.run.checking import findings
from orbswarm.launch.scenario.prepare import prepare

from scenarios import write_scenario

UNRULY = """
class Mine(Law):
    rounds = 0

    class Settings(Guidance):
        habit: str = "ram"

    def act(self, seen):
        self.record(told=seen.ordered is not None)
        return getattr(self, self.settings.habit)(seen, min(self.craft.hardware.max_accel_m_s2, 1e3))

    def hear(self, seen, inbox):
        raise AssertionError("nobody's law sends anything")

    def ram(self, seen, thrust):
        gaps = seen.relative[:, :3] if len(seen.neighbours) else -seen.state[None, :3]
        nearest = gaps[np.linalg.norm(gaps, axis=1).argmin()]
        return Command.hold(thrust * nearest / np.linalg.norm(nearest), seen.step_s)

    def converge(self, seen, thrust):
        return Command.hold(-thrust * seen.state[:3] / np.linalg.norm(seen.state[:3]), seen.step_s)

    def random(self, seen, thrust):
        draw = np.random.default_rng([self.craft.seed, self.craft.number, seen.tick])
        accels = draw.normal(size=(draw.integers(5), 3)) - seen.state[:3] / np.linalg.norm(seen.state[:3])
        return Command(np.column_stack([draw.uniform(0, seen.step_s, (len(accels), 2)), thrust * accels]))

    def flee(self, seen, thrust):
        return Command.hold([thrust, 0, 0], seen.step_s)

    def idle(self, seen, thrust):
        return Command()

    def steer(self, seen, thrust):
        return Command.hold(1e-4 * (self.target.state[:3] - seen.state[:3]) - 0.02 * seen.state[3:], seen.step_s)

    def jet(self, seen, thrust):
        return Command(pulses=[[0, seen.step_s, 0]])
"""
USUAL = {
    "duration_s": 1200,
    "step_s": 30,
    "swarm": {"collision_radius_m": 150, "velocities": "rest"},
    "safety": {"filter": True, "after_s": 0},
}


@pytest.fixture(scope="session")
def unruly(tmp_path_factory):
    """A filtered scenario in deep space, with a radius of 150 m, whose law has this habit."""
    root, numbers = tmp_path_factory.mktemp("unruly"), itertools.count()

    def write(habit, starts, targets=None):
        return write_scenario(root / str(next(numbers)), starts, targets, UNRULY, guidance={"habit": habit}, **USUAL)

    return write


@pytest.fixture(scope="session")
def broken():
    """The filter's assumptions that `check` says do not hold."""

    def names(scenario, changes=None):
        found = [each for each in findings(prepare(scenario, changes)) if each.name.startswith("Safety filter")]
        assert found
        return [each.name.removeprefix("Safety filter, ") for each in found if each.holds is False]

    return names
