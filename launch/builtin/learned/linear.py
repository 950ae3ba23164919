"""A linear policy, flown as a law."""

import numpy as np

from orbswarm import DataFile, Guidance, Policy


def action_for(observation, weights):
    """The first numbers of an observation are the offset from the slot. Thrust is at most 1 in size."""
    wanted = weights @ observation[: weights.shape[1]]
    return wanted / max(np.linalg.norm(wanted), 1)


class Linear(Policy):
    class Settings(Guidance):
        weights: DataFile

    def __init__(self, craft, settings):
        super().__init__(craft, settings)
        self.weights = np.loadtxt(settings.weights, delimiter=",")

    def decide(self, observation):
        return action_for(observation, self.weights)
