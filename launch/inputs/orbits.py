"""Reference orbits from element sets and inertial states."""

from pathlib import Path
from typing import Any


def resolve_orbit(section: dict[str, Any], folder: Path) -> dict[str, Any]:
    """The `[orbit]` section as osculating elements, in whatever form it was given."""
    return section
