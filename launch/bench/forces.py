"""What `full` costs: one scenario flown with every force, against the same under J2."""

from pathlib import Path
from typing import Any

from ..scenario.prepare import prepare
from .measure import measure_run

_J2 = {"world.dynamics": "j2"}
_FULL = {
    "world.dynamics": "full",
    "orbit.epoch": "2024-03-01T00:00:00Z",
    "drag.model": "nrlmsise00",
    "drag.spread": 0.1,
    "solar_pressure.spread": 0.1,
}
"""Near the height of the solar cycle. The spreads make the laws work against forces that they do not know."""


def compare_dynamics(scenario: str | Path, degree: int) -> dict[str, Any]:
    """Wall time is for the whole command. The others are processor time in flight."""
    result: dict[str, Any] = {}
    for name, changes in (("j2", _J2), ("full", _FULL | {"world.gravity_degree": degree})):
        prepare(scenario, changes)  # this imports the kernels that it needs, which are then compiled ahead
        run = measure_run(scenario, *(f"--set={key}={value}" for key, value in changes.items()))
        busy_s = run.summary["busy_s"]
        result[name] = {"wall_s": run.wall_s, "world_s": busy_s["world"], "onboard_s": busy_s["onboard"]}
        result[name]["breaches"] = run.summary["breaches"]
    return result | {"ratio": result["full"]["wall_s"] / result["j2"]["wall_s"]}
