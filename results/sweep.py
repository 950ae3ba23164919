"""What a sweep leaves: one tidy table of runs, and each point of the grid with its confidence intervals."""

import csv
import io
import itertools
import json
import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .export_csv import as_text
from .folder import write_atomically
from .report.chart import Panel, Series, write_chart

TABLE, PLOT = "sweep.csv", "sweep.html"
CONFIDENCE = 0.95
_FIGURES = (
    "breaches",
    "breaches_live",
    "min_separation_m",
    "dv_mean_m_s",
    "terminal_error_mean_m",
    "terminal_error_max_m",
)
_IF_ANY = ("breaches", "age_mean_s", "channel_load")
"""Plotted only if they are not zero or missing throughout."""


@dataclass(frozen=True)
class Trial:
    """One run of a sweep."""

    point: dict[str, Any]
    """The value of each key of the grid."""
    seed: int
    outcome: dict[str, Any]
    """`status`, `error` and, if it is complete, `figures_of` its summary."""


class Estimate(NamedTuple):
    value: float
    low: float
    high: float


class PointResult(NamedTuple):
    point: dict[str, Any]
    complete: int
    breach_probability: Estimate
    dv_mean_m_s: Estimate
    terminal_error_mean_m: Estimate
    breaches: Estimate
    age_mean_s: Estimate
    channel_load: Estimate


def figures_of(summary: dict[str, Any]) -> dict[str, Any]:
    packets = summary["packets"]
    return {
        **{name: summary[name] for name in _FIGURES},
        "host_contacts": len(summary["host"]["contacts"]) if summary["host"] else 0,
        "packets_sent": packets["sent"],
        "packets_delivered": packets["delivered"],
        "bytes_sent": packets["bytes_sent"],
        "packets_collided": packets["dropped"]["collision"],
        "age_mean_s": packets["age_mean_s"],
        "channel_load": packets["channel_load"],
        **summary["counts"],
        **summary["metrics"],
        "wall_s": summary["wall_s"],
        "digest": summary["digest"],
    }


def share_of(events: Sequence[bool]) -> Estimate:
    """With Wilson's interval, which stays honest when there are no events at all."""
    from scipy.stats import binomtest

    if not events:
        return Estimate(math.nan, math.nan, math.nan)
    test = binomtest(sum(events), len(events))
    return Estimate(test.statistic, *test.proportion_ci(CONFIDENCE, "wilson"))


def mean_of(values: Sequence[float | None]) -> Estimate:
    """With Student's interval."""
    from scipy.stats import sem, t

    known = [value for value in values if value is not None]
    mean = float(np.mean(known)) if known else math.nan
    half = t.ppf((1 + CONFIDENCE) / 2, len(known) - 1) * sem(known) if len(set(known)) > 1 else 0.0
    return Estimate(mean, mean - half, mean + half) if len(known) > 1 else Estimate(mean, math.nan, math.nan)


def by_point(trials: Sequence[Trial]) -> list[PointResult]:
    """The trials of one point must stand together."""
    results = []
    for point, group in itertools.groupby(trials, lambda trial: trial.point):
        done = [trial.outcome for trial in group if trial.outcome["status"] == "complete"]
        breached = share_of([bool(outcome["breaches_live"] or outcome["host_contacts"]) for outcome in done])
        means = (mean_of([outcome[name] for outcome in done]) for name in PointResult._fields[3:])
        results.append(PointResult(point, len(done), breached, *means))
    return results


def write_table(folder: Path, trials: Sequence[Trial]) -> None:
    rows = [{**trial.point, "seed": trial.seed, **trial.outcome} for trial in trials]
    text = io.StringIO()
    writer = csv.DictWriter(text, list(dict.fromkeys(name for row in rows for name in row)), lineterminator="\n")
    writer.writeheader()
    for row in rows:
        writer.writerow({name: value if name == "digest" else _cell(value) for name, value in row.items()})
    write_atomically(folder / TABLE, text.getvalue().encode("ascii" if text.getvalue().isascii() else "utf-8-sig"))


def write_plot(folder: Path, title: str, results: Sequence[PointResult]) -> None:
    """The grid's first key runs along x, and each combination of the others is a line."""
    across, *others = list(results[0].point) or [""]
    numeric = all(type(x := each.point.get(across, "")) in (int, float) and math.isfinite(x) for each in results)
    lines: dict[str, list[PointResult]] = {}
    for result in results:
        lines.setdefault(", ".join(f"{key} = {label(result.point[key])}" for key in others), []).append(result)

    def series(name: str, line: list[PointResult], figure: str) -> Series:
        line = sorted(line, key=lambda each: each.point[across]) if numeric else line
        x = [each.point[across] if numeric else label(each.point.get(across, "all")) for each in line]
        return Series(name or "all runs", x, *np.array([getattr(each, figure) for each in line]).T)

    headings = {
        "breach_probability": ("Breach probability", "share of runs"),
        "breaches": ("Breaches", "mean number of pairs"),
        "dv_mean_m_s": ("Fuel", "mean delta-v (m/s)"),
        "terminal_error_mean_m": ("Terminal error", "mean (m)"),
        "age_mean_s": ("Age of information", "mean (s)"),
        "channel_load": ("Channel load", "share of the time busy"),
    }
    panels = [
        Panel(heading, across, unit, [series(name, line, figure) for name, line in lines.items()])
        for figure, (heading, unit) in headings.items()
        if figure not in _IF_ANY or any(getattr(each, figure).value > 0 for each in results)
    ]
    write_chart(folder / PLOT, f"{title}, with {CONFIDENCE:.0%} confidence intervals", panels)


def label(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value, default=str).replace("Infinity", "inf")


def _cell(value: Any) -> Any:
    return value if value is None or type(value) in (int, float) else as_text(label(value))
