import itertools
import json
import re

import numpy as np
import pytest
from scipy.linalg import expm

from orbswarm import InputError
from orbswarm.astro.cw import system_matrix
from orbswarm.launch.scenario.catalogue import locate
from orbswarm.launch.tools.assign import assign_slots

FILES = [locate("rahmani-4").parent / name for name in ("start.csv", "target.csv")]
N = np.sqrt(3.986004418e14 / (6_378_137 + 402e3) ** 3)
PERIOD_S = 2 * np.pi / N


def equation_8(start, slot, duration_s):
    phi = expm(system_matrix(N) * duration_s)
    leaving = np.linalg.solve(phi[:3, 3:], slot[:3] - phi[:3, :3] @ start[:3])
    arriving = phi[3:, :3] @ start[:3] + phi[3:, 3:] @ leaving
    return np.linalg.norm(leaving - start[3:]) + np.linalg.norm(arriving - slot[3:])


@pytest.mark.parametrize("velocities", ["passive", "rest"])
@pytest.mark.parametrize(("count", "slots"), [(1, 1), (2, 2), (5, 5), (7, 7), (4, 7), (7, 3)])
def test_the_total_is_that_of_brute_force(count, slots, velocities):
    random = np.random.default_rng([count, slots])
    starts, targets, duration_s = *(random.normal(0, 500, (each, 3)) for each in (count, slots)), 600.0 * slots
    spin = np.array([[0, -2 * N, 0], [N / 2, 0, 0], [0, 0, 0]]) * (velocities == "passive")
    costs = np.array(
        [[equation_8(np.r_[a, a @ spin], np.r_[b, b @ spin], duration_s) for b in targets] for a in starts]
    )
    wide = costs if count <= slots else costs.T
    least = min(wide[range(len(wide)), each].sum() for each in itertools.permutations(range(wide.shape[1]), len(wide)))

    result = assign_slots(starts, targets, altitude_km=402, duration_s=duration_s, velocities=velocities)
    assert result.total_dv_m_s == pytest.approx(least, rel=1e-9)
    assert result.dv_m_s == pytest.approx({i: costs[i, j] for i, j in result.pairs.items()})
    assert sorted([*result.pairs, *result.unassigned_starts]) == list(range(count))
    assert sorted([*result.pairs.values(), *result.unfilled_targets]) == list(range(slots))


def test_the_assignment_changes_with_the_transfer_time():
    results = [assign_slots(*FILES, altitude_km=402, duration_s=each) for each in (10, 1800, 2400)]
    assert len({tuple(result.pairs.values()) for result in results}) == 3
    # A short transfer goes in straight lines, and a longer one lets the orbit do the work.
    starts, slots = (np.loadtxt(each, delimiter=",", skiprows=1, usecols=(1, 2, 3)) for each in FILES)
    shortest_m = min(np.linalg.norm(starts - each, axis=1).sum() for each in itertools.permutations(slots))
    assert results[0].total_dv_m_s == pytest.approx(2 * shortest_m / 10, rel=1e-3)
    assert results[1].total_dv_m_s < 0.01 * results[0].total_dv_m_s


@pytest.mark.parametrize(
    ("orbits", "cause"), [(0.5, "half orbits"), (1, "whole number"), (1.002, "whole number"), (1.40673, "tan")]
)
def test_a_singular_time_gets_the_least_fuel_its_cause_and_times_that_work(orbits, cause):
    result = assign_slots(*FILES, altitude_km=402, duration_s=orbits * PERIOD_S)
    assert result.cost == "min-fuel"
    assert cause in result.notes[0]
    for duration_s in map(float, re.findall(r"at (\d+) s", result.notes[0])):
        assert duration_s == pytest.approx(orbits * PERIOD_S, abs=0.15 * PERIOD_S)
        nearby = assign_slots(*FILES, altitude_km=402, duration_s=duration_s)
        assert nearby.cost == "two-burn"
        assert 0.1 < result.total_dv_m_s / nearby.total_dv_m_s < 1.2


def test_the_command_prints_a_table_or_json(cli):
    arguments = ("assign", *FILES, "--altitude-km", 402, "--duration-s", 1800)
    printed = json.loads(cli(*arguments, "--json").stdout)
    assert printed["pairs"] == {"sc1": "B", "sc2": "D", "sc3": "A", "sc4": "C"}
    assert printed["total_dv_m_s"] == pytest.approx(sum(printed["dv_m_s"].values()))
    assert re.search(r"Total delta-v: [\d.]+ m/s \(lqr\)", cli(*arguments, "--cost", "lqr").stdout)
    assert "nowhere.csv" in cli("assign", "nowhere.csv", *arguments[2:], code=2).stderr


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"duration_s": 0}, "duration"),
        ({"duration_s": np.nan}, "duration"),
        ({"altitude_km": -5}, "altitude"),
        ({"cost": "cheap"}, "Choose from two-burn"),
        ({"velocities": "still"}, "Choose from passive"),
        ({"start": [[1, 2]]}, "rows of 3 or 6"),
        ({"target": [[1, 2, np.inf]]}, "finite"),
        ({"start": np.zeros((30_000, 3)), "target": np.zeros((30_000, 3))}, "too many"),
    ],
)
def test_bad_input_is_named(change, message):
    arguments = {"start": FILES[0], "target": FILES[1], "altitude_km": 402, "duration_s": 1800}
    with pytest.raises(InputError, match=message):
        assign_slots(**arguments | change)
