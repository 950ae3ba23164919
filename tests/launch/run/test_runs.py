import errno
import os

import numpy as np
import pandas
import pytest

import orbswarm
from orbswarm.launch.run import driver
from orbswarm.launch.runtime import sizing
from orbswarm.launch.runtime.inline import InlineBackend
from orbswarm.launch.scenario.prepare import prepare

from scenarios import in_a_row, write_scenario


def law_that(does):
    return f"""
        class Mine(Law):
            def act(self, seen):
                if (self.craft.id, seen.tick) == ("s1", 6):
                    {does}
                return Command.hold([0.01, 0, 0], 1)
    """


def test_the_run_folder_is_as_promised_and_reruns_to_the_same_digest(cli, tmp_path, fly):
    said = cli(
        "run",
        "morgan-10",
        "--out",
        "run",
        "--backend",
        "inline",
        "--seed",
        5,
        "--fault",
        "blackout,start_s=600,fraction=0.3",
    )
    assert "No breach" in said.stdout
    run, states = orbswarm.load(tmp_path / "run"), pandas.read_parquet(tmp_path / "run/states")
    assert list(states) == ["t_s", "id", "x_m", "y_m", "z_m", "vx_m_s", "vy_m_s", "vz_m_s"]
    assert (states.t_s.min(), states.t_s.max(), len(states)) == (0, 5677, 96 * 10)
    burns = pandas.read_parquet(tmp_path / "run/burns")
    assert list(burns) == ["t_s", "id", "duration_s", "ax_m_s2", "ay_m_s2", "az_m_s2"]
    assert np.linalg.norm(burns.iloc[:, 3:], axis=1) @ burns.duration_s == pytest.approx(
        10 * run.summary["dv_mean_m_s"]
    )
    assert run.table("events")[["t_s", "kind"]].to_numpy().tolist() == [[600, "blackout"]] * 3
    assert run.table("links").dropped_blackout.iloc[-1] == run.summary["packets"]["dropped"]["blackout"] > 0
    assert (tmp_path / "run/report.html").is_file()
    assert fly(tmp_path / "run/scenario.toml").summary["digest"] == run.summary["digest"]


def test_a_breach_is_a_result_unless_strict(cli):
    arguments = ["run", "swarm-100", "--backend", "inline", "--set", "guidance.avoidance=off", "--set", "step_s=300"]
    assert "BREACH" in cli(*arguments, "--strict", code=3).stdout


def test_nothing_is_overwritten_unasked(tmp_path):
    scenario, options = (
        write_scenario(tmp_path, in_a_row(2), law=law_that("pass")),
        {"backend": "inline", "report": False},
    )
    with pytest.raises(orbswarm.InputError, match="would replace"):
        orbswarm.run(scenario, tmp_path, **options)
    orbswarm.run(scenario, tmp_path / "run", **options)
    (tmp_path / "run/notes.txt").write_text("mine")
    with pytest.raises(orbswarm.InputError, match="already holds a run"):
        orbswarm.run(scenario, tmp_path / "run", **options)
    shorter = orbswarm.run(scenario, tmp_path / "run", set={"duration_s": 20}, overwrite=True, **options)
    assert shorter.table("states").t_s.max() == 20
    assert (tmp_path / "run/notes.txt").read_text() == "mine"


def test_a_checkpoint_holds_everything(fly, eventful):
    prepared, checkpoint = prepare("swarm-100", eventful), None
    for first in range(0, 95, 19):
        backend = InlineBackend(prepared)
        backend.start(checkpoint)
        leg = backend.fly(first, first + 19)
        checkpoint = backend.capture(first + 19)
    whole = fly("swarm-100", eventful).summary
    assert (leg.tally.digest, leg.ledger.dropped) == (whole["digest"], whole["packets"]["dropped"])


@pytest.mark.parametrize(
    ("does", "cause"),
    [
        ("raise KeyError('gain')", r"KeyError: 'gain' \(.*my_law.py, line 7\)"),
        ("return Command.hold([np.nan, 0, 0], 1)", "NaN"),
        ("return [0, 0, 0]", "not a Command"),
        ("return Command(pulses=np.array([[0, 1, 0]]))", "jet that does not exist"),
        ("seen.state[0] = 0", "read-only"),
        ("while True: pass", "did not return within 1 s"),
    ],
)
def test_a_bad_law_stops_the_run_with_the_spacecraft_and_the_tick(tmp_path, does, cause):
    scenario = write_scenario(tmp_path, in_a_row(3), law=law_that(does), run={"law_timeout_s": 1})
    with pytest.raises(orbswarm.RunError, match=f"spacecraft s1 failed at tick 6 .*{cause}"):
        orbswarm.run(scenario, tmp_path / "run", backend="inline")
    run = orbswarm.load(tmp_path / "run")
    assert run.summary["status"] == "failed"
    assert run.table("states").t_s.max() == run.summary["t_s"] > 0


def test_a_full_disk_gives_a_clear_error_and_the_run_resumes(tmp_path, monkeypatch, fly):
    scenario = write_scenario(tmp_path, in_a_row(3), law=law_that("pass"), run={"checkpoint_every_s": 0})
    monkeypatch.setattr(driver, "_SEGMENT_S", 0.0)
    writes = iter(range(35))

    def sync(_):
        if next(writes, None) is None:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", sync)
        with pytest.raises(orbswarm.RunError, match=r"No space left on device\. Free some space"):
            orbswarm.run(scenario, tmp_path / "run", backend="inline")
    assert 0 < orbswarm.load(tmp_path / "run").table("states").t_s.max() < 100
    resumed, whole = orbswarm.resume(tmp_path / "run", backend="inline"), fly(scenario)
    assert resumed.summary["digest"] == whole.summary["digest"]
    pandas.testing.assert_frame_equal(resumed.table("burns"), whole.table("burns"))


def test_a_damaged_checkpoint_costs_only_time(tmp_path, fly):
    stop = "if not (__import__('pathlib').Path(__file__).parent / 'mended').exists(): raise KeyboardInterrupt"
    scenario = write_scenario(tmp_path, in_a_row(3), law=law_that(stop), run={"checkpoint_every_s": 0})
    with pytest.raises(KeyboardInterrupt):
        orbswarm.run(scenario, tmp_path / "run", backend="inline")
    checkpoint = tmp_path / "run/checkpoint.msgpack"
    checkpoint.write_bytes(checkpoint.read_bytes()[:-40] + bytes(40))
    for folder in (tmp_path, tmp_path / "run"):
        (folder / "mended").touch()
    resumed = orbswarm.resume(tmp_path / "run", backend="inline")
    pandas.testing.assert_frame_equal(resumed.table("states"), fly(scenario).table("states"))


def test_a_law_that_cannot_be_saved_flies_on_and_says_so(fly, tmp_path):
    law = law_that("pass").replace("return Command", "self.gain = lambda: 1\n                return Command")
    summary = fly(write_scenario(tmp_path, in_a_row(2), law=law, run={"checkpoint_every_s": 0})).summary
    assert summary["status"] == "complete"
    assert "gain holds a function" in summary["notes"][0]


def test_a_request_that_cannot_fit_is_refused_with_one_that_does():
    prepared = prepare("swarm-1000")
    with pytest.raises(orbswarm.InputError, match=r"--workers \d+") as refusal:
        sizing.check_fits(prepared, 1000, 8e9)
    fitting = int(str(refusal.value).split("--workers ")[1].split()[0])
    sizing.check_fits(prepared, fitting, 8e9)
    with pytest.raises(orbswarm.InputError):
        sizing.check_fits(prepared, fitting + 1, 8e9)


def test_the_example_law_forms_its_hexagon(fly):
    run = fly("consensus", {"radio.loss": 0.2})
    offsets = run.history().states[-1, :, :3] - run.table("targets")[["x_m", "y_m", "z_m"]].to_numpy()
    assert np.ptp(offsets, axis=0).max() < 0.01
