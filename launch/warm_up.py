"""Compiling the kernels ahead of a run, once, so that no actor has to."""

import importlib
from collections.abc import Callable

from ..agents import registry
from ..astro.compiled import uncompiled_kernels


def compile_kernels(assignment: str, tell: Callable[[str], None] = lambda _: None) -> None:
    """Those of the world, the bus, this kind of assignment, and whatever law has been imported."""
    for module in ("..world.world", "..comms.medium"):
        importlib.import_module(module, __package__)
    registry.chooser(assignment)
    if kernels := uncompiled_kernels():
        tell(f"Compiling {len(kernels)} numerical kernels. This happens once; later runs start at once.")
    for each in kernels:
        each.compile()
