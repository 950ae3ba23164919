"""The steps of the proof, each against something that the filter does not use."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from orbswarm.agents.gnc.safety import fallback
from orbswarm.agents.gnc.safety.agreement import agree
from orbswarm.agents.gnc.safety.engine import Engine, delivered
from orbswarm.agents.gnc.safety.filter import SafetyFilter
from orbswarm.core.records import Command
from orbswarm.launch.scenario.prepare import prepare

from referee import fly as refereed

ROUGH = {
    "thruster": {"on_off": True, "per_axis": True, "min_pulse_s": 0.5, "magnitude_error": 0.04},
    "sensor": {"position_noise_m": 1.0, "velocity_noise_m_s": 0.01, "velocity_bias_m_s": 0.01},
}


def rules_of(scenario, changes):
    prepared = prepare(scenario, changes)
    return agree(prepared.mission.crafts[0], prepared.scenario.safety).rules


@given(
    speed=st.floats(0, 12), settle_s=st.sampled_from([10.0, 37.0]), ticks=st.integers(0, 40), part=st.floats(0, 0.99)
)
def test_the_closed_form_of_braking_is_the_rule_flown_tick_by_tick(speed, settle_s, ticks, part):
    gone_m, left = 0.0, speed
    for span_s in [10.0] * ticks + [10.0 * part]:
        slowing = min(0.07, left / settle_s)
        gone_m, left = gone_m + left * span_s - slowing * span_s**2 / 2, left - slowing * span_s
    assert fallback.braked(speed, 0.07, settle_s, 10.0, 10.0 * (ticks + part)) == pytest.approx(
        (gone_m, left), abs=1e-9
    )


@pytest.mark.parametrize("changes", [{}, ROUGH, ROUGH | {"step_s": 5, "thruster.min_pulse_s": 0.1}])
def test_a_fallback_stays_in_its_tube_and_does_not_creep(unruly, fly, monkeypatch, changes):
    monkeypatch.setattr(SafetyFilter, "_nearest_allowed", lambda self, seen, _: self._fall_back(seen))
    changes = {"world.dynamics": "j2", "duration_s": 2400} | changes
    rules, draw = rules_of(unruly("idle", [[0, 0, 0]]), changes), np.random.default_rng(1)
    speeds, headings = np.linspace(0, rules.speed_limit_m_s, 6), draw.normal(size=(6, 3))
    headings /= np.linalg.norm(headings, axis=1, keepdims=True)
    starts = np.hstack([draw.uniform(-2500, 2500, (6, 3)), speeds[:, None] * headings])
    history, used = fly(unruly("idle", starts), changes).history(), []
    for who, (start, speed, heading) in enumerate(zip(starts[:, :3], speeds, headings, strict=True)):
        spread = fallback.spread_of(rules, tuple(start), speed)
        for t_s, place in zip(history.t_s[1:], history.states[1:, who, :3], strict=True):
            gone_m, _ = fallback.ideal(rules, speed, t_s)
            off_m = np.linalg.norm(place - start - gone_m * heading)
            used.append(off_m / fallback.tube_m(rules, spread, gone_m, t_s))
    assert 0.05 < max(used) < 1


@pytest.mark.parametrize("eccentricity", [0.0, 0.1])
def test_standing_still_takes_no_more_thrust_than_the_bound(unruly, eccentricity):
    places = np.array([[5e3, 0, 0], [0, 1e5, 0], [0, 0, 15e3], [-3e3, -2e4, 8e3]])
    for anomaly_deg in range(0, 360, 45):
        orbit = {"semi_major_axis_km": 7500, "eccentricity": eccentricity, "true_anomaly_deg": anomaly_deg}
        prepared = prepare(unruly("idle", places), {"world.dynamics": "j2", "orbit": orbit})
        rules = agree(prepared.mission.crafts[0], prepared.scenario.safety).rules
        path = refereed(prepared.scenario.orbit.inertial_state(), np.hstack([places, 0 * places]), [0, 10], samples=3)
        accels = np.linalg.norm(path[0] - 2 * path[1] + path[2], axis=1) / 5**2
        assert (accels < [fallback.tide_m_s2(rules, tuple(each), 0.0) for each in places]).all()


@pytest.mark.parametrize(("per_axis", "on_off"), [(False, False), (True, False), (False, True), (True, True)])
def test_the_filter_knows_what_the_thrusters_will_make_of_any_command(unruly, fly, monkeypatch, per_axis, on_off):
    expected, engine = [np.zeros(3)], Engine(0.1, per_axis, on_off, 4.0)

    def predict(self, seen, command: Command):
        pieces = delivered(engine, command.burns, seen.step_s)
        expected.append(expected[-1] + pieces[:, 1] @ pieces[:, 2:])
        return command

    monkeypatch.setattr(SafetyFilter, "apply", predict)
    thruster = {"per_axis": per_axis, "on_off": on_off, "min_pulse_s": 4.0}
    velocities = fly(unruly("random", [[100, 0, 0]]), {"thruster": thruster}).history().states[:, 0, 3:]
    assert np.abs(velocities).max() > 1
    assert velocities == pytest.approx(np.array(expected), abs=1e-9)
