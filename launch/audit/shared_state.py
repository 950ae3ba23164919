"""Finding the module and class variables of a user's law that have changed."""

import hashlib
import sys
from collections import deque
from collections.abc import Iterable, Iterator
from types import FunctionType, ModuleType
from typing import Any

import numpy as np
from pydantic import BaseModel

from ...agents.law import Law
from ...agents.own_files import is_library_file

_DEPTH = 4


def variables(laws: Iterable[type[Law]], modules: Iterable[str]) -> dict[str, object]:
    """What each holds now, by its name, in a form that can be compared with what it holds at another time."""
    homes = {name: vars(sys.modules[name]) for name in modules if name in sys.modules}
    for law in laws:
        for member in vars(law).values():
            if isinstance(member, FunctionType) and not is_library_file(member.__code__.co_filename):
                homes.setdefault(law.__module__, member.__globals__)
        homes[law.__name__] = {law.__name__: law}
    found: dict[str, object] = {}
    for home, names in homes.items():
        for name, value in list(names.items()):
            found |= {place: contents(held) for place, held in _places(home, name, value)}
    return found


def changed(before: dict[str, object], after: dict[str, object]) -> list[str]:
    return sorted(name for name in before.keys() | after.keys() if before.get(name) != after.get(name))


def _places(module: str, name: str, value: Any) -> Iterator[tuple[str, Any]]:
    if name.startswith("__") or isinstance(value, ModuleType):
        return
    if isinstance(value, type):
        if not issubclass(value, BaseModel) and not value.__module__.startswith("orbswarm."):
            for key, member in vars(value).items():
                if not key.startswith(("__", "_abc")):
                    yield f"the class variable {value.__name__}.{key}", member
    else:
        yield f"the module variable {module}.{name}", value


def contents(value: Any, depth: int = _DEPTH) -> object:
    """Equal for two values that hold the same, wherever in memory they lie."""
    if value is None or isinstance(value, int | float | str | bytes | np.generic):
        return repr(value)
    if isinstance(value, np.ndarray) and value.dtype != object:
        return hashlib.sha256(value.tobytes()).digest()
    if isinstance(value, np.random.Generator):
        return repr(value.bit_generator.state)
    if not depth or isinstance(value, type | ModuleType):
        return type(value).__name__
    if isinstance(value, dict):
        return [(contents(key, 0), contents(item, depth - 1)) for key, item in value.items()]
    if isinstance(value, set | frozenset):
        return sorted(str(contents(item, depth - 1)) for item in value)
    if isinstance(value, list | tuple | deque):
        return [contents(item, depth - 1) for item in value]
    return contents((getattr(value, "__defaults__", None), getattr(value, "__dict__", None)), depth - 1)
