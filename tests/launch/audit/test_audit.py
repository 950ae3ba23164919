import numpy as np
import pytest

import orbswarm
from orbswarm.launch.audit.amendment import check_amendment
from orbswarm.launch.audit.locality import check_locality
from orbswarm.launch.audit.medium import check_medium
from orbswarm.launch.audit.recording import LoggedBackend
from orbswarm.launch.scenario.loading import load
from orbswarm.launch.scenario.prepare import compose, prepare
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
    said = cli("audit", "morgan-10", "--set", "radio.range_m=900", *faults).stdout
    assert all(f"{check}: passed" in said for check in ("Replay", "Restore", "Medium"))
    assert "10 of 10" in said


@pytest.mark.parametrize(
    ("law", "range_m", "findings"),
    [
        (SHARED_VARIABLE, 150, ["Replay: FAILED", "Spacecraft s0, tick 0", "my_law.WHERE", "Locality: FAILED"]),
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


def test_a_class_variable_that_a_ground_hook_fills_is_named(tmp_path):
    law = """
        class Mine(Law):
            centre = np.zeros(3)

            @classmethod
            def validate(cls, mission, settings):
                cls.centre = mission.starts[:, :3].mean(axis=0)

            def act(self, seen):
                return Command.hold(1e-5 * (self.centre - seen.state[:3]), seen.step_s)
    """
    result = orbswarm.audit(write_scenario(tmp_path, in_a_row(3), law=law))
    assert not result
    assert result["replay"].evidence.endswith("the class variable Mine.centre.")


@pytest.mark.parametrize(
    ("change", "status"),
    [
        ("{'guidance.hint': mission.starts[:, 1].mean()}", "failed"),
        ("{'guidance.hint': int(mission.starts[:, 0].argmax())}", "failed"),
        ("{'duration_s': 100 + mission.starts[:, 1].mean() / 1e3}", "failed"),
        ("{'duration_s': 100 + 50 * (mission.starts[:, 1].mean() > 20)}", "passed"),
        ("{'guidance.hint': len(mission.crafts)}", "passed"),
    ],
)
def test_truth_that_is_passed_through_amend_is_caught(tmp_path, change, status):
    law = f"""
        from orbswarm import Amendment

        class Mine(Law):
            class Settings(Guidance):
                hint: float = 0.0

            @classmethod
            def amend(cls, mission, settings):
                return Amendment("Tuned.", {change})

            def act(self, seen):
                return Command()
    """
    assert check_amendment(compose(load(write_scenario(tmp_path, in_a_row(4), law=law)))).result.status == status


@pytest.mark.parametrize(
    ("on_the_ground", "on_board", "said"),
    [
        ("settings.hint[:] = centre", "self.settings.hint", "a ground hook sets guidance.hint"),
        ("np.save('centre.npy', centre)", "np.load('centre.npy')", "centre.npy, which tells of the other"),
        ("np.save('centre.npy', centre)", "self.settings.hint", None),
    ],
)
def test_truth_that_a_hook_leaves_lying_is_caught(tmp_path, monkeypatch, on_the_ground, on_board, said):
    monkeypatch.chdir(tmp_path)
    law = f"""
        class Mine(Law):
            class Settings(Guidance):
                hint: list[float] = [0.0, 0.0, 0.0]

            @classmethod
            def validate(cls, mission, settings):
                centre = mission.starts[:, :3].mean(axis=0).tolist()
                {on_the_ground}

            def act(self, seen):
                return Command.hold(1e-6 * np.array({on_board}), 1)
    """
    result = orbswarm.audit(write_scenario(tmp_path, in_a_row(2), law=law))
    assert (result.passed, result["medium"].status) == (said is None, "not tested")
    assert (said or "") in repr(result)


def test_too_little_to_compare_is_not_tested(tmp_path):
    scenario = write_scenario(tmp_path, in_a_row(4), law=HONEST)
    results = [
        check_locality(each, logged(each)) for each in (prepare(scenario), prepare(scenario, {"radio.range_m": 50}))
    ]
    assert [each.status for each in results] == ["not tested", "passed"]


CONVEX = """
    import cvxpy as cp

    class Mine(Law):
        derived = {derived}

        def __init__(self, craft, settings):
            super().__init__(craft, settings)
            self.speed, self.push = cp.Parameter(3), cp.Variable(3)
            cost = cp.sum_squares(self.speed + 10 * self.push - 1) + cp.norm1(self.push)
            self.problem = cp.Problem(cp.Minimize(cost), [cp.abs(self.push) <= 0.02])

        def act(self, seen):
            self.speed.value = seen.state[3:]
            self.problem.solve(solver="OSQP", warm_start={warm}, polish=False)
            return Command.hold(self.push.value, seen.step_s)
"""


@pytest.mark.parametrize(
    ("derived", "warm", "status", "said"),
    [
        (("speed", "push", "problem"), True, "failed", "self.problem"),
        (("speed", "push", "problem"), False, "passed", "restored them 5 times"),
        ((), False, "not tested", "Mine.speed holds a Parameter, which cannot be saved"),
    ],
)
def test_a_solver_that_remembers_is_caught_by_restoring(tmp_path, derived, warm, status, said):
    result = orbswarm.audit(write_scenario(tmp_path, in_a_row(1), law=CONVEX.format(derived=derived, warm=warm)))
    assert (result["replay"].status, result["restore"].status) == ("passed", status)
    assert said in repr(result)
