"""Thrusters, navigation and slot keeping in a law of a user's, judged by what the world does with its commands."""

import numpy as np
import pytest

from orbswarm import Command, InputError, Law, RunError, gnc

from scenarios import write_scenario

WANTED_M_S2 = np.array([3e-5, -1e-5, 4e-3])
COARSE = {"on_off": True, "min_pulse_s": 0.5}


class Steady(Law):
    rounds = 0

    def __init__(self, craft, settings):
        super().__init__(craft, settings)
        self.thrusters = gnc.Thrusters(craft)

    def act(self, seen):
        self.thrusters.sense(seen)
        self.record(efficiency=self.thrusters.efficiency)
        return self.thrusters.accelerate(seen, self.wanted(seen))

    def wanted(self, seen):
        return WANTED_M_S2


class Feeble(Steady):
    def wanted(self, seen):
        return WANTED_M_S2 / 50


class Shapeless(Steady):
    def wanted(self, seen):
        return [1.0, 2.0]


class Holder(Law):
    rounds = 0

    def __init__(self, craft, settings):
        super().__init__(craft, settings)
        self.navigator = gnc.Navigator(craft)
        self.keeper = gnc.SlotKeeper(craft, self.navigator)

    def act(self, seen):
        self.navigator.sense(seen)
        return self.keeper.hold(seen, self.target)


class Watcher(Law):
    rounds = 0

    def __init__(self, craft, settings):
        super().__init__(craft, settings)
        self.navigator, self.other = gnc.Navigator(craft), gnc.RelativeNavigator(craft, 1 - craft.number)

    def act(self, seen):
        self.navigator.sense(seen)
        self.other.sense(seen, self.navigator)
        self.record(along_m=self.other.state[1], doubt_m=self.other.filter.deviations()[0])
        return self.navigator.thrusters.accelerate(seen, WANTED_M_S2) if self.craft.number == 0 else Command()


def telemetry(run, name):
    return run.table("telemetry").query(f"name == '{name}' and id == 's0'")["value"].to_numpy()


@pytest.mark.parametrize("law", [Steady, Feeble])
@pytest.mark.parametrize("per_axis", [False, True])
@pytest.mark.parametrize("thruster", [{}, {"min_pulse_s": 4}, {"on_off": True}, COARSE])
def test_the_speed_gained_is_within_one_shortest_pulse_of_what_was_wanted(fly, tmp_path, law, per_axis, thruster):
    scenario = write_scenario(tmp_path, [[0, 0, 0]], duration_s=600, thruster=thruster | {"per_axis": per_axis})
    history = fly(scenario, {"guidance.law": law, "guidance.max_accel_m_s2": 0.01}).history()
    behind_m_s = history.states[:, 0, 3:] - np.outer(history.t_s, law.wanted(None, None))
    assert np.abs(behind_m_s).max() <= (0.55 * 0.01 * 0.5 if thruster is COARSE else 0) + 1e-12


def test_weak_thrusters_are_noticed_made_up_for_and_trusted_again(fly, tmp_path):
    fault = {"kind": "thruster-degraded", "efficiency": 0.5, "start_s": 100, "end_s": 300}
    run = fly(write_scenario(tmp_path, [[0, 0, 0]], duration_s=400), {"guidance.law": Steady}, faults=[fault])
    np.testing.assert_allclose(telemetry(run, "efficiency")[[5, 12, 29, 35]], [1, 0.5, 0.5, 1])
    speeds_m_s = run.history().states[:, 0, 5]
    assert speeds_m_s[30] - speeds_m_s[11] == pytest.approx(190 * WANTED_M_S2[2])


def test_thrust_errors_are_not_taken_for_a_fault(fly, tmp_path):
    scenario = write_scenario(tmp_path, [[0, 0, 0]], duration_s=3000, thruster={"magnitude_error": 0.05})
    assert (telemetry(fly(scenario, {"guidance.law": Steady}), "efficiency") == 1).all()


def test_an_acceleration_of_the_wrong_shape_is_refused(fly, tmp_path):
    with pytest.raises((InputError, RunError), match="three finite numbers"):
        fly(write_scenario(tmp_path, [[0, 0, 0]]), {"guidance.law": Shapeless})


@pytest.mark.parametrize("per_axis", [False, True])
def test_pulses_of_a_centimetre_a_second_hold_a_slot_within_half_a_metre(fly, tmp_path, per_axis):
    slots = [[100, 0, 0], [2, 300, 1], [0, -300, 40]]  # a strong tide, and two that call for a pulse only now and then
    scenario = write_scenario(
        tmp_path,
        slots,
        slots,
        duration_s=4000,
        world={"dynamics": "cw"},
        swarm={"velocities": "rest", "arrive_s": 0},
        thruster={"on_off": True, "min_pulse_s": 0.1, "per_axis": per_axis},
    )
    history = fly(scenario, {"guidance.law": Holder}).history()
    assert np.linalg.norm(history.states[:, :, :3] - slots, axis=2).max() < 0.5
    assert history.propellant_used_m_s[-1, 0] == pytest.approx(
        3 * 1.1076e-3**2 * 100 * 4000, rel=0.2 if per_axis else 0.05
    )
    # Crossing the box to and fro, at half a pulse's speed, takes 0.5 m/s on each engine that has to.
    assert history.propellant_used_m_s[-1, 1:].max() < (1.0 if per_axis else 0.6)


def test_a_neighbour_is_tracked_through_missed_frames_noise_that_grows_and_own_thrust(fly, tmp_path):
    sensor = {"range_m": 5000, "relative_position_noise_m_per_km": 2, "relative_velocity_noise_m_s": 0.02}
    scenario = write_scenario(
        tmp_path, [[0, 0, 0], [0, 1000, 0]], duration_s=900, sensor=sensor | {"missed_detection": 0.3}
    )
    run = fly(scenario, {"guidance.law": Watcher})
    errors_m = (telemetry(run, "along_m") - np.diff(run.history().states[:-1, :, 1])[:, 0])[30:]
    assert np.abs(errors_m).max() < 1.5  # one reading is off by 2 to 4 m
    assert (np.abs(errors_m) < 3.5 * telemetry(run, "doubt_m")[30:]).all()
