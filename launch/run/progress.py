"""A progress bar on standard error, for the command line and for Python alike."""

import contextlib
import time
from collections.abc import Iterator

from rich import progress
from rich.console import Console

from .observer import Observer

err = Console(markup=False, highlight=False, emoji=False, soft_wrap=True, stderr=True)
_LOG_EVERY_S = 10.0


class _Bar(Observer):
    def __init__(self, bar: progress.Progress, name: str) -> None:
        self._bar, self._name = bar, name
        self._task = bar.add_task(name, total=None)
        self._logged_s = time.monotonic()

    def tell(self, news: str) -> None:
        err.print(news)

    def compiling(self, done: int, total: int) -> None:
        if len(self._bar.tasks) == 1:
            self._bar.add_task("compiling")
        self._bar.update(self._bar.task_ids[1], completed=done, total=total, visible=done < total)
        self._bar.update(self._task, visible=done == total)

    def advance(self, done: int, total: int) -> None:
        if self._bar.tasks[0].total is None:  # what came before was start-up, and says nothing of the pace
            self._logged_s = time.monotonic()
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
    live = err.is_terminal and not err.is_jupyter  # a live bar in a notebook would need ipywidgets
    bar = progress.Progress(*columns, console=err, transient=True, disable=not live, refresh_per_second=4)
    with bar if live else contextlib.nullcontext():
        yield _Bar(bar, name)
