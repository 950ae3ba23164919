import itertools

import numpy as np
import pytest
import tomli_w

COLUMNS = ("x_m", "y_m", "z_m", "vx_m_s", "vy_m_s", "vz_m_s")


@pytest.fixture(scope="session")
def scenario_of(tmp_path_factory):
    """A scenario file for spacecraft s0, s1, ... with these starts and targets, and these further keys."""
    root, numbers = tmp_path_factory.mktemp("orion"), itertools.count()

    def write(starts, targets, **table):
        (folder := root / str(next(numbers))).mkdir()
        for name, states in (("start", starts), ("target", targets)):
            rows = [[f"s{i}", *map(repr, row)] for i, row in enumerate(np.array(states, float).tolist())]
            lines = [["id", *COLUMNS[: len(states[0])]], *rows]
            (folder / f"{name}.csv").write_text("".join(",".join(line) + "\n" for line in lines))
        swarm = {"start": "start.csv", "target": "target.csv", "collision_radius_m": 0} | table.pop("swarm", {})
        (folder / "scenario.toml").write_text(tomli_w.dumps(table | {"swarm": swarm}))
        return folder / "scenario.toml"

    return write


@pytest.fixture(scope="session")
def fuel():
    return lambda run: np.array([row["propellant_used_m_s"] for row in run.summary["spacecraft"]])
