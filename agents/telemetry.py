"""The numbers that laws record. They go one way, to the run folder, and nothing on board can read them back."""

import contextlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextvars import ContextVar
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ..core.arrays import Indices, Vector
from .checks import LawError

_MOST_ELEMENTS = 64
_Result = TypeVar("_Result")
_open_log: ContextVar["TelemetryLog | None"] = ContextVar("telemetry", default=None)


class Telemetry(NamedTuple):
    """Rows in the order in which they were recorded."""

    ticks: Indices
    numbers: Indices
    names: list[str]
    values: Vector


class TelemetryLog:
    def __init__(self, marker: Sequence[int]) -> None:
        """`marker` starts with the number of the spacecraft at work, and the tick."""
        self._marker = marker
        self._rows: dict[tuple[int, int, str], float] = {}

    @contextlib.contextmanager
    def listening(self) -> Iterator[None]:
        token = _open_log.set(self)
        try:
            yield
        finally:
            _open_log.reset(token)

    def add(self, name: str, value: float) -> None:
        self._rows[self._marker[1], self._marker[0], name] = value

    def take(self) -> Telemetry:
        rows, self._rows = self._rows, {}
        ticks, numbers = np.array([key[:2] for key in rows], np.int64).reshape(-1, 2).T
        return Telemetry(ticks, numbers, [key[2] for key in rows], np.array(list(rows.values()), float))


class _Refusal(TelemetryLog):
    def add(self, name: str, value: float) -> None:
        raise LawError(f"its batch recorded {name}, which only a law can. Leave that row to its law in this tick")


def unrecorded(method: Callable[..., _Result], *arguments: Any) -> _Result:
    """Call a batch, in which a number would belong to no one spacecraft."""
    with _Refusal(()).listening():
        return method(*arguments)


def record(values: Mapping[str, Any]) -> None:
    log = _open_log.get()
    for name, value in values.items():
        for each in _scalars(name, value):
            if log:
                log.add(*each)


def _scalars(name: str, value: Any) -> list[tuple[str, float]]:
    if isinstance(value, int | float):
        return [(name, float(value))]
    array = np.asarray(value, object if isinstance(value, list | tuple) else None)
    numeric = all(isinstance(each, int | float | np.number | np.bool_) for each in array.flat)
    if not numeric or array.ndim > 1 or array.size > _MOST_ELEMENTS:
        raise LawError(
            f"it recorded {name} = {str(value)[:40]!r}: record takes numbers, or vectors of up to {_MOST_ELEMENTS}"
        )
    return [(f"{name}_{i}" if array.ndim else name, float(each)) for i, each in enumerate(array.flat)]
