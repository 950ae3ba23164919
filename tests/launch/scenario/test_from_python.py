"""Scenarios as dicts, with arrays for states and classes for laws."""

import enum
import functools
import subprocess
import sys
import textwrap

import numpy as np
import pandas
import pytest

import orbswarm
from orbswarm import Command, Guidance, InputError, Law

from scenarios import write_scenario

STARTS = np.array([[0, 0, 0], [0, 300.1, 0], [1 / 3, 600, 0]])
GAINS = np.array([1e-3, 2e-3, 3e-3])


class Axes(enum.Enum):
    ALL = 3


@functools.cache
def count():
    return Axes.ALL.value


def pull(gap):
    return GAINS * gap[: count()]


class Spring(Law):
    class Settings(Guidance):
        damping_hz: float = 0.1

    def act(self, seen):
        gap = self.target.state - seen.state
        return Command.hold(pull(gap[:3]) + self.settings.damping_hz * gap[3:], seen.step_s)


def keys(law=Spring, start=STARTS, **guidance):
    swarm = {"start": start, "target": STARTS + 5, "collision_radius_m": 10}
    table = {"duration_s": 300, "step_s": 5, "world": {"dynamics": "free"}, "swarm": swarm}
    return table | {"guidance": {"law": law, **guidance}}


def test_a_dict_flies_as_the_same_file_does(tmp_path, fly):
    scenario = write_scenario(tmp_path, STARTS, STARTS + 5, duration_s=300, step_s=5, guidance={"law": "two-burn"})
    digest = fly(scenario).summary["digest"]
    frame = pandas.DataFrame(STARTS, columns=["x_m", "y_m", "z_m"])
    for given in (keys("two-burn"), keys(orbswarm.laws.TwoBurn, frame), orbswarm.Scenario(**keys("two-burn"))):
        assert fly(given).summary["digest"] == digest


def test_a_scenario_object_takes_a_laws_keys_shapes_and_faults(fly):
    table = keys(damping_hz=0.05, start={"shape": "line", "count": 3, "spacing_m": 50})
    table["faults"] = [{"kind": "thruster-degraded", "efficiency": 0.3}]
    assert fly(orbswarm.Scenario(**table)).summary["digest"] == fly(table).summary["digest"]
    with pytest.raises(InputError, match=r"guidance.dampng_hz: there is no such key. Did you mean damping_hz"):
        fly(orbswarm.Scenario(**keys(dampng_hz=1)))


def test_a_class_is_stored_with_what_it_uses_and_flies_again_from_the_folder(fly):
    run = fly(keys())
    assert run.summary["terminal_error_max_m"] < 0.5
    assert run.summary["notes"] == []
    assert fly(run.folder).summary["digest"] == run.summary["digest"]


def test_a_subclass_of_a_built_in_law_gets_no_note_for_the_kernels_that_it_loads(tmp_path, cli):
    law = "from orbswarm.laws import Mpc\nclass Mine(Mpc): pass"
    assert (
        "A law read" not in cli("run", write_scenario(tmp_path, STARTS, STARTS + 5, law), "--backend", "inline").stdout
    )


def test_a_class_in_a_function_takes_its_variables_along(fly):
    def pushing(push_m_s2):
        class Pusher(Law):
            def act(self, seen):
                return Command.hold([push_m_s2, 0, 0], seen.step_s)

        return Pusher

    for push_m_s2 in (1e-3, 2e-3):
        assert fly(fly(keys(pushing(push_m_s2))).folder).summary["dv_mean_m_s"] == pytest.approx(300 * push_m_s2)


def test_a_class_that_was_changed_after_its_definition_flies_as_it_now_is_and_says_so(fly, tmp_path):
    class Pusher(Law):
        push_m_s2 = 1e-3

        def act(self, seen):
            return Command.hold([self.push_m_s2, 0, 0], seen.step_s)

    Pusher.push_m_s2 = 2e-3
    summary = fly(keys(Pusher)).summary
    assert summary["dv_mean_m_s"] == pytest.approx(0.6)
    assert "cannot be stored, as Pusher has been changed" in summary["notes"][0]
    for Pusher.push_m_s2 in (3e-3, 4e-3):
        table = orbswarm.sweep(keys(Pusher), seeds=1, out=tmp_path, backend="inline")
        assert table.dv_mean_m_s[0] == pytest.approx(300 * Pusher.push_m_s2)


@pytest.mark.parametrize(
    ("start", "message"),
    [(np.zeros((3, 4)), r"shape \(3, 4\)"), ([[0, 0, 0], [1, 2]], "one length"), ([[0, 0, 0], [np.nan] * 3], "row 1")],
)
def test_wrong_states_are_refused_by_key(fly, start, message):
    with pytest.raises(InputError, match=f"swarm.start: .*{message}"):
        fly(keys(start=start))


def test_what_is_no_law_is_refused(fly):
    with pytest.raises(InputError, match=r"guidance.law: .* is no law"):
        fly(keys(dict))


def test_a_sweep_gives_a_row_for_each_run(tmp_path):
    grid = {"guidance.damping_hz": np.array([0.02, 0.1])}
    table = orbswarm.sweep(keys(), grid, [3, 7], tmp_path, set={"sensor.position_noise_m": 0.1}, backend="inline")
    assert table[["guidance.damping_hz", "seed"]].to_numpy().tolist() == [[0.02, 3], [0.02, 7], [0.1, 3], [0.1, 7]]
    assert table.digest.nunique() == 4
    assert table.dv_mean_m_s[0] > table.dv_mean_m_s[2]


@pytest.mark.ray
def test_a_notebooks_classes_fly_on_ray_and_under_audit(tmp_path):
    """A notebook keeps its cells in linecache. Code that has no source at all travels by value."""
    cell = """
        import numpy as np
        import orbswarm
        PUSH = np.array([1e-3, 0, 0])
        class Mine(orbswarm.Law):
            def act(self, seen):
                self.record(t=seen.t_s)
                return orbswarm.Command.hold(PUSH * len(seen.neighbours), seen.step_s)
    """
    program = f"""
        import linecache
        cell = {textwrap.dedent(cell)!r}
        linecache.cache["<cell-1>"] = (len(cell), None, cell.splitlines(keepends=True), "<cell-1>")
        exec(compile(cell, "<cell-1>", "exec"))
        with_source = Mine
        exec(cell)
        scenario = {{"duration_s": 90, "swarm": {{"start": [[0, 0, 0], [0, 500, 0]]}}}}
        scenario["guidance"] = {{"law": with_source}}
        scenario["spacecraft"] = {{"sc0001": {{"law": Mine}}}}
        runs = [orbswarm.run(scenario, each, backend=each, report=False) for each in ("inline", "ray")]
        assert runs[0].summary["digest"] == runs[1].summary["digest"]
        assert runs[0].table("telemetry").equals(runs[1].table("telemetry")) and len(runs[1].table("telemetry")) == 6
        assert len(runs[1].summary["notes"]) == 1
        assert "Mine(orbswarm.Law)" in (runs[1].folder / "mine_law.py").read_text()
        print(orbswarm.audit(scenario))
    """
    (tmp_path / "notebook.py").write_text(textwrap.dedent(program))
    done = subprocess.run([sys.executable, "notebook.py"], cwd=tmp_path, capture_output=True, text=True, check=False)
    assert "Replay: passed" in done.stdout, done.stderr


def test_keys_faults_and_ids_may_be_written_as_they_come():
    scenario = {"duration_s": 60, "guidance.law": "coast", "swarm.start": {"#1": [0, 0, 0], 7: [0, 400, 0]}}
    for faults in ("dead,agents=7", {"kind": "dead", "agents": ["7"]}):
        simulation = orbswarm.Simulation(scenario, faults=faults)
        assert (simulation.ids, list(simulation.step())) == (("#1", "7"), ["#1"])
    with pytest.raises(orbswarm.InputError, match="set must be a dict"):
        orbswarm.Simulation(scenario, set=["radio.loss=0.3"])
