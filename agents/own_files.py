"""Telling the user's own files from Python's and the libraries', and noticing which of them a law reads."""

import contextlib
import functools
import os
import site
import sys
import sysconfig
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from pathlib import Path
from types import FrameType
from typing import Any

from ..core import kernels

_MACHINERY = (".py", ".pyc", ".nbi", ".nbc")
_SYSTEM = ("/proc/", "/sys/", "/dev/", "/etc/")
_listener: ContextVar[Callable[[str], None] | None] = ContextVar("listener", default=None)


def is_library_file(path: str) -> bool:
    """Whether it belongs to Python, to an installed package or to orbswarm, its example laws aside."""
    return path.startswith("<frozen") or (path.startswith(_library_folders()) and "builtin" not in Path(path).parts)


@contextlib.contextmanager
def noticing_reads(listener: Callable[[str], None]) -> Iterator[None]:
    """Tell the listener of each file of the user's that is opened for reading, other than by an import."""
    _install_hook()
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def code_is_being_loaded() -> bool:
    """Whether the caller is at work for an import or a kernel, with none of the user's own code in between."""
    frame: FrameType | None = sys._getframe(1)
    while frame and is_library_file(place := frame.f_code.co_filename):
        if place.startswith("<frozen importlib") or place == kernels.__file__:
            return True
        frame = frame.f_back
    return False


def note_on(paths: set[str]) -> list[str]:
    if not paths:
        return []
    first, more = min(paths), f" and {len(paths) - 1} more" * (len(paths) > 1)
    return [
        f"A law read {first}{more}, which the run does not hold: resuming, a sweep or a cluster may find another "
        "file there, or none. Name it in a setting of the type orbswarm.DataFile."
    ]


@functools.cache
def _library_folders() -> tuple[str, ...]:
    folders = [*site.getsitepackages(), site.getusersitepackages(), sysconfig.get_path("stdlib")]
    folders += [each for each in sys.path if Path(each).name in ("site-packages", "dist-packages")]
    ours = (path.parent for path in Path(__file__).parents[1].glob("*/__init__.py"))
    return tuple(f"{each}{os.sep}" for each in (*folders, *ours, *sys.modules["orbswarm"].__path__))


@functools.cache
def _install_hook() -> None:
    sys.addaudithook(_hook)


def _hook(event: str, arguments: tuple[Any, ...]) -> None:
    if event != "open" or (listener := _listener.get()) is None:
        return
    name, _, flags = arguments
    if isinstance(name, int) or flags & (os.O_WRONLY | os.O_TRUNC | os.O_EXCL):
        return
    path = os.path.realpath(os.fsdecode(name))
    if path.endswith(_MACHINERY) or path.startswith(_SYSTEM) or is_library_file(path) or not Path(path).is_file():
        return
    if not code_is_being_loaded():
        listener(path)
