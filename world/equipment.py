"""Hardware that may differ by spacecraft."""

from typing import Generic, TypeVar

import numpy as np

from ..core.arrays import Indices, Vector
from ..core.section import Section

_Kind = TypeVar("_Kind", bound=Section)


class Equipment(Generic[_Kind]):
    """Everyone's `[sensor]` or `[thruster]`, with a column for each key. `numbers` picks each spacecraft's kind."""

    def __init__(self, kinds: tuple[_Kind, ...], numbers: Indices) -> None:
        keys = type(kinds[0]).model_fields
        self._columns = {key: np.array([getattr(each, key) or 0 for each in kinds], float)[numbers] for key in keys}
        self._used = {key for key, column in self._columns.items() if column.any()}
        self._shared = {key for key, column in self._columns.items() if (column == column[0]).all()}

    def __getitem__(self, key: str) -> Vector:
        """A number for each spacecraft. A switch is 0 or 1."""
        return self._columns[key]

    def has(self, *keys: str) -> bool:
        """Whether any of these is above zero for any spacecraft."""
        return not self._used.isdisjoint(keys)

    def is_shared(self, key: str) -> bool:
        return key in self._shared
