"""The paper's conditions for safety and feasibility, evaluated on the ground for `orbswarm check`."""

import math
import time
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...astro.neighbours import pairs_within
from ...core.arrays import Matrix, Vector
from ...core.errors import InputError
from ..ground import Finding, Mission
from ..spacecraft import Spacecraft
from .avoidance.policy import coast_steps
from .model import Model, model_of
from .planner import Planner
from .schedule import FEWEST_STEPS, MAX_STEPS, MAX_STEPS_AHEAD, arrival_tick, departure_tick
from .settings import MpcSettings
from .slots import state_at
from .task import ARRIVED_M, ARRIVED_M_S

_MOST_SAMPLES = 200
_PASSING_RADII = 3
"""Two that come within so many collision radii of each other might have to dodge."""


class FreeTransfer(NamedTuple):
    """One spacecraft's fuel-optimal transfer, with nobody in its way."""

    arrives: bool
    top_speed_m_s: float
    top_accel_m_s2: float
    """Thrust and orbital motion together."""
    from_s: float
    samples: Matrix
    """Of its states, spread evenly over the transfer."""


def range_for_detection_m(radius_m: float, speed_m_s: float, horizon_steps: int, step_s: float) -> float:
    """Proposition 1. Eq. 23 leaves the radius out of its first term, which then covers its second."""
    return radius_m + 2 * speed_m_s * horizon_steps * step_s


def separation_between_steps_m(radius_m: float, speed_m_s: float, accel_m_s2: float, step_s: float) -> float | None:
    """Theorem 1: the least distance between two steps that both keep the radius. None if Eq. 25 fails."""
    if speed_m_s * step_s >= radius_m:
        return None
    clear2 = radius_m**2 - (speed_m_s * step_s) ** 2
    worst = min(2 / math.sqrt(3) * math.sqrt(clear2) / step_s**2, accel_m_s2, 2 * speed_m_s / step_s)  # Eq. 27
    return math.sqrt(clear2 + (worst * step_s**2) ** 2 / 4) - worst * step_s**2 / 4  # Eq. 35


def arrives(miss_m: float, miss_m_s: float, settings: MpcSettings) -> bool:
    return (
        miss_m <= settings.terminal_tolerance_m + ARRIVED_M
        and miss_m_s <= settings.terminal_tolerance_m_s + ARRIVED_M_S
    )


def free_transfer(
    model: Model, settings: MpcSettings, craft: Spacecraft, start: Vector, target: Vector, thrust_share: float = 1.0
) -> FreeTransfer:
    planner, max_accel_m_s2 = (
        Planner(model, settings, craft.hardware.per_axis),
        thrust_share * craft.hardware.max_accel_m_s2,
    )
    planner.replan(0, start, planner.transfer_to(target, max_accel_m_s2))
    miss, velocities = planner.path[-1] - target, planner.path[:, 3:]
    accels = np.linalg.norm(np.diff(velocities, axis=0) - planner.burns, axis=1) / model.steps_s
    reached = arrives(math.hypot(*miss[:3]), math.hypot(*miss[3:]), settings)
    samples = planner.path[:: math.ceil(len(planner.path) / _MOST_SAMPLES)].copy()
    tops = np.linalg.norm(velocities, axis=1).max(), max_accel_m_s2 + accels.max()
    return FreeTransfer(reached, *tops, float(model.times_s[0]), samples)


def is_one_transfer(mission: Mission) -> bool:
    """Whether the run ends on arrival at its only formation."""
    return len(mission.formations) == 1 and mission.formations[0].arrive_s == mission.crafts[0].clock.duration_s


def validate(mission: Mission, settings: MpcSettings) -> None:
    clock = mission.crafts[0].clock
    if not mission.formations:
        raise InputError(f"swarm.target: is missing. Add it: {settings.law} flies to targets")
    if settings.extend != "never" and not is_one_transfer(mission):
        raise InputError(
            "guidance.extend: puts back the end of a run that is one transfer. Remove it, and raise swarm.arrive_s "
            "wherever `orbswarm check` finds a transfer infeasible"
        )
    if (steps := coast_steps(mission.crafts[0], settings)) > MAX_STEPS_AHEAD:
        raise InputError(
            f"step_s: makes {steps:,} steps of the coast that passive avoidance keeps clear, and it looks "
            f"{MAX_STEPS_AHEAD:,} ahead. Raise it, or lower safety.passive_horizon_s"
        )
    for key in ("horizon_steps", "lookahead_steps"):
        if min(getattr(settings, key) or 0, clock.ticks) > MAX_STEPS_AHEAD:
            raise InputError(f"guidance.{key}: must be at most {MAX_STEPS_AHEAD:,}. Lower it, or raise step_s")
    for formation in mission.formations:
        steps = arrival_tick(formation, clock) - departure_tick(formation, clock)
        if steps < FEWEST_STEPS and formation.arrive_s > 0:
            raise InputError(
                f"step_s: makes one step or less of the transfer that arrives at {formation.arrive_s:g} s, and a "
                "transfer takes at least two burns. Lower it"
            )
        if steps > MAX_STEPS:
            raise InputError(
                f"step_s: makes {steps:,} steps of the transfer that arrives at {formation.arrive_s:g} s, and "
                f"{settings.law} plans {MAX_STEPS:,}. Raise it, or arrive sooner and hold: set swarm.arrive_s"
            )


def likely_slot(craft: Spacecraft, stage: int, start: Vector) -> int:
    """Among those that it knows: its own slot or, where the swarm will choose, the nearest."""
    return int(np.argmin(np.linalg.norm(craft.formations[stage].states[:, :3] - start[:3], axis=1)))


def _free_transfers(mission: Mission, settings: MpcSettings) -> Iterator[tuple[Spacecraft, FreeTransfer, float]]:
    """Every spacecraft's, to each formation in turn, with the seconds that it took to plan."""
    for craft, start in zip(mission.crafts, mission.starts, strict=True):
        clock, reference, left = craft.clock, craft.reference, None
        for stage, formation in enumerate(craft.formations):
            first, goal = departure_tick(formation, clock), arrival_tick(formation, clock)
            state = start if left is None else state_at(left, reference, clock.time_s(first))
            left = formation.target(likely_slot(craft, stage, state))
            if goal > first:
                model, target = model_of(reference, clock, first, goal), state_at(left, reference, clock.time_s(goal))
                began_s = time.perf_counter()
                yield craft, free_transfer(model, settings, craft, state, target), time.perf_counter() - began_s


def findings(mission: Mission, settings: MpcSettings) -> list[Finding]:
    if next(_free_transfers(mission, settings), None) is None:  # this also loads the kernels
        return []
    crafts, transfers, run_s = zip(*_free_transfers(mission, settings), strict=True)
    radius_m, step_s = crafts[0].collision_radius_m, crafts[0].clock.step_s
    limited = math.isfinite(settings.max_speed_m_s)
    speed = settings.max_speed_m_s if limited else max(each.top_speed_m_s for each in transfers)
    at_speed = f"at {speed:.3g} m/s ({'the speed limit' if limited else 'the fastest planned; no limit is set'})"
    needed_m, range_m = (
        range_for_detection_m(radius_m, speed, settings.horizon_steps, step_s),
        crafts[0].hardware.radio_range_m,
    )
    horizon_s, slowest_s = settings.horizon_steps * step_s, max(run_s)
    late = sorted({craft.id for craft, each in zip(crafts, transfers, strict=True) if not each.arrives})
    return [
        Finding(
            "Proposition 1, collisions are detectable",
            range_m >= needed_m,
            f"Seeing a horizon ahead {at_speed} takes a range of {needed_m:,.0f} m. The radio has {range_m:,.0f} m.",
        ),
        Finding(
            "Proposition 2, plans come in time",
            slowest_s <= horizon_s,
            f"The slowest first plan took {slowest_s * 1e3:.1f} ms on this machine. The horizon is {horizon_s:g} s.",
        ),
        _theorem_1(settings, radius_m, speed, max(each.top_accel_m_s2 for each in transfers), step_s, at_speed),
        _time_to_dodge(crafts, transfers),
        Finding(
            "Every transfer is feasible",
            not late,
            f"{len(late)} cannot arrive within their limits: {', '.join(late[:10])}. See guidance.extend."
            if late
            else "Each spacecraft can arrive within its thrust and speed limits, with nobody in its way.",
        ),
    ]


def _time_to_dodge(crafts: Sequence[Spacecraft], transfers: Sequence[FreeTransfer]) -> Finding:
    """Unlike Proposition 1, it takes the speeds at which neighbours really pass, and asks only for one dodge."""
    craft, speed = crafts[0], 0.0
    radius_m, hardware = craft.collision_radius_m, craft.hardware
    for departure in {each.from_s for each in transfers}:
        for states in np.stack([each.samples for each in transfers if each.from_s == departure], axis=1):
            first, second = pairs_within(states[:, :3], _PASSING_RADII * radius_m).T
            speed = np.linalg.norm(states[first, 3:] - states[second, 3:], axis=1).max(initial=speed)
    dodge_s = craft.clock.step_s + math.sqrt(2 * radius_m / hardware.max_accel_m_s2)
    needed_m, range_m = radius_m + speed * dodge_s, max(hardware.radio_range_m, hardware.sensor_range_m)
    detail = (
        f"Neighbours pass at up to {speed:.3g} m/s. Noticing one and moving aside takes {dodge_s:.0f} s, "
        f"and so a range of {needed_m:,.0f} m. The radio or the sensors have {range_m:,.0f} m."
    )
    cure = " Both of a pair must then dodge in time. Raise the range, the thrust or the time allowed."
    return Finding("There is time to dodge", range_m >= needed_m, detail + cure * bool(range_m < needed_m))


def _theorem_1(
    settings: MpcSettings, radius_m: float, speed: float, accel: float, step_s: float, at_speed: str
) -> Finding:
    kept_m = separation_between_steps_m(radius_m, speed, accel, step_s)
    detail = (
        f"Keeping {radius_m:g} m at the steps guarantees {kept_m:.4g} m between them, {at_speed}."
        if kept_m is not None
        else f"Two can pass through each other within a step {at_speed}. Eq. 25 allows {radius_m / step_s:.3g} m/s."
    )
    if settings.avoidance == "continuous":
        detail += " Continuous avoidance does not rely on this: it constrains the closest approach itself."
    return Finding("Theorem 1, no collision between steps", kept_m is not None and kept_m > 0, detail)
