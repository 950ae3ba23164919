"""The law against a literal reading of Neubauer's paper, which works out the whole potential for every jet."""

import math

import numpy as np
import pytest

from orbswarm.agents.bandit.law import Bandit
from orbswarm.astro.rigid_body import (
    body_to_rtn,
    cross,
    dot,
    from_rotation_vector,
    length,
    multiply,
    plus,
    rtn_to_body,
    scaled,
    split_attitude,
    store_attitude,
)
from orbswarm.comms.batches import Orders
from orbswarm.core.arrays import Matrix, Out, Vector
from orbswarm.core.kernels import helper, kernel
from orbswarm.launch.scenario.prepare import prepare
from orbswarm.world.world import World

PAPERS_GAINS = {"guidance.attitude_gain": 0.177, "guidance.pulse_cost": 1.9e-6}
CASES = ["bandit-deploy", "bandit-rendezvous"]


@helper
def three(row, first):
    return row[first], row[first + 1], row[first + 2]


@helper
def squared_gap(a, b):
    return dot(plus(a, b, -1.0), plus(a, b, -1.0))


@helper
def potential(states, me, q, v, w):
    """Eqs. 1 and 23-29."""
    r = scaled(three(states[me], 0), -1.0)
    sight = rtn_to_body(q, scaled(r, 1 / length(r)))
    axis = cross((1.0, 0.0, 0.0), sight)
    total = 0.177 * squared_gap(w, scaled(axis, 0.1 * math.sqrt(1 - sight[0]) / length(axis)))
    r_e = scaled(r, 1 - 5.0 / length(r))
    total += squared_gap(v, scaled(r_e, 0.05 / (1 + length(r_e))))
    for other in range(len(states)):
        if other != me:
            r_lm, v_lm = (
                plus(three(states[me], 0), three(states[other], 0), -1.0),
                plus(v, three(states[other], 3), -1.0),
            )
            total += 0.1 / length(r_lm) * squared_gap(v_lm, scaled(r_lm, 0.05 / length(r_lm)))
    return total


@helper
def papers_jet(states, attitudes, kicks, me):
    """Eqs. 3 and 4."""
    (q, w), v = split_attitude(attitudes[me]), three(states[me], 3)
    chosen, least = -1, potential(states, me, q, v, w) - 1.9e-6
    for jet in range(len(kicks)):
        v_after, w_after = plus(v, body_to_rtn(q, three(kicks[jet], 0)), 1.0), plus(w, three(kicks[jet], 3), 1.0)
        after = potential(states, me, q, v_after, w_after)
        if after <= least:
            chosen, least = jet, after
    return chosen


@kernel
def papers_hour(states: Out[Matrix], attitudes: Out[Matrix], kicks: Matrix, n: float) -> Vector:
    """Each vehicle's delta-v: impulses at 100 Hz, on bodies of equal moments, under CW."""
    used, jets = np.zeros(len(states)), np.zeros(len(states), np.int64)
    for _ in range(360_000):
        for me in range(len(states)):
            jets[me] = papers_jet(states, attitudes, kicks, me)
        for me in range(len(states)):
            (q, w), r, v = split_attitude(attitudes[me]), three(states[me], 0), three(states[me], 3)
            if jets[me] >= 0:
                v = plus(v, body_to_rtn(q, three(kicks[jets[me]], 0)), 1.0)
                w = plus(w, three(kicks[jets[me]], 3), 1.0)
                used[me] += length(three(kicks[jets[me]], 0))
            v = plus(v, (3 * n * n * r[0] + 2 * n * v[1], -2 * n * v[0], -n * n * r[2]), 0.01)
            r = plus(r, v, 0.01)
            for axis in range(3):
                states[me, axis], states[me, 3 + axis] = r[axis], v[axis]
            q = multiply(
                from_rotation_vector((0.0, 0.0, -n * 0.01)), multiply(q, from_rotation_vector(scaled(w, 0.01)))
            )
            store_attitude(attitudes[me], q, w)
    return used


@pytest.mark.parametrize("case", CASES)
def test_with_a_frame_of_one_pulse_every_jet_is_the_papers(case):
    flight = prepare(case, PAPERS_GAINS | {"step_s": 0.01, "duration_s": 8})
    world, kicks = World(flight.world), flight.world.body.jet_accelerations() * 0.01
    laws = [Bandit(craft, flight.scenario.guidance) for craft in flight.mission.crafts]
    chosen = set()
    for tick in range(800):
        truth, (readings,) = world.sample(), world.observe([np.arange(6)])
        pulses = [
            law.act(seen).pulses.tolist()
            for law, seen in zip(laws, readings.observations(tick / 100, 0.01), strict=True)
        ]
        for me in range(6) if tick % 5 == 0 else ():
            jet = papers_jet(truth.states, truth.attitudes, kicks, me)
            assert pulses[me] == ([[0, 0.01, jet]] if jet >= 0 else [])
            chosen.add(jet)
        rows = [[me, *pulse] for me in range(6) for pulse in pulses[me]]
        world.advance([Orders(np.empty((0, 6)), np.array(rows).reshape(-1, 4))])
    assert chosen == {-1, *range(8)}


@pytest.mark.parametrize("case", CASES)
def test_the_built_in_frame_changes_the_fuel_of_the_opening_burst_by_under_a_tenth(fly, case):
    slow, exact = (fly(case, {"duration_s": 20} | frame).summary["dv_mean_m_s"] for frame in ({}, {"step_s": 0.01}))
    assert slow == pytest.approx(exact, rel=0.1)


@pytest.mark.parametrize("case", CASES)
def test_the_built_in_frame_changes_the_fuel_of_the_hour_by_under_a_tenth(fly, case):
    setup = prepare(case).world
    kicks, n = setup.body.jet_accelerations() * 0.01, setup.reference.mean_motion_rad_s
    exact = papers_hour(setup.states.copy(), setup.attitudes.copy(), kicks, n).mean()
    assert fly(case, PAPERS_GAINS).summary["dv_mean_m_s"] == pytest.approx(exact, rel=0.1)
