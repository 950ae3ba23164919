"""The findings of Morgan's section on simulation results, on our starts and targets."""

import pytest

from orbswarm.astro.orbit import Orbit
from orbswarm.launch.scenario.prepare import prepare

import referee
from scenarios import cloud

ORBIT_S, RADIUS_M = 5677, 150
AT_THE_STEPS = {"guidance.avoidance": "steps"}
OPEN_LOOP = AT_THE_STEPS | {"guidance.law": "scp-open-loop"}
both_cases = pytest.mark.parametrize("case", ["morgan-10", "morgan-10-fine"])


def fuel_m_s(run):
    return run.table("spacecraft")["dv_m_s"].to_numpy()


def test_the_two_cases_fly_the_same_transfers():
    coarse, fine = prepare("morgan-10").mission, prepare("morgan-10-fine").mission
    assert coarse.crafts[0].roster == fine.crafts[0].roster == tuple(f"sc{number:04d}" for number in range(10))
    assert coarse.starts == pytest.approx(fine.starts)
    assert coarse.formations[0].states == pytest.approx(fine.formations[0].states)


@both_cases
def test_several_pairs_would_collide_and_none_does_in_flight_or_in_an_orbit_of_coasting(fly, case):
    assert fly(case, {"guidance.avoidance": "off"}).summary["breaches"] >= 5
    summary = fly(case).summary
    assert summary["breaches"] == summary["after"]["breaches"] == 0
    assert summary["after"]["duration_s"] == pytest.approx(ORBIT_S, abs=1)


def test_the_flight_is_safe_by_an_independent_account(fly):
    assert referee.judge(fly("morgan-10"), Orbit().inertial_state())[0] > RADIUS_M


@both_cases
def test_a_late_dodge_costs_more_than_the_open_loop_and_an_early_one_wins_most_of_it_back(fly, case):
    opened, late, early = (fuel_m_s(fly(case, changes)) for changes in (OPEN_LOOP, AT_THE_STEPS, {}))
    lost = late - opened
    assert lost.sum() > 0.07 * opened.sum()
    assert lost.max() > lost.sum() / 2
    assert (early - opened).sum() < lost.sum() / 4


def test_over_draws_that_nobody_chose_a_late_dodge_costs_about_the_papers_seven_percent(fly):
    opened, late, early = (
        sum(fuel_m_s(fly("morgan-10", cloud(10) | changes, seed=seed)).sum() for seed in range(10))
        for changes in (OPEN_LOOP, AT_THE_STEPS, {})
    )
    assert late / opened - 1 == pytest.approx(0.07, abs=0.04)
    assert early / opened - 1 < 0.02
