"""What the charts against the run's time share."""

from collections.abc import Sequence

from .chart import Panel, Series, Threshold, Window
from .view import RunView

POINTS = 1000
"""The most that one line shows."""
RED, GREY = "#dc2626", "#94a3b8"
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
