"""Sentences for the summary, under any law: why a spacecraft missed its slot, and how it misused its thrusters."""

import math
from typing import NamedTuple

from ..spacecraft import Hardware, Spacecraft
from .firing import least_dv_m_s
from .logbook import ThrustRecord

_SIGMAS = 5.0
_CLIPPED = 0.5
"""Of the thrust error: what a burn at the limit loses on average, since it can only err downwards."""
_TILTED = 2.0
"""Of the thrust error: what pointing errors add to the propellant, where it counts for each axis."""
_GAUGE_SLACK = 1e-6
_CHATTER_REVERSALS, _CHATTER_SHARE = 30, 0.25
"""Thrust that follows white noise undoes 29% of itself."""
_LATE = 0.9
"""Of the run. Full thrust after this, or for more than the rest in all, shows that thrust was short."""
_STAYS_S = 60.0
"""A crippled spacecraft that would be out of its slot again within this time has not arrived."""
_PULSE_TICKS = 10.0
"""A speed of one shortest pulse may go unmended for about this long."""


class Outcome(NamedTuple):
    """The truth about one spacecraft, which only the ground knows."""

    miss_m: float | None
    """None without a slot, or before the end."""
    propellant_used_m_s: float
    alive: bool
    miss_m_s: float = 0.0


def diagnose(
    craft: Spacecraft, record: ThrustRecord, outcome: Outcome, tolerance_m: float, *, explained: bool
) -> list[str]:
    """`tolerance_m` is how far off its law means to be content. `explained` says that the law has left a note."""
    faults = _faults(craft.hardware, record, outcome)
    causes = faults if outcome.alive else [*faults, "it was dead by then"]
    if outcome.miss_m is not None and outcome.miss_m > tolerance_m + allowance_m(craft):
        causes = causes or _shortages(craft, record) or ([] if explained else [_no_fault(record)])
        notes = [f"It ended {outcome.miss_m:,.4g} m from its slot: {', and '.join(causes)}."] if causes else []
    elif causes and outcome.miss_m_s * _STAYS_S > tolerance_m + allowance_m(craft):
        notes = [f"It ended drifting at {outcome.miss_m_s:.2g} m/s from its slot: {', and '.join(causes)}."]
    else:
        notes = [f"{fault[0].upper()}{fault[1:]}." for fault in faults]
    return notes + _misuses(craft, record)


def allowance_m(craft: Spacecraft) -> float:
    """How far from its slot its sensors and its shortest pulse alone may leave a spacecraft."""
    hardware, step_s = craft.hardware, craft.clock.step_s
    position_m = math.hypot(hardware.position_noise_m, hardware.position_bias_m, hardware.relative_position_noise_m)
    velocity_m_s = math.hypot(hardware.velocity_noise_m_s, hardware.velocity_bias_m_s)
    return _SIGMAS * (position_m + velocity_m_s * step_s) + _PULSE_TICKS * step_s * least_dv_m_s(hardware)


def _faults(hardware: Hardware, record: ThrustRecord, outcome: Outcome) -> list[str]:
    faults, used_m_s, ordered_m_s = [], outcome.propellant_used_m_s, record.ordered_m_s
    error, dry = hardware.thrust_error, used_m_s >= hardware.propellant_m_s
    scatter_m_s = _SIGMAS * error * math.sqrt(record.ordered_squares) + _GAUGE_SLACK * (1 + ordered_m_s)
    if record.weak_s is not None:
        gave = f"{record.least_efficiency:.0%} of what was ordered" if record.least_efficiency else "nothing"
        faults.append(f"its thrusters were found to have failed at t = {record.weak_s:g} s, and gave {gave}")
    elif not (dry or record.uses_jets) and used_m_s < (1 - _CLIPPED * error) * ordered_m_s - scatter_m_s:
        faults.append(f"its thrusters failed, and gave {used_m_s / ordered_m_s:.0%} of all that was ordered")
    if not record.uses_jets and used_m_s > (1 + _TILTED * error) * ordered_m_s + scatter_m_s:
        faults.append(f"a leak or a stuck thruster took {used_m_s - ordered_m_s:.3g} m/s that it never ordered")
    if dry:
        when = "" if record.dry_s is None else f" by t = {record.dry_s:g} s"
        faults.append(f"its tank was empty{when} (thruster.propellant_m_s is {hardware.propellant_m_s:g})")
    return faults


def _shortages(craft: Spacecraft, record: ThrustRecord) -> list[str]:
    clock, causes = craft.clock, []
    if record.last_full_s is not None and (
        record.last_full_s + clock.step_s >= _LATE * clock.duration_s or record.full_ticks > (1 - _LATE) * clock.ticks
    ):
        causes.append(
            f"it had too little thrust or time, and was at full thrust in {_ticks(record.full_ticks)} "
            "(raise guidance.max_accel_m_s2, or allow more time)"
        )
    if record.filtered_ticks:
        causes.append(f"the safety filter changed its command in {_ticks(record.filtered_ticks)}")
    return causes


def _no_fault(record: ThrustRecord) -> str:
    if not (record.ordered_m_s or record.uses_jets):
        return "it never fired its thrusters"
    return "its thrusters were sound and had thrust to spare, so its law needs more time or does not aim so close"


def _misuses(craft: Spacecraft, record: ThrustRecord) -> list[str]:
    hardware, notes = craft.hardware, []
    if record.reversals >= _CHATTER_REVERSALS and record.undone_m_s > _CHATTER_SHARE * record.moved_m_s:
        cure = (
            "Its law and the safety filter pulled against each other: a law that plans round its neighbours costs less"
            if record.contested_m_s > record.undone_m_s / 2
            else "Filter the readings, or widen the law's deadband"
        )
        notes.append(
            f"Its thrusters chatter: {record.undone_m_s / record.moved_m_s:.0%} of its delta-v was undone within "
            f"two ticks. {cure}."
        )
    if record.saturated_ticks:
        notes.append(
            f"Its thrusters saturated: in {_ticks(record.saturated_ticks)} it asked for more than "
            f"guidance.max_accel_m_s2 ({hardware.max_accel_m_s2:g}), and got only that."
        )
    if record.dropped_ticks:
        notes.append(
            f"In {_ticks(record.dropped_ticks)} a burn was not fired: it was shorter than thruster.min_pulse_s, or "
            "under half the thrust of on-off thrusters. orbswarm.gnc.Thrusters makes pulses that they can fire."
        )
    if record.overrun_ticks:
        notes.append(
            f"In {_ticks(record.overrun_ticks)} a burn fell outside the tick of {craft.clock.step_s:g} s, and that "
            "part was not fired. A command's times count from the start of its tick."
        )
    return notes


def _ticks(count: int) -> str:
    return f"{count:,} tick{'s' * (count != 1)}"
