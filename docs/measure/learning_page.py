import runpy
import sys
from pathlib import Path
from unittest.mock import patch

import numpy as np

import orbswarm

EXAMPLE = Path(__file__).parents[2] / "launch/builtin/learned"


def returns():
    with patch.object(sys, "path", [str(EXAMPLE), *sys.path]):
        train = runpy.run_path(str(EXAMPLE / "train.py"))
    del sys.modules["linear"]  # the scenario loads its law under that name
    env, learned = orbswarm.parallel_env("learned"), np.loadtxt(EXAMPLE / "weights.csv", delimiter=",")
    for weights in (np.zeros_like(learned), learned):
        episodes = [
            (train["episode"](env, weights, seed), env.simulation.summary()["terminal_error_mean_m"])
            for seed in train["UNSEEN"]
        ]
        yield np.mean(episodes, axis=0).tolist()
