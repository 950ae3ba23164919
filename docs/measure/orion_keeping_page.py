"""The tables of docs/orion-keeping.md."""

from typing import Any

import numpy as np

import orbswarm

from tables import Rows, flown, summary, tolerance

TUNINGS = {
    "pd": {"guidance.settling_s": 18, "guidance.fuel_weights": {"one": 1, "two": 1.5}},
    "one-vehicle": {"guidance.fuel_weights": {"one": 1.5, "two": 1.7}},
    "two-vehicle": {},
}
ARCHITECTURES = ("absolute", "star", "chain", "centralized", "hierarchical")


def _fuel_m_s(run: dict[str, Any]) -> np.ndarray:
    return np.array([row["propellant_used_m_s"] for row in run["spacecraft"]])


def optimum() -> Rows:
    def row(accels: list[float], weights: list[float]) -> list[Any]:
        ids, offsets = [f"sc{i:04d}" for i in range(len(accels))], [1.0, 0.0][: len(accels)]
        slots = np.outer(range(len(ids)), [0, 5.0, 0])
        scenario = {
            "duration_s": 21,
            "step_s": 0.1,
            "world": {"dynamics": "free"},
            "swarm": {"start": slots + np.outer(offsets, [1, 0, 0]), "target": slots, "collision_radius_m": 1},
            "guidance": {"law": "keeping", "architecture": "centralized", "absolute_weight": 0},
            "spacecraft": {name: {"max_accel_m_s2": each} for name, each in zip(ids, accels, strict=True)},
            "thruster": {"on_off": True, "min_pulse_s": 1 / 60},
        }
        with flown(scenario, {"guidance.fuel_weights": dict(zip(ids, weights, strict=True))}) as run:
            history, thrust_s = run.history(), _fuel_m_s(run.summary) / accels
        errors = history.states[:, :, [0, 3]]
        arrived = (np.abs(errors - (len(ids) > 1) * errors[:, :1]).max(axis=1) < [0.01, 0.001]).all(axis=1)
        best = orbswarm.switching_curves(accels, weights, offsets)
        return [None, history.t_s[arrived.argmax()] + thrust_s @ weights, best.cost_s]

    return [row([0.02], [2.0]), row([0.02, 0.02], [1.86, 1.99]), row([0.02, 0.03], [1.0, 1.8])]


def table_1() -> Rows:
    rows, unit_m_s = [], None
    for name, keys in TUNINGS.items():
        runs = [summary("orion-offset", {"guidance.controller": name} | keys, seed=seed) for seed in range(10)]
        fuel_m_s = np.mean([_fuel_m_s(each) for each in runs], axis=0)
        unit_m_s = unit_m_s or fuel_m_s[0]
        time_s, cost_s = (
            np.mean([each["metrics"][key] for each in runs]) for key in ("settling_time_s", "fuel_time_cost_s")
        )
        rows.append([None, tuple(fuel_m_s / unit_m_s), None, time_s, None, cost_s, None])
    return rows


@tolerance(0.2)  # the worst error turns on single pulses
def architectures() -> Rows:
    changes = {
        "duration_s": 21_600,
        "guidance.coordinator": False,
        "guidance.absolute_weight": 0.5,
        "guidance.groups": [["orion1", "orion2"], ["orion3"]],
    }
    blackout, outage = ({"kind": kind, "start_s": 7200, "end_s": 14_400} for kind in ("blackout", "sensor-outage"))
    rows = []
    for name in ARCHITECTURES:
        runs = [
            summary("orion-keeping", changes | {"guidance.architecture": name}, faults=faults)
            for faults in ([], [blackout], [outage], [blackout, outage])
        ]
        errors_m = [each["metrics"]["max_formation_error_m"] for each in runs]
        rows.append([_fuel_m_s(runs[0]).sum(), runs[0]["packets"]["bytes_delivered"] / 1000, *errors_m])
    return rows


@tolerance(0.15)
def balancing() -> Rows:
    runs = [summary("orion-keeping", {"guidance.coordinator": on}) for on in (False, True)]
    spread, least, error = (
        [each["metrics"][key] for each in runs]
        for key in ("fuel_spread_m_s", "least_fuel_left_m_s", "max_formation_error_m")
    )
    return [spread, least, [_fuel_m_s(each).sum() for each in runs], error]
