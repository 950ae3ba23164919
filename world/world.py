"""The truth of a run, one tick at a time."""

import hashlib
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..comms.batches import Orders, Positions, Readings
from ..core.arrays import Flags, Indices, Matrix, Stack, Vector
from ..core.errors import RunError
from .dynamics import rotate
from .faults import Health, health_at
from .outflows import outflows, stuck_valves
from .propagator import Propagator
from .reentry import Reentry
from .sensors import Moment, Sensors, wandered_biases
from .separation import Approach, HostMonitor, Monitor
from .setup import WorldSetup
from .thrusters import deliver_burns, deliver_pulses, in_order, superpose, whole_tick, within_budget


class Sample(NamedTuple):
    t_s: float
    states: Matrix
    attitudes: Matrix | None
    propellant_used_m_s: Vector
    closest: Approach | None
    """Since the sample before."""


@dataclass
class WorldLog:
    """What has happened since the log was last taken."""

    samples: list[Sample] = field(default_factory=list)
    burns: list[Matrix] = field(default_factory=list)
    """Schedules, with start times counted from the start of the run."""


@dataclass(frozen=True)
class Tally:
    """The run so far."""

    tick: int
    digest: str
    states: Matrix
    alive: np.ndarray
    dv_m_s: Vector
    propellant_used_m_s: Vector
    closest: Approach | None
    breaches: tuple[Approach, ...]
    closest_to_host: Approach | None
    host_contacts: tuple[Approach, ...]
    reentries: tuple[Reentry, ...] = ()

    @property
    def gone(self) -> Flags:
        """Who has re-entered. Their states stay as they were then."""
        return np.isin(np.arange(len(self.states)), [each.number for each in self.reentries])


class World:
    derived = ("setup", "_propagator", "_log")

    def __init__(self, setup: WorldSetup) -> None:
        self.setup = setup
        count = len(setup.states)
        self._propagator = Propagator(setup)
        self._log = WorldLog()
        self.tick = 0
        self._states = setup.states.copy()
        self._attitudes = None if setup.attitudes is None else setup.attitudes.copy()
        self._dv, self._used = np.zeros(count), np.zeros(count)
        self._gone, self._reentries = np.zeros(count, bool), list[Reentry]()
        self._biases = wandered_biases(setup, 0, None)
        self._health = self._health_now()
        self._monitor = Monitor(setup.collision_radii_m)
        self._host = HostMonitor(setup.host.radius_m + setup.collision_radii_m / 2) if setup.host else None
        self._unaccounted: Matrix | None = None
        self._unwatched: tuple[Stack, Vector, Flags, Flags] | None = None
        self._digest = b""
        self._extend_digest(np.empty(0))

    def positions(self) -> Positions:
        return Positions(self.tick, np.ascontiguousarray(self._states[:, :3]), np.flatnonzero(self._gone))

    def observe(self, memberships: Sequence[Indices]) -> Iterator[Readings]:
        """One worker at a time, so that the first can be at work while the rest are read."""
        truth = Moment(self.tick, self._states, self._attitudes, self._biases, self._gone)
        sensors, health = Sensors(self.setup, truth), self._health
        return (sensors.read(members, health.alive, health.sighted, self._used) for members in memberships)

    def advance(self, orders: Sequence[Orders]) -> None:
        """Fly one tick."""
        self.move(orders)
        self.keep_accounts()

    def move(self, orders: Sequence[Orders]) -> None:
        """As much of `advance` as the next tick's readings need."""
        clock = self.setup.clock
        t_s, tick_s = clock.time_s(self.tick), clock.length_s(self.tick)
        burns = self._fire(Orders.joined(orders), t_s, tick_s)
        self._fly(burns, t_s, tick_s)
        self.tick += 1
        self._biases = wandered_biases(self.setup, self.tick, self._biases)
        if self.setup.active_faults and self.tick < clock.ticks:
            self._health = self._health_now()
        self._unaccounted = burns

    def keep_accounts(self) -> None:
        """The rest, if it is still to be done. The spacecraft can be at work meanwhile."""
        if (burns := self._unaccounted) is None:
            return
        clock, self._unaccounted = self.setup.clock, None
        self._watch()
        if len(burns):
            np.add.at(self._dv, burns[:, 0].astype(np.int64), np.linalg.norm(burns[:, 3:], axis=1) * burns[:, 2])
            burns[:, 1] += clock.time_s(self.tick - 1)
            self._log.burns.append(burns)
        self._extend_digest(burns)
        if self.tick % self.setup.record_every == 0 or self.tick == clock.ticks:
            self._log.samples.append(self.sample())
            self._monitor.closest_lately = None

    def sample(self) -> Sample:
        attitudes = None if self._attitudes is None else self._attitudes.copy()
        t_s = self.setup.clock.time_s(self.tick)
        return Sample(t_s, self._states, attitudes, self._used.copy(), self._monitor.closest_lately)

    def take_log(self) -> WorldLog:
        log, self._log = self._log, WorldLog()
        return log

    def tally(self) -> Tally:
        return Tally(
            tick=self.tick,
            digest=self._digest.hex(),
            states=self._states,
            alive=self._health.alive,
            dv_m_s=self._dv.copy(),
            propellant_used_m_s=self._used.copy(),
            closest=self._monitor.closest,
            breaches=tuple(sorted(self._monitor.breaches.values())),
            closest_to_host=self._host.closest if self._host else None,
            host_contacts=tuple(sorted(self._host.breaches.values())) if self._host else (),
            reentries=tuple(self._reentries),
        )

    def _fire(self, orders: Orders, t_s: float, tick_s: float) -> Matrix:
        """Work the thrusters and turn the bodies. Returns the schedule of accelerations in RTN."""
        setup, budget, body = self.setup, self.setup.thrusters["propellant_m_s"], self.setup.body
        escaping = outflows(setup, t_s, self._health, self._attitudes, self._gone)
        schedules = [
            within_budget(whole_tick(each.who, tick_s, each.pushes_m_s2), each.losses_m_s2, budget, self._used)
            for each in escaping
        ]
        if len(orders.burns):
            wanted = deliver_burns(setup, self.tick, orders.burns, self._health, escaping)
            schedules.append(within_budget(*wanted, budget, self._used))
        if body is not None and self._attitudes is not None:
            pulses, stuck = np.empty((0, 9)), stuck_valves(setup, t_s, len(body.jet_positions_m), self._gone)
            if len(orders.pulses) or stuck.any():
                wanted = deliver_pulses(setup, self.tick, orders.pulses, self._health, stuck)
                pulses = within_budget(*wanted, budget, self._used)
            inertias = body.inertia_kg_m2, body.inverse_inertia
            jets = rotate(self._propagator.frame_rate(t_s + tick_s / 2), tick_s, *inertias, pulses, self._attitudes)
            schedules = [*(each for each in schedules if len(each)), jets]
        if len(schedules) > 1:
            return superpose(in_order(*schedules), tick_s, math.inf)
        return schedules[0] if schedules else np.empty((0, 6))

    def _fly(self, burns: Matrix, t_s: float, tick_s: float) -> None:
        alive = self._health.alive
        for times_s, path, reentries in self._propagator.fly(self._states, t_s, tick_s, burns, self._gone):
            self._states = path[-1].copy()
            if not np.abs(self._states).max() < 1e15:
                raise RunError(f"the motion diverged at tick {self.tick}: set guidance.max_accel_m_s2 lower")
            self._watch()  # the stretch before, since a long tick's together could fill the memory
            self._unwatched = path, times_s, alive, self._gone.copy()
            if reentries:
                self._reentries += reentries
                self._gone[[each.number for each in reentries]] = True
                self._health = self._health_now()

    def _watch(self) -> None:
        if stretch := self._unwatched:
            self._unwatched = None
            for monitor in (self._monitor, self._host):
                if monitor:
                    monitor.watch(*stretch)

    def _health_now(self) -> Health:
        jets = len(self.setup.body.jet_positions_m) if self.setup.body else 0
        health = health_at(self.setup.clock.time_s(self.tick), self.setup.active_faults, len(self._states), jets)
        health.alive[self._gone] = health.sighted[self._gone] = health.efficiency[self._gone] = False
        return health

    def _extend_digest(self, burns: Matrix) -> None:
        """A chain of hashes, so that a checkpoint need carry only the last."""
        digest = hashlib.sha256(self._digest)
        for table in (self._states, self._attitudes, burns):
            if table is not None:
                digest.update(table.tobytes())
        self._digest = digest.digest()
