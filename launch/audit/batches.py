"""Batch: a law's batched form changes nothing, so no spacecraft's row can have drawn on another's."""

import numpy as np

from ...agents.checks import LawError
from ..runtime.inline import InlineBackend
from ..scenario.prepare import PreparedScenario
from .recording import Log
from .result import CheckResult, Violation

_CAUSE = "it moved otherwise than under its law alone, so the batched form does not do just what the law does"


def check_batches(prepared: PreparedScenario, alone: Log, digest: str) -> CheckResult | None:
    """`alone` and `digest` are of the flight without batches. None if no law has a batched form."""
    if not any(program.law.batched() for program in prepared.software.programs):
        return None
    backend, evidence = InlineBackend(prepared), "Flew again with the batched form, and compared the truth."
    backend.start(None)
    for tick in range(len(alone.positions)):
        try:
            tally = backend.fly(tick, tick + 1).tally
        except LawError as error:
            return CheckResult("Batch", evidence, [Violation(prepared.ids[0], tick, f"in a batch, {error}")])
        if tick + 1 < len(alone.positions):
            moved = np.flatnonzero((tally.states[:, :3] != alone.positions[tick + 1]).any(axis=1))
        else:
            moved = np.arange(int(tally.digest != digest))
        if len(moved):
            return CheckResult("Batch", evidence, [Violation(prepared.ids[each], tick, _CAUSE) for each in moved])
    return CheckResult("Batch", evidence, [])
