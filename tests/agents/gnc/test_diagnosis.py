"""The summary's notes on misses and on misused thrusters, which no law has to write."""

import numpy as np
import pytest

from orbswarm import Command, Law

from scenarios import write_scenario


class Plain(Law):
    """A proportional-derivative law on the raw readings, which keeps within its thrust."""

    rounds = 0

    def act(self, seen):
        accel = 4e-4 * (self.target.state - seen.state)[:3] - 0.04 * seen.state[3:]
        return self.command(seen, accel / max(np.linalg.norm(accel) / self.craft.hardware.max_accel_m_s2, 1))

    def command(self, seen, accel):
        return Command.hold(accel, seen.step_s)


class Greedy(Plain):
    def command(self, seen, accel):
        return Command.hold(1.5 * accel, seen.step_s)


class ByTheRunsClock(Plain):
    def command(self, seen, accel):
        return Command([[seen.t_s, seen.step_s, *accel]])


class Idle(Plain):
    def command(self, seen, accel):
        return Command()


class Roamer(Idle):
    slot_tolerance_m = np.inf


@pytest.fixture
def notes(fly, tmp_path):
    scenario = write_scenario(tmp_path, [[0, 0, 0]], [[100, 0, 0]], duration_s=1000, swarm={"velocities": "rest"})

    def of(law, changes=None, **fault):
        faults = [fault | {"start_s": 20}] if fault else []
        (row,) = fly(scenario, {"guidance.law": law} | (changes or {}), faults=faults).summary["spacecraft"]
        return " ".join(row["notes"])

    return of


@pytest.mark.parametrize("law", [Plain, "two-burn", "lp", "keeping"])
@pytest.mark.parametrize(
    ("changes", "fault", "cause"),
    [
        ({}, {"kind": "thruster-off"}, "thrusters"),
        ({}, {"kind": "dead"}, "it was dead"),
        ({"thruster.propellant_m_s": 0.3}, {"kind": "thruster-stuck", "direction": [0, 1, 0]}, "tank was empty"),
    ],
)
def test_a_miss_names_its_cause_under_any_law(notes, law, changes, fault, cause):
    assert cause in notes(law, changes, **fault).partition(" from its slot: ")[2]


@pytest.mark.parametrize(
    ("law", "changes", "words"),
    [
        (Plain, {"thruster.propellant_m_s": 0.5}, "from its slot: its tank was empty by t = 20 s"),
        (Plain, {"guidance.max_accel_m_s2": 1e-4}, "too little thrust or time"),
        (Plain, {"duration_s": 100}, "needs more time"),
        (Idle, {}, "It ended 100 m from its slot: it never fired"),
        (Plain, {"sensor.velocity_noise_m_s": 0.5}, "chatter"),
        (Greedy, {"guidance.max_accel_m_s2": 0.02}, "saturated"),
        (ByTheRunsClock, {}, "In 99 ticks a burn fell outside the tick"),
        (Plain, {"thruster.on_off": True}, "a burn was not fired"),
    ],
)
def test_what_went_wrong_is_said(notes, law, changes, words):
    assert words in notes(law, changes)


@pytest.mark.parametrize(("filtered", "cure"), [(False, "Filter the readings"), (True, "safety filter pulled")])
def test_chatter_is_laid_to_the_safety_filter_only_where_that_made_the_burns(fly, tmp_path, filtered, cure):
    class Shuttle(Law):
        def act(self, seen):
            return Command.hold([0.1 * (-1) ** seen.tick, 0, 0], seen.step_s)

    safety = {"filter": True, "speed_limit_m_s": 0.3} if filtered else {}
    scenario = write_scenario(tmp_path, [[0, 0, 0]], duration_s=600, safety=safety)
    (row,) = fly(scenario, {"guidance.law": Shuttle}).summary["spacecraft"]
    assert any("chatter" in note and cure in note for note in row["notes"])


def test_weak_thrusters_are_noted_even_if_it_arrives(notes):
    said = notes(Plain, kind="thruster-degraded", efficiency=0.7)
    assert said == "Its thrusters were found to have failed at t = 20 s, and gave 70% of what was ordered."


@pytest.mark.parametrize(("law", "changes"), [(Plain, {}), (Plain, {"thruster.magnitude_error": 0.1}), (Roamer, {})])
def test_a_healthy_flight_has_no_notes(notes, law, changes):
    assert notes(law, changes) == ""
