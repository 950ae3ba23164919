"""A progress bar on standard error, for the command line and for Python alike."""

import contextlib
import time
from collections.abc import Iterator

from rich import progress
from rich.console import Console

from .observer import Observer

err = Console(markup=False, highlight=False, emoji=False, soft_wrap=True, stderr=True)
_LOG_EVERY_S = 10.0
_SETTLED_SHARE, _SETTLED_S = 0.05, 60.0
"""No time is foretold until so much is done, or so long has passed."""


class Pace:
    """The time that is left, from the average pace so far.

    A swarm's work comes in waves, so the pace of the last seconds would swing the estimate severalfold. The first
    stretch, in which everyone makes a first plan, says nothing of the rest and is left out.
    """

    def __init__(self) -> None:
        self._looks = 0
        self._first_done, self._first_s = 0, 0.0

    def left_s(self, done: int, total: int, now_s: float) -> float | None:
        if (looks := self._looks + 1) <= 2:
            self._looks, self._first_done, self._first_s = looks, done, now_s
        if (timed := done - self._first_done) < max(_SETTLED_SHARE * total, 1) and now_s - self._first_s < _SETTLED_S:
            return None
        return (total - done) * (now_s - self._first_s) / timed if timed > 0 else None


class _Bar(Observer):
    def __init__(self, bar: progress.Progress, name: str) -> None:
        self._bar, self._name = bar, name
        self._task = bar.add_task(name, total=None, left="")
        self._pace = Pace()
        self._logged_s = time.monotonic()

    def tell(self, news: str) -> None:
        err.print(news)

    def compiling(self, done: int, total: int) -> None:
        if len(self._bar.tasks) == 1:
            self._bar.add_task("compiling", left="")
        self._bar.update(self._bar.task_ids[1], completed=done, total=total, visible=done < total)
        self._bar.update(self._task, visible=done == total)

    def advance(self, done: int, total: int) -> None:
        if self._bar.tasks[0].total is None:  # what came before was start-up, and says nothing of the pace
            self._logged_s = time.monotonic()
        left_s = self._pace.left_s(done, total, time.monotonic())
        left = "" if left_s is None else f"about {left_s:.0f} s remaining"
        self._bar.update(self._task, completed=done, total=total, left=left)
        if self._bar.disable and left and time.monotonic() - self._logged_s > _LOG_EVERY_S:
            self._logged_s = time.monotonic()
            err.print(f"{self._name}: {done / total:.0%}, {left}")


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
        progress.TextColumn("{task.fields[left]}"),
    )
    live = err.is_terminal and not err.is_jupyter  # a live bar in a notebook would need ipywidgets
    bar = progress.Progress(*columns, console=err, transient=True, disable=not live, refresh_per_second=4)
    with bar if live else contextlib.nullcontext():
        yield _Bar(bar, name)
