"""A law of your own: gather into a formation that no spacecraft has been told the centre of."""

import numpy as np
from pydantic import Field

from orbswarm import Command, Guidance, Law, Packet


class Consensus(Law):
    """Each spacecraft announces how far it is from its slot, and steers until all agree on that offset."""

    class Settings(Guidance):
        settling_s: float = Field(200.0, gt=0)

    def __init__(self, craft, settings):
        super().__init__(craft, settings)
        self.heard = {}

    def talk(self, seen):
        return [Packet(seen.state - self.target.state)]

    def hear(self, seen, inbox):
        for message in inbox:
            self.heard[message.sender] = message.body

    def act(self, seen):
        if not self.heard:
            return Command()
        gap = np.mean(list(self.heard.values()), axis=0) - (seen.state - self.target.state)
        self.heard.clear()
        rate = 4 / self.settings.settling_s
        return Command.hold(rate**2 * gap[:3] - 2 * rate * seen.state[3:], seen.step_s)
