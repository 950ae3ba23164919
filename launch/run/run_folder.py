"""Claiming a folder for a run, and storing there all that it takes to fly it again."""

import contextlib
import datetime
import hashlib
import itertools
import os
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import tomli_w

from ...core.errors import InputError
from ...results.folder import (
    CHECKPOINT,
    EXPORT,
    OPTIONAL_TABLES,
    REPORT,
    SCENARIO,
    SUMMARY,
    TABLES,
    TRACEBACK,
    write_atomically,
)
from ..scenario.compose_world import force_file
from ..scenario.inputs.state_file import files_in
from ..scenario.loading import LoadedScenario

_OWN_NAMES = (*TABLES, *OPTIONAL_TABLES, EXPORT, CHECKPOINT, REPORT, SCENARIO, SUMMARY, TRACEBACK)


def input_files(loaded: LoadedScenario, table: dict[str, Any]) -> Iterator[tuple[dict[str, Any], str, Path]]:
    """Each data file that the scenario's table names, after the section and the key that name it."""
    stages = [(f"swarm.then.{i}", stage, "target") for i, stage in enumerate(table["swarm"]["then"])]
    places = [("swarm", table["swarm"], "start"), ("swarm", table["swarm"], "target"), *stages]
    for at, section, key in [*places, ("body", table.get("body", {}), "jets")]:
        if isinstance(section.get(key), str):
            yield section, key, loaded.file(section[key], f"{at}.{key}")


def _data_files(loaded: LoadedScenario, keys: Any) -> Iterator[tuple[Any, Any, Path]]:
    """Each file that a law's settings name, wherever among these keys, after the place that names it."""
    for key, value in list(keys.items() if isinstance(keys, dict) else enumerate(keys)):
        if isinstance(value, dict | list | tuple):
            keys[key] = value if isinstance(value, dict) else list(value)
            yield from _data_files(loaded, keys[key])
        elif isinstance(value, str) and value in loaded.origin.data_files:
            yield keys, key, loaded.origin.data_files[value]


def stored_inputs(loaded: LoadedScenario) -> dict[str, bytes]:
    """The input files by the names that they get in a run folder, and the scenario that refers to them."""
    table = loaded.scenario.as_table()
    files = {source.file_name(module): source.text.encode() for module, source in loaded.code.sources.items()}
    if clashes := {name.partition("/")[0] for name in files}.intersection(_OWN_NAMES):
        raise InputError(f"the law's package {min(clashes)} has a name that a run folder uses. Rename it")
    for section, key, path in [
        *input_files(loaded, table),
        *_data_files(loaded, [table["guidance"], table["spacecraft"]]),
    ]:
        if path.is_dir():
            section[key] = folder = f"{key}-files-{len(_folders(files)) + 1}"
            files |= {f"{folder}/{each.name}": each.read_bytes() for each in files_in(path)}
            continue
        content, name = path.read_bytes(), path.name
        while name in _OWN_NAMES or files.get(name, content) != content:
            name = f"{key}-{name}"
        files[name], section[key] = content, name
    if force := force_file(loaded):
        content, name = force[0].read_bytes(), force[0].name
        while files.get(name, content) != content:
            name = f"force-{name}"
        files[name], table["world"]["force"] = content, f"{name}:{force[1]}"
    return files | {SCENARIO: tomli_w.dumps(table).encode()}


def _folders(inputs: dict[str, bytes]) -> set[str]:
    return {name.partition("/")[0] for name in inputs if "/" in name and not name.endswith(".py")}


def fingerprint(inputs: dict[str, bytes]) -> str:
    return hashlib.sha256(b"".join(hashlib.sha256(inputs[name]).digest() for name in sorted(inputs))).hexdigest()


def default_folder(name: str) -> Path:
    stem = f"runs/{name}-{datetime.datetime.now():%Y%m%d-%H%M%S}"
    for attempt in itertools.count(1):
        folder = Path(stem if attempt == 1 else f"{stem}-{attempt}")
        if not folder.exists():
            return folder
    raise AssertionError


def check_vacant(folder: Path, inputs: dict[str, bytes], *, overwrite: bool) -> None:
    """Refuse a folder in which anything would be replaced, unless it is a run and that was asked for."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Name a folder with --out")
    if (folder / SUMMARY).exists() and (folder / "states").is_dir():
        if not overwrite:
            raise InputError(
                f"{folder} already holds a run. Name another folder with --out, replace it with --overwrite, "
                f"or finish it with: orbswarm resume {folder}"
            )
    elif (folder / SCENARIO).is_file() and (folder / SCENARIO).read_bytes() == inputs[SCENARIO] and overwrite:
        return  # this very run, cut off before it had a summary
    elif clashes := sorted(name for name in {*_OWN_NAMES, *inputs, *_folders(inputs)} if (folder / name).exists()):
        raise InputError(f"{folder} holds {', '.join(clashes)}, which a run would replace. Name another folder")


@contextlib.contextmanager
def claimed(folder: Path) -> Iterator[None]:
    """Make the folder, and keep other drivers out of it for as long as this process works there."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if not os.access(folder, os.W_OK):
            raise PermissionError(0, "Permission denied")
    except OSError as error:
        raise InputError(f"{folder} cannot be written ({error.strerror}). Name another with --out") from None
    if os.name != "posix":
        yield
        return
    import fcntl

    handle = os.open(folder, os.O_RDONLY)
    try:
        try:
            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"another orbswarm is still running in {folder}. Wait for it, or stop it") from None
        except OSError:
            pass  # some network file systems have no locks
        yield
    finally:
        os.close(handle)


def store(folder: Path, inputs: dict[str, bytes]) -> None:
    """Clear out an earlier run, and write the inputs. The user's other files stay."""
    for name in (SUMMARY, CHECKPOINT, REPORT, TRACEBACK):
        (folder / name).unlink(missing_ok=True)
    for name in (*TABLES, *OPTIONAL_TABLES, EXPORT, *_folders(inputs)):
        shutil.rmtree(folder / name, ignore_errors=True)
    for name, content in inputs.items():
        write_atomically(folder / name, content)
