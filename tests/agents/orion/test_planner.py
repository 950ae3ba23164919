"""The planner against a second formulation (states kept, another solver), closed forms and the paper's tables."""

import cvxpy as cp
import numpy as np
import pytest
from scipy.linalg import expm

from orbswarm import InputError
from orbswarm.agents.orion.planning import ground_plan
from orbswarm.agents.orion.planning.manoeuvre import cheapest
from orbswarm.agents.orion.planning.rigid import arm_error
from orbswarm.launch.scenario.prepare import prepare

N = np.sqrt(3.986004418e14 / 6878e3**3)
STEP_S, STEPS, LIMIT = 100.0, 40, 5e-4


def planned(scenario, changes=None):
    flight = prepare(scenario, changes)
    return next(ground_plan.legs(flight.mission, flight.scenario.guidance))


def independent_cost(n, starts, targets, guidance):
    """In the paper's own axes (in-track, cross-track, radial) and Eqs. 18-19, in km and ks, on Clarabel."""
    n, order = 1e3 * n, [1, 2, 0, 4, 5, 3]
    rates = np.eye(9, k=3)
    rates[3, 5], rates[4, 1], rates[5, 3], rates[5, 2] = -2 * n, -(n**2), 2 * n, 3 * n**2
    step, units = expm(rates * STEP_S / 1e3)[:6], np.repeat([1e-3, 1.0], 3)
    states = [cp.Variable((STEPS + 1, 6)) for _ in starts]
    thrusts = [cp.Variable((STEPS, 3)) for _ in starts]
    misses = [x[-1] - (target * units)[order] for x, target in zip(states, targets, strict=True)]
    if guidance.get("targets") == "relative":
        misses = [miss - misses[0] for miss in misses[1:]]
    slack = np.repeat([guidance.get("tolerance_m", 0), guidance.get("tolerance_m_s", 0)], 3) * units
    conditions = [cp.abs(miss) <= slack if slack.any() else miss == 0 for miss in misses]
    for x, u, start in zip(states, thrusts, starts, strict=True):
        conditions += [x[0] == (start * units)[order], x[1:] == cp.hstack([x[:-1], u]) @ step.T]
        conditions.append(cp.abs(u) <= 1e3 * LIMIT)
    for each in guidance.get("constraints", ()):
        x = states[int(each["agents"][0][1])] - (states[int(each["relative_to"][1])] if "relative_to" in each else 0)
        conditions.append(x[1:] @ (each["state"] / units)[order] <= each["at_most"])
    weights = [guidance.get("fuel_weights", {}).get(f"s{i}", 1) for i in range(len(starts))]
    cost = sum(w * cp.sum(cp.abs(u)) for w, u in zip(weights, thrusts, strict=True)) * STEP_S / 1e3
    return cp.Problem(cp.Minimize(cost), conditions).solve(solver="CLARABEL")


@pytest.mark.parametrize("dynamics", ["cw", "free"])
@pytest.mark.parametrize(
    "guidance",
    [
        {},
        {"tolerance_m": 20.0, "tolerance_m_s": 0.01},
        {"targets": "relative", "fuel_weights": {"s1": 2.0, "s2": 1.5}},
        {"constraints": [{"state": [0, 1, 0, 0, 0, 100], "at_most": 26.0, "agents": ["s1"]}]},
        {"constraints": [{"state": [0, 1, 0, 0, 900, 0], "at_most": 350.0, "agents": ["s0"], "relative_to": "s2"}]},
    ],
    ids=["plain", "tolerance", "relative", "own constraint", "relative constraint"],
)
def test_the_cost_matches_an_independent_formulation(scenario_of, dynamics, guidance):
    starts = np.array([[40, -100, 30, 0, -0.05, 0], [-50, 20, 0, 0, 0.1, 0.02], [0, 150, -60, 0.03, 0, 0]])
    targets = np.array([[-80, 160, 0, 0, 0, 0.05], [40, -90, 20, 0, 0, 0], [20, -170, 50, 0, 0, 0.0]])

    def cost(keys):
        table = {"law": "lp", "max_accel_m_s2": LIMIT} | keys
        timing = {"duration_s": STEPS * STEP_S, "step_s": STEP_S}
        leg = planned(scenario_of(starts, targets, **timing, world={"dynamics": dynamics}, guidance=table))
        assert np.abs(leg.plan.accels_m_s2).max() <= LIMIT * (1 + 1e-7)
        return leg.plan.dv_m_s @ [each.weight for each in leg.manoeuvre.vehicles]

    assert cost(guidance) == pytest.approx(independent_cost(N * (dynamics == "cw"), starts, targets, guidance), 1e-6)
    if guidance:
        assert cost(guidance) != pytest.approx(cost({}), 1e-3), "the option made no difference"


def test_under_j2_plans_converge_although_two_burn_times_cost_almost_the_same(scenario_of):
    # A change of plane can be made at either node, half an orbit apart.
    starts, targets = np.random.default_rng(0).normal(0, [1000, 1000, 3000], (2, 30, 3))
    leg = planned(scenario_of(starts, targets, duration_s=5677, step_s=60, guidance={"law": "lp"}))
    np.testing.assert_allclose(leg.plan.states[:, -1, :3], targets, atol=2e-3)


@pytest.fixture(scope="module")
def hop(scenario_of):
    """100 m from rest to rest in deep space, at 0.01 m/s^2: 200 s at the least."""
    guidance = {"law": "lp", "max_accel_m_s2": 0.01}
    return scenario_of(
        [[0, 0, 0]], [[0, 100, 0]], duration_s=600, step_s=2, world={"dynamics": "free"}, guidance=guidance
    )


def test_an_infeasible_plan_names_a_time_that_is_feasible(hop):
    with pytest.raises(InputError, match=r"in 150 s: the shortest feasible time is 200 s"):
        planned(hop, {"duration_s": 150})
    assert planned(hop, {"duration_s": 200}).plan.total_dv_m_s == pytest.approx(2.0)


def test_a_small_tank_needs_more_time_too(hop):
    with pytest.raises(InputError, match=r"shortest feasible time is 101\d s.*propellant"):
        planned(hop, {"thruster.propellant_m_s": 0.2002})


def test_a_target_behind_a_wall_has_no_feasible_time(hop):
    with pytest.raises(InputError, match=r"more time does not help.*constraints"):
        planned(hop, {"step_s": 60, "guidance.constraints": [{"state": [0, 1, 0, 0, 0, 0], "at_most": 50}]})


def test_the_trade_off_follows_the_closed_form(hop):
    curve = planned(hop).manoeuvre.trade_off(12)
    times_s, fuel_m_s = np.transpose(curve)
    assert (times_s[0], times_s[-1]) == pytest.approx((200, 600))
    np.testing.assert_allclose(fuel_m_s, 0.01 * (times_s - np.sqrt(np.maximum(times_s**2 - 4e4, 0))), rtol=2e-3)
    # With lambda = 2 in Eq. 4, a second is worth K / 2 of fuel and the best time is 268 s.
    assert cheapest(curve, 0.005).duration_s == pytest.approx(268, rel=0.05)


def test_weights_narrow_the_fuel_gap_for_a_modest_rise_as_in_table_3():
    even, weighted = planned("orion-resize", {"guidance.fuel_weights": {}}).plan, planned("orion-resize").plan
    assert np.ptp(weighted.dv_m_s) < 0.65 * np.ptp(even.dv_m_s)
    assert 1.05 < weighted.total_dv_m_s / even.total_dv_m_s < 1.2


def test_the_coordinator_spares_the_emptiest_tank():
    tanks = {"guidance.fuel_weights": {}, "thruster.propellant_m_s": 5, "spacecraft.second.propellant_m_s": 2}
    plain, balanced = (planned("orion-resize", tanks | {"guidance.coordinator": on}).plan for on in (False, True))
    assert balanced.dv_m_s[2] < 0.8 * plain.dv_m_s[2]


def test_fleet_optimal_retargeting_beats_leader_optimal_as_in_table_4():
    leader, fleet = planned("orion-retarget", {"guidance.rigid": "leader-optimal"}), planned("orion-retarget")
    targets = np.array([each.target for each in fleet.manoeuvre.vehicles])
    for plan in (leader.plan, fleet.plan):
        np.testing.assert_allclose(plan.states[:, -1], targets, atol=1e-6)
        assert np.abs(plan.accels_m_s2).max() <= 0.02 * (1 + 1e-6)
        assert arm_error(plan.states, targets) < 0.05
    assert fleet.plan.total_dv_m_s < 0.86 * leader.plan.total_dv_m_s
    assert fleet.plan.dv_m_s[0] > leader.plan.dv_m_s[0]  # the leader pays for the followers' saving
    free = planned("orion-retarget", {"guidance.rigid": "off"}).plan
    assert arm_error(free.states, targets) > 0.2


def test_a_line_of_two_turns_rigidly_out_of_any_plane_of_the_axes(scenario_of):
    guidance = {"law": "lp", "max_accel_m_s2": 0.01, "rigid": "fleet-optimal"}
    targets = np.array([[5, 5, 5], [5 + 6, 5 - 6, 5 + 3]])
    scenario = scenario_of(
        [[0, 0, 0], [6, 3, -6]], targets, duration_s=200, step_s=5, swarm={"velocities": "rest"}, guidance=guidance
    )
    plan = planned(scenario).plan
    np.testing.assert_allclose(plan.states[:, -1, :3], targets, atol=2e-3)
    assert 0.04 < arm_error(plan.states, targets) < 0.05
