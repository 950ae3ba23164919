"""Scenarios that are given in Python, brought to the form that a file has."""

import csv
import tempfile
import weakref
from collections.abc import Mapping
from pathlib import Path, PurePath
from shutil import rmtree
from typing import Any

import numpy as np
from pydantic import BaseModel

from ...core.errors import InputError
from ...results.folder import STATE_COLUMNS
from .inputs.state_table import numbered_ids
from .overrides import parse_fault


def plain_keys(value: Any) -> Any:
    """Sections as dicts of the keys that were set, and numpy's values as Python's. None leaves a key out."""
    if isinstance(value, BaseModel):
        value = {key: item for key, item in value if key in value.model_fields_set}
    if isinstance(value, Mapping):
        return {key: plain_keys(item) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple):
        return [plain_keys(item) for item in value]
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return str(value) if isinstance(value, PurePath) else value


def given_changes(keys: Any, seed: int | None = None) -> dict[str, Any]:
    """The arguments `set` and `seed`, as dotted keys."""
    if not isinstance(keys or {}, Mapping):
        raise InputError(f'set must be a dict of dotted keys, as in {{"radio.loss": 0.3}}, not {repr(keys)[:60]}')
    return {**(keys or {}), **({} if seed is None else {"seed": seed})}


def given_faults(faults: Any) -> list[Any]:
    """One fault or several, each as its keys or as the text that `--fault` takes."""
    faults = [faults] if faults and isinstance(faults, str | Mapping) else faults or ()
    return [parse_fault(each) if isinstance(each, str) else plain_keys(each) for each in faults]


class StateFiles:
    """States that came as rows, in files that last as long as this object. A run folder keeps them like any other."""

    def __init__(self) -> None:
        self._folder: Path | None = None

    def written(self, name: str, states: Any) -> str:
        """`states` are rows of 3 or 6 numbers, a dict of such rows by id, or a DataFrame with a file's columns."""
        if self._folder is None:
            self._folder = Path(tempfile.mkdtemp(prefix="orbswarm-states-"))
            weakref.finalize(self, rmtree, self._folder, ignore_errors=True)
        path = self._folder / f"{name}.csv"
        if hasattr(states, "to_csv"):
            if not all(isinstance(heading, str) for heading in getattr(states, "columns", [0])):
                raise InputError(f"needs named columns, such as {', '.join(STATE_COLUMNS[:3])}. Or give its .values")
            is_named = "id" not in states and (states.index.dtype.kind != "i" or states.index.name == "id")
            states.to_csv(path, index=is_named, index_label="id", quoting=csv.QUOTE_NONNUMERIC)
            return str(path)
        rows = _rows(list(states.values()) if isinstance(states, dict) else states)
        ids = states if isinstance(states, dict) else numbered_ids(len(rows))
        with path.open("w", encoding="utf-8", newline="") as file:
            lines = [[each, *row] for each, row in zip(ids, rows.tolist(), strict=True)]
            writer = csv.writer(file, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)  # an id may start with #
            writer.writerows([["id", *STATE_COLUMNS[: rows.shape[1]]], *lines])
        return str(path)


def are_states(value: Any) -> bool:
    """Rather than the name of a file, or the keys of a shape."""
    if isinstance(value, dict):
        return bool(value) and "shape" not in value and all(isinstance(row, list) for row in value.values())
    return isinstance(value, list) or hasattr(value, "to_csv")


def _rows(given: Any) -> np.ndarray:
    wanted = "must be rows of 3 numbers (a position in RTN, in m) or of 6 (and a velocity, in m/s)"
    try:
        rows = np.array(given, float, ndmin=2)
    except (TypeError, ValueError):
        raise InputError(f"{wanted}, all of one length") from None
    if not rows.size or rows.shape[1:] not in ((3,), (6,)):
        raise InputError(f"{wanted}, not an array of shape {rows.shape}")
    if not (finite := np.isfinite(rows).all(axis=1)).all():
        raise InputError(f"row {finite.argmin()} holds NaN or infinity. Mend it")
    return rows
