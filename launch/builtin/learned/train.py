"""Learn weights.csv from nothing, by the cross-entropy method: python train.py [GENERATIONS]"""

import sys
from pathlib import Path

import numpy as np
from linear import action_for

import orbswarm

HERE = Path(__file__).parent
SHAPE, TRIALS, BEST = (3, 6), 40, 8
UNSEEN = range(1000, 1010)


def episode(env, weights, seed):
    """The mean return of an agent."""
    observations, _ = env.reset(seed=seed)
    total = 0.0
    while env.agents:
        actions = {agent: action_for(observations[agent], weights) for agent in env.agents}
        observations, rewards, *_ = env.step(actions)
        total += sum(rewards.values())
    return total / len(env.possible_agents)


def train(env, generations):
    random, mean, spread = np.random.default_rng(0), np.zeros(SHAPE), np.full(SHAPE, 0.3)
    for generation in range(generations):
        trials = mean + spread * random.normal(size=(TRIALS, *SHAPE))
        returns = np.array([episode(env, weights, generation) for weights in trials])
        best = trials[np.argsort(returns)[-BEST:]]
        mean, spread = best.mean(axis=0), 0.7 * spread + 0.3 * best.std(axis=0)
        print(f"generation {generation + 1}: median return {np.median(returns):.2f}", flush=True)
    return mean


if __name__ == "__main__":
    env = orbswarm.parallel_env(HERE / "scenario.toml")
    learned = train(env, int(sys.argv[1]) if sys.argv[1:] else 30)
    np.savetxt(HERE / "weights.csv", learned, fmt="%.4f", delimiter=",")
    for name, weights in (("coasting", np.zeros(SHAPE)), ("learned", learned)):
        print(f"{name}: mean return {np.mean([episode(env, weights, seed) for seed in UNSEEN]):.2f} on unseen seeds")
