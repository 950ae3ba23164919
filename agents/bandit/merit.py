"""After the flight: range, pointing, fuel and docking, from the recorded truth."""

import numpy as np

from ...astro.camera import look_directions, pointing_errors_deg
from ...astro.rigid_body import body_to_rtn, from_rotation_vector, scaled
from ...core.arrays import Matrix, Vector
from ...core.clock import SLACK_S
from ..ground import History, Mission
from .settings import BanditSettings, Berth

_HOUR_S = 3600.0


def figures(mission: Mission, settings: BanditSettings, history: History) -> dict[str, float]:
    """A figure that the run does not reach, such as a settling time, is left out."""
    assert history.attitudes is not None
    roster = mission.crafts[0].roster
    pointing_deg = pointing_errors_deg(look_directions(history.attitudes), history.states[..., :3])
    settled = int(np.searchsorted(history.t_s, settings.settled_s - SLACK_S))
    found: dict[str, float] = {}
    if inspecting := [number for number, each in enumerate(roster) if each not in settings.dock]:
        range_m = np.abs(np.linalg.norm(history.states[:, inspecting, :3], axis=2) - settings.range_m)
        worst = range_m.max(axis=1), pointing_deg[:, inspecting].max(axis=1)
        found |= _holding(history.t_s, *worst, settled, settings)
    found |= _fuel(history, settled)
    if settings.dock:
        arrivals = [
            _arrival(history, roster.index(craft_id), berth, mission, pointing_deg)
            for craft_id, berth in settings.dock.items()
        ]
        docked = [each for each in arrivals if each]
        found["docked"] = len(docked)
        found |= {name: max(each[name] for each in docked) for name in (docked[0] if docked else ())}
    return found


def _holding(
    t_s: Vector, range_m: Vector, pointing_deg: Vector, settled: int, settings: BanditSettings
) -> dict[str, float]:
    found = {}
    since = _for_good((range_m <= settings.range_error_m) & (pointing_deg <= settings.pointing_error_deg))
    if since is not None:
        found["settling_time_s"] = float(t_s[since])
    if settled < len(t_s):
        found["range_error_max_m"] = float(range_m[settled:].max())
        found["pointing_error_max_deg"] = float(pointing_deg[settled:].max())
    return found


def _fuel(history: History, settled: int) -> dict[str, float]:
    """The rows of Neubauer's Table 2."""
    last = len(history.t_s) - 1
    spans = {"whole": (0, last)}
    if 0 < settled < last:
        spans |= {"approach": (0, settled), "settled": (settled, last)}
    found = {}
    for name, (first, end) in spans.items():
        used = history.propellant_used_m_s[end] - history.propellant_used_m_s[first]
        rates = used * _HOUR_S / (history.t_s[end] - history.t_s[first])
        for kind, value in {"mean": rates.mean(), "min": rates.min(), "max": rates.max()}.items():
            found[f"dv_{name}_{kind}_m_s_per_h"] = float(value)
    return found


def _arrival(history: History, number: int, berth: Berth, mission: Mission, pointing_deg: Matrix) -> dict[str, float]:
    """Empty unless the inspector comes within the port's tolerance and stays there to the end."""
    spin, states = mission.host_spin_rad_s, history.states[:, number]
    ports = np.array([body_to_rtn(from_rotation_vector(scaled(spin, t)), berth.port_m) for t in history.t_s])
    offsets_m = np.linalg.norm(states[:, :3] - ports, axis=1)
    since = _for_good(offsets_m <= berth.tolerance_m)
    if since is None:
        return {}
    speeds_m_s = np.linalg.norm(states[:, 3:] - np.cross(spin, ports), axis=1)
    return {
        "dock_time_max_s": float(history.t_s[since]),
        "dock_speed_max_m_s": float(speeds_m_s[since:].max()),
        "dock_angle_max_deg": float(pointing_deg[since:, number].max()),
    }


def _for_good(holds: np.ndarray) -> int | None:
    """The sample from which a condition holds to the end."""
    return int(np.flatnonzero(~holds).max(initial=-1)) + 1 if holds[-1] else None
