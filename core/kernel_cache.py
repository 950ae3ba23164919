"""Where compiled kernels are kept.

numba files a kernel under the path and age of its own source file, and so misses a change to anything that it
calls. Here a kernel's folder is named for all the code and constants that it reaches, and for the processor.
Any installation of the same code finds it.
"""

import contextlib
import dataclasses
import functools
import hashlib
import importlib.metadata
import os
import shutil
import sys
import tempfile
import time
import zlib
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, ClassVar, get_type_hints

import numpy as np

_KEPT_S = 30 * 86_400
"""How long the cache of other code is kept, in case another installation still uses it."""
_SEAL = "checksum"
Helpers = Mapping[Callable[..., Any], object]


def folder_for(function: Callable[..., Any], helpers: Helpers) -> Path:
    """`helpers` are the functions that compiled code may call, with the options of each."""
    parts = (_signature(function), sorted(_reached(function, helpers, set())), _platform())
    return root() / function.__name__ / hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def is_filled(folder: Path) -> bool:
    """With files that are as numba wrote them."""
    try:
        return (folder / _SEAL).read_bytes() == _checksum(folder) != b""
    except OSError:
        return False


@contextlib.contextmanager
def sealed(folder: Path) -> Iterator[None]:
    """For loading or compiling a kernel. Damaged files are removed first, and a checksum of sound ones is kept.

    numba does not sync its files, so a crash can leave holes in them, and it would run whatever machine code is left.
    """
    sound = is_filled(folder)
    if not sound and (folder / _SEAL).exists():
        shutil.rmtree(folder, ignore_errors=True)
    yield
    with contextlib.suppress(OSError):
        if not sound and (checksum := _checksum(folder)):
            (draft := folder / f"{_SEAL}.{os.getpid()}").write_bytes(checksum)
            draft.replace(folder / _SEAL)


def code_size(function: Callable[..., Any]) -> int:
    """Of the function and all that it calls. The time to compile it goes roughly with this."""
    found = [function]
    for caller in found:
        called = (caller.__globals__.get(name) for name in _compiled(caller.__code__)[1])
        found += [each for each in called if isinstance(each, FunctionType) and each not in found]
    return sum(len(each.__code__.co_code) for each in found)


def remove_outdated(folder: Path) -> None:
    for other in set(folder.parent.glob("*")) - {folder}:
        with contextlib.suppress(OSError):
            if time.time() - other.stat().st_mtime > _KEPT_S:
                shutil.rmtree(other)


@contextlib.contextmanager
def caching_in(folder: Path) -> Iterator[None]:
    """Functions that numba decorates within keep their cache here."""
    from numba import config

    ours = {"CACHE_DIR": str(folder), "CACHE_LOCATOR_CLASSES": f"{__name__}.Locator"}
    users = {name: getattr(config, name) for name in ours}
    Locator.wanted = folder
    try:
        vars(config).update(ours)
        yield
    finally:
        vars(config).update(users)


@dataclasses.dataclass(frozen=True)
class Locator:
    """What numba asks of the classes in NUMBA_CACHE_LOCATOR_CLASSES. The folder's name is stamp enough."""

    wanted: ClassVar[Path]
    folder: Path

    @classmethod
    def from_function(cls, function: object, path: str) -> "Locator":
        return cls(cls.wanted)

    def ensure_cache_path(self) -> None:
        self.folder.mkdir(parents=True, exist_ok=True)

    def get_cache_path(self) -> str:
        return str(self.folder)

    def get_source_stamp(self) -> int:
        return 0

    def get_disambiguator(self) -> str:
        return "0"


@functools.cache
def numba_version() -> str:
    return importlib.metadata.version("numba")


def _checksum(folder: Path) -> bytes:
    """Empty unless there are both an index and code."""
    paths = sorted(folder.rglob("*.nb[ic]"))
    whole = {path.suffix for path in paths} == {".nbi", ".nbc"}
    return str([zlib.crc32(path.read_bytes()) for path in paths]).encode() if whole else b""


def _signature(annotated: object) -> dict[str, object]:
    """The annotations, with the fields of each NamedTuple among them."""
    hints = get_type_hints(annotated, include_extras=True)
    return {name: (hint, _signature(hint)) if hasattr(hint, "_fields") else hint for name, hint in hints.items()}


def _reached(function: Callable[..., Any], helpers: Helpers, seen: set[Callable[..., Any]]) -> set[str]:
    """The code of the function and of each helper that it reaches, and the value of each constant."""
    seen.add(function)
    code, names = _compiled(function.__code__)
    found = {f"{function.__module__} {code} {function.__defaults__} {helpers.get(function)}"}
    modules = [each for name in names if isinstance(each := function.__globals__.get(name), ModuleType)]
    spaces = [function.__globals__, *(vars(each) for each in modules if each.__name__ not in ("numpy", "math"))]
    for name, used in ((name, space[name]) for space in spaces for name in names if name in space):
        if isinstance(used, int | float | str | tuple | np.generic | np.dtype):
            found.add(f"{name} {used!r}")
        elif isinstance(used, np.ndarray):
            found.add(f"{name} {used.tolist()}")
        elif hasattr(used, "_fields"):
            found.add(f"{name} {used!r} {used._fields} {used._field_defaults}")
        elif callable(used) and used in helpers and used not in seen:
            found |= _reached(used, helpers, seen)
    return found


@functools.cache
def _compiled(code: CodeType) -> tuple[str, frozenset[str]]:
    """A hash of what the code does, wherever it stands, and the names that it uses."""
    inner = [_compiled(each) for each in code.co_consts if isinstance(each, CodeType)]
    constants = [each for each in code.co_consts if not isinstance(each, CodeType)]
    parts = (code.co_name, code.co_code, code.co_names, code.co_varnames, constants, [text for text, _ in inner])
    return hashlib.sha256(repr(parts).encode()).hexdigest(), frozenset(code.co_names).union(*(n for _, n in inner))


@functools.cache
def _platform() -> tuple[object, ...]:
    from llvmlite import binding

    features = ""
    with contextlib.suppress(RuntimeError):  # not every system tells
        features = binding.get_host_cpu_features().flatten()
    chosen = [os.environ.get(f"NUMBA_{name}") for name in ("CPU_NAME", "CPU_FEATURES", "BOUNDSCHECK")]
    return sys.version, numba_version(), binding.get_process_triple(), binding.get_host_cpu_name(), features, chosen


@functools.cache
def root() -> Path:
    """The folder of all kernels."""
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111 - never raises
    folder = Path(os.environ.get("ORBSWARM_CACHE_DIR") or Path(home, "orbswarm"))
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        # A private folder, since numba runs what it finds there. Actors inherit it.
        folder = Path(tempfile.mkdtemp(prefix="orbswarm-cache-"))
        os.environ["ORBSWARM_CACHE_DIR"] = str(folder)
    return folder
