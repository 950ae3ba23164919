"""Retargeting: a turn with translation, during which the formation keeps its shape (Robertson, section 5)."""

import dataclasses
import itertools

import numpy as np

from ....core.arrays import Matrix, Stack, Vector
from .planner import Bounds, Plan, PlanningProblem, Vehicle, solve
from .response import Response

_THROTTLES = 0.9 ** np.arange(40)
_TRUST = (0.3, 0.3, 0.2, 0.15, 0.1, 0.06, 0.03)
"""How far an arm's end may move sideways in each round of refinement, in arm lengths."""
_USABLE = 0.9
"""Of the arm tolerance. The rest is for linearisation, the time between nodes, and feedback."""


def arm_error(positions: Stack, shape: Matrix) -> float:
    """The largest relative error of any distance between two spacecraft. `positions`: spacecraft x times."""
    first, second = np.triu_indices(len(shape), 1)
    wanted = np.linalg.norm(shape[first, :3] - shape[second, :3], axis=-1)
    lengths = np.linalg.norm(positions[first, :, :3] - positions[second, :, :3], axis=-1)
    return float(np.abs(lengths / np.maximum(wanted, 1e-12)[:, None] - 1).max(initial=0))


def in_shape(vehicles: list[Vehicle]) -> list[Vehicle]:
    """With their starts moved as little as gives them the shape of their targets.

    A plan from noisy starts has the noise in its arms, and feedback would bend the true formation to match.
    """
    from scipy.linalg import orthogonal_procrustes

    starts, targets = np.array([(each.start[:3], each.target[:3]) for each in vehicles]).swapaxes(0, 1)
    centre, shape = starts.mean(axis=0), targets - targets.mean(axis=0)
    fitted = centre + shape @ orthogonal_procrustes(shape, starts - centre)[0]
    return [each._replace(start=np.append(at, each.start[3:])) for each, at in zip(vehicles, fitted, strict=True)]


def leader_optimal(problem: PlanningProblem, leader: int, tolerance: float) -> Plan | None:
    """The leader flies its own cheapest path and the followers turn about it.

    The leader's thrust and the turn are throttled back until the followers can keep up.
    """
    chief, steps_s = problem.vehicles[leader], np.diff(problem.times_s)[:, None]
    limits = np.array([each.max_accel_m_s2 for each in problem.vehicles])
    tanks = np.array([each.propellant_m_s for each in problem.vehicles])
    turn = _Turn(problem, leader)
    at_rest = np.zeros((len(steps_s), 3))
    responses = [Response(problem.reference, problem.times_s, v.start, at_rest) for v in problem.vehicles]
    for accel_m_s2 in _THROTTLES * limits.min():
        alone = dataclasses.replace(problem, vehicles=(chief._replace(max_accel_m_s2=accel_m_s2),))
        lead, arms = solve(alone), turn.arms(accel_m_s2)
        if lead is None or arms is None:
            return None
        dv_m_s = [
            lead.steps_dv_m_s[0] if i == leader else _follow(response, lead.states[0] + arms[i], each.target)
            for i, (response, each) in enumerate(zip(responses, problem.vehicles, strict=True))
        ]
        plan = problem.flown(np.array(dv_m_s))
        if (np.abs(plan.accels_m_s2).max(axis=(1, 2)) <= limits * (1 + 1e-9)).all():
            if (plan.dv_m_s <= tanks).all() and _keeps_shape(problem, plan, tolerance):
                return plan
            return None
    return None


def fleet_optimal(problem: PlanningProblem, guess: Plan, tolerance: float) -> Plan:
    """The nonlinear problem, as a sequence of linear ones that starts from the leader-optimal plan."""
    weights = np.array([each.weight for each in problem.vehicles])
    best = latest = guess
    for trust in _TRUST:
        arms = [
            _arm_bounds(problem, latest, pair, _USABLE * tolerance, trust)
            for pair in itertools.combinations(range(len(weights)), 2)
        ]
        plan = solve(dataclasses.replace(problem, constraints=tuple(arms)))
        if plan is None:
            break
        latest = plan
        sound = _keeps_shape(problem, plan, (0.02 + _USABLE) * tolerance)
        if sound and weights @ plan.dv_m_s < weights @ best.dv_m_s:
            best = plan
    return best


class _Turn:
    """Each vehicle's state relative to the leader, in a rigid turn from the start to the target."""

    def __init__(self, problem: PlanningProblem, leader: int) -> None:
        from scipy.spatial.transform import Rotation

        starts, targets = np.array([(each.start[:3], each.target[:3]) for each in problem.vehicles]).swapaxes(0, 1)
        self._times_s = problem.times_s - problem.times_s[0]
        self._first, last = starts - starts[leader], targets - targets[leader]
        longest = np.linalg.norm(last, axis=1).argmax()
        # A line of spacecraft leaves the roll open: the longest arm alone then gives the shortest turn.
        spans_plane = np.linalg.matrix_rank(last, tol=1e-3 * np.linalg.norm(last[longest])) > 1
        rows = np.arange(len(last)) if spans_plane else [longest]
        rotation = Rotation.align_vectors(last[rows], self._first[rows])[0]
        self._axis_rad = rotation.as_rotvec()
        self._stretch = rotation.inv().apply(last) - self._first
        self._arc_m = float(np.linalg.norm(np.cross(self._axis_rad, self._first), axis=1).max())

    def arms(self, accel_m_s2: float) -> Stack | None:
        """vehicles x nodes x 6, with this acceleration along the longest arc. None if it is too little."""
        from scipy.spatial.transform import Rotation

        t_s, span_s = self._times_s, self._times_s[-1]
        room_s2 = span_s**2 - 4 * self._arc_m / accel_m_s2
        if room_s2 < 0:
            return None
        ramp_s = max((span_s - np.sqrt(room_s2)) / 2, t_s[1])
        rate = np.clip(np.minimum(t_s, span_s - t_s) / ramp_s, 0, 1)  # bang, off, bang
        done = np.append(0, np.cumsum((rate[1:] + rate[:-1]) / 2 * np.diff(t_s)))
        rate, done = rate[:, None] / done[-1], done[:, None] / done[-1]
        turned = Rotation.from_rotvec(done * self._axis_rad)
        arms = []
        for first, stretch in zip(self._first, self._stretch, strict=True):
            position = turned.apply(first + done * stretch)
            arms.append(np.hstack([position, rate * (np.cross(self._axis_rad, position) + turned.apply(stretch))]))
        return np.array(arms)


def _follow(response: Response, wanted: Matrix, target: Vector) -> Matrix:
    """The delta-vs that give the wanted velocity at each node, trimmed to end on the target exactly."""
    steps = len(wanted) - 1
    velocities = np.vstack([wanted[1:-1, 3:], target[3:]]) - response.coasting[1:, 3:]
    nodes, outputs = np.repeat(np.arange(1, steps + 1), 3), np.tile(np.eye(6)[3:], (steps, 1))
    dv_m_s: np.ndarray = np.linalg.solve(response.impulse_response(nodes, outputs), velocities.ravel()).reshape(-1, 3)
    terminal = response.impulse_response(np.full(6, steps), np.eye(6))
    return dv_m_s + np.linalg.lstsq(terminal, target - response.path(dv_m_s)[-1])[0].reshape(-1, 3)


def _arm_bounds(problem: PlanningProblem, about: Plan, pair: tuple[int, int], tolerance: float, trust: float) -> Bounds:
    """At each inner node, a box about the arm's present direction that is as deep as the tolerance."""
    first, second = pair
    length_m = np.linalg.norm(problem.vehicles[first].target[:3] - problem.vehicles[second].target[:3])
    arms = about.states[first, 1:-1, :3] - about.states[second, 1:-1, :3]
    along = arms / np.linalg.norm(arms, axis=1, keepdims=True)
    across = np.cross(along, np.eye(3)[np.abs(along).max(axis=0).argmin()])
    across /= np.maximum(np.linalg.norm(across, axis=1, keepdims=True), 1e-12)
    directions = np.vstack([along, across, np.cross(along, across)])
    low = length_m * np.repeat([1 - tolerance, -trust, -trust], len(arms))
    high = length_m * np.repeat([1 + tolerance, trust, trust], len(arms))
    nodes, defined = np.tile(np.arange(1, len(arms) + 1), 3), directions.any(axis=1)
    outputs = np.hstack([directions, np.zeros_like(directions)])
    return Bounds(first, second, nodes[defined], outputs[defined], low[defined], high[defined])


def _keeps_shape(problem: PlanningProblem, plan: Plan, tolerance: float) -> bool:
    return arm_error(plan.states[:, 1:], np.array([each.target for each in problem.vehicles])) <= tolerance
