"""Array types that state their element type and rank, so that kernels and codecs can rely on them."""

from typing import Annotated, Any, NamedTuple, TypeVar, get_type_hints

import numpy as np
from numpy.typing import NDArray


class Layout(NamedTuple):
    dtype: str | np.dtype[Any]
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


def record_type(fields: type) -> np.dtype[Any]:
    """The element type of an array of records with the fields of this class, which compiled code can hold.

    A field is an `int`, `float` or `bool`, another such class, or `Annotated` with its numpy type.
    """

    def element(hint: Any) -> Any:
        return hint if hint in (int, float, bool) else getattr(hint, "__metadata__", [None])[-1] or record_type(hint)

    hints = get_type_hints(fields, include_extras=True)
    return np.dtype((np.record, [(name, element(hint)) for name, hint in hints.items()]))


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
