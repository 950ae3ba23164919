"""The charts of where the spacecraft went, and of the thrust that took them there."""

import dataclasses
from collections.abc import Iterator

import numpy as np

from .chart import Panel, Series
from .timeline import LINES, spread
from .view import RunView

_FINEST_M = 1e-3
"""A logarithmic axis needs a floor."""
_TRAILS = 60
_TRAIL_POINTS = 24_000
_AXES = ("Radial (m)", "Along-track (m)", "Normal (m)")
_PLANES = {"Orbit plane": (1, 0), "Seen from above": (1, 2), "Seen along the track": (2, 0)}


def tracking_error(view: RunView) -> Iterator[Panel]:
    summary, history = view.run.summary, view.history
    errors_m = np.full(history.states.shape[:2], np.nan)
    targets = [*summary.get("earlier_targets", ()), [row["target"] for row in summary["spacecraft"]]]
    first = 0 if "earlier_targets" in summary else len(view.formations) - 1
    for (number, formation), names in zip(list(enumerate(view.formations))[first:], targets, strict=False):
        slots, frames = {name: slot for slot, name in enumerate(formation.ids)}, view.frames_of(number)
        if who := [each for each, name in enumerate(names) if name in slots]:
            path = formation.only([slots[names[each]] for each in who]).states_at(view.reference, history.t_s[frames])
            cells = np.ix_(frames, np.array(who))
            errors_m[cells] = np.linalg.norm(history.states[cells][..., :3] - path[..., :3], axis=2)
    for fault in view.faults:
        if fault.settings["kind"] == "dead":
            errors_m[
                np.ix_(
                    (fault.start_s < history.t_s) & (history.t_s <= fault.end_s), np.isin(view.run.ids, fault.victims)
                )
            ] = np.nan
    if np.isfinite(errors_m).any():
        panel = spread(view, "Tracking error", "Distance from slot (m)", np.maximum(errors_m, _FINEST_M))
        yield dataclasses.replace(
            panel, log_y=True, caption=f"From the slot that it flies for, down to 1 mm. {panel.caption}"
        )


def thrust(view: RunView) -> Iterator[Panel]:
    t_s, used_m_s = view.history.t_s, view.history.propellant_used_m_s
    if used_m_s.any():
        accels = np.diff(used_m_s, axis=0) / np.diff(t_s)[:, None]
        panel = spread(view, "Thrust", "Acceleration (m/s\N{SUPERSCRIPT TWO})", accels, t_s=(t_s[1:] + t_s[:-1]) / 2)
        yield dataclasses.replace(panel, caption=f"Averaged over {t_s[1] - t_s[0]:.4g} s. {panel.caption}")


def plane_views(view: RunView) -> Iterator[Panel]:
    """Both axes have one scale, so that shapes are true."""
    ids, positions = np.array(view.run.ids), view.history.states[..., :3]
    most = min(_TRAILS, max(_TRAIL_POINTS // len(positions), LINES))
    trailed = view.shown[:: -(-len(view.shown) // most)]
    caption = "Paths in RTN. A dot marks where each ends."
    if len(trailed) < len(ids):
        caption = f"The paths of {len(trailed)} of {len(ids):,} spacecraft, and where {len(view.shown):,} end."
    for title, (across, up) in _PLANES.items():
        x, y = positions[..., across], positions[..., up]
        if len(ids) <= LINES:
            series = [Series(name, x[:, number], y[:, number]) for number, name in enumerate(ids)]
        else:
            gap = np.full((1, len(trailed)), np.nan)
            xs, ys = (np.vstack([each[:, trailed], gap]).T.ravel() for each in (x, y))
            series = [Series("paths", xs, ys, style="thin", colour="#93b4f5")]
        ends = Series(
            "end", x[-1, view.shown], y[-1, view.shown], style="dots", colour="#0f172a", labels=ids[view.shown].tolist()
        )
        yield Panel(title, _AXES[across], _AXES[up], [*series, ends], caption=caption, free_scale=True, equal_axes=True)
