"""Compiling the kernels ahead of a run, once, so that no actor has to."""

import importlib
from collections.abc import Callable
from typing import Any

from ...agents import registry
from ...core.kernels import Kernel, imported_kernels


def compile_kernels(assignment: str, tell: Callable[[str], None] = lambda _: None) -> None:
    """Those of the world, the bus, this kind of assignment, and whatever law has been imported."""
    if missing := [each for each in _kernels(assignment) if not each.is_ready()]:
        tell(f"Compiling {len(missing)} numerical kernels. This happens once; later runs start at once.")
    for each in missing:
        each.compile()


def load_kernels(assignment: str) -> None:
    """The same, into this process."""
    for each in _kernels(assignment):
        each.compile()


def _kernels(assignment: str) -> list[Kernel[..., Any]]:
    for module in ("...world.world", "...comms.medium"):
        importlib.import_module(module, __package__)
    registry.chooser(assignment)
    return imported_kernels()
