import pytest

from scenarios import cloud, write_scenario


@pytest.fixture(scope="session")
def eventful():
    """Overrides for `swarm-100` that put state in every queue, filter and fault."""
    return cloud(12) | {
        "swarm.start": cloud(12)["swarm.start"] | {"sigma_m": 300},
        "swarm.target": cloud(12)["swarm.target"] | {"sigma_m": 300},
        "step_s": 60,
        "radio.loss": 0.2,
        "radio.rate_bps": 300,
        "radio.latency_s": 5,
        "sensor.relative_position_noise_m": 0.05,
        "sensor.position_noise_m": 0.05,
        "thruster.magnitude_error": 0.01,
        "faults": [{"kind": "bursty-loss"}, {"kind": "dead", "fraction": 0.1, "start_s": 3000}],
    }


@pytest.fixture(scope="session")
def slow_run(tmp_path_factory, fly):
    """A scenario whose law dawdles until a test makes the file `go`, and the run that it should end as."""
    folder = tmp_path_factory.mktemp("slow")
    law = """
        import os, time
        from orbswarm.agents.mpc.law import Mpc

        class Mine(Mpc):
            def act(self, seen):
                if self.craft.number == 0 and not os.path.exists(os.environ.get("GO", "/")):
                    time.sleep(0.2)
                return super().act(seen)
    """
    ends = [[0, -600, 0], [0, 600, 0], [600, 0, 30], [-600, 0, 30]]
    keys = {"duration_s": 3000, "world": {"dynamics": "j2"}, "swarm": {"collision_radius_m": 250}}
    keys |= {"radio": {"loss": 0.2, "latency_s": 15}, "thruster": {"magnitude_error": 0.01}}
    scenario = write_scenario(
        folder, ends, [ends[i] for i in (1, 0, 3, 2)], law, run={"checkpoint_every_s": 0.2}, **keys
    )
    return scenario, fly(scenario)
