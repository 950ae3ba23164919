"""Settings that name a file, such as a policy's weights."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, PlainSerializer, ValidationInfo

Locate = Callable[[str], Path]
"""From a name as written to the file. Validation takes one as its context."""


def _located(name: Path, info: ValidationInfo) -> Path:
    return info.context(str(name)) if callable(info.context) else name


DataFile = Annotated[Path, AfterValidator(_located), PlainSerializer(str)]
"""The type of a `Settings` field that names a file. The law gets a `Path` to read.

The file is part of the run: it is copied into the run folder, shipped to every node, and hashed.
"""


def default_files(settings: type[BaseModel]) -> dict[str, Any]:
    """The defaults that name files. pydantic takes a default as it is, so these must be given to be found."""
    return {
        name: default
        for name, field in settings.model_fields.items()
        if _located.__name__ in f"{field.annotation} {field.metadata}" and not field.is_required()
        if (default := field.get_default(call_default_factory=True))
    }
