"""An account of a run that owes nothing to the package: scipy flies the recorded burns in the inertial frame."""

import itertools

import numpy as np
from scipy.integrate import solve_ivp
from scipy.spatial.distance import pdist

MU, RADIUS, J2 = 3.986004418e14, 6378137.0, 1.08262668e-3
STATE = ["x_m", "y_m", "z_m", "vx_m_s", "vy_m_s", "vz_m_s"]


def gravity(r):
    """The textbook form, component by component."""
    distance = np.linalg.norm(r, axis=-1, keepdims=True)
    oblate = 1.5 * J2 * (RADIUS / distance) ** 2 * (np.array([1, 1, 3]) - 5 * (r[..., 2:] / distance) ** 2)
    return -MU * r / distance**3 * (1 + oblate)


def axes_of(chief):
    normal = np.cross(chief[:3], chief[3:])
    rows = np.array([chief[:3], np.cross(normal, chief[:3]), normal])
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


def inertial_offsets(chief, states):
    """The frame's rate comes from differencing its axes, not from a formula."""
    rate = np.concatenate([chief[3:], gravity(chief[:3])]) * 0.01
    turning = (axes_of(chief + rate) - axes_of(chief - rate)) / 0.02
    return np.hstack([states[:, :3] @ axes_of(chief), states[:, 3:] @ axes_of(chief) + states[:, :3] @ turning])


def fly(chief, states, edges_s, thrust_at=lambda t: 0.0, samples=2):
    """Positions in RTN at `samples` times within each interval, under a thrust that is constant over each."""

    def rate(_, flat, thrust):
        rows = flat.reshape(-1, 6)
        accel = gravity(rows[0, :3] + rows[1:, :3]) - gravity(rows[0, :3])
        accel += (thrust + np.zeros_like(accel)) @ axes_of(rows[0])
        return np.hstack([rows[:, 3:], np.vstack([gravity(rows[0, :3]), accel])]).ravel()

    flat, positions = np.vstack([chief, inertial_offsets(chief, states)]).ravel(), []
    for span in itertools.pairwise(edges_s):
        times, thrust = np.linspace(*span, samples), (thrust_at(np.mean(span)),)
        flown = solve_ivp(rate, span, flat, "DOP853", times, args=thrust, rtol=1e-12, atol=1e-9).y.T
        positions += [rows[1:, :3] @ axes_of(rows[0]).T for rows in flown.reshape(samples, -1, 6)]
        flat = flown[-1]
    return np.array(positions)


def judge(run, chief):
    """The least separation, sampled every second or so, and how far the recorded end is from the flown one."""
    history, burns = run.history(), run.table("burns")
    who, accel = np.array([run.ids.index(each) for each in burns.id]), burns.filter(like="_m_s2").to_numpy()
    begin, end = burns.t_s.to_numpy(), (burns.t_s + burns.duration_s).to_numpy()

    def thrust_at(t):
        thrust, firing = np.zeros((len(run.ids), 3)), (begin < t) & (t < end)
        thrust[who[firing]] = accel[firing]
        return thrust

    positions = fly(chief, history.states[0], np.unique(np.r_[history.t_s, begin, end].round(6)), thrust_at, 31)
    drift = np.linalg.norm(positions[-1] - history.states[-1, :, :3], axis=1).max()
    return min(pdist(each).min() for each in positions), drift
