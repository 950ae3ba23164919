"""Hot loops, compiled by numba.

`@kernel` marks a function that Python calls. It is compiled for exactly the types in its annotations
(`int`, `float`, `bool` and the C-contiguous arrays of `core.arrays`), so a read-only or writable
argument never triggers a second compilation. `@helper` marks a function that compiled code calls; it
stays an ordinary Python function too. Refer to helpers by bare name, so that the cache can follow them.

numba is imported at the first call of a kernel, so reading and checking a scenario stays quick.
"""

import functools
import hashlib
import importlib.metadata
import os
import platform
import shutil
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, Generic, ParamSpec, TypeVar, get_type_hints

from .arrays import WRITTEN

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")
_Function = TypeVar("_Function", bound=Callable[..., Any])

_TESTED_NUMBA = ("0.68.",)
_helpers: set[Callable[..., Any]] = set()
_unregistered: list[tuple[Callable[..., Any], dict[str, bool]]] = []
_kernels: list["Kernel[..., Any]"] = []


def helper(function: _Function) -> _Function:
    """Let compiled code call this function."""
    _helpers.add(function)
    _unregistered.append((function, {}))
    return function


def lean_helper(function: _Function) -> _Function:
    """A helper that neither makes nor returns an array, and so can do without reference counting.

    numba counts a reference for every row and slice, which can take longer than the arithmetic on it.
    """
    _helpers.add(function)
    _unregistered.append((function, {"_nrt": False}))
    return function


class Kernel(Generic[_Arguments, _Result]):
    """A function that compiles itself, or loads itself from the cache, when first called."""

    def __init__(self, function: Callable[_Arguments, _Result]) -> None:
        self.function = function
        self._compiled: Callable[_Arguments, _Result] | None = None
        functools.update_wrapper(self, function)

    def __call__(self, *args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Result:
        return (self._compiled or self.compile())(*args, **kwargs)

    def is_ready(self) -> bool:
        return self._compiled is not None or any(self._cache_folder().glob("*/*.nbc"))

    def compile(self) -> Callable[_Arguments, _Result]:
        import numba
        from numba.extending import register_jitable

        while _unregistered:
            function, options = _unregistered.pop()
            register_jitable(error_model="numpy", forceinline=True, **options)(function)
        folder = self._cache_folder()
        for outdated in set(folder.parent.glob("*")) - {folder}:
            shutil.rmtree(outdated, ignore_errors=True)
        users_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            compiled = numba.njit(cache=True, error_model="numpy")(self.function)
        except RuntimeError:  # no folder can be written
            compiled = numba.njit(error_model="numpy")(self.function)
        finally:
            numba.config.CACHE_DIR = users_folder
        if not _load_quickly(compiled, self._signature()):
            compiled.compile(self._signature())
        compiled.disable_compile()
        self._compiled = compiled
        return compiled

    def _signature(self) -> tuple[Any, ...]:
        import numba
        import numpy as np

        scalars = {int: numba.int64, float: numba.float64, bool: numba.boolean}
        hints = get_type_hints(self.function, include_extras=True)
        hints.pop("return")

        def array(layout: Any, *marks: str) -> Any:
            element = numba.from_dtype(np.dtype(layout.dtype))
            return numba.types.Array(element, layout.ndim, "C", readonly=WRITTEN not in marks)

        return tuple(scalars.get(hint) or array(*hint.__metadata__) for hint in hints.values())

    def _cache_folder(self) -> Path:
        """Named for all that the kernel draws on, because numba watches only the kernel's own file."""
        stamps = sorted(_stamps(self.function, set()) | _stamps(helper, set()))
        place = _short_hash((self.function.__code__.co_filename, sys.version, platform.machine()))
        return _cache_root() / f"{self.function.__name__}-{place}" / _short_hash((stamps, _numba_version()))


def kernel(function: Callable[_Arguments, _Result]) -> Kernel[_Arguments, _Result]:
    """Compile this function for the types in its annotations."""
    compiled = Kernel(function)
    _kernels.append(compiled)
    return compiled


def imported_kernels() -> list["Kernel[..., Any]"]:
    return list(_kernels)


def _load_quickly(compiled: Any, signature: tuple[Any, ...]) -> bool:
    """Take a function from the cache without first importing numba's whole compiler, as its own loader does.

    That takes private parts of numba, so it is done only with the versions that it is tested on.
    """
    if not _numba_version().startswith(_TESTED_NUMBA):
        return False
    from numba.core.runtime import rtsys

    rtsys.initialize(compiled.targetctx)
    try:
        found = compiled._cache._load_overload(signature, compiled.targetctx)
    except (AttributeError, OSError):  # there is no cache, or it cannot be read
        return False
    if found:
        compiled.add_overload(found)
    return bool(found)


def _stamps(function: Callable[..., Any], seen: set[Callable[..., Any]]) -> set[str]:
    """The age of each source file, and the value of each constant, that the function reaches."""
    seen.add(function)
    source = Path(function.__code__.co_filename)
    stamps = {f"{source} {source.stat().st_mtime_ns}"}
    for name in function.__code__.co_names:
        used = function.__globals__.get(name)
        if isinstance(used, int | float | tuple):
            stamps.add(f"{name} {used}")
        elif callable(used) and used in _helpers and used not in seen:
            stamps |= _stamps(used, seen)
    return stamps


def _short_hash(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:12]


@functools.cache
def _numba_version() -> str:
    return importlib.metadata.version("numba")


@functools.cache
def _cache_root() -> Path:
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111 - never raises
    root = Path(os.environ.get("ORBSWARM_CACHE_DIR") or Path(home, "orbswarm"))
    try:
        root.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=root).close()
    except OSError:
        # A private folder, since numba runs what it finds there. Actors inherit it.
        root = Path(tempfile.mkdtemp(prefix="orbswarm-cache-"))
        os.environ["ORBSWARM_CACHE_DIR"] = str(root)
    return root
