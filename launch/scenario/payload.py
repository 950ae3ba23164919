"""A flight's software, in the form in which it travels to another process."""

from dataclasses import dataclass
from typing import Any

from ...agents.gnc.safety.settings import Safety
from ...agents.onboard import Software
from .law_code import LawCode


@dataclass(frozen=True)
class Payload:
    code: LawCode
    guidance: dict[str, Any]
    """As plain values: the class that validates them may exist only once the code is loaded."""
    assignment: Any
    chooser: str
    safety: Safety

    def load(self) -> Software:
        law = self.code.load()
        return Software(law, law.Settings.model_validate(self.guidance), self.assignment, self.safety)
