"""The tables of safety-filter.md."""

from typing import Any

import numpy as np

from orbswarm import Command, Law, Observation

from tables import Rows, flown, summary, tolerance

_CLOUD = {"shape": "cloud", "count": 40, "sigma_m": 794}
_COLD_GAS = {"on_off": True, "min_pulse_s": 0.1, "magnitude_error": 0.02, "pointing_error_deg": 0.5}
_SEEDS = range(1, 4)


class Ram(Law):
    """Full thrust at the nearest neighbour, or else along the orbit."""

    rounds = 0

    def act(self, seen: Observation) -> Command:
        gaps = seen.relative[:, :3] if len(seen.neighbours) else np.array([[0.0, 1.0, 0.0]])
        nearest = gaps[np.linalg.norm(gaps, axis=1).argmin()]
        return Command.hold(0.1 * nearest / np.linalg.norm(nearest), seen.step_s)


class Press(Ram):
    """The same at a walking pace, which shows how near the filter lets two come."""

    def act(self, seen: Observation) -> Command:
        wanted = super().act(seen).burns[0, 2:]
        if len(seen.neighbours):
            wanted = wanted / 10 - seen.state[3:] / 100
        duty = min(np.linalg.norm(wanted) / 0.1, 1.0)
        return Command(np.array([[(1 - duty) * seen.step_s / 2, duty * seen.step_s, *wanted / duty]]))


def _noise(position_m: float) -> dict[str, float]:
    own = {"position_noise_m": position_m, "velocity_noise_m_s": position_m / 100}
    return own | {f"relative_{key}": value for key, value in own.items()}


def margins() -> Rows:
    starts = np.array([[0.0, -500, 0], [0, 500, 0], [0, 20_000, 0]])  # the third is alone, and runs at the limit
    scenario = {"duration_s": 1800, "swarm": {"start": starts, "velocities": "rest"}, "guidance": {"law": Press}}
    rows = []
    for changes in (
        {},
        {"thruster": _COLD_GAS, "sensor": _noise(0.1)},
        {"thruster": _COLD_GAS, "sensor": _noise(1.0)},
        {"thruster": _COLD_GAS, "sensor": _noise(1.0), "safety.sigmas": 3},
        {"sensor.missed_detection": 0.05},
        {"sensor.missed_detection": 0.05, "radio.loss": 0.1},
    ):
        with flown(scenario, changes | {"safety.filter": True, "safety.after_s": 0}) as run:
            speeds = np.linalg.norm(run.history().states[:, 2, 3:], axis=1)
            rows.append([speeds.max(), run.summary["min_separation_m"]])
    return rows


@tolerance(0.15)  # a dodge that starts a tick sooner changes all that follows
def flights() -> Rows:
    dead = [{"kind": "dead", "fraction": 0.25, "start_s": 1000}]
    return [
        _compared("two-burn"),
        _compared("lp"),
        _compared("mpc"),
        _compared(Ram, arrives=False),
        _compared("two-burn", {"faults": dead}),
        _compared("two-burn", {"guidance.max_accel_m_s2": 0.004}, arrives=False),
    ]


def _compared(law: Any, changes: dict[str, Any] | None = None, *, arrives: bool = True) -> list[Any]:
    scenario = {"duration_s": 5677, "swarm": {"start": _CLOUD, "target": _CLOUD}, "guidance": {"law": law}}
    plain, filtered = (
        [summary(scenario, {"safety": {"filter": on, "after_s": 0}, **(changes or {})}, seed=seed) for seed in _SEEDS]
        for on in (False, True)
    )
    misses = [row["terminal_error_m"] for each in filtered for row in each["spacecraft"] if row["alive"]]
    return [
        *(sum(each["breaches_live"] for each in runs) for runs in (plain, filtered)),
        None if "faults" in (changes or {}) else min(each["min_separation_m"] for each in filtered),
        max(misses) if arrives else None,
        tuple(np.mean([each["dv_mean_m_s"] for each in runs]) for runs in (plain, filtered)),
    ]
