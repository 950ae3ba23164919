"""Thrust that nobody ordered: leaks, and thrusters that are stuck open."""

from typing import NamedTuple

import numpy as np

from ..astro.rigid_body import body_to_rtn
from ..core import draws
from ..core.arrays import Flags, Indices, Matrix, Vector
from ..core.faults import ActiveFault
from .faults import Health, Leak, Outflow, ThrusterStuck
from .setup import WorldSetup


class Outflows(NamedTuple):
    """Those of one fault through one tick, a row for each victim."""

    who: Indices
    pushes_m_s2: Matrix
    """In RTN."""
    losses_m_s2: Vector
    stuck: bool


def outflows(setup: WorldSetup, t_s: float, health: Health, attitudes: Matrix | None, gone: Flags) -> list[Outflows]:
    """All but stuck jets, which fire as pulses."""
    found = []
    for active in setup.active_faults:
        fault = active.fault
        if not isinstance(fault, Outflow) or not len(
            who := np.flatnonzero(active.victims & active.in_effect(t_s) & ~gone)
        ):
            continue
        if isinstance(fault, Leak):
            losses = np.full(len(who), fault.loss_m_s2)
            pushes = _directions(active, fault, who, np.zeros(len(who), bool)) * fault.loss_m_s2 * fault.thrust_share
        elif isinstance(fault, ThrusterStuck) and not fault.jets:
            per_axis = setup.thrusters["per_axis"][who] > 0
            thrusts = setup.max_accel_m_s2[who] * fault.throttle * health.efficiency[who]
            pushes = _directions(active, fault, who, per_axis) * thrusts[:, None]
            losses = np.where(per_axis, np.abs(pushes).sum(axis=1), thrusts)
        else:
            continue
        if attitudes is not None:
            (w, x, y, z), (ax, ay, az) = attitudes[who, :4].T, pushes.T
            pushes = np.column_stack(body_to_rtn((w, x, y, z), (ax, ay, az)))
        found.append(Outflows(who, pushes, losses, isinstance(fault, ThrusterStuck)))
    return found


def stuck_valves(setup: WorldSetup, t_s: float, jets: int, gone: Flags) -> Matrix:
    """For each spacecraft and jet, how far it is stuck open."""
    valves = np.zeros((len(gone), jets))
    for active in setup.active_faults:
        if isinstance(fault := active.fault, ThrusterStuck) and fault.jets and active.in_effect(t_s):
            valves[np.flatnonzero(active.victims & ~gone)[:, None], np.array(fault.jets)] = fault.throttle
    return valves


def _directions(active: ActiveFault, fault: Outflow, who: Indices, along_an_axis: Flags) -> Matrix:
    if fault.direction:
        directions = np.tile(fault.direction, (len(who), 1))
    else:
        directions = draws.normal(active.seed, "direction", who[:, None], np.arange(3))
        directions[along_an_axis[:, None] & (np.abs(directions) < np.abs(directions).max(axis=1, keepdims=True))] = 0
    return directions / np.linalg.norm(directions, axis=1, keepdims=True)
