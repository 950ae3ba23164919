"""What the terminal shows. Users' text is never read as markup."""

import contextlib
import time
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from rich import box, progress
from rich.console import Console
from rich.table import Table
from rich.text import Text

from .observer import Observer

out = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
err = Console(markup=False, highlight=False, emoji=False, soft_wrap=True, stderr=True)
_LOG_EVERY_S = 10.0
_NOTES_SHOWN = 8


def print_table(headings: Sequence[str], rows: Iterable[Sequence[Any]], title: str | None = None) -> None:
    """Numbers are rounded and set to the right."""
    cells = [list(row) for row in rows]
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for column, heading in enumerate(headings):
        numeric = any(isinstance(row[column], int | float) for row in cells)
        table.add_column(Text(heading), justify="right" if numeric else "left", overflow="fold")
    for row in cells:
        table.add_row(*(Text(rounded(cell)) for cell in row))
    if title:
        out.print(title, style="bold")
    out.print(table, soft_wrap=False)


def rounded(value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "-" if value is None else str(value)
    return f"{value:,.0f}" if isinstance(value, int) or abs(value) >= 1000 else f"{value:.4g}"


class _Bar(Observer):
    def __init__(self, bar: progress.Progress, name: str) -> None:
        self._bar, self._name = bar, name
        self._task = bar.add_task(name, total=None)
        self._logged_s = time.monotonic()

    def tell(self, news: str) -> None:
        err.print(news)

    def advance(self, done: int, total: int) -> None:
        self._bar.update(self._task, completed=done, total=total)
        left_s = self._bar.tasks[0].time_remaining
        if self._bar.disable and left_s and time.monotonic() - self._logged_s > _LOG_EVERY_S:
            self._logged_s = time.monotonic()
            err.print(f"{self._name}: {done / total:.0%}, about {left_s:.0f} s remaining")


@contextlib.contextmanager
def progress_bar(name: str, *, shown: bool = True) -> Iterator[Observer]:
    """A bar with the time remaining. Away from a terminal, a line now and then."""
    if not shown:
        yield Observer()
        return
    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(),
        progress.TextColumn("remaining"),
    )
    live = err.is_terminal or err.is_jupyter
    bar = progress.Progress(*columns, console=err, transient=True, disable=not live, refresh_per_second=4)
    with bar if live else contextlib.nullcontext():
        yield _Bar(bar, name)


def print_summary(summary: dict[str, Any], folder: object) -> None:
    workers = summary["workers"]
    where = f"{workers} spacecraft actor{'s' * (workers > 1)}" if workers else "inline"
    out.print(f"{summary['name']}: {summary['agents']:,} spacecraft under {summary['law']}", style="bold", end="")
    out.print(f", {rounded(summary['t_s'])} s flown in {summary['wall_s']:.1f} s ({where})")
    out.print(verdict(summary), style="bold red" if is_breached(summary) else "bold green")
    lines = list(_figures(summary))
    width = max(len(name) for name, _ in lines)
    for name, figure in [*lines, ("Run folder", str(folder))]:
        out.print(f"  {name:<{width}}  {figure}")
    notes = summary["notes"] + [f"{row['id']}: {note}" for row in summary["spacecraft"] for note in row["notes"]]
    for note in notes[:_NOTES_SHOWN]:
        out.print(note, style="yellow")
    if len(notes) > _NOTES_SHOWN:
        out.print(f"... and {len(notes) - _NOTES_SHOWN} more notes in summary.json", style="yellow")


def is_breached(summary: dict[str, Any]) -> bool:
    return bool(summary["breaches"] or (summary["host"] and summary["host"]["contacts"]))


def verdict(summary: dict[str, Any]) -> str:
    radius, count = f"the collision radius of {summary['collision_radius_m']:g} m", summary["breaches"]
    if count:
        worst, dead = summary["closest_breaches"][0], count - summary["breaches_live"]
        return (
            f"BREACH: {count:,} pair{'s' * (count > 1)} came inside {radius}{f' ({dead} of two dead)' * bool(dead)}. "
            f"The worst: {' and '.join(worst['ids'])}, {worst['distance_m']:.4g} m at t = {worst['t_s']:.0f} s."
        )
    if is_breached(summary):
        touched = [contact["ids"][0] for contact in summary["host"]["contacts"]]
        return f"BREACH: {', '.join(touched[:5])}{' and more' * (len(touched) > 5)} touched the host."
    return f"No breach of {radius}."


def _figures(summary: dict[str, Any]) -> Iterator[tuple[str, str]]:
    if summary["min_separation_m"] is not None:
        yield "Closest approach", _length(summary["min_separation_m"])
    most = max(row["dv_m_s"] for row in summary["spacecraft"])
    yield "Delta-v", f"mean {summary['dv_mean_m_s']:.4g} m/s, most {most:.4g} m/s"
    if summary["terminal_error_mean_m"] is not None:
        errors = summary["terminal_error_mean_m"], summary["terminal_error_max_m"]
        yield "Terminal error", "mean {}, worst {}".format(*map(_length, errors))
    if (packets := summary["packets"])["sent"]:
        fates = {"delivered": packets["delivered"], "still queued": packets["queued"]}
        fates |= {f"dropped ({cause.replace('_', ' ')})": count for cause, count in packets["dropped"].items()}
        yield (
            "Packets",
            ", ".join(f"{count:,} {fate}" for fate, count in {"sent": packets["sent"], **fates}.items() if count),
        )
    for name, value in summary["metrics"].items():
        yield name, rounded(value)
    if counts := summary["counts"]:
        yield (
            "On board",
            ", ".join(f"{name.replace('_', ' ')} {rounded(value)}" for name, value in counts.items()),
        )
    if summary["restarts"]:
        yield "Restarts", str(summary["restarts"])
    yield "Digest", summary["digest"][:16]


def _length(metres: float) -> str:
    return f"{metres * 1e3:.3g} mm" if metres < 0.1 else f"{rounded(metres)} m"
