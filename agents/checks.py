"""Refusing what a law returns, at once and in plain words, if it cannot be flown."""

from collections.abc import Mapping

import numpy as np

from ..core.arrays import Matrix
from ..core.errors import RunError
from ..core.records import COAST, Command
from .spacecraft import Hardware


class LawError(RunError):
    """A law raised, hung, or returned something that cannot be flown."""

    trace = ""
    """The whole traceback, as text, so that it can cross between processes."""


def checked_command(command: object, hardware: Hardware) -> Command:
    """The command, with its rows as arrays."""
    if not isinstance(command, Command):
        raise LawError(f"it gave a {type(command).__name__}, not a Command (Command() coasts)")
    burns, pulses = command
    if burns is COAST.burns and pulses is COAST.pulses:
        return command
    if burns is not COAST.burns:
        burns = _rows(burns, "burns", ("start_s", "duration_s", "ax", "ay", "az"))
    if pulses is not COAST.pulses:
        pulses, count = _rows(pulses, "pulses", ("start_s", "duration_s", "jet")), hardware.jets
        if ((pulses[:, 2] < 0) | (pulses[:, 2] >= count) | (pulses[:, 2] % 1 != 0)).any():
            raise LawError(f"it fired a jet that does not exist: [body] has {count}")
    return Command(burns, pulses)


def check_report_fields(counts: object, notes: object) -> None:
    if not isinstance(counts, Mapping):
        raise LawError(f"its Report's counts are a {type(counts).__name__}, not a dict of names and numbers")
    for name, value in counts.items():
        if not (
            isinstance(name, str)
            and isinstance(value, int | float | np.number | np.bool_ | np.ndarray)
            and np.ndim(value) == 0
        ):
            raise LawError(
                f"its Report counts {name!r} as a {type(value).__name__}: counts are single numbers, by name"
            )
    if not (isinstance(notes, tuple | list) and all(isinstance(note, str) for note in notes)):
        raise LawError('its Report\'s notes must be a tuple of sentences, as in notes=("It was late.",)')


def _rows(given: object, name: str, columns: tuple[str, ...]) -> Matrix:
    wanted = f"rows of {len(columns)} numbers ({', '.join(columns)})"
    try:
        rows = np.array(given, float)
    except (TypeError, ValueError):
        raise LawError(f"its {name} are not {wanted}") from None
    if not rows.size:
        return rows.reshape(0, len(columns))
    if rows.ndim != 2 or rows.shape[1] != len(columns):
        hint = ". For one acceleration, use Command.hold(accel_m_s2, duration_s)" * (rows.shape == (3,))
        raise LawError(f"its {name} have the shape {rows.shape}, not {wanted}{hint}")
    if not np.isfinite(rows).all():
        raise LawError(f"its {name} hold NaN or infinity")
    if rows[:, :2].min() < 0:
        raise LawError(f"its {name} have a negative start or duration")
    return rows
