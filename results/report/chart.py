"""Charts as plain records, which charts.js draws, and a page that holds nothing else."""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np

from .page import Html, tag, write_page

Values = Sequence[float | None] | np.ndarray
"""None, NaN and infinity leave a gap."""


@dataclass(frozen=True)
class Series:
    name: str
    x: Values | Sequence[str]
    y: Values
    low: Values | None = None
    """With `high`, the ends of an interval about each y."""
    high: Values | None = None
    style: Literal["line", "thin", "bars", "stack", "dots"] = "line"
    colour: str | None = None
    labels: Sequence[str] | None = None
    """What hovering over each point shows."""


@dataclass(frozen=True)
class Threshold:
    """A level to compare with."""

    name: str
    y: float
    colour: str = "#64748b"


@dataclass(frozen=True)
class Window:
    """A shaded span of x."""

    name: str
    start: float
    end: float


@dataclass(frozen=True)
class Panel:
    title: str
    x_label: str
    y_label: str
    series: Sequence[Series]
    log_x: bool = False
    log_y: bool = False
    caption: str = ""
    """Stands in for the chart if there are no series."""
    rules: Sequence[Threshold] = ()
    windows: Sequence[Window] = ()
    x_range: tuple[float, float] | None = None
    y_range: tuple[float, float] | None = None
    timed: bool = False
    """Whether x is the run's time, and so follows the playback."""
    free_scale: bool = False
    """Whether its y axis fits its own values, which may be negative, and not those of the runs beside it."""
    equal_axes: bool = False


def write_chart(path: Path, title: str, panels: Sequence[Panel]) -> Path:
    """Write a page of charts that works offline."""
    cards = tag("div.cards", *(card(panel, number) for number, panel in enumerate(panels)))
    body = tag("main", tag("header", tag("p.brand", "orbswarm"), tag("h1", title)), cards)
    return write_page(Path(path), title, body, {"panels": as_data(panels)}, ["charts.js"])


def card(panel: Panel, number: int, of: str | None = None) -> Html:
    """The place where charts.js draws this one of the page's panels."""
    save = tag("button.save", "SVG", type="button", title="Save this chart as SVG") if panel.series else None
    heading = tag("h3", panel.title, tag("span.of", of) if of else None, save)
    plot = tag("div.plot", data_panel=number, role="img", aria_label=panel.title) if panel.series else None
    return tag("section.card", heading, tag("p.caption", panel.caption) if panel.caption else None, plot)


def as_data(value: Any) -> Any:
    """As strict JSON holds it, to the digits that a chart can show."""
    if isinstance(value, float):
        return float(f"{value:.7g}") if math.isfinite(value) else None
    if value is None or isinstance(value, str | int):
        return value
    if dataclasses.is_dataclass(value):
        return {field.name: as_data(getattr(value, field.name)) for field in dataclasses.fields(value)}
    if isinstance(value, np.generic | np.ndarray):
        return as_data(value.tolist())
    return [as_data(item) for item in value]
