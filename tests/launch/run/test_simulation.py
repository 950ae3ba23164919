"""Stepping from outside, and learning on top of that."""

import numpy as np
import pytest
from pettingzoo.test import parallel_api_test, parallel_seed_test

import orbswarm
from orbswarm import Command, InputError, Packet, Simulation

from scenarios import in_a_row

ROW = {"duration_s": 100, "step_s": 10, "world": {"dynamics": "free"}, "swarm": {"start": in_a_row(3, 400)}}
DYING = [{"kind": "dead", "fraction": 0.3, "start_s": 600}]


def test_a_runs_commands_give_its_digest(fly, eventful):
    digest = fly("swarm-100", eventful).summary["digest"]
    by_laws, by_hand = Simulation("swarm-100", eventful, controlled=()), Simulation("swarm-100", set=eventful)
    while not by_laws.done:
        by_laws.step()
        by_hand.step(by_laws.ordered)
    assert by_laws.digest == by_hand.digest == by_hand.summary()["digest"] == digest


def test_packets_cross_the_real_radio():
    simulation = Simulation(ROW, set={"radio.range_m": 500, "radio.latency_s": 15, "guidance.law": "coast"})
    steps = [simulation.step(packets={"sc0000": [Packet("hello")]}), simulation.step(), simulation.step()]
    heard = [
        {name: [each.body for each in view.inbox] for name, view in views.items() if view.inbox} for views in steps
    ]
    assert heard == [{}, {"sc0001": ["hello"]}, {}]
    assert steps[0]["sc0000"].seen.neighbours.tolist() == [1]


def test_a_refused_step_changes_nothing_and_the_end_is_the_end():
    simulation = Simulation(ROW)
    for commands, message in [({"sc0000": [1, 0, 0]}, "not a Command"), ({"sc000": Command()}, "Did you mean")]:
        with pytest.raises(InputError, match=message):
            simulation.step(commands)
    while not simulation.done:
        views = simulation.step({"sc0002": Command.hold([0.01, 0, 0], 10)})
    assert views["sc0002"].seen.state[[0, 3]] == pytest.approx([0.01 * 100**2 / 2, 1])
    with pytest.raises(InputError, match="ended at 100 s"):
        simulation.step()
    assert not simulation.reset()["sc0002"].seen.state[0]


@pytest.mark.filterwarnings("error")
def test_pettingzoos_own_tests_pass():
    parallel_api_test(orbswarm.parallel_env("learned", faults=DYING), num_cycles=60)
    parallel_seed_test(lambda: orbswarm.parallel_env("learned", set={"radio.loss": 0.3}), num_cycles=20)


def test_without_sensors_an_agent_knows_its_neighbours_by_radio_alone():
    def flags(changes):
        env = orbswarm.parallel_env(ROW, set={"sensor.range_m": 0} | changes)
        first, _ = env.reset()
        second, *_ = env.step(dict.fromkeys(env.agents, np.zeros(3)))
        return [each["sc0000"][14::7].tolist() for each in (first, second)]

    assert flags({}) == [[0, 0, 0], [1, 1, 0]]
    assert flags({"radio.range_m": 500}) == [[0, 0, 0], [1, 0, 0]]


def test_the_observation_and_the_reward_can_be_replaced():
    env = orbswarm.parallel_env(
        ROW, observation=lambda view: view.seen.state[3:], reward=lambda outcome: outcome.dv_m_s
    )
    env.reset()
    observations, rewards, *_ = env.step({"sc0001": [0.5, 0, 0]})
    assert env.observation_space("sc0001").shape == (3,)
    assert (observations["sc0001"][0], rewards["sc0001"], rewards["sc0000"]) == pytest.approx((0.5, 0.5, 0))


def test_a_policy_flies_as_a_law_just_as_it_did_in_training(fly):
    class Shy(orbswarm.Policy):
        def decide(self, observation):
            return np.tanh(-observation[:3] - observation[3:6] - 0.1 * observation[15:18])

    changes = {"guidance": {"law": Shy, "max_accel_m_s2": 0.005}, "sensor.range_m": 0, "radio.loss": 0.3}
    env = orbswarm.parallel_env("learned", set=changes, faults=DYING)
    observations, _ = env.reset(seed=5)
    while env.agents:
        observations, *_ = env.step({agent: Shy.decide(None, observations[agent]) for agent in env.agents})
    assert env.simulation.digest == fly("learned", changes, seed=5, faults=DYING).summary["digest"]
    assert orbswarm.audit("learned", set=changes, seed=5, replays=2)["replay"].status == "passed"


def test_the_shipped_policy_clearly_beats_coasting_on_an_unseen_seed(fly):
    coasting = fly("learned", {"guidance": {"law": "coast"}}, seed=777).summary["terminal_error_mean_m"]
    assert fly("learned", seed=777).summary["terminal_error_mean_m"] < coasting / 10
