"""The paper's conditions for safety and feasibility, evaluated on the ground for `orbswarm check`."""

import math
import time
from typing import NamedTuple

import numpy as np

from ...core.arrays import Vector
from ..ground import Finding, Mission
from .model import Model, model_of
from .planner import Planner
from .settings import MpcSettings


class Transfer(NamedTuple):
    """One spacecraft's fuel-optimal transfer, with nobody in its way."""

    arrives: bool
    top_speed_m_s: float
    top_accel_m_s2: float
    """Thrust and orbital motion together."""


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
    return miss_m <= settings.terminal_tolerance_m + 0.01 and miss_m_s <= settings.terminal_tolerance_m_s + 1e-3


def transfer(model: Model, settings: MpcSettings, start: Vector, target: Vector, max_accel_m_s2: float) -> Transfer:
    planner = Planner(model, settings)
    planner.replan(0, start, target, max_accel_m_s2)
    miss, velocities = planner.path[-1] - target, planner.path[:, 3:]
    accels = np.linalg.norm(np.diff(velocities, axis=0) - planner.burns, axis=1) / model.steps_s
    reached = arrives(math.hypot(*miss[:3]), math.hypot(*miss[3:]), settings)
    return Transfer(reached, np.linalg.norm(velocities, axis=1).max(), max_accel_m_s2 + accels.max())


def likely_slots(mission: Mission) -> list[tuple[int, int]]:
    """Each spacecraft with its own slot or, where the swarm will choose, with the nearest."""
    if mission.crafts[0].assignment == "none":
        return [(number, number) for number in range(len(mission.crafts))]
    slots = mission.formations[0].states[:, :3]
    return [(i, int(np.argmin(np.linalg.norm(slots - start[:3], axis=1)))) for i, start in enumerate(mission.starts)]


def findings(mission: Mission, settings: MpcSettings) -> list[Finding]:
    crafts, targets = mission.crafts, mission.formations[0].states
    model, transfers, run_s = model_of(crafts[0].reference, crafts[0].clock), [], []
    pairs = likely_slots(mission)
    for number, slot in [pairs[0], *pairs]:  # the first only loads the kernels
        began_s, accel = time.perf_counter(), crafts[number].hardware.max_accel_m_s2
        transfers.append(transfer(model, settings, mission.starts[number], targets[slot], accel))
        run_s.append(time.perf_counter() - began_s)

    radius_m, step_s = crafts[0].collision_radius_m, crafts[0].clock.step_s
    limited = math.isfinite(settings.max_speed_m_s)
    speed = settings.max_speed_m_s if limited else max(each.top_speed_m_s for each in transfers)
    at_speed = f"at {speed:.3g} m/s ({'the speed limit' if limited else 'the fastest planned; no limit is set'})"
    needed_m, range_m = (
        range_for_detection_m(radius_m, speed, settings.horizon_steps, step_s),
        crafts[0].hardware.radio_range_m,
    )
    horizon_s, slowest_s = settings.horizon_steps * step_s, max(run_s[1:])
    late = [craft.id for craft, each in zip(crafts, transfers[1:], strict=True) if not each.arrives]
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
        Finding(
            "Every transfer is feasible",
            not late,
            f"{len(late)} cannot arrive within their limits: {', '.join(late[:10])}. See guidance.extend."
            if late
            else "Each spacecraft can arrive within its thrust and speed limits, with nobody in its way.",
        ),
    ]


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
