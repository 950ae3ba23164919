"""Opening run folders: whole, killed, failed and damaged."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest

import orbswarm
from orbswarm.results.folder import STATE_COLUMNS, TABLES
from orbswarm.results.report import write_report


def test_tables_and_arrays_agree_with_pandas(troubled):
    for name in TABLES:
        pd.testing.assert_frame_equal(troubled.table(name), pd.read_parquet(troubled.folder / name))
    states, history = pd.read_parquet(troubled.folder / "states"), troubled.history()
    own = states[states.id == "MAR1"]
    assert np.array_equal(history.states[:, troubled.ids.index("MAR1")], own[list(STATE_COLUMNS)])
    assert np.array_equal(history.t_s, own.t_s)
    assert history.propellant_used_m_s[-1] == pytest.approx(troubled.table("spacecraft").dv_m_s)
    assert troubled.ids[0] == "007"
    assert "complete, 6 spacecraft under probe:Probe, 0 breaches" in repr(troubled)


@pytest.mark.parametrize("most", [2, 3, 7, 31, 32, 1000])
def test_a_thinned_history_keeps_both_ends(troubled, most):
    whole, thinned = troubled.history(), troubled.history(most)
    assert min(most, len(whole.t_s)) / 2 < len(thinned.t_s) <= most
    assert (thinned.t_s[0], thinned.t_s[-1]) == (0, 600.25)
    assert np.array_equal(thinned.states, whole.states[np.searchsorted(whole.t_s, thinned.t_s)])


def test_a_killed_run_opens_reports_and_exports_without_its_law(cli, line_of_six, tmp_path):
    settings = "--set", "guidance.vanish_s=500", "--set", "run.checkpoint_every_s=0"
    cli("run", line_of_six, "--backend", "inline", "--out", "run", *settings, code=9)
    (tmp_path / "run" / "probe.py").write_text("raise SystemExit('the law was imported')")
    # As if it had died between writing two tables.
    max((tmp_path / "run" / "states").glob("part-*")).unlink()
    run = orbswarm.load(tmp_path / "run")
    history = run.history()
    assert run.summary["status"] == "interrupted"
    assert 0 < history.t_s[-1] <= 500
    assert history.propellant_used_m_s.shape == history.states.shape[:2]
    cli("report", "run")
    assert f"Interrupted at {history.t_s[-1]:g} of" in (run.folder / "report.html").read_text("utf-8")
    assert "stop short" in cli("export", "run").stdout


def rewrite_summary(folder, **changes):
    path = folder / "summary.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))


@pytest.mark.parametrize(
    ("harm", "message"),
    [
        (shutil.rmtree, "there is no folder"),
        (lambda run: (run / "summary.json").unlink(), "has no summary.json"),
        (lambda run: (run / "summary.json").write_text('{"format'), "summary.json is damaged"),
        (lambda run: (run / "summary.json").write_text("[1]"), "not the summary of a run"),
        (lambda run: rewrite_summary(run, format_version=99), "format_version 99.*Upgrade"),
        (lambda run: rewrite_summary(run, spacecraft=[1]), "list of spacecraft"),
        (lambda run: rewrite_summary(run, packets=None), "no usable packets"),
        (lambda run: shutil.rmtree(run / "states"), "states is damaged"),
        (lambda run: max((run / "states").iterdir()).write_bytes(b"PAR1"), r"\.parquet is damaged"),
        (lambda run: max((run / "states").iterdir()).unlink(), "parts are missing"),
        (lambda run: max((run / "fuel").iterdir()).unlink(), "parts are missing"),
    ],
)
def test_a_damaged_folder_is_refused_by_name(copied, harm, message):
    harm(copied)
    with pytest.raises(orbswarm.InputError, match=message):
        orbswarm.load(copied).history()


def test_a_stored_scenario_that_was_cut_down_is_refused(copied):
    (copied / "scenario.toml").write_text("seed = 1\nstep_s = 1\nfaults = []\n")
    with pytest.raises(orbswarm.InputError, match=r"it has no orbit\.epoch"):
        write_report(copied)


def test_near_misses_point_the_way(copied):
    with pytest.raises(orbswarm.InputError, match=r"holds some\. Name one, such as .*run"):
        orbswarm.load(copied.parent)
    with pytest.raises(orbswarm.InputError, match="Choose from states, burns"):
        orbswarm.load(copied).table("state")
