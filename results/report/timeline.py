"""What the charts against the run's time share."""

from collections.abc import Sequence

import numpy as np

from ...core.arrays import Matrix, Vector
from .chart import Panel, Series, Threshold, Window
from .view import RunView

POINTS = 1000
"""The most that one line shows."""
RED, GREY = "#dc2626", "#94a3b8"
LINES = 12
"""The most spacecraft that get a line each."""
_TIME = "Time (s)"


def timed(
    view: RunView, title: str, y_label: str, series: Sequence[Series], caption: str, rules: Sequence[Threshold] = ()
) -> Panel:
    end_s = view.end_s or view.run.summary["duration_s"]
    windows = [
        Window(fault.settings["kind"], fault.start_s, min(fault.end_s, end_s))
        for fault in view.faults
        if fault.start_s < end_s
    ]
    return Panel(
        title, _TIME, y_label, series, caption=caption, rules=rules, windows=windows, x_range=(0, end_s), timed=True
    )


def spread(
    view: RunView, title: str, y_label: str, values: Matrix, rules: Sequence[Threshold] = (), t_s: Vector | None = None
) -> Panel:
    """`values` are times x spacecraft, and NaN where there is none. The times are by default the frames'."""
    t_s, known = view.history.t_s if t_s is None else t_s, np.isfinite(values)
    if len(numbers := np.flatnonzero(known.any(axis=0))) <= LINES:
        lines = [Series(view.run.ids[number], t_s, values[:, number]) for number in numbers]
        return timed(view, title, y_label, lines, "A line for each spacecraft.", rules)
    masked = np.ma.masked_array(values, ~known)
    mean, least, most = (each(axis=1).filled(np.nan) for each in (masked.mean, masked.min, masked.max))
    return timed(
        view,
        title,
        y_label,
        [Series("mean", t_s, mean, least, most)],
        "The mean, and the band from least to most.",
        rules,
    )
