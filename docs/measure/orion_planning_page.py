"""The tables of docs/orion-planning.md."""

import functools
from typing import NamedTuple

import numpy as np

import orbswarm

from tables import Rows, flown, summary, tolerance

TURNS = ("leader-optimal", "fleet-optimal")
ACCEL_M_S2 = 0.02
"""Of the vehicles on the air table."""


class Turn(NamedTuple):
    deviations_m: np.ndarray
    """Of the leader's x and y from its plan, and of its distances to the second and the third."""
    planned_s: np.ndarray
    """The seconds of thrust in each vehicle's plan."""
    thrust_s: np.ndarray
    """With feedback."""
    arm_error_percent: float


def initialization() -> Rows:
    (plan,) = orbswarm.plan_manoeuvres("orion-init")
    runs = [summary("orion-init", seed=seed) for seed in range(10)]
    used_m_s = np.mean([sum(row["propellant_used_m_s"] for row in each["spacecraft"]) for each in runs])
    return [[plan.total_dv_m_s, used_m_s, max(each["terminal_error_max_m"] for each in runs)]]


def _resize_m_s(duration_s: float) -> list[np.ndarray]:
    """Each vehicle's fuel with equal weights, and with those of the built-in."""
    changes = [{"duration_s": duration_s} | weights for weights in ({"guidance.fuel_weights": {}}, {})]
    return [orbswarm.plan_manoeuvres("orion-resize", set=each)[0].dv_m_s for each in changes]


def table_3() -> Rows:
    equal, weighted = _resize_m_s(18)
    rows = [[100 * a / equal.sum(), None, 100 * b / weighted.sum(), None] for a, b in zip(equal, weighted, strict=True)]
    slower = _resize_m_s(25)
    return [*rows, *([1, None, b.sum() / a.sum(), None] for a, b in ((equal, weighted), slower))]


def table_4() -> Rows:
    plans = [orbswarm.plan_manoeuvres("orion-retarget", set={"guidance.rigid": each})[0] for each in TURNS]
    arms = [summary("orion-retarget", {"guidance.rigid": each})["metrics"]["max_arm_error_percent"] for each in TURNS]
    columns = [
        [*plan.dv_m_s / ACCEL_M_S2, plan.total_dv_m_s / ACCEL_M_S2, arm] for plan, arm in zip(plans, arms, strict=True)
    ]
    return [[first, None, second, None] for first, second in zip(*columns, strict=True)]


@functools.cache
def _testbed(rigid: str, architecture: str) -> Turn:
    """The mean over five seeds."""
    turns = []
    for seed in range(5):
        with flown("orion-testbed", {"guidance.rigid": rigid, "guidance.architecture": architecture}, seed=seed) as run:
            history, telemetry, result = run.history(), run.table("telemetry"), run.summary
        planned = telemetry[telemetry["id"] == "leader"].pivot(index="t_s", columns="name", values="value")
        positions = history.states[np.searchsorted(history.t_s, planned.index - 1e-6), :, :3]
        astray_m = positions[:, 0, :2] - planned[["planned_m_0", "planned_m_1"]].to_numpy()
        arms_m = np.linalg.norm(positions[:, 1:] - positions[:, :1], axis=2)
        thrust_s = np.array([row["propellant_used_m_s"] for row in result["spacecraft"]]) / ACCEL_M_S2
        deviations_m = np.hstack([astray_m, arms_m]).std(axis=0)
        fed_forward = telemetry[telemetry["name"].str.startswith("planned_m_s_")]
        planned_s = (
            fed_forward.groupby("id", observed=True)["value"].sum()[["leader", "second", "third"]].to_numpy()
            / ACCEL_M_S2
        )
        turns.append(Turn(deviations_m, planned_s, thrust_s, result["metrics"]["max_arm_error_percent"]))
    return Turn(*(np.mean(each, axis=0) for each in zip(*turns, strict=True)))


@tolerance(0.15)
def table_5() -> Rows:
    turns = [_testbed(each, "star") for each in TURNS]
    columns = [[*1000 * each.deviations_m, each.arm_error_percent] for each in turns]
    return [[first, None, second, None] for first, second in zip(*columns, strict=True)]


@tolerance(0.05)
def table_6() -> Rows:
    columns = [[*turn.planned_s, turn.planned_s.sum()] for turn in (_testbed(each, "star") for each in TURNS)]
    return [[first, None, second, None] for first, second in zip(*columns, strict=True)]


@tolerance(0.05)
def table_7() -> Rows:
    turns = [_testbed(rigid, architecture) for rigid in TURNS for architecture in ("star", "absolute")]
    columns = [[*each.thrust_s, each.thrust_s.sum()] for each in turns]
    return [[a, None, b, c, None, d] for a, b, c, d in zip(*columns, strict=True)]
