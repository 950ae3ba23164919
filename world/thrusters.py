"""From the thrust that was ordered to the thrust that is delivered.

A schedule is a table with the columns spacecraft, start_s and duration_s, and then what is delivered. It
is in order of spacecraft and time, and one spacecraft's rows never overlap.
"""

from collections.abc import Sequence

import numpy as np

from ..core import draws
from ..core.arrays import Indices, Matrix, Out, Vector
from ..core.clock import SLACK_S
from ..core.kernels import kernel
from .faults import Health
from .outflows import Outflows
from .setup import WorldSetup

_ERRORS = ("magnitude_error", "pointing_error_deg")
_LONGEST_PULSE_S = 0.1
"""A jet's direction in RTN is held over a row, so longer firings are cut into pieces."""


def deliver_burns(
    setup: WorldSetup, tick: int, orders: Matrix, health: Health, outflows: Sequence[Outflows] = ()
) -> tuple[Matrix, Vector]:
    """The schedule of accelerations in RTN, and the propellant that each row uses, in m/s per second."""
    schedule = superpose(_long_enough(setup, orders), setup.clock.length_s(tick), np.inf)
    who, accel = schedule[:, 0].astype(np.int64), schedule[:, 3:]
    limit = setup.max_accel_m_s2[who, None]
    per_axis, on_off = (setup.thrusters[key][who, None] > 0 for key in ("per_axis", "on_off"))

    def size() -> Matrix:
        return np.where(per_axis, np.abs(accel), np.linalg.norm(accel, axis=1, keepdims=True))

    def resize(present: Matrix, wanted: Matrix) -> None:
        accel[:] *= np.divide(wanted, present, out=np.zeros_like(present), where=present > 0)

    asked = size()
    resize(asked, np.where(on_off, np.where(asked >= limit / 2, limit, 0.0), np.minimum(asked, limit)))
    if setup.thrusters.has(*_ERRORS):
        accel[:] = _with_errors(setup, "burn", tick, who, accel)
        erring = size()
        resize(erring, np.where(on_off, erring, np.minimum(erring, limit)))
    accel *= health.efficiency[who, None]
    for each in outflows:
        if each.stuck:
            _leave_out_stuck(accel, who, each, len(setup.states))
    delivered = size()
    return schedule, np.where(per_axis[:, 0], delivered.sum(axis=1), delivered[:, 0])


def deliver_pulses(
    setup: WorldSetup, tick: int, orders: Matrix, health: Health, stuck: Matrix
) -> tuple[Matrix, Vector]:
    """The schedule of accelerations, linear and then angular, in body axes, and the propellant rates.

    `stuck` says how far each spacecraft's valves stay open, whatever is ordered.
    """
    assert setup.body is not None
    body, tick_s, orders = setup.body, setup.clock.length_s(tick), _long_enough(setup, orders)
    firing = np.hstack([orders[:, :3], np.eye(len(body.jet_positions_m))[orders[:, 3].astype(np.int64)]])
    if len(victims := np.flatnonzero(stuck.any(axis=1))):
        firing = in_order(firing, whole_tick(victims, tick_s, stuck[victims]))
    schedule = superpose(firing, tick_s, _LONGEST_PULSE_S)
    who = schedule[:, 0].astype(np.int64)
    throttles = np.minimum(schedule[:, 3:], 1) * health.jets[who] * health.efficiency[who, None]
    rows, jets = np.nonzero(throttles)
    forces = body.jet_thrust_n * throttles[rows, jets, None] * body.jet_directions[jets]
    if setup.thrusters.has(*_ERRORS):
        forces = _with_errors(setup, "pulse", tick, who[rows], forces)
    loads = _loads(len(who), np.ascontiguousarray(rows), body.jet_positions_m[jets], forces)
    spins = np.einsum("ij,nj->ni", body.inverse_inertia, loads[:, 3:6])
    masses_kg = np.full(len(who), body.mass_kg) if setup.masses_kg is None else setup.masses_kg[who]
    return np.hstack([schedule[:, :3], loads[:, :3] / masses_kg[:, None], spins]), loads[:, 6] / masses_kg


def within_budget(schedule: Matrix, rates: Vector, budget: Vector, used: Vector) -> Matrix:
    """The rows that fire, cut short where the tank runs dry. Adds what they use to `used`."""
    _drain(schedule, rates, budget, used)
    return schedule[(schedule[:, 2] > 0) & (rates > 0)]


def whole_tick(who: Indices, tick_s: float, delivered: Matrix) -> Matrix:
    """The schedule in which each of these spacecraft fires from the start of the tick to its end."""
    return np.column_stack([who, np.zeros(len(who)), np.full(len(who), tick_s), delivered])


def in_order(*schedules: Matrix) -> Matrix:
    """Their rows together, by spacecraft, as `superpose` takes them."""
    rows = np.vstack(schedules)
    return rows[np.argsort(rows[:, 0], kind="stable")]


def _long_enough(setup: WorldSetup, orders: Matrix) -> Matrix:
    return orders[orders[:, 2] >= setup.thrusters["min_pulse_s"][orders[:, 0].astype(np.int64)] - SLACK_S]


def _leave_out_stuck(accel: Matrix, who: Indices, stuck: Outflows, count: int) -> None:
    """An order gets nothing more from a thruster that is open already."""
    pushes = np.zeros((count, 3))
    pushes[stuck.who] = stuck.pushes_m_s2
    pushes = pushes[who]
    along, squares = (accel * pushes).sum(axis=1), (pushes**2).sum(axis=1)
    accel -= pushes * np.divide(along, squares, out=np.zeros(len(who)), where=squares > 0).clip(0, 1)[:, None]


def _with_errors(setup: WorldSetup, purpose: str, tick: int, who: Indices, thrust: Matrix) -> Matrix:
    ordinal = np.arange(len(who)) - np.searchsorted(who, who)
    noise = draws.normal(setup.seed, purpose, tick, who[:, None], ordinal[:, None], np.arange(4))
    magnitude_error, pointing_error_deg = (setup.thrusters[key][who, None] for key in _ERRORS)
    tilted = thrust + np.cross(np.radians(pointing_error_deg) * noise[:, 1:], thrust)
    size, tilted_size = (np.linalg.norm(each, axis=1, keepdims=True) for each in (thrust, tilted))
    wanted = size * np.maximum(1 + magnitude_error * noise[:, :1], 0)
    return tilted * np.divide(wanted, tilted_size, out=np.zeros_like(size), where=size > 0)


@kernel
def superpose(orders: Matrix, tick_s: float, longest_s: float) -> Matrix:
    """The schedule in which rows that overlap are added up, all cut to the tick."""
    pieces = 0 if longest_s == np.inf else int(min(orders[:, 2].sum(), len(orders) * tick_s) / longest_s)
    schedule = np.zeros((2 * len(orders) + pieces, orders.shape[1]))
    edges = np.empty(2 * len(orders))
    first = filled = 0
    while first < len(orders):
        end, count = first, 0
        while end < len(orders) and orders[end, 0] == orders[first, 0]:
            for edge in (orders[end, 1], orders[end, 1] + orders[end, 2]):
                at, count = count, count + 1
                while at > 0 and edges[at - 1] > min(max(edge, 0.0), tick_s):  # they come nearly sorted
                    edges[at] = edges[at - 1]
                    at -= 1
                edges[at] = min(max(edge, 0.0), tick_s)
            end += 1
        begin = edges[0]
        for finish in edges[1:count]:
            if finish - begin <= SLACK_S:
                continue
            row, middle, firing = schedule[filled], (begin + finish) / 2, False
            for order in orders[first:end]:
                if order[1] < middle < order[1] + order[2]:
                    firing = True
                    for column in range(3, len(row)):
                        row[column] += order[column]
            if firing:
                parts = int((finish - begin - SLACK_S) / longest_s) + 1
                for part in range(parts):
                    piece, length = schedule[filled + part], (finish - begin) / parts
                    piece[0], piece[1], piece[2] = orders[first, 0], begin + part * length, length
                    for column in range(3, len(row)):
                        piece[column] = row[column]
                filled += parts
            begin = finish
        first = end
    return schedule[:filled]


@kernel
def _loads(count: int, rows: Indices, arms: Matrix, forces: Matrix) -> Matrix:
    """For each row of a schedule: the force, the torque, and the sum of its jets' thrusts."""
    loads = np.zeros((count, 7))
    for i in range(len(rows)):
        for axis in range(3):
            a, b = (axis + 1) % 3, (axis + 2) % 3
            loads[rows[i], axis] += forces[i, axis]
            loads[rows[i], 3 + axis] += arms[i, a] * forces[i, b] - arms[i, b] * forces[i, a]
        loads[rows[i], 6] += np.sqrt(forces[i, 0] ** 2 + forces[i, 1] ** 2 + forces[i, 2] ** 2)
    return loads


@kernel
def _drain(schedule: Out[Matrix], rates: Vector, budget: Vector, used: Out[Vector]) -> None:
    for i in range(len(schedule)):
        who = int(schedule[i, 0])
        if used[who] + rates[i] * schedule[i, 2] > budget[who]:
            schedule[i, 2] = (budget[who] - used[who]) / rates[i]
            used[who] = budget[who]
        else:
            used[who] += rates[i] * schedule[i, 2]
