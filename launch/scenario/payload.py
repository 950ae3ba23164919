"""A run's software, in the form in which it travels to another process."""

import atexit
import shutil
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...agents.gnc.safety.settings import Safety
from ...agents.onboard import Program, Software
from ...core.arrays import Indices
from .law_code import LawCode


@dataclass(frozen=True)
class Payload:
    code: LawCode
    settings: tuple[dict[str, Any], ...]
    """Of each program, as plain values: the class that validates them may exist only once the code is loaded."""
    program_numbers: Indices
    assignment: Any
    chooser: str
    safety: Safety
    data_files: dict[str, bytes]
    """By their paths on the driver's machine."""

    def load(self) -> Software:
        self.code.install()
        laws = {name: self.code.law(name) for name in self.code.names}
        files = {name: _local_copy(Path(name), content) for name, content in self.data_files.items()}
        named = [(laws[keys["law"]], keys) for keys in self.settings]
        programs = tuple(
            Program(law, law.Settings.model_validate(keys, context=files.__getitem__)) for law, keys in named
        )
        return Software(
            programs, self.program_numbers, self.assignment, self.safety, tuple(files.values()), self.code.packages
        )


def _local_copy(original: Path, content: bytes) -> Path:
    """Another node may have no such file, or an older one."""
    try:
        if original.read_bytes() == content:
            return original
    except OSError:
        pass
    folder = tempfile.mkdtemp(prefix="orbswarm-data-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    (copy := Path(folder, original.name)).write_bytes(content)
    return copy
