"""What any law asked of its thrusters, and what came of it. It only watches: nothing on board reads it."""

import math
from dataclasses import dataclass

from ...core.arrays import Matrix
from ...core.clock import SLACK_S
from ...core.records import Command, Observation
from ..spacecraft import Spacecraft
from .firing import Firing
from .health import ThrusterHealth

_SOON_TICKS = 2
"""A burn that is opposed within so many ticks has been undone."""
_FULL = 0.85
"""Of the delta-v that a tick can hold. Plans keep a little in hand."""


@dataclass
class ThrustRecord:
    """Of one spacecraft's flight so far. Times are None until the thing has happened."""

    ordered_m_s: float = 0.0
    """The propellant that sound thrusters would have used."""
    ordered_squares: float = 0.0
    """The sum of the squares of that, tick by tick."""
    uses_jets: bool = False
    dry_s: float | None = None
    weak_s: float | None = None
    """When the thrusters first fell clearly short, with propellant left."""
    least_efficiency: float = 1.0
    full_ticks: int = 0
    last_full_s: float | None = None
    saturated_ticks: int = 0
    dropped_ticks: int = 0
    overrun_ticks: int = 0
    filtered_ticks: int = 0
    reversals: int = 0
    undone_m_s: float = 0.0
    contested_m_s: float = 0.0
    """The part of `undone_m_s` in which the safety filter made one of the two burns."""
    moved_m_s: float = 0.0
    """The sum of all delta-v on each axis, of which `undone_m_s` is a part."""


class Logbook:
    def __init__(self, craft: Spacecraft) -> None:
        self._hardware, self._step_s = craft.hardware, craft.clock.step_s
        self._health, self._awaited = ThrusterHealth(craft), False
        self._latest = [(-math.inf, 0.0, False)] * 3
        """On each axis, the tick and the delta-v of the latest burn, and whether the safety filter made it."""
        self.record = ThrustRecord()

    def note(self, seen: Observation, command: Command, *, filtered: bool) -> None:
        """Call it with each tick's command, as it goes to the thrusters."""
        burns, pulses = command
        if not (self._awaited or filtered or len(burns) or len(pulses)):
            return
        record = self.record
        self._read_gauge(seen)
        record.filtered_ticks += filtered
        record.uses_jets |= bool(len(pulses))
        record.overrun_ticks += self._overruns(burns) or self._overruns(pulses)
        if firing := self._health.order(burns):
            self._note_firing(seen, firing, filtered=filtered)
        self._awaited = bool(firing or len(pulses))

    def _read_gauge(self, seen: Observation) -> None:
        record, health = self.record, self._health
        health.read(seen)
        if seen.propellant_used_m_s >= self._hardware.propellant_m_s:
            record.dry_s = seen.t_s if record.dry_s is None else record.dry_s
        elif health.efficiency < record.least_efficiency:
            record.weak_s = seen.t_s - self._step_s if record.weak_s is None else record.weak_s
            record.least_efficiency = health.efficiency

    def _overruns(self, rows: Matrix) -> bool:
        # Against a whole tick, so that a law need not mind that the run's last may be shorter.
        return bool(len(rows)) and any(row[0] + row[1] > self._step_s + SLACK_S for row in rows.tolist())

    def _note_firing(self, seen: Observation, firing: Firing, *, filtered: bool) -> None:
        record, hardware, on_each_axis_m_s = self.record, self._hardware, [0.0, 0.0, 0.0]
        record.ordered_m_s += firing.propellant_m_s
        record.ordered_squares += firing.propellant_m_s**2
        record.saturated_ticks += firing.saturated
        record.dropped_ticks += firing.dropped
        for _, duration_s, accel_m_s2 in firing.pieces:
            for axis, accel in enumerate(accel_m_s2):
                if dv_m_s := accel * duration_s:
                    tick, before_m_s, was_filtered = self._latest[axis]
                    if seen.tick - tick <= _SOON_TICKS and dv_m_s * before_m_s < 0:
                        record.reversals += 1
                        record.undone_m_s += (undone_m_s := min(abs(dv_m_s), abs(before_m_s)))
                        record.contested_m_s += undone_m_s if filtered or was_filtered else 0.0
                    self._latest[axis] = seen.tick, dv_m_s, filtered
                    on_each_axis_m_s[axis] += abs(dv_m_s)
        record.moved_m_s += sum(on_each_axis_m_s)
        busiest_m_s = max(on_each_axis_m_s) if hardware.per_axis else firing.propellant_m_s
        if busiest_m_s >= _FULL * hardware.max_accel_m_s2 * seen.step_s:
            record.full_ticks, record.last_full_s = record.full_ticks + 1, seen.t_s
