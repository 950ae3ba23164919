"""What a release wrote still opens and flies, and a program written for it still runs. See README.md."""

import json
import runpy
import shutil
import signal
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import orbswarm

HERE = Path(__file__).parent
FOLDERS = sorted(path.parent for path in HERE.glob("v*/folders/*/summary.json"))
PROGRAMS = sorted(HERE.glob("v*/program.py"))
TABLES = ("states", "burns", "fuel", "separation", "links", "events", "targets")
STATE = ["x_m", "y_m", "z_m", "vx_m_s", "vy_m_s", "vz_m_s"]
FUEL_TOLERANCE = 0.15
"""Built-in laws may improve. A user's law is stored with its folder, so it is held to EXACT."""
EXACT = {"rtol": 1e-6, "atol": 1e-6}


@pytest.fixture(params=FOLDERS, ids=lambda folder: f"{folder.parents[1].name}-{folder.name}")
def stored(request):
    return request.param


@pytest.fixture
def folder(stored, tmp_path):
    return Path(shutil.copytree(stored, tmp_path / stored.name))


@pytest.fixture
def command(monkeypatch):
    """`python -m orbswarm` in this process, which saves a second or two of imports each time."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["orbswarm", *map(str, arguments)])
        handlers = {each: signal.getsignal(each) for each in (signal.SIGINT, signal.SIGTERM)}
        try:
            runpy.run_module("orbswarm", run_name="__main__")
        except SystemExit as stop:
            assert not stop.code
        finally:
            for each, handler in handlers.items():
                signal.signal(each, handler)

    return run


def summary_of(stored):
    return json.loads((stored / "summary.json").read_text("utf-8"))


def table_of(stored, name):
    return pd.read_parquet(stored / name)


def assert_within(old, new, where="", *, values=True):
    """All that `old` has is in `new`, which may have more."""
    if isinstance(old, dict):
        for key, value in old.items():
            assert key in new, f"{where}.{key} is gone"
            assert_within(value, new[key], f"{where}.{key}", values=values)
    elif isinstance(old, list) and old and isinstance(old[0], dict):
        for i, (before, now) in enumerate(zip(old, new, strict=values)):
            assert_within(before, now, f"{where}.{i}", values=values)
    elif values:
        assert new == old, where


def assert_same_flight(run, stored):
    """An interrupted run is held to the folder of its scenario flown whole."""
    stored = stored.with_name("mpc") if stored.name == "interrupted" else stored
    old, new = summary_of(stored), run.summary
    assert_within({key: value for key, value in old.items() if key != "busy_s"}, new, values=False)
    for key in ("status", "law", "agents", "duration_s", "t_s", "ticks", "breaches", "breaches_live"):
        assert new[key] == old[key], key
    for before, now in zip(old["spacecraft"], new["spacecraft"], strict=True):
        assert_within({key: before[key] for key in ("id", "target", "alive")}, now)
    assert new["dv_mean_m_s"] == pytest.approx(old["dv_mean_m_s"], rel=FUEL_TOLERANCE)
    if old["terminal_error_max_m"] is not None:
        assert new["terminal_error_max_m"] < old["terminal_error_max_m"] + 1
    for name in TABLES:
        assert set(table_of(stored, name).columns) <= set(run.table(name).columns), name
    before, now = table_of(stored, "states"), run.table("states")
    assert now[["t_s", "id"]].to_numpy().tolist() == before[["t_s", "id"]].to_numpy().tolist()
    np.testing.assert_allclose(now[STATE][: old["agents"]], before[STATE][: old["agents"]], **EXACT)
    events = table_of(stored, "events")
    assert set(events.itertuples(index=False)) <= set(run.table("events")[events.columns].itertuples(index=False))
    if ":" in old["law"]:
        np.testing.assert_allclose(now[STATE], before[STATE], **EXACT)
        for key in ("dv_mean_m_s", "min_separation_m"):
            np.testing.assert_allclose(new[key], old[key], **EXACT)
        for name, value in old["metrics"].items():
            np.testing.assert_allclose(new["metrics"][name], value, **EXACT)
        assert_within(old["counts"], new["counts"])


def test_the_first_release_is_all_here():
    names = {each.name for each in FOLDERS if each.parents[1].name == "v1"}
    assert names == {"mpc", "bandit", "assignment", "keeping", "own-law", "interrupted"}
    assert (HERE / "v1/folders/interrupted/checkpoint.msgpack").is_file()
    assert HERE / "v1/program.py" in PROGRAMS


def test_it_opens_whole(stored, folder):
    run, summary = orbswarm.load(folder), summary_of(stored)
    assert_within(summary, run.summary)
    assert_within(tomllib.loads((stored / "scenario.toml").read_text("utf-8")), run.scenario)
    assert list(run.ids) == list(run.table("spacecraft")["id"]) == [each["id"] for each in summary["spacecraft"]]
    for name in TABLES:
        old = table_of(stored, name)
        pd.testing.assert_frame_equal(
            run.table(name)[old.columns].astype(object), old.astype(object), check_exact=True, obj=name
        )
    history, states = run.history(), table_of(stored, "states")
    assert history.t_s.tolist() == sorted(set(states["t_s"]))
    assert history.states.shape == (len(history.t_s), summary["agents"], 6)
    np.testing.assert_array_equal(history.states.reshape(-1, 6), states[STATE])
    np.testing.assert_array_equal(history.propellant_used_m_s.ravel(), table_of(stored, "fuel")["propellant_used_m_s"])
    if "qw" in states:
        np.testing.assert_array_equal(history.attitudes[:, :, 0].ravel(), states["qw"])
    else:
        assert history.attitudes is None


def test_it_reports(stored, folder, command):
    command("report", folder)
    page = (folder / "report.html").read_text("utf-8")
    assert all(each["id"] in page for each in summary_of(stored)["spacecraft"])


def test_it_exports(stored, folder, command):
    command("export", folder)
    for name in TABLES:
        old = table_of(stored, name)
        exported = pd.read_csv(folder / f"export/{name}.csv", encoding="utf-8-sig", float_precision="round_trip")
        assert set(old.columns) <= set(exported.columns) and len(exported) == len(old), name
        for column in old.select_dtypes("number"):
            np.testing.assert_array_equal(exported[column].astype(float), old[column], err_msg=column)
    ids, states = [each["id"] for each in summary_of(stored)["spacecraft"]], table_of(stored, "states")
    assert pd.read_csv(folder / "export/spacecraft.csv", dtype=str)["id"].str.lstrip("'").tolist() == ids
    positions_km = []
    for each in ids:
        lines = (folder / f"export/oem/{each}.oem").read_text().splitlines()
        assert lines[0].startswith("CCSDS_OEM_VERS")
        positions_km.append([line.split()[1:4] for line in lines if line[:4].isdigit()])
    first_km, second_km = np.array(positions_km, float)[:2]
    first_m, second_m = (states.loc[states["id"] == each, STATE[:3]].to_numpy() for each in ids[:2])
    gaps_m = np.linalg.norm(first_m - second_m, axis=1)
    np.testing.assert_allclose(1e3 * np.linalg.norm(first_km - second_km, axis=1), gaps_m, atol=0.01)


def test_it_resumes(stored, folder):
    run, before = orbswarm.resume(folder, backend="inline"), summary_of(stored)
    assert_same_flight(run, stored)
    assert run.summary["name"] == before["name"]
    assert (folder / "report.html").is_file() and not (folder / "checkpoint.msgpack").exists()
    if before["status"] == "complete":
        assert_within(before, run.summary)


def test_it_flies_again(stored, folder, fly):
    assert_same_flight(fly(folder / "scenario.toml"), stored)


@pytest.mark.parametrize("part", ["inline", pytest.param("ray", marks=pytest.mark.ray)])
@pytest.mark.parametrize("program", PROGRAMS, ids=lambda program: program.parent.name)
def test_the_program_runs_unchanged(program, part, tmp_path):
    command = [sys.executable, program, part]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=1200, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    assert done.stdout.endswith("Done.\n")
