"""What an audit finds."""

from typing import NamedTuple


class Violation(NamedTuple):
    spacecraft: str
    tick: int
    cause: str


class CheckResult(NamedTuple):
    check: str
    evidence: str
    """What was examined."""
    violations: list[Violation]
