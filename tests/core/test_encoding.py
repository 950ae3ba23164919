import collections
import dataclasses
import enum
import typing

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from orbswarm.core import snapshot
from orbswarm.core.codec import DecodeError, decode, encode


def test_arrays_keep_their_type_and_shape():
    for array in (np.arange(6.0).reshape(2, 3).T, np.empty((0, 4)), np.array([1, 2], ">i4"), np.array(True)):
        back = decode(encode({1: array}))[1]
        assert (back.tolist(), back.shape, back.dtype.kind) == (array.tolist(), array.shape, array.dtype.kind)


_SCALARS = st.none() | st.booleans() | st.integers(-(2**63), 2**64 - 1) | st.floats(allow_nan=False) | st.text()


@given(st.dictionaries(st.recursive(_SCALARS, lambda inner: st.lists(inner).map(tuple)), _SCALARS))
@example({((1, 2), ("a", (3,))): 4})
def test_any_key_that_encodes_comes_back_equal(body):
    assert decode(encode([{"inner": body}])) == [{"inner": body}]


@given(st.data())
def test_damaged_bytes_raise_nothing_but_a_decode_error(data):
    whole = encode(["x", np.eye(2), {"a": 1}])
    cut = data.draw(st.integers(0, len(whole) - 1))
    with pytest.raises(DecodeError):
        decode(whole[:cut])


class Mode(enum.Enum):
    IDLE = 1
    BUSY = 2


class Fix(typing.NamedTuple):
    t_s: float


@dataclasses.dataclass(frozen=True, slots=True)
class Gain:
    value: float


class Holder:
    derived = ("function",)

    def __init__(self):
        self.function = len


HERE = (__name__.split(".")[0],)


def restored(holder, modules=HERE):
    fresh = Holder()
    snapshot.restore(fresh, snapshot.capture(holder, modules=HERE), modules=modules)
    return fresh


def test_what_a_law_might_keep_comes_back_equal():
    holder = Holder()
    holder.values = [
        {(1, 2): {3}, "a": (None, b"x", 2**80)},
        collections.deque([1.5], 3),
        collections.defaultdict(list, a=[1]),
        collections.Counter("aab"),
        np.float32(1.5),
        Mode.BUSY,
        Fix(2.0),
        Gain(3.0),
    ]
    back = restored(holder)
    assert back.values == holder.values
    assert [type(each) for each in back.values] == [type(each) for each in holder.values]
    assert back.function is len


def test_aliases_stay_aliases_and_generators_carry_on():
    holder = Holder()
    holder.a = holder.b = np.zeros(3)
    holder.random = np.random.default_rng(4)
    holder.random.random()
    back = restored(holder)
    back.a[0] = 1
    assert back.b[0] == 1
    assert back.random.random() == holder.random.random()


def test_what_cannot_be_saved_is_named():
    holder = Holder()
    holder.inner = Holder()
    holder.inner.callback = lambda: None
    with pytest.raises(snapshot.SnapshotError, match=r"Holder\.inner\.callback holds a function"):
        snapshot.capture(holder, modules=HERE)


def test_only_allowed_classes_are_restored():
    with pytest.raises(DecodeError, match="not a class that may be restored"):
        restored(Holder(), modules=())
