"""msgpack with numpy arrays. Nothing decoded here can run code."""

import functools
import math
import struct
from typing import Any

import msgpack
import numpy as np

from .arrays import frozen

_ARRAY, _ATTACHED_ARRAY = 1, 2
_LARGE_BYTES = 2**16
_NAMES = ("<f8", "<f4", "<f2", "<i8", "<i4", "<i2", "|i1", "<u8", "<u4", "<u2", "|u1", "|b1", "<c16", "<c8")
_DTYPES = tuple(map(np.dtype, _NAMES))


class DecodeError(ValueError):
    """Bytes that are not what they should be."""


def encode(value: Any, attached: list[memoryview] | None = None) -> bytes:
    """Given a list, it puts the elements of large arrays there, which spares several copies of them."""
    return msgpack.packb(value, default=_extend if attached is None else functools.partial(_extend, attached=attached))


def decode(data: bytes | memoryview, attached: list[memoryview] | None = None) -> Any:
    """The inverse of `encode`. Tuples come back as lists, except in keys, and arrays are read-only.

    It takes from `attached` what it uses.
    """
    hook = functools.partial(_array, attached=attached) if attached else _array
    try:
        return msgpack.unpackb(data, ext_hook=hook, strict_map_key=False, object_pairs_hook=_mapping)
    except (ValueError, TypeError, IndexError, RecursionError, struct.error, msgpack.UnpackException) as error:
        raise DecodeError(f"malformed data ({error or type(error).__name__})") from error


def _extend(value: Any, attached: list[memoryview] | None = None) -> Any:
    if isinstance(value, np.ndarray) and (kind := _kind_of(value.dtype)) is not None:
        # The shape trails the elements, so that they stay aligned when read in place.
        trailer = _trailer(value.ndim).pack(*value.shape, kind, value.ndim)
        elements = np.ascontiguousarray(value, _DTYPES[kind]).data
        if attached is not None and value.nbytes >= _LARGE_BYTES:
            attached.append(elements)
            return msgpack.ExtType(_ATTACHED_ARRAY, trailer)
        return msgpack.ExtType(_ARRAY, b"".join((elements, trailer)))
    if isinstance(value, np.generic):
        return value.item()
    raise TypeError(f"a {type(value).__name__} cannot be encoded: use numbers, text, lists, dicts or arrays")


def _array(code: int, data: bytes, attached: list[memoryview] | None = None) -> np.ndarray:
    trailer = _trailer(data[-1])
    *shape, kind, _ = trailer.unpack(data[-trailer.size :])
    dtype, count = _DTYPES[kind], math.prod(shape)
    if code == _ATTACHED_ARRAY and attached:
        array = np.frombuffer(attached.pop(0), dtype).reshape(shape)
        return frozen(array if array.flags.aligned else array.copy())
    if code != _ARRAY or count * dtype.itemsize + trailer.size != len(data):
        raise ValueError("an array's length does not match its shape")
    return np.frombuffer(data, dtype, count).reshape(shape)


@functools.cache
def _kind_of(dtype: np.dtype[Any]) -> int | None:
    name = dtype.newbyteorder("<").str
    return _NAMES.index(name) if name in _NAMES else None


def _mapping(pairs: list[tuple[Any, Any]]) -> dict[Any, Any]:
    return {_as_tuple(key) if isinstance(key, list) else key: value for key, value in pairs}


def _as_tuple(items: list[Any]) -> tuple[Any, ...]:
    return tuple(_as_tuple(item) if isinstance(item, list) else item for item in items)


@functools.cache
def _trailer(ndim: int) -> struct.Struct:
    return struct.Struct(f"<{ndim}IBB")
