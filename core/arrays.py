"""Array types that state their element type and rank, so that kernels and codecs can rely on them."""

from typing import Annotated, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray


class Layout(NamedTuple):
    dtype: str
    ndim: int


Vector = Annotated[NDArray[np.float64], Layout("<f8", 1)]
Matrix = Annotated[NDArray[np.float64], Layout("<f8", 2)]
Stack = Annotated[NDArray[np.float64], Layout("<f8", 3)]
Indices = Annotated[NDArray[np.int64], Layout("<i8", 1)]
IndexMatrix = Annotated[NDArray[np.int64], Layout("<i8", 2)]
Flags = Annotated[NDArray[np.bool_], Layout("|b1", 1)]
Octets = Annotated[NDArray[np.uint8], Layout("|u1", 1)]

WRITTEN = "written"
_Array = TypeVar("_Array", bound=np.ndarray)
Out = Annotated[_Array, WRITTEN]
"""An argument that a kernel writes to, as in `Out[Matrix]`."""


def frozen(array: _Array) -> _Array:
    """The same array, locked against writing, so that packed spacecraft can share it safely."""
    array.flags.writeable = False
    return array


def offsets_of(counts: Indices) -> Indices:
    """Where each of several runs of these lengths starts when laid end to end, and where the last ends."""
    offsets = np.zeros(len(counts) + 1, np.int64)
    np.cumsum(counts, out=offsets[1:])
    return offsets


def spans(starts: Indices, counts: Indices) -> Indices:
    """The ranges `start .. start + count`, laid end to end."""
    offsets = offsets_of(counts)
    return np.repeat(starts - offsets[:-1], counts) + np.arange(offsets[-1])
