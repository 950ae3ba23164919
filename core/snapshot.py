"""The state of a live object as bytes, and back, without pickle.

Restoring calls no constructor and imports nothing: it fills in instances of classes that are already
loaded, and only of those that the caller allows. An object's `derived` attribute names what to leave out.
"""

import collections
import enum
import sys
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .codec import DecodeError, decode, encode

_PLAIN = (type(None), bool, float, str, bytes)
_SEQUENCES: dict[str, Any] = {"list": list, "tuple": tuple, "set": set, "frozenset": frozenset}
_FACTORIES: dict[str, Any] = {each.__name__: each for each in (int, float, list, dict, set)}
_MAPPINGS: dict[str, Any] = {
    "dict": dict,
    "Counter": collections.Counter,
    "OrderedDict": collections.OrderedDict,
}
_HEAP_TYPE = 1 << 9


class SnapshotError(TypeError):
    """State that cannot be saved."""


def capture(root: object, known: Mapping[str, object] | None = None, modules: tuple[str, ...] = ()) -> bytes:
    """`known` objects are saved by name alone. `restore` must be given the same names, and the same `modules`."""
    return encode(_Capture(known or {}, ("orbswarm", *modules)).node(root, type(root).__name__))


def restore(
    root: object, data: bytes, known: Mapping[str, object] | None = None, modules: tuple[str, ...] = ()
) -> None:
    """Give a newly constructed `root` the captured state. Classes may come from orbswarm and `modules`."""
    try:
        _Restore(known or {}, ("orbswarm", *modules)).value(decode(data), root)
    except (KeyError, IndexError, TypeError, ValueError, AttributeError) as error:
        raise DecodeError(f"the saved state does not fit {type(root).__name__}: {error!r}") from error


def _unsavable(path: str, cls: type) -> SnapshotError:
    cure = "If __init__ builds it, and what it does never depends on its past, list it in `derived`"
    return SnapshotError(f"{path} holds a {cls.__name__}, which cannot be saved. {cure}")


def _attributes(value: object) -> dict[str, Any]:
    slots = [name for cls in type(value).__mro__ for name in getattr(cls, "__slots__", ())]
    named = {name: getattr(value, name) for name in slots if not name.startswith("__") and hasattr(value, name)}
    return named | getattr(value, "__dict__", {})


def _is_plain_class(cls: type) -> bool:
    """Whether attributes are all there is to its instances."""
    return cls.__new__ is object.__new__ and bool(cls.__flags__ & _HEAP_TYPE)  # type: ignore[comparison-overlap]


class _Capture:
    """Turns values into nested lists of a tag and its arguments. Anything met twice is saved once."""

    def __init__(self, known: Mapping[str, object], packages: tuple[str, ...]) -> None:
        self._packages = packages
        self._known = {id(value): name for name, value in known.items()}
        self._seen: dict[int, int] = {}
        self._alive: list[object] = []

    def node(self, value: Any, path: str) -> Any:
        if type(value) in _PLAIN:
            return value
        if type(value) is int:
            return value if abs(value) < 2**63 else ["int", str(value)]
        if id(value) in self._known:
            return ["known", self._known[id(value)]]
        if id(value) in self._seen:
            return ["again", self._seen[id(value)]]
        self._seen[id(value)] = len(self._alive)
        self._alive.append(value)
        return self._compound(value, path)

    def _compound(self, value: Any, path: str) -> list[Any]:
        cls, name = type(value), type(value).__name__
        if isinstance(value, np.ndarray | np.generic) and value.dtype.kind in "fiubc":
            return ["array", np.asarray(value), isinstance(value, np.generic)]
        if isinstance(value, np.ndarray) and value.dtype.names:
            columns = {field: self.node(value[field], f"{path}.{field}") for field in value.dtype.names}
            return ["records", value.shape, issubclass(value.dtype.type, np.record), columns]
        if _SEQUENCES.get(name) is cls:
            return [name, self._items(value, path)]
        if cls is collections.deque:
            return ["deque", self._items(value, path), value.maxlen]
        if _MAPPINGS.get(name) is cls:
            return [name, self._items(value, path), self._items(value.values(), path)]
        if cls is collections.defaultdict and value.default_factory in _FACTORIES.values():
            factory = value.default_factory.__name__
            return ["defaultdict", self._items(value, path), self._items(value.values(), path), factory]
        if cls is np.random.Generator and type(value.bit_generator) is np.random.PCG64:
            return ["generator", self.node(value.bit_generator.state, path)]
        if cls.__module__.split(".")[0] not in self._packages or "<locals>" in cls.__qualname__:
            raise _unsavable(path, cls)
        if isinstance(value, enum.Enum):
            return ["enum", cls.__module__, cls.__qualname__, value.name]
        if isinstance(value, tuple) and hasattr(value, "_fields"):
            return ["record", cls.__module__, cls.__qualname__, self._items(value, path)]
        if _is_plain_class(cls):
            derived = getattr(value, "derived", ())
            fields = {
                key: self.node(item, f"{path}.{key}") for key, item in _attributes(value).items() if key not in derived
            }
            return ["object", cls.__module__, cls.__qualname__, fields]
        raise _unsavable(path, cls)

    def _items(self, items: Any, path: str) -> list[Any]:
        return [self.node(item, path) for item in items]


class _Restore:
    def __init__(self, known: Mapping[str, object], packages: tuple[str, ...]) -> None:
        self._known = known
        self._packages = packages
        self._seen: list[Any] = []

    def value(self, node: Any, existing: object = None) -> Any:
        """`existing` is what the constructor put here. It is filled in, and so keeps what is derived."""
        if not isinstance(node, list):
            return node
        tag, *parts = node
        if tag == "int":
            return int(parts[0])
        if tag in ("known", "again"):
            return (self._known if tag == "known" else self._seen)[parts[0]]
        place = len(self._seen)
        self._seen.append(None)
        if tag == "object":
            cls = self._class(parts[0], parts[1], _is_plain_class)
            instance = self._seen[place] = existing if type(existing) is cls else object.__new__(cls)
            present = _attributes(instance)
            for key, child in parts[2].items():
                object.__setattr__(instance, key, self.value(child, present.get(key)))
        else:
            self._seen[place] = self._container(tag, parts, existing)
        return self._seen[place]

    def _container(self, tag: str, parts: list[Any], existing: object) -> Any:
        if tag == "array":
            return parts[0][()] if parts[1] else parts[0].copy()
        if tag == "records":
            columns = {name: self.value(column) for name, column in parts[2].items()}
            layout = [(name, column.dtype, column.shape[len(parts[0]) :]) for name, column in columns.items()]
            records = np.zeros(parts[0], (np.record, layout) if parts[1] else layout)
            for name, column in columns.items():
                records[name] = column
            return records
        if tag in _SEQUENCES:
            same_length = isinstance(existing, list | tuple) and len(existing) == len(parts[0])
            return _SEQUENCES[tag](self._items(parts[0], existing if same_length else None))
        if tag == "deque":
            return collections.deque(self._items(parts[0]), parts[1])
        if tag == "generator":
            generator = np.random.default_rng(0)
            generator.bit_generator.state = self.value(parts[0])
            return generator
        if tag == "enum":
            return self._class(parts[0], parts[1], lambda cls: issubclass(cls, enum.Enum))[parts[2]]
        if tag == "record":
            return tuple.__new__(
                self._class(parts[0], parts[1], lambda cls: issubclass(cls, tuple)), self._items(parts[2])
            )
        keys = self._items(parts[0])
        before = [existing.get(key) for key in keys] if isinstance(existing, dict) else None
        entries = dict(zip(keys, self._items(parts[1], before), strict=True))
        if tag == "defaultdict":
            return collections.defaultdict(_FACTORIES[parts[2]], entries)
        return _MAPPINGS[tag](entries)

    def _items(self, nodes: list[Any], existing: Any = None) -> list[Any]:
        return [self.value(node, old) for node, old in zip(nodes, existing or [None] * len(nodes), strict=True)]

    def _class(self, module: str, name: str, fits: Callable[[type], bool]) -> Any:
        found: Any = sys.modules[module]
        for part in name.split("."):
            found = vars(found)[part]
        if not (isinstance(found, type) and found.__module__.split(".")[0] in self._packages and fits(found)):
            raise TypeError(f"{module}.{name} is not a class that may be restored")
        return found
