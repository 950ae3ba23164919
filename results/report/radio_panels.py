"""The charts of the radio."""

from collections.abc import Iterator

import numpy as np

from ...core.arrays import Vector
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
        if links[f"dropped_{cause}"][-1]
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
