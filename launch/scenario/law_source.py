"""A law that was given as a class, in a script or a notebook, written out as a module of its own.

The module holds the class and all that it refers to. It is what flies, on every backend, and what the run folder
keeps. It is used only if running it gives back the same code and values.
"""

import ast
import builtins
import contextlib
import enum
import functools
import inspect
import linecache
import pickle
import re
import sys
from collections.abc import Iterator
from pathlib import Path, PurePath
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from pydantic import BaseModel

from ...agents import registry
from ...agents.own_files import is_library_file
from ...core.errors import InputError
from .law_code import LawCode, ModuleSource, checked_law, collect_sources

_MOST_ELEMENTS = 1_000_000
_COMMAND = "<string>"
"""The file name of a program that is given to `python -c`."""
_PRELUDE = ["from math import inf, nan", "import numpy as _numpy", "import pathlib as _pathlib"]


class _UnwritableError(Exception):
    """The message says what stands in the way."""


def code_of_class(law: Any, taken: LawCode) -> tuple[LawCode, str | None]:
    """The law's code, and a note if it cannot be written as source. `taken` has the names that are in use."""
    checked_law(law)
    if name := registry.name_of(law):
        return LawCode((name,)), None
    if _is_importable(law) and "." not in law.__qualname__:
        return LawCode((f"{law.__module__}:{law.__name__}",)), None
    module = re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", law.__name__).lower().strip("_") + "_law"
    while module in taken.packages or getattr(sys.modules.get(module), "__file__", f"<{module}>") != f"<{module}>":
        module += "_"
    name = f"{module}:{law.__name__}"
    try:
        writer = _Writer()
        source = writer.module_of(law)
        return LawCode((name,), writer.sources | {module: ModuleSource(f"<{module}>", source)}), None
    except _UnwritableError as reason:
        note = (
            f"The law {law.__name__} cannot be stored, as {reason}. So this run has no checkpoints, and cannot be "
            "resumed or flown again from its folder."
        )
        return LawCode((name,), pickled={name: _pickled(law)}), note


def _pickled(law: type) -> bytes:
    from ray import cloudpickle

    with contextlib.ExitStack() as stack:
        if (home := sys.modules.get(law.__module__)) and home.__name__ != "__main__":
            cloudpickle.register_pickle_by_value(home)
            stack.callback(cloudpickle.unregister_pickle_by_value, home)
        try:
            return cloudpickle.dumps(law)
        except (TypeError, pickle.PicklingError) as error:
            raise InputError(
                f"{law.__name__} refers to something that cannot be copied ({error}). Make it in __init__"
            ) from None


class _Writer:
    def __init__(self) -> None:
        self.sources: dict[str, ModuleSource] = {}
        """The user's own modules that the law imports."""
        self._blocks, self._named = list(_PRELUDE), dict[str, Any]()
        self._inlined: list[Any] = []

    def module_of(self, law: type) -> str:
        self._define(law.__name__, law)
        source, copy = "\n".join(self._blocks) + "\n", dict[str, Any](__name__=__name__)
        try:
            exec(source, copy)
        except Exception as error:
            raise _UnwritableError(f"its source alone raises {error!r}") from None
        for each in self._inlined:
            if _essence(each) != _essence(copy[each.__name__]):
                raise _UnwritableError(f"{each.__name__} has been changed since its source was run")
        return source

    def _define(self, name: str, value: Any) -> None:
        if name in self._named:
            if self._named[name] is not value:
                raise _UnwritableError(f"it uses two things that are named {name}")
            return
        self._named[name] = value
        if isinstance(value, ModuleType):
            self._import(name, value)
        elif (callable(value) and _is_importable(value)) and value.__name__ == getattr(
            value, "__qualname__", value.__name__
        ):
            self._blocks.append(
                f"from {_public_home(value)} import {value.__name__} as {name}".removesuffix(f" as {value.__name__}")
            )
        elif isinstance(_unwrapped(value), type | FunctionType) and value.__name__ == name:
            self._inline(_unwrapped(value))
        elif isinstance(value, type | FunctionType) and value.__name__.isidentifier():
            self._define(value.__name__, value)
            self._blocks.append(f"{name} = {value.__name__}")
        elif home := next(
            (each for each in ("orbswarm", "typing") if getattr(sys.modules[each], name, self) is value), None
        ):
            self._blocks.append(f"from {home} import {name}")
        elif isinstance(value, list | dict | set) and not value:
            raise _UnwritableError(f"it uses the empty {type(value).__name__} {name}, which it may mean to fill")
        else:
            self._blocks.append(f"{name} = {_literal(value, name)}")

    def _import(self, name: str, module: ModuleType) -> None:
        # After `import a.b`, the law knows only `a`.
        for dotted, each in sorted(sys.modules.items()):
            path = f"{dotted}.".startswith(f"{module.__name__}.") and getattr(each, "__file__", None)
            if path and not is_library_file(path):
                depth = dotted.count(".") + (Path(path).name == "__init__.py")
                collect_sources(dotted, Path(path).parents[depth], self.sources)
                if each is not module and (line := f"__import__({dotted!r})") not in self._blocks:
                    self._blocks.append(line)
        self._blocks.append(f"import {module.__name__} as {name}".removesuffix(f" as {module.__name__}"))

    def _inline(self, value: type | FunctionType) -> None:
        source, scope = _source(value), _scope(value)
        tree = ast.parse(source)
        nodes = list(ast.walk(tree))
        loaded = [each.id for each in nodes if isinstance(each, ast.Name) and isinstance(each.ctx, ast.Load)]
        local = {name for function in _functions(value) for name in _locals(function.__code__)}
        used = {name for function in _functions(value) for name in _outer_names(function)}
        for name in dict.fromkeys(loaded):
            if (
                name in scope
                and (name in used or name not in local)
                and getattr(builtins, name, self) is not scope[name]
            ):
                self._define(name, scope[name])
        self._blocks.append(f"\n\n{source}")
        self._inlined.append(value)


def _is_importable(value: Any) -> bool:
    home = sys.modules.get(getattr(value, "__module__", None) or ("numpy" if isinstance(value, np.ufunc) else ""))
    if home is None or home.__name__ == "__main__" or getattr(home, getattr(value, "__name__", ""), None) is not value:
        return False
    return home.__name__ in sys.builtin_module_names or is_library_file(getattr(home, "__file__", None) or "<none>")


def _public_home(value: Any) -> str:
    """The shortest module path that has it, since a stored law must outlive a library's inner changes."""
    parts = (getattr(value, "__module__", None) or "numpy").split(".")
    homes = [".".join(parts[:count]) for count in range(1, len(parts) + 1)]
    homes[1:1] = ["orbswarm.laws", "orbswarm.gnc"] * (parts[0] == "orbswarm")
    return next(each for each in homes if getattr(__import__(each, fromlist=["_"]), value.__name__, None) is value)


def _functions(value: Any) -> Iterator[FunctionType]:
    """A function, or those written in the body of a class and of the classes within it."""
    if isinstance(value, FunctionType):
        yield value
    elif isinstance(value, type):
        for member in list(vars(value).values()):
            inner = _unwrapped(member)
            if (
                isinstance(inner, type | FunctionType)
                and inner.__qualname__.startswith(f"{value.__qualname__}.")
                and not _is_generated(inner)
            ):
                yield from _functions(inner)


def _unwrapped(member: Any) -> Any:
    """The function behind a method, a property or a decorator."""
    if isinstance(member, type | BaseModel) or type(member).__module__.startswith("pydantic"):
        return member
    if isinstance(member, property | functools.cached_property):
        return member.fget if isinstance(member, property) else member.func
    return inspect.unwrap(member)


def _is_generated(member: Any) -> bool:
    """As dataclasses and named tuples add them."""
    return isinstance(member, FunctionType) and member.__code__.co_qualname != member.__qualname__


def _codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _codes(inner)


def _locals(code: CodeType) -> set[str]:
    return {name for each in _codes(code) for name in (*each.co_varnames, *each.co_cellvars)}


def _outer_names(function: FunctionType) -> set[str]:
    return {*function.__code__.co_freevars, *(name for each in _codes(function.__code__) for name in each.co_names)}


def _scope(value: type | FunctionType) -> dict[str, Any]:
    """What the names in its source stand for."""
    scope = dict(vars(sys.modules.get(value.__module__, builtins)))
    for function in _functions(value):
        scope |= function.__globals__
    classes = [value, *(each for each in vars(value).values() if isinstance(each, type))]
    scope = {base.__name__: base for each in classes for base in getattr(each, "__bases__", ())} | scope
    for function in _functions(value):
        with contextlib.suppress(ValueError):  # a variable that is not yet bound
            cells = zip(function.__code__.co_freevars, function.__closure__ or (), strict=True)
            scope |= {name: cell.cell_contents for name, cell in cells if name != "__class__"}
    return scope


def _source(value: type | FunctionType) -> str:
    """`inspect` cannot find a class in a notebook, but its methods know their cell.

    One without methods is looked for in its module's file, or in the cells from the latest back.
    """
    function, home = next(_functions(value), None), getattr(sys.modules.get(value.__module__), "__file__", None)
    paths = [function.__code__.co_filename] if function else [home] if home else [_COMMAND, *linecache.cache][::-1]
    for path in paths:
        lines = linecache.getlines(path, function.__globals__ if function else None)
        if path == _COMMAND and sys.argv[:1] == ["-c"]:
            lines = sys.orig_argv[-len(sys.argv)].splitlines(keepends=True)
        with contextlib.suppress(SyntaxError):
            for node in list(ast.walk(ast.parse("".join(lines))))[::-1] if value.__name__ in "".join(lines) else ():
                if isinstance(node, ast.ClassDef | ast.FunctionDef) and node.name == value.__name__:
                    first, last = min(each.lineno for each in [node, *node.decorator_list]), node.end_lineno or 0
                    if function is None or first <= function.__code__.co_firstlineno <= last:
                        text = ast.unparse(node) if node.col_offset else "".join(lines[first - 1 : last])
                        return f"{text.rstrip()}\n"
    raise _UnwritableError(f"the source of {value.__name__} cannot be found")


def _literal(value: Any, name: str) -> str:
    kind = type(value)
    if value is None or kind in (bool, int, float, str, bytes):
        return repr(value)
    if isinstance(value, PurePath):
        return f"_pathlib.Path({str(value)!r})"
    if isinstance(value, np.ndarray | np.generic) and value.dtype.kind in "fiub" and value.size <= _MOST_ELEMENTS:
        array = f"_numpy.array({value.ravel().tolist()}, {value.dtype.name!r}).reshape({value.shape})"
        return array if value.ndim else f"{array}[()]"
    if kind is dict:
        return "{" + ", ".join(f"{_literal(key, name)}: {_literal(item, name)}" for key, item in value.items()) + "}"
    if kind in (list, tuple, set, frozenset):
        items = [_literal(item, name) for item in value]
        return f"{kind.__name__}([{', '.join(items if kind in (list, tuple) else sorted(items))}])"
    raise _UnwritableError(f"it uses {name}, which holds a {kind.__name__}")


def _essence(value: Any) -> object:
    """What two definitions must share to behave alike, wherever they stand."""
    value = _unwrapped(value)
    if isinstance(value, FunctionType):
        constants = [
            repr(each) for code in _codes(value.__code__) for each in code.co_consts if isinstance(each, int | float)
        ]
        names = _outer_names(value) | _locals(value.__code__)
        return sorted(constants), sorted(names), _essence(value.__defaults__), _essence(value.__kwdefaults__)
    if isinstance(value, type) and issubclass(value, BaseModel):
        return [(name, _essence(field.default)) for name, field in value.model_fields.items()]
    if isinstance(value, enum.EnumType):
        return [(name, _essence(each.value)) for name, each in dict[str, Any](value.__members__).items()]
    if isinstance(value, type) and not _is_importable(value):
        return {name: _essence(each) for name, each in vars(value).items() if not name.startswith(("__", "_abc"))}
    try:
        return _literal(value, "")
    except _UnwritableError:
        return type(value).__name__
