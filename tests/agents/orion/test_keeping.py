"""The law `keeping`, flown."""

import numpy as np
import pytest

from orbswarm import InputError
from orbswarm.agents.orion.keeping.numerical import best_meeting
from orbswarm.agents.orion.keeping.switching import Effort

ARCHITECTURES = ("absolute", "star", "chain", "centralized", "hierarchical")


@pytest.fixture(scope="module")
def flown_cost(fly, fuel, scenario_of):
    """Eq. 16 from the burns really fired, for vehicles on an air table with these offsets from their slots."""

    def cost(controller, accels, weights, offsets):
        count = len(accels)
        slots = np.outer(range(count), [0, 5.0, 0])
        guidance = {"law": "keeping", "controller": controller, "architecture": "centralized", "absolute_weight": 0}
        scenario = scenario_of(
            slots + np.outer(offsets, [1, 0, 0]),
            slots,
            duration_s=21,
            step_s=0.1,
            world={"dynamics": "free"},
            guidance=guidance | {"fuel_weights": {f"s{i}": each for i, each in enumerate(weights)}},
            spacecraft={f"s{i}": {"max_accel_m_s2": each} for i, each in enumerate(accels)},
            thruster={"on_off": True, "min_pulse_s": 1 / 60},
        )
        run = fly(scenario)
        history = run.history()
        errors = history.states[:, :, [0, 3]]
        arrived = (np.abs(errors - (count > 1) * errors[:, :1]).max(axis=1) < [0.01, 0.001]).all(axis=1)
        assert arrived.any()
        return history.t_s[arrived.argmax()] + np.dot(weights, fuel(run) / accels)

    return cost


@pytest.mark.parametrize(
    ("accels", "weights", "best"),
    [
        ([0.02], [2.0], 31.62),
        ([0.02, 0.02], [1.86, 1.99], 29.47),
        ([0.02, 0.02], [1.99, 1.86], 29.47),
        ([0.02, 0.03], [1.0, 1.8], 22.87),
        ([0.03, 0.02], [1.8, 1.0], 22.87),
        ([0.02, 0.02], [5.0, 2.0], 31.62),  # too dear to help, which leaves the one-vehicle case
    ],
)
def test_the_analytic_laws_come_within_one_percent_of_the_optimum(flown_cost, accels, weights, best):
    assert flown_cost("two-vehicle", accels, weights, [1, 0][: len(accels)]) == pytest.approx(best, rel=0.01)


@pytest.mark.parametrize(
    ("accels", "weights", "offsets"),
    [
        ([0.02], [2.0], [-1.0]),
        ([0.02, 0.02, 0.03], [1.0, 0.7, 1.5], [1.0, -0.4, -0.6]),
        ([0.02] * 4, [1.0, 1.2, 0.8, 1.1], [0.3, -0.9, 1.0, 0.0]),
    ],
)
def test_the_numerical_law_comes_within_two_percent(flown_cost, accels, weights, offsets):
    efforts = list(map(Effort, accels, weights))
    best = best_meeting(efforts, np.array(offsets)).cost_s if len(accels) > 1 else 31.62
    assert flown_cost("numerical", accels, weights, offsets) == pytest.approx(best, rel=0.02)


@pytest.mark.parametrize("seed", [1, 2])
def test_with_noise_the_order_of_table_1_holds(fly, fuel, seed):
    tunings = {
        "pd": {"guidance.settling_s": 18, "guidance.fuel_weights": {"one": 1, "two": 1.5}},
        "one-vehicle": {"guidance.fuel_weights": {"one": 1.5, "two": 1.7}},
        "two-vehicle": {},
    }
    runs = [fly("orion-offset", {"guidance.controller": name} | keys, seed=seed) for name, keys in tunings.items()]
    times_s = np.array([run.summary["metrics"]["settling_time_s"] for run in runs])
    costs = times_s + [fuel(run) @ [1.86, 1.99] / 0.02 for run in runs]
    np.testing.assert_allclose([run.summary["metrics"]["fuel_time_cost_s"] for run in runs], costs)
    assert np.ptp(times_s) < 1.5
    assert costs[0] > costs[1] > costs[2]


@pytest.fixture(scope="module")
def string(scenario_of):
    """Six in a line under J2, each a few metres off its slot."""
    slots = np.outer(np.arange(6) - 2.5, [0, 200, 20])
    starts = slots + np.random.default_rng(1).normal(0, 4, (6, 3))
    return scenario_of(starts, slots, duration_s=3600, step_s=60, swarm={"arrive_s": 0}, guidance={"law": "keeping"})


def test_every_architecture_converges_and_pays_its_own_radio_bill(fly, string):
    summaries = {name: fly(string, {"guidance.architecture": name}).summary for name in ARCHITECTURES}
    assert max(each["terminal_error_max_m"] for each in summaries.values()) < 0.15
    sent = {name: each["packets"]["transmissions"] / 60 for name, each in summaries.items()}
    assert sent == {"absolute": 0, "star": 1, "chain": 5, "centralized": 6, "hierarchical": 6}
    # Errors are passed down a chain, as the paper found on its table.
    assert summaries["absolute"]["dv_mean_m_s"] < summaries["star"]["dv_mean_m_s"] < summaries["chain"]["dv_mean_m_s"]


@pytest.mark.parametrize("controller", ["two-vehicle", "numerical", "pd"])
def test_a_leader_with_cheap_fuel_is_not_left_torn_between_its_slot_and_its_group(fly, string, controller):
    changes = {"guidance.architecture": "hierarchical", "spacecraft.s0.max_accel_m_s2": 0.5}
    assert fly(string, changes | {"guidance.controller": controller}).summary["terminal_error_max_m"] < 0.5


def test_followers_track_a_drifting_leader_by_sensor_or_radio_and_without_either_hold_their_slots(fly, fuel, string):
    def flown(*kinds):
        faults = [{"kind": kind, "start_s": 200} for kind in kinds]
        faults.append({"kind": "thruster-off", "start_s": 0, "agents": ["s0"]})
        return fly(string, {"guidance.architecture": "star"}, faults=faults)

    for run in (flown("blackout"), flown("sensor-outage")):
        assert run.summary["metrics"]["formation_error_m"] < 0.1
        assert run.summary["spacecraft"][1]["terminal_error_m"] > 2
        assert fuel(run).max() < 0.3
    follower = flown("blackout", "sensor-outage").summary["spacecraft"][1]
    assert follower["terminal_error_m"] < 0.1
    assert "could not place" in follower["notes"][0]


def test_a_group_lets_a_dead_member_go(fly, string):
    changes = {"guidance.architecture": "centralized", "radio.loss": 0.2, "radio.latency_s": 1}
    summary = fly(string, changes, faults=[{"kind": "dead", "start_s": 130, "agents": ["s2"]}]).summary
    assert summary["spacecraft"][2]["terminal_error_m"] > 3
    assert summary["terminal_error_max_m"] < 0.15


def test_the_filter_holds_a_slot_more_finely_than_the_sensor_sees(fly, fuel, string):
    run = fly(string, {"step_s": 10, "sensor.position_noise_m": 2, "sensor.velocity_noise_m_s": 0.02})
    assert run.summary["terminal_error_mean_m"] < 1.5  # one fix is off by 3.2 m on average
    assert fuel(run).max() < 0.3


def test_a_distant_slot_is_approached_along_a_plan(fly, fuel, scenario_of):
    starts, targets = np.random.default_rng(2).normal(0, 500, (2, 2, 3))
    scenario = scenario_of(starts, targets, duration_s=5677, step_s=60, guidance={"law": "keeping"})
    planned, unplanned = fly(scenario), fly(scenario, {"guidance.plan_beyond_m": np.inf})
    assert max(run.summary["terminal_error_max_m"] for run in (planned, unplanned)) < 0.1
    assert fuel(planned).sum() < fuel(unplanned).sum() / 3


def test_over_days_with_drag_the_coordinator_halves_the_spread_and_spares_the_emptiest_tank(fly):
    days = {"duration_s": 2 * 86_400, "step_s": 240, "spacecraft.orion1.propellant_m_s": 1.9}
    plain, balanced = (
        fly("orion-keeping", days | {"guidance.coordinator": on}).summary["metrics"] for on in (False, True)
    )
    assert balanced["fuel_spread_m_s"] < plain["fuel_spread_m_s"] / 2
    assert balanced["least_fuel_left_m_s"] > plain["least_fuel_left_m_s"] + 0.03
    assert max(plain["max_formation_error_m"], balanced["max_formation_error_m"]) < 1


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"max_accel_m_s2": np.inf}, "must be finite"),
        ({"coordinator": True}, "no burden is shared"),
        ({"architecture": "hierarchical", "absolute_weight": 0}, "hold the groups together"),
        ({"architecture": "hierarchical", "groups": [["s0", "s1"], ["s1"]]}, "s1 is in 2 groups"),
        ({"architecture": "hierarchical", "groups": [["s0", "s9"]]}, "no spacecraft s9"),
    ],
)
def test_what_it_cannot_fly_is_refused(fly, string, changes, message):
    with pytest.raises(InputError, match=message):
        fly(string, {f"guidance.{key}": value for key, value in changes.items()})


RING = {"shape": "projected-circular-orbit", "count": 7, "radius_m": 300}
GROUP = {
    "duration_s": 3000,
    "step_s": 20,
    "swarm": {"start": RING, "target": RING, "arrive_s": 0, "collision_radius_m": 10},
    "guidance": {"law": "keeping", "architecture": "centralized", "max_accel_m_s2": 0.005},
    "thruster": {"on_off": True, "min_pulse_s": 0.05, "magnitude_error": 0.02},
    "sensor": {"position_noise_m": 0.1, "velocity_noise_m_s": 0.002}
    | {"relative_position_noise_m": 0.02, "relative_velocity_noise_m_s": 0.001},
    "safety": {"after_s": 0},
}


def test_a_leader_does_not_fire_against_its_own_group(fly, fuel):
    run = fly(GROUP)
    assert fuel(run)[0] < 1.5 * fuel(run)[1:].mean() < 0.03
    assert run.summary["metrics"]["max_formation_error_m"] < 0.15


def test_on_a_congested_channel_it_talks_less_and_keeps_formation(fly):
    """Seven reports a tick would be 1.6 times what the channel can carry."""
    changes = {"radio.channel": "shared", "radio.rate_bps": 300, "guidance.report_every_s": 20, "duration_s": 2000}
    summary = fly(GROUP, changes).summary
    packets = summary["packets"]
    assert packets["transmissions"] < 0.5 * 7 * 100
    assert packets["delivered"] > 0.8 * 6 * packets["transmissions"]
    assert summary["metrics"]["max_formation_error_m"] < 0.3


@pytest.mark.parametrize(
    "guidance",
    [
        {"law": "keeping", "architecture": "chain"},
        {"law": "keeping", "architecture": "centralized"},
        {"law": "lp", "architecture": "star", "targets": "relative"},
    ],
)
def test_debris_in_the_roster_is_neither_followed_nor_waited_for(fly, scenario_of, guidance):
    starts = np.outer(range(4), [0, 100.0, 0])
    keys = {"duration_s": 600, "step_s": 10, "world": {"dynamics": "free"}, "swarm": {"velocities": "rest"}}
    debris = {name: {"law": "coast"} for name in ("s0", "s2")}
    summary = fly(scenario_of(starts, starts * [1, 1.02, 1], guidance=guidance, spacecraft=debris, **keys)).summary
    assert summary["metrics"]["formation_error_m"] < 0.1
    assert "partner_lost_s" not in summary["counts"]
    assert not any("heard" in note for row in summary["spacecraft"] for note in row["notes"])
