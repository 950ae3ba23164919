"""What a law of one's own can count on: data files, telemetry, and plain word of its mistakes."""

import shutil

import numpy as np
import pandas
import pytest

import orbswarm
from orbswarm.launch.run import driver

from scenarios import in_a_row, write_scenario

WEIGHTED = """
    from pathlib import Path
    from orbswarm import DataFile

    class Mine(Law):
        class Settings(Guidance):
            weights: DataFile = "data/weights.npz"

        def __init__(self, craft, settings):
            super().__init__(craft, settings)
            self.path, self.push = settings.weights, np.load(settings.weights)["push"]
            self.record(born=1)

        def act(self, seen):
            self.record(push=self.push, tick=seen.tick)
            if seen.tick == 6 and __import__("os").environ.get("STOP"):
                raise KeyboardInterrupt
            return Command.hold(self.push, seen.step_s)
"""


def weighted(folder, push_m_s2=1e-3, **sections):
    scenario = write_scenario(folder, in_a_row(2), law=WEIGHTED, run={"checkpoint_every_s": 0}, **sections)
    (folder / "data").mkdir(exist_ok=True)
    np.savez(folder / "data/weights.npz", push=[push_m_s2, 0, 0])
    return scenario


def test_a_data_file_and_the_telemetry_survive_a_resume_in_a_moved_folder(tmp_path, monkeypatch, fly):
    scenario = weighted(tmp_path / "mine")
    whole = fly(scenario)
    assert (whole.summary["dv_mean_m_s"], whole.summary["notes"]) == (pytest.approx(0.1), [])
    monkeypatch.setattr(driver, "_SEGMENT_S", 0.0)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setenv("STOP", "1")
        orbswarm.run(scenario, tmp_path / "run", backend="inline")
    shutil.rmtree(tmp_path / "mine")
    resumed = orbswarm.resume(shutil.move(tmp_path / "run", tmp_path / "moved"), backend="inline")
    assert resumed.summary["digest"] == fly(resumed.folder).summary["digest"] == whole.summary["digest"]
    table = resumed.table("telemetry")
    pandas.testing.assert_frame_equal(table, whole.table("telemetry"))
    assert table.name.value_counts().to_dict() == dict.fromkeys(["push_0", "push_1", "push_2", "tick"], 20) | {
        "born": 2
    }
    assert (table[table.name == "tick"].eval("t_s - 10 * value") == 0).all()


def test_one_spacecraft_may_have_a_data_file_of_its_own(tmp_path, fly):
    np.savez(tmp_path / "weights.npz", push=[3e-3, 0, 0])
    run = fly(weighted(tmp_path, spacecraft={"s1": {"weights": "weights.npz"}}))
    assert fly(run.folder).table("spacecraft").dv_m_s.tolist() == pytest.approx([0.1, 0.3])


def test_a_sweep_flies_again_when_a_data_file_has_changed(tmp_path):
    absolute = {"guidance.weights": tmp_path / "data/weights.npz"}
    for push_m_s2 in (1e-3, 2e-3):
        table = orbswarm.sweep(
            weighted(tmp_path, push_m_s2), seeds=1, out=tmp_path / "out", set=absolute, backend="inline"
        )
        assert table.dv_mean_m_s[0] == pytest.approx(100 * push_m_s2)


def test_a_missing_data_file_is_named(tmp_path, fly):
    with pytest.raises(orbswarm.InputError, match=r"guidance.weights .*there is no file .*lost.npz"):
        fly(weighted(tmp_path), {"guidance.weights": "lost.npz"})


@pytest.mark.parametrize("read", ["GAIN = np.loadtxt({!r})", "def sense(self, seen): open({!r}).close()"])
def test_a_law_that_reads_another_file_gets_a_note(tmp_path, fly, read):
    (tmp_path / "gain.txt").write_text("1")
    law = f"class Mine(Law):\n    {read.format(str(tmp_path / 'gain.txt'))}\n    def act(self, seen): return Command()"
    (note,) = fly(write_scenario(tmp_path, in_a_row(2), law=law)).summary["notes"]
    assert "gain.txt, which the run does not hold" in note


def test_recording_does_not_change_the_digest(tmp_path, fly):
    silent = weighted(tmp_path / "silent")
    (silent.parent / "my_law.py").write_text((silent.parent / "my_law.py").read_text().replace("self.record", "dict"))
    assert fly(silent).table("telemetry").empty
    assert fly(silent).summary["digest"] == fly(weighted(tmp_path)).summary["digest"]


def test_a_failure_names_the_innermost_line_of_the_users_files_and_leaves_its_traceback(tmp_path):
    (tmp_path / "maths.py").write_text(
        "import numpy as np\n\ndef invert():\n    return np.linalg.inv(np.zeros((2, 2)))\n"
    )
    law = "import maths\nclass Mine(Law):\n    def act(self, seen): return maths.invert()"
    with pytest.raises(orbswarm.RunError, match=r"Singular matrix \(.*maths.py, line 4\).*traceback.txt"):
        orbswarm.run(write_scenario(tmp_path, in_a_row(2), law=law), tmp_path / "run", backend="inline")
    trace = (tmp_path / "run/traceback.txt").read_text()
    assert all(each in trace for each in ("my_law.py", "maths.py", "linalg"))


@pytest.mark.parametrize(
    ("act", "report", "message"),
    [
        ("Command(np.ones(3))", "Report()", "use Command.hold"),
        ("Command.hold(seen.state, 1)", "Report()", r"three numbers in RTN .* shape \(6,\)"),
        ("Command([[0, 1, 0], [1]])", "Report()", "not rows of 5 numbers"),
        ("Command()", "Report({'gap': np.ones(3)})", "counts are single numbers"),
        ("Command()", "Report(notes='late')", "tuple of sentences"),
        ("Command()", "{'steps': 1}", "report returned dict"),
        ("self.record(mode='hold')", "Report()", "record takes numbers"),
    ],
)
def test_a_wrong_shape_is_refused_in_the_first_tick(tmp_path, fly, act, report, message):
    law = f"""
        from orbswarm import Report

        class Mine(Law):
            def act(self, seen): return {act}
            def report(self): return {report}
    """
    with pytest.raises(orbswarm.RunError, match=f"at tick 0 .*{message}"):
        fly(write_scenario(tmp_path, in_a_row(2), law=law))


def test_a_run_folder_is_not_amended_a_second_time(tmp_path, fly):
    law = """
        from orbswarm import Amendment

        class Mine(Law):
            def act(self, seen):
                return Command()

            @classmethod
            def amend(cls, mission, settings):
                return Amendment("Longer.", {"duration_s": mission.crafts[0].clock.duration_s + 30})
    """
    again = fly(fly(write_scenario(tmp_path, in_a_row(2), law=law)).folder).summary
    assert (again["duration_s"], again["notes"]) == (130, ["Longer."])


def test_a_law_that_always_answers_does_not_keep_assignments_rounds_going(tmp_path, fly):
    law = """
        from orbswarm import Report

        class Mine(Law):
            talks = 0
            def talk(self, seen):
                self.talks += 1
                return [Packet(1)]
            def act(self, seen): return Command()
            def report(self): return Report({"max_talks": self.talks})
    """
    scenario = write_scenario(tmp_path, in_a_row(3), in_a_row(3), law, swarm={"assignment": "hungarian"})
    assert fly(scenario).summary["counts"]["max_talks"] == 10


@pytest.mark.parametrize(
    ("hook", "body", "error", "said"),
    [
        ("validate", "1 / 0", orbswarm.InputError, r"Mine.validate failed: ZeroDivisionError.*\.py, line \d+"),
        ("amend", "{'seed': 1}", orbswarm.InputError, "It must return None, or Amendment"),
        ("overlays", "[3]", orbswarm.InputError, "a list of orbswarm.Overlay"),
        ("assess", "[3]", orbswarm.RunError, "a dict of names and numbers"),
        ("assess", "1 / 0", orbswarm.RunError, r"Mine.assess failed: .*line \d+.*traceback.txt"),
    ],
)
def test_a_slip_in_a_ground_hook_is_named(tmp_path, fly, hook, body, error, said):
    law = f"""
        class Mine(Law):
            @classmethod
            def {hook}(cls, *given):
                return {body}

            def act(self, seen):
                return Command()
    """
    with pytest.raises(error, match=said):
        fly(write_scenario(tmp_path, in_a_row(1), law=law))


@pytest.mark.parametrize("has_init", [True, False])
def test_a_package_beside_the_law_is_part_of_the_run(tmp_path, fly, has_init):
    law = """
        from toolbox.control import gains

        class Mine(Law):
            def act(self, seen):
                return Command.hold([gains.PUSH_M_S2, 0, 0], seen.step_s)
    """
    scenario = write_scenario(tmp_path / "mine", in_a_row(1), law=law)
    (package := tmp_path / "mine/toolbox/control").mkdir(parents=True)
    (package / "gains.py").write_text("from ..base import PUSH_M_S2")
    if has_init:
        (package.parent / "__init__.py").touch()
    for push_m_s2 in (1e-3, 2e-3):
        (package.parent / "base.py").write_text(f"PUSH_M_S2 = {push_m_s2}")
        table = orbswarm.sweep(scenario, seeds=1, out=tmp_path / "sweep", backend="inline")
        assert table.dv_mean_m_s[0] == pytest.approx(100 * push_m_s2)
    run = fly(scenario)
    shutil.rmtree(tmp_path / "mine")
    assert fly(run.folder).summary["digest"] == run.summary["digest"]
