"""A law of your own: gather into a formation that no spacecraft has been told the centre of."""

import numpy as np
from pydantic import Field

from orbswarm import Guidance, Law, Packet, gnc


class Consensus(Law):
    """Each spacecraft announces how far it is from its slot, and steers until all agree on that offset."""

    slot_tolerance_m = np.inf  # the formation may end anywhere

    class Settings(Guidance):
        settling_s: float = Field(200.0, gt=0)

    def __init__(self, craft, settings):
        super().__init__(craft, settings)
        self.navigator = gnc.Navigator(craft)  # filters the sensor's noise
        self.feedback = gnc.Feedback(craft, self.navigator)  # makes pulses that the thrusters can fire
        rate = 4 / settings.settling_s
        self.gain = -np.hstack([rate**2 * np.eye(3), 2 * rate * np.eye(3)])
        self.heard = {}

    def sense(self, seen):
        self.navigator.sense(seen)

    def talk(self, seen):
        if self.target is None:  # assignment takes time to give it a slot
            return []
        return [Packet(self.navigator.state - self.target.state)]

    def hear(self, seen, inbox):
        for message in inbox.on(0):  # other topics are not ours
            self.heard[message.sender] = message.body[:3]

    def act(self, seen):
        position, velocity = np.split(self.navigator.state, 2)
        gap = np.zeros(3)
        if self.target and self.heard:
            gap = position - self.target.state[:3] - np.mean(list(self.heard.values()), axis=0)
        self.heard.clear()
        return self.feedback.steer(seen, np.append(gap, velocity), self.gain)
