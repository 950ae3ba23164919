"""The charts of one run."""

import dataclasses
from collections.abc import Iterator, Sequence

import numpy as np

from ...astro.camera import pointing_errors_deg
from ...core.arrays import Indices, Vector
from ..run import has_table, read_columns
from ..wording import number
from .chart import Panel, Series, Threshold
from .motion_panels import plane_views, thrust, tracking_error
from .radio_panels import radio_panels
from .telemetry_panels import telemetry_panels
from .timeline import LINES, POINTS, RED, spread, timed
from .view import RunView

_BARS = 40
_RANKED = 2000
_DOTS = 3000


def panels(view: RunView) -> Iterator[Panel]:
    summary = view.run.summary
    yield from _separation(view)
    yield from _passive(view)
    yield _by_spacecraft(view, "Fuel per spacecraft", "dv_m_s", "Delta-v (m/s)", "#2563eb")
    if any(row["terminal_error_m"] is not None for row in summary["spacecraft"]):
        yield _by_spacecraft(view, "Terminal error", "terminal_error_m", "Distance from target (m)", "#9333ea")
    yield spread(view, "Fuel over time", "Propellant used (m/s)", view.history.propellant_used_m_s)
    yield from tracking_error(view)
    yield from thrust(view)
    if "host" in view.run.scenario:
        yield from _inspection(view)
    if view.uses_radio:
        yield from radio_panels(view)
    yield from telemetry_panels(view)
    yield from plane_views(view)


def _separation(view: RunView) -> Iterator[Panel]:
    table, summary = read_columns(view.run, "separation"), view.run.summary
    if not len(distances_m := table["min_separation_m"]):
        return
    rows = _least_of_stretches(distances_m)
    pairs = [f"{table['id_a'][row]} and {table['id_b'][row]}" for row in rows]
    series = [Series("closest pair", table["t_s"][rows], distances_m[rows], labels=pairs)]
    caption = "The closest pair, measured in continuous time."
    if len(rows) < len(distances_m):
        caption += f" Thinned to the least in each of {len(rows):,} intervals."
    if breaches := summary["closest_breaches"]:
        times, depths = ([each[key] for each in breaches] for key in ("t_s", "distance_m"))
        names = [" and ".join(each["ids"]) for each in breaches]
        series.append(Series("breach", times, depths, style="dots", colour=RED, labels=names))
        if len(breaches) < summary["breaches"]:
            caption += f" The closest {len(breaches):,} breaches are marked."
    yield timed(view, "Separation", "Distance (m)", series, caption, _radii(view))


def _radii(view: RunView) -> list[Threshold]:
    summary = view.run.summary
    least_m, most_m = summary.get("collision_radii_m", [summary["collision_radius_m"]] * 2)
    if least_m == most_m:
        return [Threshold("collision radius", least_m, RED)]
    return [Threshold("least radius", least_m, RED), Threshold("largest radius", most_m, RED)]


def _passive(view: RunView) -> Iterator[Panel]:
    if not (passive := view.run.summary.get("passive")) or not has_table(view.run, "passive"):
        return
    table = read_columns(view.run, "passive")
    rows = _least_of_stretches(table["min_separation_m"])
    pairs = [f"{table['id_a'][row]} and {table['id_b'][row]}; {table['breaches'][row]} would meet" for row in rows]
    series = [Series("closest pair", table["t_s"][rows], table["min_separation_m"][rows], labels=pairs)]
    caption = f"The closest approach within {number(passive['duration_s'])} s, if all thrust stopped at that moment."
    yield timed(view, "Passive safety", "Distance (m)", series, caption, _radii(view))


def _least_of_stretches(distances_m: Vector) -> Indices:
    """The rows to draw. Each stretch keeps its least, so thinning never hides a close pass."""
    stretches = np.array_split(np.arange(len(distances_m)), min(len(distances_m), POINTS))
    return np.array([stretch[distances_m[stretch].argmin()] for stretch in stretches])


def _by_spacecraft(view: RunView, title: str, key: str, y_label: str, colour: str) -> Panel:
    """A bar each or, for many, a curve by rank."""
    known = [row for row in view.run.summary["spacecraft"] if row[key] is not None and row.get("cooperative", True)]
    rows = [row for row in known if row["alive"] or key == "dv_m_s"]
    caption = f"Leaves out {len(known) - len(rows):,} dead. " * (len(rows) < len(known))
    if len(rows) <= _BARS:
        bars = Series(y_label, [row["id"] for row in rows], [row[key] for row in rows], style="bars", colour=colour)
        return Panel(title, "Spacecraft", y_label, [bars] * bool(rows), caption=caption)
    rows.sort(key=lambda row: -row[key])
    has_outliers = rows[0][key] > 100 * rows[len(rows) // 2][key] > 0
    ranks = np.linspace(0, len(rows) - 1, min(len(rows), _RANKED)).round().astype(int)
    values, ids = ([rows[rank][each] for rank in ranks] for each in (key, "id"))
    caption += "Largest first." + f" Thinned to {len(ranks):,} ranks." * (len(ranks) < len(rows))
    curve = Series(y_label, ranks + 1, values, style="bars", colour=colour, labels=ids)
    return Panel(title, "Spacecraft, by rank", y_label, [curve], log_y=has_outliers, caption=caption)


def _inspection(view: RunView) -> Iterator[Panel]:
    scenario, positions = view.run.scenario, view.history.states[..., :3]
    rules = [Threshold("host", scenario["host"]["radius_m"], RED)]
    rules += [Threshold(each.name, each.value) for each in view.overlays("host_range_m")]
    yield spread(view, "Range to the host", "Range (m)", np.linalg.norm(positions, axis=2), rules)
    if (cameras := view.cameras()) is None:
        return
    errors_deg = pointing_errors_deg(cameras, positions)
    rules = [Threshold(each.name, each.value) for each in view.overlays("pointing_error_deg")]
    pointing = spread(view, "Pointing error", "Camera to host (deg)", errors_deg, rules)
    yield dataclasses.replace(pointing, log_y=True, y_range=(0.1, 200))
    yield _camera_map(view, cameras)


def _camera_map(view: RunView, cameras: np.ndarray) -> Panel:
    ids, stride = view.run.ids, -(-cameras[..., 0].size // _DOTS)
    radial, along, normal = cameras[::stride].T
    azimuths, elevations = np.degrees([np.arctan2(normal, along), np.arcsin(radial.clip(-1, 1))]).round(1)
    if len(ids) > LINES:
        ids, azimuths, elevations = ("all",), azimuths.reshape(1, -1), elevations.reshape(1, -1)
    return Panel(
        "Camera direction",
        "Azimuth from along-track towards the normal (deg)",
        "Elevation towards radial (deg)",
        [Series(*each, style="dots") for each in zip(ids, azimuths, elevations, strict=True)],
        caption="Where body +x pointed in RTN" + (f", at one frame in {stride}." if stride > 1 else "."),
        x_range=(-180, 180),
        y_range=(-90, 90),
    )


def on_one_scale(abreast: Sequence[Panel]) -> list[Panel]:
    """The panels with a common y axis that holds all their values and rules, and zero if it is linear."""
    if any(panel.free_scale for panel in abreast):
        return list(abreast)
    heights = np.concatenate([[0.0], *map(_heights, abreast)])
    top = float(heights[np.isfinite(heights)].max()) or 1.0
    least = max(float(heights[heights > 0].min(initial=top)), top / 1e9)
    log_y = any(panel.log_y for panel in abreast)
    y_range = (least, 2 * top) if log_y else (0, 1.15 * top)
    return [dataclasses.replace(panel, log_y=log_y, y_range=panel.y_range or y_range) for panel in abreast]


def _heights(panel: Panel) -> Vector:
    heights = [np.array(each.y if each.high is None else each.high, float) for each in panel.series]
    if panel.series and panel.series[0].style == "stack":
        heights = [np.sum(heights, axis=0)]
    return np.concatenate([[rule.y for rule in panel.rules], *heights])
