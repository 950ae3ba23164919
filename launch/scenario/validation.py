"""Validation errors as one sentence that names the file, the place and the cure."""

import difflib
import re
import typing
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from ...core.errors import InputError

_Model = TypeVar("_Model", bound=BaseModel)
_UNIT = re.compile(r"_(m|km|s|ms|min|h|deg|rad|m_s|km_s|m_s2|bps|kbps|kg|n)$")


def suggestion(word: str, choices: Iterable[str]) -> str:
    """The nearest of the choices as a question, or else all of them."""
    options = list(choices)
    close = [each for each in options if _UNIT.sub("", each) == _UNIT.sub("", word.lower())]
    lowered = {each.lower(): each for each in options}
    close = close or [lowered[each] for each in difflib.get_close_matches(word.lower(), lowered, n=1)]
    if close:
        return f"Did you mean {close[0]}?"
    return f"Choose from {', '.join(options[:24])}{', ...' * (len(options) > 24)}"


@dataclass(frozen=True)
class Origin:
    """Where a scenario's keys came from."""

    path: Path
    text: str
    changed: Collection[str] = ()
    """Dotted keys that the file does not have the last word on."""
    data_files: dict[str, Path] = field(default_factory=dict)
    """Those that the laws' settings have named so far, by the name as written and by their path."""

    def data_file(self, name: str) -> Path:
        """It lies beside the scenario or, if an override may have named it, in the working folder."""
        written = Path(name).expanduser()
        overridden = any(key.startswith(("guidance", "spacecraft")) for key in self.changed)
        for path in (self.path.parent / written, self.path.parent / name.replace("\\", "/"), *[written] * overridden):
            if path.is_file():
                self.data_files[name] = self.data_files.setdefault(str(path.resolve()), path.resolve())
                return self.data_files[name]
        raise ValueError(f"there is no file {self.path.parent / written}. Paths start at the scenario's folder")

    def error_at(self, key: str, problem: str) -> InputError:
        if any(f"{key}.".startswith(f"{each}.") or each.startswith(f"{key}.") for each in self.changed):
            return InputError(f"{self.path}: {key} (as overridden): {problem}")
        line = self._line_of(key)
        return InputError(f"{self.path}{f', line {line}' if line else ''}: {key}: {problem}")

    def validate(self, model: type[_Model], value: Any, at: str = "", context: object = None) -> _Model:
        """`at` is the dotted place of the value in the scenario."""
        try:
            return model.model_validate(value, context=context)
        except ValidationError as failure:
            # A misspelt key also shows as a missing one, and the misspelling is the more useful news.
            error = min(failure.errors(), key=lambda each: each["type"] != "extra_forbidden")
            names = [str(name) for name in error["loc"] if not re.search(r"\[|^(str|int|float)$", str(name))]
            raise self.error_at(".".join([at, *names]).strip("."), _problem(model, names, error)) from None

    def _line_of(self, key: str) -> int | None:
        """The line that sets the key, or the nearest thing that holds it."""
        lines: dict[str, int] = {}
        section, entries = "", dict[str, int]()
        for number, line in enumerate(self.text.splitlines(), 1):
            if header := re.match(r"\s*(\[\[?)\s*([^\]]+?)\s*\]\]?\s*(#|$)", line):
                section = header[2].replace('"', "")
                if header[1] == "[[":
                    entries[section] = entries.get(section, -1) + 1
                    section += f".{entries[section]}"
                lines.setdefault(section, number)
            elif setting := re.match(r"\s*([\w.-]+)\s*=", line):
                lines.setdefault(f"{section}.{setting[1]}".strip("."), number)
        while key and key not in lines:
            key = key.rpartition(".")[0]
        return lines.get(key)


def _problem(model: type[BaseModel], names: list[str], error: Any) -> str:
    match error["type"]:
        case "extra_forbidden":
            return f"there is no such key. {_key_suggestion(model, names)}"
        case "missing":
            return "is missing. Add it" if not names[-1].isdecimal() else "is missing: the list is too short"
        case "value_error":
            return str(error["ctx"]["error"])
        case "literal_error":
            choices = re.findall(r"'([^']*)'", error["ctx"]["expected"])
            return f"cannot be {error['input']!r}. {suggestion(str(error['input']), choices)}"
        case "model_type" | "dict_type":
            return f"must be a section with keys of its own, not {error['input']!r}"
        case "tuple_type":
            return f"must be a list in square brackets, not {error['input']!r}"
    wanted = error["msg"].replace("Input should", "must").split(", unable")[0]
    return f"{wanted}, not {str(error['input'])[:60]}"


def _key_suggestion(model: type[BaseModel], names: list[str]) -> str:
    """A key beside it that is spelt nearly so, or the same key in another section."""
    owner = model
    for name in names[:-1]:
        if name in owner.model_fields:
            owner = next(models_in(owner.model_fields[name].annotation), owner)
    elsewhere = [
        f"{section}.{names[-1]}"
        for section, entry in model.model_fields.items()
        if any(names[-1] in inner.model_fields for inner in models_in(entry.annotation))
    ]
    if names[-1] in model.model_fields:
        return f"Move {names[-1]} above the first section"
    return f"Did you mean {elsewhere[0]}?" if elsewhere else suggestion(names[-1], owner.model_fields)


def models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if typing.get_origin(annotation) is None and isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for inner in typing.get_args(annotation):
        yield from models_in(inner)
