"""The paper's baseline: solve Problem 2 once, knowing every other plan, and fly it blind."""

import math
from collections.abc import Iterable
from typing import Any

from ...comms.records import Inbox, Packet
from ...core.errors import InputError
from ...core.records import Observation
from ..ground import Amendment, Mission
from .avoidance.policy import AvoidancePolicy
from .conditions import is_one_transfer
from .law import Mpc
from .transfer import Transfer


class OpenLoop(Mpc):
    """The plans cross the radio before the first burn, round after round, until nobody's changes."""

    rounds = 1000

    def sense(self, seen: Observation) -> None:
        if seen.tick == 0:
            super().sense(seen)
        self._step = seen.tick

    def hear(self, seen: Observation, inbox: Inbox) -> None:
        if seen.tick == 0:
            super().hear(seen, inbox)

    def talk(self, seen: Observation) -> Iterable[Packet]:
        return super().talk(seen) if seen.tick == 0 else ()

    def _choose_job(self) -> Transfer:
        self.slot_tolerance_m = 1 + self.settings.terminal_tolerance_m
        return Transfer(self.craft, self.settings, self._planner, self._step, self.target, exact=True)

    def _choose_policy(self) -> AvoidancePolicy:
        steps = self.craft.clock.ticks
        policy = super()._choose_policy()
        return policy._replace(
            horizon_steps=steps, lookahead_steps=steps, memory_steps=steps, urgent_steps=0, reach_m=math.inf
        )

    def _most_burns(self) -> int:
        return self.craft.clock.ticks

    @classmethod
    def validate(cls, mission: Mission, settings: Any) -> None:
        super().validate(mission, settings)
        if not is_one_transfer(mission):
            raise InputError(
                "swarm: scp-open-loop flies one transfer, which ends at duration_s. Remove swarm.arrive_s and "
                'swarm.then, or use guidance.law = "mpc"'
            )

    @classmethod
    def amend(cls, mission: Mission, settings: Any) -> Amendment:
        reason = "scp-open-loop needs all-to-all knowledge, so radio.range_m is lifted. It is not decentralized."
        changes = {"radio.range_m": math.inf, "sensor.range_m": 0.0}
        if extension := super().amend(mission, settings):
            return Amendment(f"{reason} {extension.reason}", changes | extension.changes)
        return Amendment(reason, changes)
