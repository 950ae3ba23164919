"""Finding a law by name. A user's law travels as source text, so that no node needs the user's files."""

import ast
import importlib
import importlib.abc
import importlib.machinery
import importlib.util
import linecache
import pickle
import re
import sys
import traceback
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple, Self

from ...agents import registry
from ...agents.law import Guidance, Law
from ...core.errors import InputError
from .inputs.text import read_text
from .validation import suggestion


class ModuleSource(NamedTuple):
    path: str
    text: str


@dataclass(frozen=True)
class LawCode:
    """The code of a scenario's laws."""

    names: tuple[str, ...] = ()
    """Each is a built-in's name, or `module:Class`."""
    sources: dict[str, ModuleSource] = field(default_factory=dict)
    """The laws' modules, and those beside them that they import."""
    pickled: dict[str, bytes] = field(default_factory=dict)
    """By name, classes from Python that cannot be written as source. They travel through Ray, and are never stored."""

    @classmethod
    def find(cls, name: str, folder: Path) -> Self:
        if name in registry.LAWS:
            return cls((name,))
        parts = re.fullmatch(r"(?:\./)?([\w.-]+?)(?:\.py)?:(\w+)", name)
        if not parts:
            hint = suggestion(name, registry.LAWS)
            raise InputError(f"there is no law '{name}'. {hint} (A law of your own is named as module:Class.)")
        sources: dict[str, ModuleSource] = {}
        collect_sources(parts[1], folder, sources)
        return cls((f"{parts[1]}:{parts[2]}",), sources)

    def __or__(self, other: "LawCode") -> "LawCode":
        names = tuple(dict.fromkeys(self.names + other.names))
        return LawCode(names, self.sources | other.sources, self.pickled | other.pickled)

    @property
    def packages(self) -> tuple[str, ...]:
        """Where the classes in a law's state may come from, beside orbswarm."""
        return (*(name.split(":")[0].split(".")[0] for name in self.names), *self.sources)

    def install(self) -> None:
        """A user's modules are run afresh after this, so that one run leaves nothing in them for the next."""
        if self.sources:
            _Importer(self.sources).install()

    def law(self, name: str) -> type[Law]:
        """Once the code is installed."""
        if name in registry.LAWS:
            return registry.built_in_law(name)
        if name in self.pickled:
            return pickle.loads(self.pickled[name])
        module_name, class_name = name.split(":")
        try:
            module = importlib.import_module(module_name)
        except (Exception, SystemExit) as error:
            raise InputError(self._import_failure(module_name, error)) from None
        law = getattr(module, class_name, None)
        if not _is_law(law):
            laws = [name for name, value in vars(module).items() if _is_law(value)]
            hint = suggestion(class_name, laws) if laws else "Write one: class MyLaw(orbswarm.Law)"
            raise InputError(f"{module.__file__} has no law named {class_name}. {hint}")
        return checked_law(law, f"{module.__file__}: ")

    def _import_failure(self, module: str, error: BaseException) -> str:
        if isinstance(error, ModuleNotFoundError) and f"{module}.".startswith(f"{error.name}."):
            return f"there is no {module}.py beside the scenario, and no such module is installed"
        paths = {source.path for source in self.sources.values()}
        own = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename in paths]
        place = f"{own[-1].filename}, line {own[-1].lineno}" if own else module
        return f"{place} raised {type(error).__name__}: {error}"


def checked_law(law: Any, place: str = "") -> type[Law]:
    if not _is_law(law):
        raise InputError(f"{place}{law!r} is no law. Give a name, or a class that derives from orbswarm.Law")
    if law.act is Law.act:
        raise InputError(f"{place}{law.__name__} must define act(self, seen)")
    if not issubclass(law.Settings, Guidance):
        raise InputError(f"{place}{law.__name__}.Settings must derive from orbswarm.Guidance")
    return law


def _is_law(value: object) -> bool:
    return isinstance(value, type) and issubclass(value, Law) and value is not Law


def collect_sources(module: str, folder: Path, sources: dict[str, ModuleSource]) -> None:
    path = folder / f"{module}.py"
    if module in sources or not path.is_file():
        return
    sources[module] = ModuleSource(str(path.resolve()), read_text(path))
    try:
        tree = ast.parse(sources[module].text)
    except SyntaxError as error:
        raise InputError(f"{path}, line {error.lineno}: {error.msg}") from None
    for node in ast.walk(tree):
        if isinstance(node, ast.Import | ast.ImportFrom):
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else [node.module or ""]
            for name in names:
                collect_sources(name, folder, sources)


class _Importer(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    def __init__(self, sources: dict[str, ModuleSource]) -> None:
        self._sources = sources

    def install(self) -> None:
        for earlier in [finder for finder in sys.meta_path if isinstance(finder, _Importer)]:
            sys.meta_path.remove(earlier)
            for name in earlier._sources:
                sys.modules.pop(name, None)
        for name, source in self._sources.items():
            taken = name in sys.modules and getattr(sys.modules[name], "__file__", None) != source.path
            if taken or name in sys.stdlib_module_names:
                raise InputError(f"{source.path}: Python already has a module named {name}. Rename the file")
            sys.modules.pop(name, None)
        sys.meta_path.insert(0, self)

    def find_spec(self, name: str, *_: Any, **__: Any) -> importlib.machinery.ModuleSpec | None:
        return importlib.util.spec_from_loader(name, self) if name in self._sources else None

    def exec_module(self, module: ModuleType) -> None:
        path, text = self._sources[module.__name__]
        module.__file__ = path
        linecache.cache[path] = (len(text), None, text.splitlines(keepends=True), path)
        exec(compile(text, path, "exec"), vars(module))
