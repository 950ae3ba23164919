"""The tables of docs/bandit.md."""

import functools
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from tables import Rows, summary, tolerance

CASES = ("bandit-deploy", "bandit-rendezvous")
PAPERS_GAINS = {"guidance.attitude_gain": 0.177, "guidance.pulse_cost": 1.9e-6}
NOISE = {
    "sensor.relative_position_noise_m": 0.02,
    "sensor.relative_velocity_noise_m_s": 0.01,
    "sensor.attitude_noise_deg": 0.5,
    "sensor.gyro_noise_rad_s": 0.005,
    "thruster.magnitude_error": 0.03,
    "thruster.pointing_error_deg": 1,
}
PATCHY = {
    "sensor.missed_detection": 0.3,
    "sensor.relative_position_bias_m": 0.02,
    "sensor.relative_velocity_bias_m_s": 0.01,
}
Runs = Sequence[dict[str, Any]]


def _seeds(case: str, changes: dict[str, Any], count: int, **options: Any) -> Runs:
    return [summary(case, changes, seed=seed, **options) for seed in range(count)]


def _metric(runs: Iterable[dict[str, Any]], name: str) -> np.ndarray:
    return np.array([each["metrics"][name] for each in runs])


def _contacts(runs: Runs) -> int:
    return sum(each["breaches"] + bool(each["host"]["contacts"]) for each in runs)


@functools.cache
def _papers_cases(case: str) -> tuple[Runs, Runs]:
    return _seeds(case, {}, 20), _seeds(case, PAPERS_GAINS, 10)


def frames() -> Rows:
    return [[summary(case, {"duration_s": 180, "step_s": each})["dv_mean_m_s"] for each in (0.01, 1)] for case in CASES]


def table_2() -> Rows:
    def cell(runs: Runs, span: str) -> tuple[float, ...]:
        return tuple(_metric(runs, f"dv_{span}_{kind}_m_s_per_h").mean() for kind in ("mean", "min", "max"))

    spans = ("whole", "approach", "settled")
    return [[None, *(cell(runs, span) for runs in _papers_cases(case))] for case in CASES for span in spans]


def worst_errors() -> Rows:
    columns = [[*deploying, *meeting] for deploying, meeting in zip(*map(_papers_cases, CASES), strict=True)]
    names = ("range_error_max_m", "pointing_error_max_deg")
    return [
        [None, *map(_contacts, columns)],
        *([None, *(_metric(runs, name).max() for runs in columns)] for name in names),
    ]


@tolerance(0.1)
def real_hardware() -> Rows:
    def row(changes: dict[str, Any], **options: Any) -> list[float]:
        runs = _seeds("bandit-deploy", changes | {"duration_s": 1200}, 10, **options)
        worst = (_metric(runs, name).max() for name in ("range_error_max_m", "pointing_error_max_deg"))
        return [_metric(runs, "dv_settled_mean_m_s_per_h").mean(), *worst, _contacts(runs)]

    failures = [{"kind": "jet-failure", "agents": [f"b{jet + 1}"], "jets": [jet], "start_s": 30} for jet in range(6)]
    return [
        row({}),
        row({"sensor.relative_velocity_noise_m_s": 0.01}),
        row(NOISE | PATCHY),
        row({"thruster.min_pulse_s": 0.05}),
        row({"thruster.min_pulse_s": 0.1}),
        row(NOISE, faults=failures),
    ]


@tolerance(0.1)
def potentials() -> Rows:
    def row(case: str, changes: dict[str, Any], seeds: int, **options: Any) -> list[Any]:
        both = [_seeds(case, changes | {"guidance.potential": each}, seeds, **options) for each in ("distance", "risk")]
        return [
            tuple(min(each["min_separation_m"] for each in runs) for runs in both),
            None if options else tuple(_metric(runs, "range_error_max_m").max() for runs in both),
            tuple(np.mean([each["dv_mean_m_s"] for each in runs]) for runs in both),
        ]

    def drifter(speed_m_s: float) -> list[Any]:
        changes = {"swarm.start": np.array([[0, 5, 0, 0, 0, 0], [0, 5, 3, 0, 0, -speed_m_s]]), "duration_s": 300}
        return row("bandit-deploy", changes, 3, faults=[{"kind": "dead", "agents": ["sc0001"]}])

    return [*(row(case, {}, 3) for case in CASES), row("bandit-50", {}, 1), drifter(0.03), drifter(0.1)]


@tolerance(0.2)
def docking() -> Rows:
    runs = _seeds("bandit-dock", {}, 10)
    speed_m_s, angle_deg = (_metric(runs, name).max() for name in ("dock_speed_max_m_s", "dock_angle_max_deg"))
    return [[_metric(runs, "docked").sum(), _contacts(runs), 100 * speed_m_s, angle_deg], [None] * 4]
