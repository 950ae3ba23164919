"""What an audit finds."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

_SHOWN = 3


class Violation(NamedTuple):
    spacecraft: str
    tick: int
    cause: str


class CheckResult(NamedTuple):
    check: str
    evidence: str
    """What was examined."""
    violations: list[Violation]
    tested: bool = True
    """Whether the flight gave enough to examine."""

    @property
    def status(self) -> Literal["passed", "failed", "not tested"]:
        return "failed" if self.violations else "passed" if self.tested else "not tested"

    def details(self) -> list[str]:
        return [f"Spacecraft {name}, tick {tick}: {cause}." for name, tick, cause in self.violations[:_SHOWN]]


@dataclass(frozen=True)
class Audit:
    """The result of each check. It is true if none failed."""

    checks: tuple[CheckResult, ...]
    """Each has a `check` (its name), a `status`, its `evidence` and its `violations`."""
    notes: tuple[str, ...]

    @property
    def passed(self) -> bool:
        return not self.violations

    @property
    def violations(self) -> list[Violation]:
        return [each for check in self.checks for each in check.violations]

    def __bool__(self) -> bool:
        return self.passed

    def __getitem__(self, name: str) -> CheckResult:
        return {each.check.lower(): each for each in self.checks}[name.lower()]

    def __repr__(self) -> str:
        lines = [
            "\n  ".join([f"{each.check}: {each.status}. {each.evidence}", *each.details()]) for each in self.checks
        ]
        return "\n".join([*lines, *self.notes])
