import csv
import shutil

import pytest

AWKWARD_IDS = ("007", "=1+1", "</script><b>x", 'Zoë, "B"', "MAR1", "%{y}&lt;")
LAW = """
import os
from orbswarm import Command, Guidance, Law, Packet

class Probe(Law):
    class Settings(Guidance):
        push_m_s2: float = 0.0
        vanish_s: float = 1e9
        fail_s: float = 1e9

    def talk(self, seen):
        return [Packet(1)] * (len(self.craft.roster) < 100)

    def act(self, seen):
        if seen.t_s >= self.settings.vanish_s:
            os._exit(9)
        if seen.t_s >= self.settings.fail_s:
            raise ValueError("no <b>luck</b>")
        push = self.settings.push_m_s2 * self.craft.number
        return Command.hold([0, -push, 0], seen.step_s) if push else Command()
"""
SCENARIO = """
duration_s = 600.25
step_s = 20
[orbit]
epoch = 2026-12-31T23:55:00.125Z
[swarm]
start = "start.csv"
target = "start.csv"
collision_radius_m = 50
[guidance]
law = "probe:Probe"
[radio]
range_m = 700
"""


@pytest.fixture(scope="session")
def line_of_six(tmp_path_factory):
    """A scenario: six spacecraft with awkward ids, 300 m apart along the track, under a law of the user's."""
    folder = tmp_path_factory.mktemp("line")
    (folder / "probe.py").write_text(LAW)
    with (folder / "start.csv").open("w", encoding="utf-8", newline="") as file:
        rows = [[each, 10 * i, 300 * i, 5 * i] for i, each in enumerate(AWKWARD_IDS)]
        csv.writer(file, quoting=csv.QUOTE_NONNUMERIC).writerows([["id", "x_m", "y_m", "z_m"], *rows])
    (folder / "scenario.toml").write_text(SCENARIO)
    return folder / "scenario.toml"


@pytest.fixture(scope="session")
def troubled(fly, line_of_six):
    """A run with thrust and with every fault that cuts links."""
    faults = [
        {"kind": "blackout", "start_s": 100, "end_s": 200, "agents": ["=1+1"]},
        {"kind": "partition", "start_s": 240, "end_s": 300, "fraction": 0.5},
        {"kind": "jam", "start_s": 340, "end_s": 400, "radius_m": 400},
        {"kind": "dead", "start_s": 500, "agents": ["MAR1"]},
    ]
    return fly(line_of_six, {"guidance.push_m_s2": 1e-5}, faults=faults, report=True)


@pytest.fixture
def copied(troubled, tmp_path):
    """A run folder that a test may damage."""
    return shutil.copytree(troubled.folder, tmp_path / "run")
