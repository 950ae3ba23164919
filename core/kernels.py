"""Hot loops, compiled by numba.

`@kernel` marks a function that Python calls. It is compiled for exactly the types in its annotations
(`int`, `float`, `bool`, the C-contiguous arrays of `core.arrays`, and NamedTuples of these), so a read-only
or writable argument never triggers a second compilation. Within a NamedTuple nothing is converted: a `float`
must be one, and an array must be frozen unless it is `Out`. Each NamedTuple adds a microsecond to a call.
`@helper` marks a function that compiled code calls; it stays an ordinary Python function too. Refer to helpers
by bare name, so that the cache can follow them.

numba is imported at the first call of a kernel, so reading and checking a scenario stays quick.
"""

import functools
import os
import pickle
import shutil
from collections.abc import Callable
from pathlib import Path
from typing import Any, Generic, ParamSpec, TypeVar, get_type_hints

import numpy as np

from . import kernel_cache
from .arrays import WRITTEN

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")
_Function = TypeVar("_Function", bound=Callable[..., Any])

_TESTED_NUMBA = ("0.68.",)
_DAMAGED = (EOFError, pickle.UnpicklingError, ValueError, IndexError, KeyError, ImportError, AttributeError, TypeError)
"""What unpickling a damaged cache file can raise."""
_helpers: dict[Callable[..., Any], dict[str, bool]] = {}
_unregistered: list[Callable[..., Any]] = []
_kernels: list["Kernel[..., Any]"] = []


def helper(function: _Function) -> _Function:
    """Let compiled code call this function."""
    _helpers[function] = {}
    _unregistered.append(function)
    return function


def lean_helper(function: _Function) -> _Function:
    """A helper that neither makes nor returns an array, and so can do without reference counting.

    numba counts a reference for every row and slice, which can take longer than the arithmetic on it.
    """
    _helpers[function] = {"_nrt": False}
    _unregistered.append(function)
    return function


class Kernel(Generic[_Arguments, _Result]):
    """A function that compiles itself, or loads itself from the cache, when first called."""

    def __init__(self, function: Callable[_Arguments, _Result]) -> None:
        self.function = function
        self._compiled: Callable[_Arguments, _Result] | None = None
        functools.update_wrapper(self, function)

    def __call__(self, *args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Result:
        return (self._compiled or self.compile())(*args, **kwargs)

    @functools.cached_property
    def unchecked(self) -> Callable[_Arguments, _Result]:
        """The kernel without numba's look at its arguments, which can take longer than the work.

        It would misread an array of another type or layout, so use it only on arguments that the caller made.
        """
        compiled: Any = self.compile()
        return compiled if _interpreted() else compiled.get_overload(compiled.signatures[0])

    def is_ready(self) -> bool:
        return self._compiled is not None or _interpreted() or kernel_cache.is_filled(self._cache_folder())

    def compile(self) -> Callable[_Arguments, _Result]:
        if self._compiled is None:
            self._compiled = _quietly(self.function) if _interpreted() else self._from_cache_or_source()
        return self._compiled

    def _from_cache_or_source(self) -> Callable[_Arguments, _Result]:
        from numba.extending import register_jitable

        while _unregistered:
            function = _unregistered.pop()
            register_jitable(error_model="numpy", forceinline=True, no_cfunc_wrapper=True, **_helpers[function])(
                function
            )
        folder = self._cache_folder()
        kernel_cache.remove_outdated(folder)
        with kernel_cache.sealed(folder):
            try:
                return self._built(folder)
            except _DAMAGED:
                shutil.rmtree(folder, ignore_errors=True)
                return self._built(folder)

    def _built(self, folder: Path) -> Callable[_Arguments, _Result]:
        import numba

        hints = get_type_hints(self.function, include_extras=True)
        signature = tuple(_numba_type(hint) for name, hint in hints.items() if name != "return")
        try:
            with kernel_cache.caching_in(folder):
                compiled = numba.njit(cache=True, error_model="numpy")(self.function)
            if not _load_quickly(compiled, signature):
                compiled.compile(signature)
        except (RuntimeError, OSError):  # the cache cannot be written
            compiled = numba.njit(signature, error_model="numpy")(self.function)
        compiled.disable_compile()
        return compiled

    def _cache_folder(self) -> Path:
        return kernel_cache.folder_for(self.function, _helpers)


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
    if not kernel_cache.numba_version().startswith(_TESTED_NUMBA):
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


def _numba_type(hint: Any) -> Any:
    import numba

    if hint in (int, float, bool):
        return numba.typeof(hint())
    if hasattr(hint, "_fields"):
        fields = get_type_hints(hint, include_extras=True).values()
        return numba.types.BaseTuple.from_types([_numba_type(each) for each in fields], hint)
    layout, *marks = hint.__metadata__
    element = numba.from_dtype(np.dtype(layout.dtype))
    return numba.types.Array(element, layout.ndim, "C", readonly=WRITTEN not in marks)


def _interpreted() -> bool:
    """Whether kernels are to run as plain Python, for a debugger."""
    return os.environ.get("NUMBA_DISABLE_JIT", "0") not in ("", "0")


def _quietly(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Compiled code gives infinity and NaN without a warning, and kernels count on that."""
    return np.errstate(all="ignore")(function)
