"""A fleet plan over the radio: each spacecraft applies to the leader, who plans for all and replies."""

import math
from typing import NamedTuple

import numpy as np

from ....comms.records import Inbox, Packet
from ....core.arrays import Vector, frozen
from ....core.clock import SLACK_S
from ....core.records import Observation
from ...gnc.slots import Course
from ...spacecraft import Spacecraft, Target
from ..coordinator import fuel_state_m_s
from ..settings import LpSettings, fleet_of
from .manoeuvre import manoeuvre_of, with_reserve
from .planner import Vehicle
from .rigid import in_shape

APPLICATION, ORDER = 160, 161
_PATIENCE = 0.1
"""The share of the manoeuvre's time for which the leader waits. The others wait twice as long."""
_RETRIES = 20
"""Within the leader's patience, at most."""
_ORDER_BITS = {"off": 4000, "fleet-optimal": 8000, "leader-optimal": 22_000}
"""About the size of one order, by the kind of rigid turn."""


class Order(NamedTuple):
    course: Course | None
    """None: find your own way."""
    offset: Vector
    """How far from its targets the whole formation is to end."""


_ALONE = Order(None, frozen(np.zeros(6)))


class _Application(NamedTuple):
    vehicle: Vehicle
    fuel_m_s: float
    sent_s: float


class FleetLink:
    """One spacecraft's side of the exchange, for one target."""

    def __init__(self, craft: Spacecraft, settings: LpSettings, target: Target) -> None:
        self._craft, self._settings = craft, settings
        self._leader = settings.leader_number(craft)
        self._arrive_s, self._patience_s = target.arrive_s, _PATIENCE * (target.arrive_s - target.depart_s)
        self._deadline_s = target.depart_s + max(self._patience_s, craft.clock.step_s)
        self._retry_s = -math.inf
        self._applications: dict[int, _Application] = {}
        self._unanswered: set[int] = set()
        self._latency_s = 0.0
        self._orders: dict[int, Order] | None = None
        self.order: Order | None = None
        self.left_out = 0
        """How many the leader had to plan without."""
        self.fell_short = False
        """Whether the leader found no plan that meets every condition in the time left."""

    def is_waiting(self, t_s: float) -> bool:
        return self.order is None and t_s < self._deadline_s + self._patience_s

    def hear(self, seen: Observation, inbox: Inbox) -> None:
        for message in inbox.on(APPLICATION):
            arrive_s, fuel_m_s, *vehicle = message.body
            if arrive_s == self._arrive_s:
                self._applications[message.sender] = _Application(Vehicle(*vehicle), fuel_m_s, message.sent_s)
                self._unanswered.add(message.sender)
                self._latency_s = max(self._latency_s, seen.t_s - message.sent_s)
        for message in inbox.on(ORDER):
            arrive_s, course, offset = message.body
            if arrive_s == self._arrive_s and self.order is None:
                self.order = Order(course and Course(*course), offset)

    def talk(self, seen: Observation, own: Vehicle) -> list[Packet]:
        craft = self._craft
        fuel_m_s = fuel_state_m_s(craft.hardware.propellant_m_s, seen.propellant_used_m_s)
        if craft.number != self._leader:
            if self.order or not self._retry_s - SLACK_S <= seen.t_s < self._arrive_s:
                return []
            self._retry_s = seen.t_s + max(self._patience_s / _RETRIES, seen.step_s)
            return [Packet([self._arrive_s, fuel_m_s, *own], self._leader, APPLICATION)]
        if self._orders is None:
            self._applications[craft.number] = _Application(own, fuel_m_s, seen.t_s)
            if len(self._applications) < len(fleet_of(craft)) and seen.t_s < self._deadline_s:
                return []
            self._orders = self._plan(seen)
            self.order = self._orders.get(craft.number, _ALONE)
        replies = [self._reply(self._orders.get(each, _ALONE), each) for each in sorted(self._unanswered)]
        self._unanswered.clear()
        return replies

    def _reply(self, order: Order, to: int) -> Packet:
        course = order.course
        parts = course and [course.times_s, course.accels_m_s2, course.start, course.extent_m]
        return Packet([self._arrive_s, parts, order.offset], to, ORDER)

    def _plan(self, seen: Observation) -> dict[int, Order]:
        craft, settings, numbers = self._craft, self._settings, sorted(self._applications)
        self.left_out = len(fleet_of(craft)) - len(numbers)
        if self.left_out:
            # Those who were not heard will make for their own slots, so the formation must end there too.
            settings = settings.model_copy(update={"targets": "absolute"})
        delay_s = 2 * self._latency_s + len(numbers) * _ORDER_BITS[settings.rigid] / craft.hardware.radio_rate_bps
        depart_s = seen.t_s + craft.clock.step_s * math.ceil(min(delay_s, self._patience_s) / craft.clock.step_s)
        if depart_s >= self._arrive_s - SLACK_S:
            return {}
        heard = [self._applications[each] for each in numbers]
        vehicles = [
            each.vehicle._replace(start=craft.reference.coast(each.vehicle.start, each.sent_s, depart_s))
            for each in heard
        ]
        if settings.rigid != "off" and (craft.hardware.position_noise_m or craft.hardware.position_bias_m):
            vehicles = in_shape(vehicles)
        fuel_m_s = np.array([each.fuel_m_s for each in heard])
        manoeuvre = manoeuvre_of(craft, settings, vehicles, fuel_m_s, (depart_s, self._arrive_s))
        plan = with_reserve(manoeuvre, craft)
        self.fell_short = plan is None
        if (plan := plan or manoeuvre.plan(closest=True)) is None:
            return {}
        offset = plan.states[manoeuvre.leader, -1] - vehicles[manoeuvre.leader].target
        offset *= settings.targets == "relative"
        return {number: Order(plan.course(i), offset) for i, number in enumerate(numbers)}
