"""All that a law's ground hooks leave behind before launch, where a spacecraft could come upon it."""

import dataclasses
import functools
import hashlib
import os
import sys
from contextvars import ContextVar
from pathlib import Path
from typing import Any, NamedTuple

from ...agents.own_files import code_is_being_loaded
from ...core.errors import InputError
from ..scenario.from_python import plain_keys
from ..scenario.ground_hooks import LawGroup
from .shared_state import contents

_written: ContextVar[set[str] | None] = ContextVar("written", default=None)


class Effects(NamedTuple):
    changes: dict[str, Any]
    """What `amend` asks for."""
    variables: dict[str, object]
    """The law's settings afterwards, and the environment variables."""
    files: dict[str, bytes]
    """A hash of each that was written."""


def effects_of(group: LawGroup) -> Effects | None:
    """Of `validate` and `amend`. None if the law refuses this mission."""
    group = dataclasses.replace(group, settings=tuple(each.model_copy(deep=True) for each in group.settings))
    paths = set[str]()
    _listen()
    token = _written.set(paths)
    try:
        group.validate(Path())
        amendment = group.amend()
    except InputError:
        return None
    finally:
        _written.reset(token)
    variables = {f"guidance.{key}": contents(value) for each in group.settings for key, value in each}
    variables |= {f"the environment variable {key}": value for key, value in os.environ.items()}
    files = {path: hashlib.sha256(Path(path).read_bytes()).digest() for path in paths if Path(path).is_file()}
    return Effects(plain_keys(amendment.changes) if amendment else {}, variables, files)


@functools.cache
def _listen() -> None:
    sys.addaudithook(_note_writing)


def _note_writing(event: str, arguments: tuple[Any, ...]) -> None:
    if event not in ("open", "os.rename") or (paths := _written.get()) is None:
        return
    name = arguments[1] if event == "os.rename" else arguments[0]
    is_writing = event == "os.rename" or arguments[2] & (os.O_WRONLY | os.O_RDWR)
    if is_writing and not isinstance(name, int) and not code_is_being_loaded():
        paths.add(os.path.realpath(os.fsdecode(name)))
