"""The charts of the radio."""

from collections.abc import Iterator

import numpy as np

from ...core.arrays import Indices, Vector
from ..run import read_columns
from .chart import Panel, Series
from .timeline import GREY, POINTS, RED, timed
from .view import RunView

_INTERVALS = 200
_FATES = {
    "range": GREY,
    "loss": "#9333ea",
    "burst": "#db2777",
    "blackout": "#ea580c",
    "partition": "#a16207",
    "jam": RED,
    "dead": "#334155",
    "transmit_queue": "#2563eb",
    "receive_queue": "#38bdf8",
    "collision": "#f59e0b",
    "half_duplex": "#84cc16",
    "noise": "#6366f1",
    "occulted": "#78716c",
}


def radio_panels(view: RunView) -> Iterator[Panel]:
    links = read_columns(view.run, "links")
    if not (count := len(links["t_s"])):
        return
    # A sample holds the totals at the end of its tick.
    stride, step_s = -(-count // _INTERVALS), view.run.scenario["step_s"]
    rows = np.append(np.arange(stride - 1, count - 1, stride), count - 1)
    edges_s = np.append(0.0, links["t_s"][rows] + step_s)

    def flow(name: str, totals: Vector, colour: str) -> Series:
        rates = np.diff(totals[rows], prepend=0) / np.diff(edges_s)
        return Series(name, edges_s, np.append(rates, rates[-1]), style="stack", colour=colour)

    flows = [flow("delivered", links["delivered"], "#0d9488")] + [
        flow(cause.replace("_", " "), links[f"dropped_{cause}"], colour)
        for cause, colour in _FATES.items()
        if f"dropped_{cause}" in links and links[f"dropped_{cause}"][-1]  # older run folders know fewer causes
    ]
    caption = "Delivered, or dropped by cause." if len(flows) > 1 else "None was dropped."
    caption += f" Averaged over {len(rows)} intervals." * (stride > 1)
    yield timed(view, "Packets by fate", "Packets a second", flows, caption)
    every = slice(None, None, -(-count // POINTS))
    lines = [
        Series("links per spacecraft", links["t_s"][every], links["neighbours_mean"][every]),
        Series("separate groups", links["t_s"][every], links["groups"][every], colour="#ea580c"),
    ]
    caption = "A group is joined by working links." + f" One sample in {every.step}." * (every.step > 1)
    yield timed(view, "Network", "Count", lines, caption)
    if np.nan_to_num(links["age_mean_s"]).any():
        ages = [Series("mean age", links["t_s"][every], links["age_mean_s"][every])]
        yield timed(view, "Age of information", "Seconds", ages, "Of the newest packet on each link in range.")
    if "channel_load" in links and np.isfinite(links["channel_load"]).any():
        yield _load_panel(view, links, rows, edges_s)


def _load_panel(view: RunView, links: dict[str, np.ndarray], rows: Indices, edges_s: Vector) -> Panel:
    """Each figure is over the samples up to one of these rows, since the one before."""

    def within(totals: Vector) -> Vector:
        return np.diff(totals[rows], prepend=0)

    def line(name: str, parts: Vector, wholes: Vector, colour: str) -> Series:
        return Series(name, (edges_s[:-1] + edges_s[1:]) / 2, 100 * parts / np.maximum(wholes, 1), colour=colour)

    loads, judged = np.nan_to_num(links["channel_load"]), within(links["sent"] - links["waiting"])
    lines = [
        line("channel busy", within(np.cumsum(loads)), np.diff(rows, prepend=-1), "#0d9488"),
        line("collisions", within(links["dropped_collision"]), judged, _FATES["collision"]),
        line("half duplex", within(links["dropped_half_duplex"]), judged, _FATES["half_duplex"]),
    ]
    caption = "The share of the time that the average radio finds the channel busy, and of packets lost to overlaps."
    return timed(view, "Channel load", "Percent", lines, caption)
