"""The built-in scenarios: one folder each, whose scenario file opens with a line that describes it."""

import re
import shutil
from pathlib import Path

from ...core.errors import InputError

_ROOT = Path(__file__).parents[1] / "builtin"
SCENARIO_FILE = "scenario.toml"


def built_ins() -> dict[str, str]:
    """Each name, with its description."""
    paths = sorted(_ROOT.glob(f"*/{SCENARIO_FILE}"), key=lambda path: _natural(path.parent.name))
    return {path.parent.name: path.read_text("utf-8").partition("\n")[0].lstrip("# ") for path in paths}


def locate(scenario: str | Path) -> Path:
    """The file that a path, a folder or a built-in's name stands for."""
    path = Path(scenario).expanduser()
    candidates = [path, path / SCENARIO_FILE]
    if str(scenario) in built_ins():
        # Ahead of a folder of that name, which may well be the output of an earlier run.
        candidates.insert(1, _ROOT / str(scenario) / SCENARIO_FILE)
    for candidate in candidates:
        if candidate.is_file():
            return candidate
    if path.is_dir():
        raise InputError(f"{path} is a folder without a {SCENARIO_FILE}. Name the scenario file itself")
    raise _unknown(f"{scenario} is neither a file nor a built-in scenario.", str(scenario))


def name_of(path: Path) -> str:
    return path.resolve().parent.name if path.name == SCENARIO_FILE else path.stem


def copy_built_in(name: str, folder: Path) -> Path:
    if name not in built_ins():
        raise _unknown(f"there is no built-in scenario named {name}.", name)
    files = [path for path in (_ROOT / name).iterdir() if path.is_file()]
    if clashes := [path.name for path in files if (folder / path.name).exists()]:
        raise InputError(f"{folder} already holds {', '.join(sorted(clashes))}. Name another folder")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for path in files:
            shutil.copyfile(path, folder / path.name)
    except OSError as error:
        raise InputError(f"{folder} cannot be written ({error.strerror}). Name another folder") from None
    return folder / SCENARIO_FILE


def _unknown(problem: str, name: str) -> InputError:
    from .validation import suggestion

    return InputError(f"{problem} {suggestion(name, built_ins())}")


def _natural(name: str) -> str:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(8), name)
