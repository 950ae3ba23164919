"""What an inspector makes of its sensors. A reading that has no noise is passed on as it is."""

import math
from typing import NamedTuple

import numpy as np

from ...astro.rigid_body import from_rotation_vector, multiply, scaled, split_attitude
from ...core.arrays import Indices, Matrix, Vector
from ...core.clock import SLACK_S
from ...core.records import Observation
from ..gnc.attitude import AttitudeFilter
from ..gnc.jet_health import JetHealth, JetTimes
from ..gnc.kalman import Kalman
from ..gnc.neighbours import Neighbours
from ..spacecraft import Hardware, Spacecraft
from .reckoning import reckon

DISTURBANCE_M2_S3 = 2.5e-9
"""The spectral density of what reckoning leaves out. Low down, drag may part host and inspector by 1e-5 m/s^2."""
_UNLUCKY = 1e-4
"""A run of missed detections that is rarer than this is taken for a real loss of sight."""
_OUT_OF_VIEW_S = 20.0
"""How long a neighbour that has left the camera's view is taken to fly straight on."""


class View(NamedTuple):
    """What the loop steers by."""

    state: Vector
    """Ours less the host's."""
    attitude: Vector
    neighbours: Indices
    relative: Matrix
    host_attitude: Vector | None
    """None if the host is lost from sight."""


class _Frame(NamedTuple):
    """The last one."""

    tick: int
    t_s: float
    gauge_m_s: float


def patience_s(hardware: Hardware, step_s: float) -> float:
    """For how long missed detections may hide something that is in view."""
    chance = hardware.missed_detection
    return step_s * math.ceil(math.log(_UNLUCKY) / math.log(chance)) if 0 < chance < 1 else 0.0


class Navigation:
    """The host is at the origin, so a sight of it gives our own state. Without one, own navigation stands in."""

    derived = ("_craft", "_body", "_accelerations")

    def __init__(self, craft: Spacecraft, *, docks: bool) -> None:
        hardware, n = craft.hardware, craft.reference.mean_motion_rad_s
        assert hardware.body is not None
        self._craft, self._body, self._accelerations = craft, hardware.body, hardware.body.jet_accelerations()
        self.jets = JetHealth(hardware)
        self._by_sight, self._unaided = Kalman.of_relative_state(n, hardware), Kalman.of_own_state(n, hardware)
        self._by_sight.set_noise(*hardware.relative_noise(1.0))
        self._attitude, self._host = AttitudeFilter(hardware), AttitudeFilter(hardware) if docks else None
        self._patience_s = patience_s(hardware, craft.clock.step_s)
        memory_s = max(self._patience_s, _OUT_OF_VIEW_S if hardware.field_of_view_deg < 360 else 0.0)
        accel_m_s2 = self._body.jet_thrust_n / self._body.mass_kg
        self._neighbours = Neighbours(craft, memory_s, accel_m_s2) if memory_s or not self._by_sight.is_exact else None
        self._perfect = not self._neighbours and self._unaided.is_exact and self._attitude.errors.is_exact
        self._last, self._state = _Frame(-2, 0.0, 0.0), np.zeros(6)
        self._sighted_s, self._lost = -math.inf, True

    def sense(self, seen: Observation, pulses: Matrix) -> View:
        """`pulses` are those that were ordered in the frame before."""
        assert seen.attitude is not None
        span_s, before, unbroken = seen.t_s - self._last.t_s, self._state, seen.tick == self._last.tick + 1
        doubts = self._reckon(seen, pulses) if unbroken else self._start_afresh()
        self._last, reckoned = _Frame(seen.tick, seen.t_s, seen.propellant_used_m_s), self._state
        if self._perfect:
            self._state = seen.state if seen.host is None else -seen.host[:6]
            self._attitude.attitude = seen.attitude
            host = None if seen.host is None else seen.host[6:]
            return View(self._state, seen.attitude, seen.neighbours, seen.relative, host)
        self._attitude.correct(seen.attitude)
        self._locate(seen, span_s if unbroken else 0.0, doubts)
        others = seen.neighbours, seen.relative
        if self._neighbours:
            change = reckoned - before
            change[:3] -= span_s * before[3:]
            others = self._neighbours.sense(seen, span_s, change, -self._by_sight.offset)
        return View(self._state, self._attitude.attitude, *others, self._host_attitude(seen, span_s))

    def _start_afresh(self) -> float:
        """At launch, or after the computer has been off."""
        self._sighted_s, self._lost = -math.inf, True
        for each in (self._by_sight, self._unaided, self._attitude.errors, self._neighbours):
            if each:
                each.forget()
        return 0.0

    def _reckon(self, seen: Observation, pulses: Matrix) -> float:
        """Judge the jets, and carry the estimates on to this frame. Returns the deviation of the delta-v in that."""
        assert seen.attitude is not None
        span_s, used_m_s = seen.t_s - self._last.t_s, seen.propellant_used_m_s - self._last.gauge_m_s
        firing = JetTimes.of(pulses, len(self._accelerations)) if len(pulses) else None
        doubted = firing and not self.jets.is_as_expected(firing, used_m_s)
        if self._perfect and not doubted:
            return 0.0
        state, attitude = self._flown(span_s, pulses)
        # Fuel that went without a pulse was burnt by a safety filter.
        doubt_m_s, doubt_rad_s = used_m_s, 0.0
        if firing:
            angle_rad, rate_rad_s = self._attitude.errors.deviations()
            if doubted:
                noise_rad_s = math.hypot(rate_rad_s, self._craft.hardware.gyro_noise_rad_s)
                self.jets.learn(seen.t_s, firing, used_m_s, seen.attitude[4:] - attitude[4:], noise_rad_s)
                state, attitude = self._flown(span_s, pulses)
            doubt_m_s, doubt_rad_s = self.jets.doubts(firing)
            doubt_m_s = math.hypot(doubt_m_s, used_m_s * (angle_rad + rate_rad_s * span_s))
        self._state = state
        self._attitude.predict(attitude, span_s, doubt_rad_s)
        return doubt_m_s

    def _flown(self, span_s: float, pulses: Matrix) -> tuple[Vector, Vector]:
        start = self._craft.reference.track, self._last.t_s, span_s, self._state, self._attitude.attitude
        delivered = self._accelerations * self.jets.shares[:, None]
        return reckon(*start, pulses, delivered, self._body.inertia_kg_m2, self._body.inverse_inertia)

    def _locate(self, seen: Observation, span_s: float, doubt_m_s: float) -> None:
        """Correct the reckoned state. A `span_s` of zero means that there is none."""
        self._sighted_s = self._sighted_s if seen.host is None else seen.t_s
        lost = seen.t_s - self._sighted_s > self._patience_s + SLACK_S
        kalman, other = (self._unaided, self._by_sight) if lost else (self._by_sight, self._unaided)
        if span_s:
            if lost != self._lost:
                kalman.restart(other.state, other.covariance)
            kalman.predict(self._state, span_s, math.sqrt(doubt_m_s**2 + DISTURBANCE_M2_S3 * span_s))
        if lost:
            kalman.correct(seen.state)
        elif seen.host is not None:
            kalman.set_noise(*self._craft.hardware.relative_noise(math.hypot(*seen.host[:3])))
            kalman.correct(-seen.host[:6])
        self._state, self._lost = kalman.state, lost

    def _host_attitude(self, seen: Observation, span_s: float) -> Vector | None:
        """The host tumbles steadily, about an axis that is the same in its own axes as in RTN."""
        if self._host is None:
            return None
        if self._lost:
            self._host.errors.forget()
            return None
        turned, spin = split_attitude(self._host.attitude)
        self._host.predict(
            np.array([*multiply(turned, from_rotation_vector(scaled(spin, span_s))), *spin]), span_s, 0.0
        )
        if seen.host is not None:
            self._host.correct(seen.host[6:])
        return self._host.attitude
