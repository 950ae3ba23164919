import numpy as np
import pytest

from orbswarm.launch.audit.locality import check_locality
from orbswarm.launch.audit.medium import check_medium
from orbswarm.launch.audit.recording import LoggedBackend
from orbswarm.launch.scenario.prepare import prepare
from orbswarm.world import sensors

from scenarios import in_a_row, write_scenario

SHARED_VARIABLE = """
    WHERE = {}

    class Mine(Law):
        def talk(self, seen):
            WHERE[self.craft.id] = seen.state[:3]

        def act(self, seen):
            return Command.hold(1e-5 * (np.mean(list(WHERE.values()), axis=0) - seen.state[:3]), seen.step_s)
"""
# Each tick has files of its own, which are still there for a replay to find.
SHARED_FILES = """
    from pathlib import Path

    class Mine(Law):
        def talk(self, seen):
            np.save(Path(__file__).with_name(f"{seen.tick}-{self.craft.id}.npy"), seen.state[:3])

        def act(self, seen):
            where = [np.load(path) for path in sorted(Path(__file__).parent.glob(f"{seen.tick}-*.npy"))]
            return Command.hold(1e-5 * (np.mean(where, axis=0) - seen.state[:3]), seen.step_s)
"""
READS_THE_START_FILE = """
    from pathlib import Path

    class Mine(Law):
        def act(self, seen):
            return Command.hold([1e-6 * len(Path(__file__).with_name("start.csv").read_text()), 0, 0], 1)
"""
HONEST = """
    class Mine(Law):
        def talk(self, seen):
            return [Packet(bytes(92)), Packet(bytes(92))]

        def act(self, seen):
            return Command.hold(1e-6 * seen.relative[:, :3].sum(axis=0), seen.step_s)
"""


def logged(prepared):
    backend = LoggedBackend(prepared, {})
    for tick in range(prepared.world.clock.ticks):
        backend.fly_one(tick)
    return backend.log


def test_mpc_passes_with_a_poor_radio(cli):
    faults = ["--set", "radio.rate_bps=200", "--set", "radio.latency_s=3", "--fault", "dead,fraction=0.2,start_s=900"]
    assert cli("audit", "morgan-10", "--set", "radio.range_m=900", *faults).stdout.count("passed") == 3


@pytest.mark.parametrize(
    ("law", "range_m", "findings"),
    [
        (SHARED_VARIABLE, 150, ["Replay: FAILED", "Spacecraft s0, tick 0", "other commands", "Locality: FAILED"]),
        (SHARED_FILES, 2000, ["Replay: FAILED", "0-s1.npy, which was written during the flight"]),
        (READS_THE_START_FILE, 150, ["Replay: FAILED", "start.csv, which tells of the other spacecraft"]),
    ],
    ids=["variable", "files", "start-file"],
)
def test_a_cheat_is_caught(cli, tmp_path, law, range_m, findings):
    said = cli("audit", write_scenario(tmp_path, in_a_row(5), law=law, radio={"range_m": range_m}), code=1).stdout
    assert [finding for finding in findings if finding not in said] == []


def test_a_world_that_leaks_is_caught(tmp_path, monkeypatch):
    prepared = prepare(write_scenario(tmp_path, in_a_row(8), law=HONEST, radio={"range_m": 150}))
    assert not check_locality(prepared, logged(prepared)).violations
    honest = sensors.graph_within
    monkeypatch.setattr(sensors, "graph_within", lambda positions, _: honest(positions, np.inf))
    assert "faster than any chain" in check_locality(prepared, logged(prepared)).violations[0].cause


@pytest.mark.parametrize(
    ("promised", "cause"),
    [
        ({"radio.range_m": 150}, "beyond the range"),
        ({"radio.latency_s": 25}, "sooner than the latency"),
        ({"radio.rate_bps": 100, "radio.receive_rate_bps": np.inf}, "could not have sent"),
        ({"radio.receive_rate_bps": 400}, "more than its receiver can take"),
    ],
)
def test_a_bus_that_breaks_a_limit_is_caught(tmp_path, promised, cause):
    scenario = write_scenario(tmp_path, in_a_row(4), law=HONEST, radio={"latency_s": 1})
    strict = prepare(scenario, promised)
    assert not check_medium(strict, logged(strict)).violations
    assert [cause in each.cause for each in check_medium(strict, logged(prepare(scenario))).violations] == [True]


def test_a_bus_that_invents_a_packet_is_caught(tmp_path):
    prepared = prepare(write_scenario(tmp_path, in_a_row(3), law=HONEST))
    log = logged(prepared)
    log.delivered.append(log.delivered[0])
    assert "nobody had sent" in check_medium(prepared, log).violations[0].cause
