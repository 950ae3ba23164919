"""The law on real hardware: noisy sensors, rough and slow valves, and jets that fail."""

import itertools

import numpy as np
import pytest

from orbswarm import Command
from orbswarm.agents.bandit.law import Bandit
from orbswarm.launch.runtime.inline import InlineBackend
from orbswarm.launch.scenario.prepare import prepare

NOISE = {
    "sensor.relative_position_noise_m": 0.02,
    "sensor.relative_velocity_noise_m_s": 0.01,
    "sensor.attitude_noise_deg": 0.5,
    "sensor.gyro_noise_rad_s": 0.005,
}
ROUGH = {"thruster.magnitude_error": 0.03, "thruster.pointing_error_deg": 1}
PATCHY = {
    "sensor.missed_detection": 0.3,
    "sensor.relative_position_noise_m_per_km": 2,
    "sensor.relative_position_bias_m": 0.02,
    "sensor.relative_velocity_bias_m_s": 0.01,
    "sensor.position_noise_m": 1,
    "sensor.velocity_noise_m_s": 0.01,
}
SHORT = {"duration_s": 900, "step_s": 2}


def failure(jet, inspector="b1", **when):
    return {"kind": "jet-failure", "agents": [inspector], "jets": [jet]} | when


def on_station(summary):
    metrics, untouched = summary["metrics"], summary["breaches"] == 0 and not summary["host"]["contacts"]
    return untouched and metrics["range_error_max_m"] <= 0.5 and metrics["pointing_error_max_deg"] <= 10


def settled_fuel(summary):
    return summary["metrics"]["dv_settled_mean_m_s_per_h"]


@pytest.fixture(scope="module")
def ideal(fly):
    return fly("bandit-deploy", SHORT).summary


@pytest.mark.parametrize(
    "changes",
    [{"sensor.relative_velocity_noise_m_s": 0.01}, NOISE | ROUGH | PATCHY, {"thruster.magnitude_error": 0.3}],
    ids=["velocity", "everything", "thrust"],
)
def test_noise_costs_little_fuel_and_no_jet_is_blamed_for_it(fly, ideal, changes):
    summary = fly("bandit-deploy", SHORT | changes, seed=1).summary
    assert on_station(summary)
    assert settled_fuel(summary) < 2 * settled_fuel(ideal)
    assert not any(row["notes"] for row in summary["spacecraft"])


def test_exact_readings_are_not_touched_by_the_filter_of_a_sensor_that_goes_unused(fly, ideal):
    assert fly("bandit-deploy", SHORT | {"sensor.position_noise_m": 5}).summary["digest"] == ideal["digest"]


def test_a_longer_minimum_pulse_is_flown_and_noted(fly):
    run = fly("bandit-deploy", SHORT | NOISE | ROUGH | {"thruster.min_pulse_s": 0.05, "thruster.on_off": True})
    assert on_station(run.summary)
    assert run.table("burns")["duration_s"].min() == pytest.approx(0.05)
    assert "pulses of 0.05 s" in run.summary["spacecraft"][0]["notes"][0]


def test_it_docks_through_noise_and_missed_detections(fly):
    changes = NOISE | ROUGH | {"sensor.missed_detection": 0.3, "guidance.dock.b2.start_s": 0, "duration_s": 300}
    summary = fly("bandit-dock", changes).summary
    assert summary["metrics"]["docked"] == 2 and not summary["host"]["contacts"]


def test_with_any_one_jet_failed_it_names_that_jet_and_holds_station_by_rolling(fly, starting):
    corners = [[*(3 * np.array(signs)), 0, 0, 0] for signs in itertools.product((-1, 1), repeat=3)]
    faults = [failure(jet, f"b{jet + 1}") for jet in range(8)]
    summary = fly("bandit-deploy", SHORT | NOISE | ROUGH | starting(*corners), faults=faults).summary
    assert on_station(summary)
    noted = [(jet, row["notes"][0]) for jet, row in enumerate(summary["spacecraft"]) if row["notes"]]
    assert len(noted) >= 7  # a jet that is never needed cannot be missed
    assert all(f"found jet {jet} failed" in note and "authority is lost" in note for jet, note in noted)


def test_a_failed_jet_gets_only_test_pulses_until_it_works_again(fly):
    ordered_s = []

    class Watched(Bandit):
        def act(self, seen) -> Command:
            command = super().act(seen)
            ordered_s.extend([seen.t_s] * int(self.craft.id == "b1") * int((command.pulses[:, 2] == 0).sum()))
            return command

    changes = {"duration_s": 600, "guidance.law": Watched}
    notes = fly("bandit-deploy", changes, faults=[failure(0, end_s=300)]).summary["spacecraft"][0]["notes"]
    unheeded = [t_s for t_s in ordered_s if ordered_s[0] + 5 < t_s < 300]
    assert 1 <= len(unheeded) <= 4
    assert len([t_s for t_s in ordered_s if t_s > 300]) >= 2
    assert "working again" in notes[0]


def test_a_layout_with_spare_jets_keeps_its_authority(fly, tmp_path):
    body = prepare("bandit-deploy").world.body
    jets = np.hstack([body.jet_positions_m, body.jet_directions])
    header = "x_m,y_m,z_m,force_x,force_y,force_z"
    np.savetxt(tmp_path / "jets.csv", np.vstack([jets, jets]), delimiter=",", header=header, comments="")
    changes = {"body.jets": str(tmp_path / "jets.csv"), "duration_s": 400}
    summary = fly("bandit-deploy", changes, faults=[failure(0)]).summary
    assert on_station(summary)
    assert "authority remains, at 100%" in summary["spacecraft"][0]["notes"][0]


def test_weak_jets_are_kept_and_dead_ones_leave_no_authority(fly):
    faults = [
        {"kind": "thruster-degraded", "agents": ["b1"], "efficiency": 0.2},
        {"kind": "thruster-off", "agents": ["b2"]},
    ]
    weak, dead, *_ = fly("bandit-deploy", ROUGH | {"duration_s": 100}, faults=faults).summary["spacecraft"]
    assert "only 20% of the thrust" in weak["notes"][0] and "failed" not in " ".join(weak["notes"])
    assert "authority is lost" in dead["notes"][0] or "No control authority" in dead["notes"][0]


def test_an_inspector_without_authority_does_not_dock(fly):
    summary = fly("bandit-dock", {"duration_s": 250}, faults=[failure(3)]).summary
    assert summary["metrics"]["docked"] == 0 and summary["host"]["min_range_m"] > 2
    assert "gave up docking" in " ".join(summary["spacecraft"][0]["notes"])


def test_filters_and_failures_survive_a_checkpoint():
    flight = prepare("bandit-dock", NOISE | ROUGH | PATCHY | {"duration_s": 60}, [failure(3, "b3"), failure(0, "b3")])
    first, second = InlineBackend(flight), InlineBackend(flight)
    first.start(None)
    first.fly(0, 40)
    second.start(first.capture(40))
    assert first.fly(40, 120).tally.digest == second.fly(40, 120).tally.digest
    assert first.debrief() == second.debrief()


@pytest.mark.parametrize(
    ("case", "changes", "failed"),
    [
        ("bandit-deploy", NOISE | ROUGH | PATCHY, []),
        ("bandit-deploy", {"sensor.relative_position_bias_m": 0.1}, ["Sensor noise"]),
        ("bandit-deploy", {"sensor.attitude_noise_deg": 30, "sensor.gyro_noise_rad_s": 0.01}, ["Sensor noise"]),
        ("bandit-deploy", {"spacecraft.b4.relative_position_noise_m": 0.3}, ["First readings"]),
        ("bandit-deploy", {"sensor.field_of_view_deg": 90}, ["Neighbours in sight"]),
        ("bandit-deploy", {"sensor.field_of_view_deg": 8}, ["Host in sight", "Neighbours in sight"]),
        ("bandit-dock", {"sensor.relative_position_bias_m": 0.02}, ["Sensor noise"]),
    ],
)
def test_check_is_not_content_with_sensors_that_filtering_cannot_mend(case, changes, failed):
    flight = prepare(case, changes)
    assert [each.name for each in Bandit.check(flight.mission, flight.scenario.guidance) if not each.holds] == failed
