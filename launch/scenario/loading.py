"""From a scenario file and its overrides to a validated `Scenario` and its law."""

import math
import os
import typing
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel

from ...agents import registry
from ...agents.law import Law
from ...comms.faults import RADIO_FAULTS
from ...core.clock import Clock
from ...core.errors import InputError
from ...world.faults import HARDWARE_FAULTS
from . import catalogue
from .from_python import StateFiles, are_states, given_faults, plain_keys
from .inputs.orbits import ResolvedOrbit, read_orbit
from .inputs.text import read_text, read_toml
from .law_choice import choose_laws
from .law_code import LawCode
from .overrides import apply_changes
from .schema import FORMAT_VERSION, MAX_TICKS, Scenario, as_list
from .shapes import SHAPES
from .validation import Origin, suggestion

_Model = TypeVar("_Model", bound=BaseModel)
_SAMPLES = 2000
_IN_PYTHON = Path("scenario")
"""Stands for the file of a scenario that has none. Its paths start at the working folder."""

ScenarioSource = str | Path | Mapping[str, Any] | Scenario
"""A file, a folder, the name of a built-in, or the keys themselves."""


@dataclass(frozen=True)
class LoadedScenario:
    name: str
    scenario: Scenario
    origin: Origin
    code: LawCode
    laws: dict[str, type[Law]]
    """By name: that of `[guidance]`, and any that `[spacecraft.ID]` names."""
    notes: tuple[str, ...]
    state_files: StateFiles

    @property
    def law(self) -> type[Law]:
        return self.laws[self.scenario.guidance.law]

    def file(self, name: str, key: str) -> Path:
        """An input file. It lies beside the scenario or, if an override named it, in the working folder.

        Starts and targets may be a folder of files.
        """
        written = Path(name).expanduser()
        candidates = [self.origin.path.parent / each for each in (written, name.replace("\\", "/"))]
        for path in [*candidates, *[written] * (key in self.origin.changed)]:
            if path.is_file() or (path.is_dir() and key.startswith("swarm.")):
                return path
        beside = [path.name for path in candidates[0].parent.glob("*") if path.name.lower() == written.name.lower()]
        hint = f"Did you mean {beside[0]}?" if beside else "Paths start at the scenario's folder"
        raise self.origin.error_at(key, f"there is no file {candidates[0]}. {hint}")


def load(
    source: ScenarioSource, changes: Mapping[str, Any] | None = None, faults: Sequence[Mapping[str, Any]] = ()
) -> LoadedScenario:
    """`changes` sets dotted keys, and `faults` are added to those in the file."""
    if isinstance(source, Mapping | Scenario):
        path, text, table = _IN_PYTHON, "", plain_keys(source)
        table = apply_changes(table, {key: table.pop(key) for key in list(table) if "." in str(key)})
    elif not isinstance(source, str | os.PathLike):
        raise InputError(f"a scenario is a file, a built-in's name, a dict or a Scenario, not {repr(source)[:60]}")
    else:
        path = catalogue.locate(source)
        text, table = read_text(path), read_toml(path)
    table = apply_changes(table, {key: plain_keys(value) for key, value in (changes or {}).items()})
    changed, faults = set(changes or ()), given_faults(faults)
    if faults and isinstance(table.setdefault("faults", []), list):
        changed |= {f"faults.{len(table['faults']) + i}" for i in range(len(faults))}
        table["faults"] += faults
    origin = Origin(path, text, changed)
    if isinstance(version := table.get("format_version"), int) and version > FORMAT_VERSION:
        raise origin.error_at("format_version", "it was written by a newer orbswarm. Upgrade to read it")

    orbit_notes: tuple[str, ...] = ()
    if isinstance(table.get("orbit"), dict):
        table["orbit"], orbit_notes = _elements(table["orbit"], table.get("swarm"), origin)
    code, laws, notes = choose_laws(table, origin)
    notes += orbit_notes
    _choose_kinds(table, origin, state_files := StateFiles())
    scenario = _with_defaults(origin.validate(Scenario, table), laws.values())
    if (ticks := scenario.duration_s / scenario.step_s) > MAX_TICKS:
        raise origin.error_at("step_s", f"makes {ticks:,.0f} ticks, and the limit is {MAX_TICKS:,}. Raise it")
    return LoadedScenario(catalogue.name_of(path), scenario, origin, code, laws, notes, state_files)


def _elements(orbit: dict[str, Any], swarm: Any, origin: Origin) -> ResolvedOrbit:
    folder, select = origin.path.parent, as_list(swarm.get("select")) if isinstance(swarm, dict) else None
    if "orbit.source" in origin.changed:  # it replaces the file's own elements, and may lie in the working folder
        orbit = {key: orbit[key] for key in orbit if key in ("object", "epoch") or f"orbit.{key}" in origin.changed}
        folder = folder if (folder / str(orbit["source"])).exists() else Path()
    try:
        return read_orbit(orbit, folder, list(map(str, select)) if isinstance(select, list | tuple) else ())
    except InputError as error:
        raise origin.error_at("orbit", str(error)) from None


def _choose_kinds(table: dict[str, Any], origin: Origin, state_files: StateFiles) -> None:
    """Validate the tables whose keys depend on one of their values: faults and shapes."""
    if isinstance(table.get("faults"), list):
        table["faults"] = [
            _of_kind((*RADIO_FAULTS, *HARDWARE_FAULTS), "kind", fault, f"faults.{i}", origin)
            for i, fault in enumerate(table["faults"])
        ]
    elif "faults" in table:
        raise origin.error_at("faults", "write [[faults]], with double brackets, above each fault")
    swarm = table.get("swarm")
    if not isinstance(swarm, dict):
        return
    stages = swarm["then"] if isinstance(swarm.get("then"), list) else []
    for at, section in [("swarm", swarm), *((f"swarm.then.{i}", stage) for i, stage in enumerate(stages))]:
        for key in ("start", "target") if isinstance(section, dict) else ():
            if are_states(section.get(key)):
                try:
                    section[key] = state_files.written(
                        f"{at}.{key}".removeprefix("swarm.").replace(".", "-"), section[key]
                    )
                except InputError as error:
                    raise origin.error_at(f"{at}.{key}", str(error)) from None
            elif isinstance(section.get(key), dict):
                section[key] = _of_kind(SHAPES, "shape", section[key], f"{at}.{key}", origin)


def _of_kind(models: Sequence[type[_Model]], tag: str, value: Any, at: str, origin: Origin) -> _Model:
    kinds = {typing.get_args(model.model_fields[tag].annotation)[0]: model for model in models}
    if not (isinstance(value, dict) and tag in value):
        raise origin.error_at(at, f"needs a {tag}. Choose from {', '.join(kinds)}")
    kind = str(value[tag]).replace("_", "-")
    if kind not in kinds:
        raise origin.error_at(f"{at}.{tag}", f"cannot be {value[tag]!r}. {suggestion(kind, kinds)}")
    return origin.validate(kinds[kind], value | {tag: kind}, at)


def _with_defaults(scenario: Scenario, laws: Iterable[type[Law]]) -> Scenario:
    """Fill in the defaults that depend on other keys."""
    radio, ticks = scenario.radio, Clock(scenario.step_s, scenario.duration_s).ticks
    parts: tuple[Any, ...] = (
        *laws,
        registry.chooser(scenario.swarm.assignment),
        *registry.command_filters(scenario.safety),
    )
    rounds = max(part.rounds for part in parts)
    defaults: dict[str, dict[str, Any]] = {
        "radio": {"receive_rate_bps": radio.rate_bps, "rounds": rounds},
        "sensor": {"range_m": radio.range_m},
        "run": {"record_every_steps": math.ceil(ticks / _SAMPLES)},
    }
    sections = {}
    for name, values in defaults.items():
        section = getattr(scenario, name)
        unset = {key: value for key, value in values.items() if getattr(section, key) is None}
        sections[name] = section.model_copy(update=unset)
    return scenario.model_copy(update=sections)
