"""How fast the learning environment steps and resets."""

import statistics
import time
from typing import Any

import numpy as np

from ...agents.policy import Encoding
from ..run.environment import SwarmEnv

_EPISODES = 4


def time_environment(count: int) -> dict[str, Any]:
    """Clouds as dense as those of `swarm-100`, with the radio and the default observation and reward."""
    cloud = {"shape": "cloud", "count": count, "sigma_m": 500 * (count / 10) ** (1 / 3)}
    changes = {"swarm.start": cloud, "swarm.target": cloud, "guidance.max_accel_m_s2": 1e-3}
    env, random = SwarmEnv("swarm-100", changes, (), None, Encoding, None, None), np.random.default_rng(0)
    resets_s, steps_s = [], []
    for seed in range(_EPISODES):
        began_s = time.perf_counter()
        env.reset(seed=100 + seed)
        resets_s.append(time.perf_counter() - began_s)
        while env.agents:
            actions = dict(zip(env.agents, random.uniform(-0.5, 0.5, (len(env.agents), 3)), strict=True))
            began_s = time.perf_counter()
            env.step(actions)
            steps_s.append(time.perf_counter() - began_s)
    step_s = statistics.median(steps_s)
    return {
        "agents": count,
        "agent_steps_per_s": count / step_s,
        "reset_in_steps": statistics.median(resets_s) / step_s,
    }
