"""A spacecraft's own configuration: everything that it knows before its sensors and radio start."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ..astro.kept_orbit import kept_paths
from ..astro.reference import Reference
from ..astro.rigid_body import RigidBody
from ..comms.radio import Radio
from ..core.arrays import Flags, Indices, Matrix, Stack, Vector
from ..core.clock import Clock

Assignment = Literal["none", "hungarian", "auction", "swap"]


@dataclass(frozen=True)
class Hardware:
    """The spacecraft's data sheet. Noises and errors are standard deviations."""

    max_accel_m_s2: float = math.inf
    per_axis: bool = False
    """Whether each RTN axis has thrusters of its own, so that the limit and the fuel count for each."""
    on_off: bool = False
    min_pulse_s: float = 0.0
    propellant_m_s: float = math.inf
    thrust_error: float = 0.0
    """Magnitude and pointing errors together, as a fraction of a burn."""
    pointing_error_rad: float = 0.0
    """The part of it that the fuel gauge cannot see."""
    sensor_range_m: float = math.inf
    position_noise_m: float = 0.0
    velocity_noise_m_s: float = 0.0
    relative_position_noise_m: float = 0.0
    relative_velocity_noise_m_s: float = 0.0
    relative_position_noise_m_per_km: float = 0.0
    """What each kilometre of range adds to the noise."""
    relative_velocity_noise_m_s_per_km: float = 0.0
    position_bias_m: float = 0.0
    """Biases wander, and forget their past over `bias_time_s`."""
    velocity_bias_m_s: float = 0.0
    relative_position_bias_m: float = 0.0
    relative_velocity_bias_m_s: float = 0.0
    bias_time_s: float = 3600.0
    missed_detection: float = 0.0
    """The chance that a neighbour in view is left out of one frame."""
    field_of_view_deg: float = 360.0
    """The full angle of the cone about the body's +x axis in which neighbours are seen."""
    attitude_noise_deg: float = 0.0
    gyro_noise_rad_s: float = 0.0
    radio_range_m: float = math.inf
    radio_rate_bps: float = math.inf
    radio_queue_bytes: float = math.inf
    radio: Radio = field(default_factory=Radio)
    """Its whole `[radio]` section."""
    body: RigidBody | None = None

    @property
    def jets(self) -> int:
        return len(self.body.jet_positions_m) if self.body else 0

    def relative_noise(self, range_m: float) -> tuple[float, float]:
        """Of a neighbour's position in m and velocity in m/s, at this range."""
        return (
            self.relative_position_noise_m + self.relative_position_noise_m_per_km * range_m / 1e3,
            self.relative_velocity_noise_m_s + self.relative_velocity_noise_m_s_per_km * range_m / 1e3,
        )


@dataclass(frozen=True)
class Target:
    """One slot of a formation, to be left for at `depart_s` and reached at `arrive_s`."""

    id: str
    state: Vector
    """At `arrive_s`."""
    depart_s: float
    arrive_s: float
    at_rest: bool
    """Whether the slot stays put in RTN. Otherwise it coasts."""
    kept_from_s: float = math.inf
    """From when a slot that coasts has its relative orbit kept as it is, so that J2 turns it no further."""

    @property
    def kept(self) -> bool:
        return self.kept_from_s < math.inf

    def states_at(self, reference: Reference, times_s: ArrayLike) -> Matrix:
        """The slot's state at each of these times.

        Coasting costs time in proportion to the span from `arrive_s`. From `kept_from_s` on, a call costs at most
        what one orbit does.
        """
        times = np.array(times_s, float, ndmin=1)
        return _slot_paths(self, reference, self.state[None], times)[:, 0]


@dataclass(frozen=True)
class Formation:
    """Slots with a common schedule."""

    ids: tuple[str, ...]
    states: Matrix
    """At `arrive_s`."""
    depart_s: float
    arrive_s: float
    at_rest: bool
    kept_from_s: float = math.inf

    @property
    def kept(self) -> bool:
        return self.kept_from_s < math.inf

    def target(self, slot: int) -> Target:
        return Target(self.ids[slot], self.states[slot], self.depart_s, self.arrive_s, self.at_rest, self.kept_from_s)

    def states_at(self, reference: Reference, times_s: ArrayLike) -> Stack:
        """times x slots x 6."""
        return _slot_paths(self, reference, self.states, np.array(times_s, float, ndmin=1))

    def only(self, slots: Sequence[int] | Indices) -> "Formation":
        return replace(self, ids=tuple(self.ids[slot] for slot in slots), states=self.states[list(slots)])


def _slot_paths(schedule: Target | Formation, reference: Reference, states: Matrix, times_s: Vector) -> Stack:
    paths, kept = np.tile(states, (len(times_s), 1, 1)), times_s > schedule.kept_from_s
    if not schedule.at_rest:
        paths[~kept] = reference.paths(states, np.append(schedule.arrive_s, times_s[~kept]))[1:]
        if kept.any():
            paths[kept] = kept_paths(reference, states, schedule.arrive_s, schedule.kept_from_s, times_s[kept])
    return paths


@dataclass(frozen=True)
class Spacecraft:
    id: str
    number: int
    """Its address on the radio and in sensor reports: its place in `roster`."""
    roster: tuple[str, ...]
    """The ids of the whole swarm. Names only: no states, and no word of who is alive."""
    seed: int
    clock: Clock
    """With `step_s`, `duration_s` and `ticks`."""
    reference: Reference
    """The reference orbit, and the model of motion about it: `mean_motion_rad_s`, `coast(states, from_s, to_s)`."""
    collision_radius_m: float
    hardware: Hardware
    """Its data sheet: the limits and errors of its thrusters, sensors and radio."""
    formations: tuple[Formation, ...] = ()
    """In order of time. Without assignment, each holds this spacecraft's own slot and no other."""
    assignment: Assignment = "none"
    host_radius_m: float | None = None
    """The size of the host at the origin, if there is one."""
    collision_radii_m: Vector | None = None
    """Everyone's, by number, if they may differ. A pair must keep the larger of its two."""
    passive_horizon_s: float | None = None
    """`safety.passive_horizon_s`."""
    manoeuvring: Flags | None = None
    """By number: whose law can thrust at all. None means everyone's."""
    needs_slot: Flags | None = None
    """By number: who takes a place in the formations. None means everyone."""
    filtered: bool = False
    """`safety.filter`: whether its commands may be changed near neighbours."""
    data_sheets: tuple[Hardware, ...] = ()
    """With the filter, which works to the weakest: those of all the types that manoeuvre, but not who has which."""
