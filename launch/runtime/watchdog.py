"""Noticing a law that hangs, from the marker that its worker keeps."""

import contextlib
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence

from ...agents.checks import LawError
from ...agents.spacecraft import Spacecraft
from ...agents.worker import IDLE, blame


class Watchdog:
    """Watches one worker."""

    def __init__(self, craft: Spacecraft, timeout_s: float) -> None:
        """Any spacecraft will do: it supplies the roster and the clock."""
        self._roster, self._clock, self.timeout_s = craft.roster, craft.clock, timeout_s
        self._marker: tuple[int, ...] = ()
        self._since_s = 0.0

    def look(self, marker: Sequence[int]) -> None:
        """Raise LawError if the marker has stood on one call for too long."""
        number, tick, _ = now = tuple(marker)
        if now != self._marker or number == IDLE:
            self._marker, self._since_s = now, time.monotonic()
        elif time.monotonic() - self._since_s > self.timeout_s:
            cause = f"it did not return within {self.timeout_s:g} s. If it is only slow, raise run.law_timeout_s"
            raise LawError(blame(self._roster[number], tick, self._clock.time_s(tick), cause))


class _Alarm(BaseException):
    """Not an Exception, so that a law's own `except Exception` cannot swallow it."""


@contextlib.contextmanager
def watching(watchdog: Watchdog, marker: Callable[[], Sequence[int]]) -> Iterator[None]:
    """Watch a worker in this process, by timer signal. Only the main thread can, and a debugger is let be."""
    if not hasattr(signal, "setitimer") or threading.current_thread() is not threading.main_thread():
        yield
        return

    def look(*_: object) -> None:
        try:
            if not _debugging():
                watchdog.look(marker())
        except LawError as error:
            raise _Alarm(error) from None

    period_s = min(watchdog.timeout_s / 4, 1.0)
    handler = signal.signal(signal.SIGALRM, look)
    timer = signal.setitimer(signal.ITIMER_REAL, period_s, period_s)
    try:
        yield
    except _Alarm as alarm:
        raise alarm.args[0] from None
    finally:
        signal.setitimer(signal.ITIMER_REAL, *timer)
        signal.signal(signal.SIGALRM, handler)


def _debugging() -> bool:

    return "pydevd" in sys.modules or type(getattr(sys.gettrace(), "__self__", None)).__name__.endswith("Pdb")
