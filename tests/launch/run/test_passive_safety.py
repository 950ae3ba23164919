"""What would follow if thrust stopped, against closed forms and an inertial integration."""

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from orbswarm.astro.orbit import Orbit
from orbswarm.results.wording import cautions

import referee
from scenarios import write_scenario

CLOSING = [[0, 0, 0, 0, 0, 0], [6, 1000, 0, 0, -1, 0]]
"""They pass 6 m apart at 1,000 s, and so come within 10 m 8 s before."""


def test_a_pair_that_meets_after_the_end_is_a_caution_and_no_breach(tmp_path, cli):
    scenario = write_scenario(tmp_path, CLOSING, guidance={"law": "coast"})
    said = cli("run", scenario, "--backend", "inline", "--strict", "--out", "run").stdout
    assert "No breach." in said
    assert "1 pair would meet, the first after 89" in said
    assert "1 pair would meet" in (tmp_path / "run/report.html").read_text()
    assert "The start coasts safely: does not hold" in cli("check", scenario).stdout


def test_the_time_that_is_judged_can_be_set(tmp_path, fly):
    scenario = write_scenario(tmp_path, CLOSING, guidance={"law": "coast"})
    after = fly(scenario).summary["after"]
    assert (after["breaches"], after["min_separation_m"]) == (1, pytest.approx(6))
    assert after["first_breach_s"] == pytest.approx(992, abs=1.5)
    short = fly(scenario, {"safety.after_s": 400}).summary
    assert (short["after"]["min_separation_m"], cautions(short)) == (pytest.approx(np.hypot(500, 6)), [])
    off = fly(scenario, {"safety.after_s": 0}).summary
    assert (off["after"], off["passive"]) == (None, None)


def test_only_the_moments_before_the_braking_burn_are_unsafe(tmp_path, fly):
    law = "class Mine(Law):\n    def act(self, seen): return Command.hold(-0.1 * seen.state[3:] * (seen.tick == 4), 10)"
    run = fly(write_scenario(tmp_path, CLOSING, law=law, safety={"passive_horizon_s": 2000}))
    passive, table = run.summary["passive"], run.table("passive")
    assert (passive["breaches"], passive["unsafe_moments"], run.summary["after"]["breaches"]) == (1, 5, 0)
    assert table.breaches.tolist() == [1] * 5 + [0] * 6
    assert table.min_separation_m[[0, 10]].tolist() == pytest.approx([6, np.hypot(955, 6)])


def test_the_pairs_that_meet_are_those_of_an_inertial_integration(fly):
    cloud = {"shape": "cloud", "count": 30, "sigma_m": 400}
    run = fly({"duration_s": 30, "swarm": {"start": cloud}, "guidance": {"law": "coast"}, "safety": {"after_s": 5000}})
    positions = referee.fly(Orbit().inertial_state(), run.history().states[0], [0, 30, 5030], samples=2500)[2500:]
    closest_m = np.min([pdist(each) for each in positions], axis=0)
    assert run.summary["after"]["breaches"] == (closest_m < 150).sum() > 3
    assert run.summary["after"]["min_separation_m"] == pytest.approx(closest_m.min(), abs=0.05)
