"""The truth of a run, one tick at a time."""

import hashlib
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..comms.batches import Orders, Positions, Readings
from ..core.arrays import Indices, Matrix, Vector
from ..core.errors import RunError
from .dynamics import rotate
from .faults import Health, health_at
from .propagator import Propagator
from .sensors import Sensors
from .separation import Approach, HostMonitor, Monitor
from .setup import WorldSetup
from .thrusters import deliver_burns, deliver_pulses, superpose, within_budget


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
        self._health = self._health_now()
        self._monitor = Monitor(setup.collision_radius_m)
        self._host = HostMonitor(setup.host.radius_m + setup.collision_radius_m / 2) if setup.host else None
        self._digest = b""
        self._extend_digest(np.empty(0))

    def positions(self) -> Positions:
        return Positions(self.tick, np.ascontiguousarray(self._states[:, :3]))

    def observe(self, memberships: Sequence[Indices]) -> Iterator[Readings]:
        """One worker at a time, so that the first can be at work while the rest are read."""
        sensors, health = Sensors(self.setup, self.tick, self._states, self._attitudes), self._health
        return (sensors.read(members, health.alive, health.sighted, self._used) for members in memberships)

    def advance(self, orders: Sequence[Orders]) -> None:
        """Fly one tick."""
        clock = self.setup.clock
        t_s, tick_s = clock.time_s(self.tick), clock.length_s(self.tick)
        burns = self._fire(Orders.joined(orders), t_s, tick_s)
        self._fly(burns, t_s, tick_s)
        if len(burns):
            np.add.at(self._dv, burns[:, 0].astype(np.int64), np.linalg.norm(burns[:, 3:], axis=1) * burns[:, 2])
            burns[:, 1] += t_s
            self._log.burns.append(burns)
        self.tick += 1
        self._extend_digest(burns)
        if self.setup.active_faults and self.tick < clock.ticks:
            self._health = self._health_now()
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
        )

    def _fire(self, orders: Orders, t_s: float, tick_s: float) -> Matrix:
        """Work the thrusters and turn the bodies. Returns the schedule of accelerations in RTN."""
        setup, budget, body = self.setup, self.setup.propellant_m_s, self.setup.body
        burns = np.empty((0, 6))
        if len(orders.burns):
            burns = within_budget(*deliver_burns(setup, self.tick, orders.burns, self._health), budget, self._used)
        if body is None or self._attitudes is None:
            return burns
        pulses = np.empty((0, 9))
        if len(orders.pulses):
            wanted = deliver_pulses(setup, self.tick, orders.pulses, self._health)
            pulses = within_budget(*wanted, budget, self._used)
        inertias = body.inertia_kg_m2, body.inverse_inertia
        jets = rotate(setup.reference.track, t_s, tick_s, *inertias, pulses, self._attitudes)
        if not len(burns):
            return jets
        both = np.vstack([burns, jets])
        return superpose(both[np.argsort(both[:, 0], kind="stable")], tick_s, math.inf)

    def _fly(self, burns: Matrix, t_s: float, tick_s: float) -> None:
        for times_s, path in self._propagator.fly(self._states, t_s, tick_s, burns):
            self._states = path[-1].copy()
            if not np.abs(self._states).max() < 1e15:
                raise RunError(f"the motion diverged at tick {self.tick}: set guidance.max_accel_m_s2 lower")
            self._monitor.watch(path, times_s, self._health.alive)
            if self._host:
                self._host.watch(path, times_s, self._health.alive)

    def _health_now(self) -> Health:
        jets = len(self.setup.body.jet_positions_m) if self.setup.body else 0
        return health_at(self.setup.clock.time_s(self.tick), self.setup.active_faults, len(self._states), jets)

    def _extend_digest(self, burns: Matrix) -> None:
        """A chain of hashes, so that a checkpoint need carry only the last."""
        digest = hashlib.sha256(self._digest)
        for table in (self._states, self._attitudes, burns):
            if table is not None:
                digest.update(table.tobytes())
        self._digest = digest.digest()
