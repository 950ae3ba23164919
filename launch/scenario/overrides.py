"""Changes to a scenario from the command line: `--set` and `--fault`."""

import copy
import re
import tomllib
from collections.abc import Iterable, Mapping
from typing import Any

from ...core.errors import InputError


def parse_value(text: str) -> Any:
    """A TOML value, or else the text itself, so that words need no quotes."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text.strip()


def parse_settings(settings: Iterable[str]) -> dict[str, Any]:
    changes = {}
    for setting in settings:
        key, equals, value = setting.partition("=")
        if not (equals and key.strip()):
            raise InputError(f"--set {setting}: write it as section.key=VALUE, as in --set radio.loss=0.3")
        changes[key.strip()] = parse_value(value)
    return changes


def parse_grid(axes: Iterable[str]) -> dict[str, list[Any]]:
    """`radio.loss=0,0.1,0.3` as a key and its values."""
    grid = {}
    for axis in axes:
        key, _, text = (part.strip() for part in axis.partition("="))
        values = parse_value(f"[{text}]")
        if not isinstance(values, list):
            values = [parse_value(value) for value in text.split(",")]
        if not (key and values) or key in grid:
            raise InputError(f"--grid {axis}: give each key once, with its values, as in --grid radio.loss=0,0.1,0.3")
        grid[key] = values
    return grid


def parse_fault(text: str) -> dict[str, Any]:
    """`blackout,start_s=600,agents=sc01+sc02` as an entry of `[[faults]]`."""
    kind, *settings = re.split(r"[,:]\s*(?=\w+\s*=)", text.strip())
    if not re.fullmatch(r"[\w-]+", kind):
        raise InputError(f"--fault {text}: write it as KIND,key=VALUE,... as in --fault blackout,start_s=600")
    fault: dict[str, Any] = {"kind": kind}
    for setting in settings:
        key, value = (part.strip() for part in setting.split("=", 1))
        if key in ("agents", "jets") and not value.startswith("["):
            fault[key] = re.split(r"[+,]", value)
        else:
            fault[key] = parse_value(value)
    return fault


def apply_changes(table: dict[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """A copy with dotted keys set. A number in a key picks from a list, as in `faults.0.end_s`."""
    table = copy.deepcopy(table)
    for key, value in changes.items():
        *sections, last = key.split(".")
        place: Any = table
        for name in sections:
            place = place.setdefault(name, {}) if isinstance(place, dict) else place[_index(place, name, key)]
        place[last if isinstance(place, dict) else _index(place, last, key)] = copy.deepcopy(value)
    return table


def _index(place: Any, name: str, key: str) -> int:
    if not isinstance(place, list):
        raise InputError(f"--set {key}: what comes before '{name}' is a value, not a section")
    if not (name.isdecimal() and int(name) < len(place)):
        raise InputError(f"--set {key}: '{name}' must pick one of {len(place)} entries, counting from 0")
    return int(name)
