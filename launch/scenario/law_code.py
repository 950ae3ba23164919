"""Finding a law by name. A user's law travels as source text, so that no node needs the user's files."""

import ast
import importlib
import importlib.abc
import importlib.machinery
import itertools
import linecache
import pickle
import re
import sys
import traceback
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple, Self

from ...agents import registry
from ...agents.law import Guidance, Law
from ...agents.own_files import is_library_file
from ...core.errors import InputError
from .inputs.text import read_text
from .validation import suggestion

_PACKAGE_FILE = "__init__.py"


class ModuleSource(NamedTuple):
    path: str
    text: str

    @property
    def is_package(self) -> bool:
        return Path(self.path).name == _PACKAGE_FILE

    def file_name(self, module: str) -> str:
        """Where it lies, from the scenario's folder."""
        return module.replace(".", "/") + (f"/{_PACKAGE_FILE}" if self.is_package else ".py")


@dataclass(frozen=True)
class LawCode:
    """The code of a scenario's laws."""

    names: tuple[str, ...] = ()
    """Each is a built-in's name, or `module:Class`."""
    sources: dict[str, ModuleSource] = field(default_factory=dict)
    """The laws' modules, and the modules and packages beside them that they import."""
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
    """Add the module, if it lies in the folder, with its packages and whatever it imports from there."""
    if module in sources or not (path := _file_of(module, folder)):
        return
    sources[module] = source = ModuleSource(str(path.resolve()), read_text(path))
    parents = list(itertools.accumulate(module.split("."), "{}.{}".format))[:-1]
    for parent in parents:
        collect_sources(parent, folder, sources)
        sources.setdefault(parent, ModuleSource(str(folder.joinpath(*parent.split("."), _PACKAGE_FILE).resolve()), ""))
    try:
        tree = ast.parse(source.text)
    except SyntaxError as error:
        raise InputError(f"{path}, line {error.lineno}: {error.msg}") from None
    for name in _imported(tree, module.split(".") if source.is_package else module.split(".")[:-1]):
        collect_sources(name, folder, sources)


def _file_of(module: str, folder: Path) -> Path | None:
    parts = module.split(".")
    if not all(parts):
        return None
    stem = folder.joinpath(*parts)
    package, plain = stem / _PACKAGE_FILE, stem.with_name(f"{stem.name}.py")
    if package.is_file() or (len(parts) > 1 and plain.is_file()):
        # A folder that only shares a library's name, as a clone of orbswarm does, is no part of the law.
        return None if _is_library(parts[0]) else package if package.is_file() else plain
    return plain if plain.is_file() else None


def _is_library(name: str) -> bool:
    if name == "orbswarm" or name in sys.stdlib_module_names:
        return True
    spec = importlib.machinery.PathFinder.find_spec(name)
    return bool(spec and spec.origin and is_library_file(spec.origin))


def _imported(tree: ast.AST, package: list[str]) -> Iterator[str]:
    """Every name that may be a module. Relative imports start at the package."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            start = package[: len(package) + 1 - node.level] if node.level else []
            yield (home := ".".join(filter(None, [*start, node.module])))
            yield from (f"{home}.{alias.name}" for alias in node.names)


def _is_from(module: ModuleType, source: ModuleSource) -> bool:
    if (path := getattr(module, "__file__", None)) is None:
        return source.is_package and hasattr(module, "__path__")  # a folder without an __init__.py
    return source.path in (path, str(Path(path).resolve()))


class _Importer(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    def __init__(self, sources: dict[str, ModuleSource]) -> None:
        self._sources = sources

    def install(self) -> None:
        for earlier in [finder for finder in sys.meta_path if isinstance(finder, _Importer)]:
            sys.meta_path.remove(earlier)
            for name in earlier._sources:
                sys.modules.pop(name, None)
        for name, source in self._sources.items():
            taken = name in sys.modules and not _is_from(sys.modules[name], source)
            if taken or name in sys.stdlib_module_names:
                raise InputError(f"{source.path}: Python already has a module named {name}. Rename the file")
            sys.modules.pop(name, None)
        sys.meta_path.insert(0, self)

    def find_spec(self, name: str, *_: Any, **__: Any) -> importlib.machinery.ModuleSpec | None:
        if name not in self._sources:
            return None
        source, spec = self._sources[name], importlib.machinery.ModuleSpec(name, self)
        if source.is_package:  # the user's program may go on to import parts of it that the law does not
            spec.submodule_search_locations = [str(Path(source.path).parent)]
        return spec

    def exec_module(self, module: ModuleType) -> None:
        path, text = self._sources[module.__name__]
        module.__file__ = path
        linecache.cache[path] = (len(text), None, text.splitlines(keepends=True), path)
        exec(compile(text, path, "exec"), vars(module))
