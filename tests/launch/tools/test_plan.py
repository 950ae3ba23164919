"""`orbswarm plan`."""

import json

import numpy as np
import pytest

from orbswarm.launch.cli.plan import plan
from orbswarm.launch.tools.plan import plan_manoeuvres


@pytest.fixture
def planned(capsys):
    def run(scenario, *settings, **options):
        plan(str(scenario), list(settings), as_json=True, **options)
        return json.loads(capsys.readouterr().out)

    return run


def test_the_total_is_the_one_norm_of_the_burns_and_is_what_an_exact_flight_uses(cli, fly):
    answer = json.loads(cli("plan", "orion-init", "--json").stdout)
    burns = [burn for row in answer["legs"][0]["spacecraft"] for burn in row["burns"]]
    assert answer["total_dv_m_s"] == pytest.approx(sum(b["duration_s"] * np.abs(b["accel_m_s2"]).sum() for b in burns))
    flown = fly("orion-init", {"thruster": {}, "sensor": {}}).summary["spacecraft"]
    assert answer["total_dv_m_s"] == pytest.approx(sum(row["propellant_used_m_s"] for row in flown), rel=1e-4)


def test_the_total_is_unweighted(planned):
    answer = planned("orion-resize")
    rows = answer["legs"][0]["spacecraft"]
    assert [row["weight"] for row in rows] == [1, 2, 6]
    assert answer["total_dv_m_s"] == pytest.approx(sum(row["dv_m_s"] for row in rows))
    assert answer["total_dv_m_s"] == plan_manoeuvres("orion-resize")[0].total_dv_m_s


def test_an_infeasible_plan_is_bad_input_and_names_the_shortest_time(cli):
    done = cli("plan", "orion-resize", "--set", "duration_s=10", "--json", code=2)
    assert "shortest feasible time is 17.9 s" in done.stderr
    assert not done.stdout


def test_the_table_shows_the_trade_off_and_its_best_point(capsys):
    plan("orion-resize", ["duration_s=60", "step_s=1"], time_weight_m_s2=0.02)
    shown = capsys.readouterr().out
    assert all(words in shown for words in ("combiner", "Fuel against time", "Best at that weight"))


def test_it_plans_a_scenario_of_another_law(planned):
    # Each of the two goes 0.5 m in 25 s at 0.02 m/s^2.
    assert planned("orion-offset")["total_dv_m_s"] == pytest.approx(2 * 0.02 * (25 - 525**0.5), rel=1e-3)


def test_it_pairs_spacecraft_with_slots_where_the_swarm_would_choose(planned):
    chosen = planned("orion-init", "swarm.assignment=hungarian", "swarm.target=start.csv", "world.dynamics=cw")
    assert [row["target"] for row in chosen["legs"][0]["spacecraft"]] == ["orion1", "orion2", "orion3"]


def test_a_formation_that_is_only_kept_has_nothing_to_plan(cli):
    assert "no manoeuvre to plan" in cli("plan", "orion-keeping", code=2).stderr
