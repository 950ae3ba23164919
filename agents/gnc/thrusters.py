"""From the acceleration that a law wants to burns that its thrusters can fire."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ...core.arrays import Matrix, Vector
from ...core.clock import SLACK_S
from ...core.errors import InputError
from ...core.records import COAST, Command, Observation
from ..spacecraft import Spacecraft
from .firing import engines, least_dv_m_s
from .health import GAUGED_M_S, ThrusterHealth

WORTH_A_PULSE = 0.55
"""Of the shortest pulse. Just over half, so that a pulse never calls for its own undoing."""
_SHORTEST_S = 1e-8
_RESERVE_SIGMAS, _MOST_RESERVE = 3.0, 0.5


class Thrusters:
    """Throttles where it can, and otherwise fires a centred pulse of the same impulse, on each axis or as one.

    What is less than the shortest pulse is owed, and fired once enough has built up. What is beyond the thrust
    limit is not. Thrusters that the gauge shows to be weak are fired for longer.
    """

    def __init__(self, craft: Spacecraft) -> None:
        self._hardware = craft.hardware
        self._owed = [0.0, 0.0, 0.0]
        self.health = ThrusterHealth(craft)
        self.least_m_s = least_dv_m_s(craft.hardware)
        """The smallest delta-v that can be fired."""

    @property
    def efficiency(self) -> float:
        return self.health.efficiency

    @property
    def max_accel_m_s2(self) -> float:
        """What they can deliver now."""
        return self._hardware.max_accel_m_s2 * self.health.efficiency if self.health.efficiency else 0.0

    @property
    def owed_m_s(self) -> Vector:
        """Delta-v that waits for a long enough pulse. Feedback should count it as fired."""
        return np.array(self._owed)

    def owe(self, dv_m_s: ArrayLike = (0.0, 0.0, 0.0)) -> None:
        """Replace what is owed. A new plan from the present state owes nothing."""
        self._owed = np.asarray(dv_m_s, float).tolist()

    def sense(self, seen: Observation) -> bool:
        """Call it at the start of every tick. True if the thrusters are not what they were."""
        if seen.ordered is not None:
            self.owe()
        return self.health.read(seen)

    def accelerate(self, seen: Observation, accel_m_s2: ArrayLike) -> Command:
        """The command that comes nearest to holding this acceleration in RTN through the tick."""
        accel = np.asarray(accel_m_s2, float)
        if accel.shape != (3,) or not np.isfinite(accel).all():
            raise InputError(f"Thrusters.accelerate takes three finite numbers in RTN, not {accel.tolist()}")
        return self.follow(np.array([0.0, seen.step_s]), accel[None])

    def fire(self, seen: Observation, dv_m_s: Vector) -> Command:
        """The same for a delta-v. Weak thrusters are tried even if it is zero: only a burn shows a recovery."""
        dv = dv_m_s.tolist()
        if self.health.efficiency < 1 and math.hypot(*dv) < (probe_m_s := self._probe_m_s()):
            dv = [0.0, 0.0, probe_m_s]
        if not (any(dv) or any(self._owed)):
            return COAST
        rows = [self._burn(axes, dv[axes], 0.0, seen.step_s, (0.0, seen.step_s)) for axes in engines(self._hardware)]
        return self.order(np.array([row for row in rows if row]).reshape(-1, 5))

    def follow(self, edges_s: Vector, accels_m_s2: Matrix) -> Command:
        """The same for accelerations held between these times into the tick, the last of which is its end."""
        return self.order(self.burns(edges_s, accels_m_s2))

    def order(self, burns: Matrix) -> Command:
        """A command of the law's own rows, noted so that the gauge can be judged against it."""
        self.health.order(burns)
        return Command(burns) if len(burns) else COAST

    def burns(self, edges_s: Vector, accels_m_s2: Matrix) -> Matrix:
        """The rows that `follow` orders, for a law that has others to add."""
        hardware, edges, rows = self._hardware, edges_s.tolist(), []
        limit = hardware.max_accel_m_s2 * (self.health.efficiency or 1)
        # One engine that throttles, with no shortest pulse, flies any piece within its limit just as it is.
        as_asked = not (hardware.on_off or hardware.per_axis or hardware.min_pulse_s) and self.health.efficiency == 1
        for axes in engines(hardware):
            free_s = edges[0]
            for begin_s, end_s, accel in zip(edges, edges[1:], accels_m_s2[:, axes].tolist(), strict=False):
                size, span_s = math.hypot(*accel), end_s - begin_s
                dv = [(each if size <= limit else each / size * limit) * span_s for each in accel]
                if as_asked and 0 < size < limit * (1 + 1e-9):
                    rows.append([begin_s, span_s, *accel])
                elif row := self._burn(axes, dv, begin_s, span_s, (free_s, edges[-1])):
                    rows.append(row)
                    free_s = row[0] + row[1]
        return np.array(rows).reshape(-1, 5)

    def _burn(
        self, axes: slice, dv_m_s: list[float], begin_s: float, span_s: float, room_s: tuple[float, float]
    ) -> list[float] | None:
        """One engine's row for this delta-v and what it owes, centred on the span as far as the room allows.

        A pulse in the middle of a span moves the spacecraft as the same delta-v spread over it would.
        """
        hardware, efficiency = self._hardware, self.health.efficiency or 1
        wanted = [new + old for new, old in zip(dv_m_s, self._owed[axes], strict=True)]
        if not (size := math.hypot(*wanted)):
            self._owed[axes] = wanted
            return None
        limit, shortest_s, (free_s, end_s) = hardware.max_accel_m_s2, hardware.min_pulse_s, room_s
        ordered, duration_s = size / efficiency, max(span_s, shortest_s)
        if hardware.on_off:
            worth_it = ordered > WORTH_A_PULSE * self.least_m_s
            duration_s = min(max(ordered / limit, shortest_s), duration_s) if worth_it else 0.0
        if duration_s > end_s - free_s + SLACK_S:
            duration_s = end_s - free_s
        row = None
        if duration_s < max(shortest_s - SLACK_S, _SHORTEST_S):
            ordered = 0.0
        else:
            ordered = limit * duration_s if hardware.on_off else min(ordered, limit * duration_s)
            start_s = begin_s + (span_s - duration_s) / 2
            if not free_s - SLACK_S <= start_s <= end_s - duration_s + SLACK_S:
                start_s = max(min(start_s, end_s - duration_s), free_s)
            row = [max(start_s, 0.0), duration_s, 0.0, 0.0, 0.0]
            scale = ordered / (size * duration_s)
            thrust = [math.copysign(ordered / duration_s, *wanted)] if len(wanted) == 1 else [scale * v for v in wanted]
            row[2 + axes.start : 2 + axes.stop] = thrust
        left_m_s = min(size - efficiency * ordered, limit * shortest_s) if shortest_s else 0.0
        self._owed[axes] = [each * left_m_s / size for each in wanted]
        return row

    def _probe_m_s(self) -> float:
        """A whole shortest pulse is spent only on dead thrusters, where it costs nothing."""
        return max(GAUGED_M_S, self.least_m_s) if not (self.least_m_s and self.health.efficiency) else 0.0


def plannable_share(craft: Spacecraft) -> float:
    """How much of the thrust a plan may count on, if feedback is to have enough left to mend the thrusters' errors."""
    return 1 - min(_RESERVE_SIGMAS * craft.hardware.thrust_error, _MOST_RESERVE)


def require_pulse_fits(craft: Spacecraft) -> None:
    """For a law's `validate`."""
    if craft.hardware.min_pulse_s > craft.clock.step_s:
        raise InputError(
            f"thruster.min_pulse_s: no pulse fits in a tick of {craft.clock.step_s:g} s. Lower it, or raise step_s"
        )
