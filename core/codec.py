"""msgpack with numpy arrays. Nothing decoded here can run code."""

import functools
import math
import struct
from typing import Any

import msgpack
import numpy as np

_ARRAY = 1
_DTYPES = ("<f8", "<f4", "<f2", "<i8", "<i4", "<i2", "|i1", "<u8", "<u4", "<u2", "|u1", "|b1", "<c16", "<c8")


class DecodeError(ValueError):
    """Bytes that are not what they should be."""


def encode(value: Any) -> bytes:
    return msgpack.packb(value, default=_extend)


def decode(data: bytes | memoryview) -> Any:
    """The inverse of `encode`. Tuples come back as lists, except in keys, and arrays are read-only."""
    try:
        return msgpack.unpackb(data, ext_hook=_array, strict_map_key=False, object_pairs_hook=_mapping)
    except (ValueError, TypeError, IndexError, RecursionError, struct.error, msgpack.UnpackException) as error:
        raise DecodeError(f"malformed data ({error or type(error).__name__})") from error


def _extend(value: Any) -> Any:
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, np.ndarray) and (dtype := value.dtype.newbyteorder("<")).str in _DTYPES:
        # The shape trails the elements, so that they stay aligned when read in place.
        trailer = _trailer(value.ndim).pack(*value.shape, _DTYPES.index(dtype.str), value.ndim)
        return msgpack.ExtType(_ARRAY, b"".join((np.ascontiguousarray(value, dtype).data, trailer)))
    raise TypeError(f"a {type(value).__name__} cannot be encoded: use numbers, text, lists, dicts or arrays")


def _array(code: int, data: bytes) -> np.ndarray:
    trailer = _trailer(data[-1])
    *shape, kind, _ = trailer.unpack(data[-trailer.size :])
    dtype, count = np.dtype(_DTYPES[kind]), math.prod(shape)
    if code != _ARRAY or count * dtype.itemsize + trailer.size != len(data):
        raise ValueError("an array's length does not match its shape")
    return np.frombuffer(data, dtype, count).reshape(shape)


def _mapping(pairs: list[tuple[Any, Any]]) -> dict[Any, Any]:
    return {_as_tuple(key) if isinstance(key, list) else key: value for key, value in pairs}


def _as_tuple(items: list[Any]) -> tuple[Any, ...]:
    return tuple(_as_tuple(item) if isinstance(item, list) else item for item in items)


@functools.cache
def _trailer(ndim: int) -> struct.Struct:
    return struct.Struct(f"<{ndim}IBB")
