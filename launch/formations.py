"""Formations generated from a few numbers, as in `start = { shape = "ring", count = 12, radius_m = 500 }`."""

from ..astro.reference import Reference
from ..astro.section import Section
from .inputs.state_table import StateTable


class Shape(Section):
    shape: str

    def generate(self, seed: int, purpose: str, reference: Reference, t_s: float) -> StateTable:
        """The formation at `t_s`. `purpose` keeps the draws of a start and a target apart."""
        raise NotImplementedError


SHAPES: tuple[type[Shape], ...] = ()
"""Each narrows `shape` to a Literal."""
