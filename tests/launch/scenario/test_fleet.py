"""Mixed fleets: `[spacecraft.ID]` by id or pattern."""

import numpy as np
import pytest

from orbswarm import InputError
from orbswarm.launch.scenario.prepare import prepare

STARTS = {"a1": [0, 0, 0], "a2": [0, 400, 0], "debris1": [300, 0, 0], "debris2": [0, 0, 900]}
TARGETS = {"a1": [600, 0, 0], "a2": [0, 800, 0]}


def fleet(spacecraft, **swarm):
    swarm = {"start": STARTS, "target": TARGETS, "collision_radius_m": 50} | swarm
    table = {"duration_s": 1200, "world": {"dynamics": "free"}, "swarm": swarm}
    return table | {"spacecraft": {"debris*": {"law": "coast"}} | spacecraft}


def test_patterns_apply_in_order_and_an_id_last():
    overrides = {
        "a2": {"horizon_steps": 4, "sensor": {"range_m": 70}},
        "a*": {"horizon_steps": 6, "margin": 0.2, "radio_range_m": 900, "min_pulse_s": 0.5},
        "*1": {"min_pulse_s": 0.25},
    }
    prepared = prepare(fleet(overrides))
    first, second = (prepared.fleet.type_of(number).guidance for number in (0, 1))
    assert (first.horizon_steps, first.margin, second.horizon_steps, second.margin) == (6, 0.2, 4, 0.2)
    sheets = [craft.hardware for craft in prepared.mission.crafts]
    assert [each.min_pulse_s for each in sheets] == [0.25, 0.5, 0.25, 0]
    assert [each.radio_range_m for each in sheets] == [900, 900, 2000, 2000]
    assert [each.sensor_range_m for each in sheets] == [2000, 70, 2000, 2000]


@pytest.mark.parametrize(
    "swarm",
    [
        {},
        {"assignment": "hungarian"},
        {"target": {"shape": "line", "count": 2, "spacing_m": 900, "center_m": [700, 0, 0]}},
    ],
)
def test_debris_needs_no_target_and_stays_out_of_the_figures(fly, swarm):
    run = fly(fleet({}, **swarm))
    rows = run.table("spacecraft").set_index("id")
    assert rows.cooperative.tolist() == [True, True, False, False]
    assert rows.target.isna().tolist() == [False, False, True, True]
    assert run.summary["dv_mean_m_s"] == pytest.approx(rows.dv_m_s[:2].mean())
    assert run.summary["terminal_error_max_m"] < 0.1
    assert fly(run.folder).summary["digest"] == run.summary["digest"]


def test_mpc_keeps_the_larger_radius_of_debris_in_its_way(fly):
    scenario = fleet({"debris1": {"collision_radius_m": 120}})
    assert fly(scenario, {"guidance.avoidance": "off"}).summary["closest_breaches"][0]["ids"] == ["a1", "debris1"]
    summary = fly(scenario).summary
    assert (summary["breaches"], summary["terminal_error_max_m"] < 0.1) == (0, True)
    assert 120 < summary["min_separation_m"] < 200


def test_each_law_is_shown_its_own_spacecraft_and_counts_are_kept_for_each(fly):
    run = fly(fleet({"a2": {"law": "two-burn"}}))
    rows = run.table("spacecraft")
    assert rows.law.tolist() == ["mpc", "two-burn", "coast", "coast"]
    assert rows.terminal_error_m[:2].max() < 0.1
    assert rows.solves[0] == run.summary["counts"]["solves"] > 0
    assert rows.solves[1:].isna().all()


def test_a_spacecraft_with_a_law_of_its_own_and_no_target_is_uncooperative(fly):
    from orbswarm import Command, Law

    class Evader(Law):
        def act(self, seen):
            return Command.hold([0, 0, 1e-3], seen.step_s)

    run = fly(fleet({"debris2": {"law": Evader}}))
    dv_m_s = run.table("spacecraft").dv_m_s
    assert dv_m_s[3] == pytest.approx(1.2)
    assert run.summary["dv_mean_m_s"] == pytest.approx(np.mean(dv_m_s[:2]))


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"b*": {"law": "coast"}}, r"spacecraft.b\*: there is no spacecraft"),
        ({"a1": {"law": "mpx"}}, "spacecraft.a1.law: .*Did you mean mpc"),
        ({"a1": {"horizn_steps": 3}}, "spacecraft.a1.horizn_steps: .*Did you mean horizon_steps"),
        ({"a1": {"horizon_steps": 0}}, "spacecraft.a1.horizon_steps: must be greater"),
        ({"a1": {"range_m": 3}}, "Write sensor.range_m or radio.range_m"),
        ({"debris1": {"horizon_steps": 3}}, "is a key of mpc, which this spacecraft does not fly"),
        ({"debris1": {"collision_radius_m": 350}}, "a1 and debris1 in start.csv are 300 m apart, .* of 350 m"),
    ],
)
def test_a_mistake_is_named(overrides, message):
    with pytest.raises(InputError, match=message):
        prepare(fleet(overrides))
