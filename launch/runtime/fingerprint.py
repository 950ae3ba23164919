"""Telling whether two processes run the same code."""

import functools
import hashlib
import importlib.metadata
from pathlib import Path


@functools.cache
def code_fingerprint() -> str:
    """A hash of the source of everything that flies."""
    digest, root = hashlib.sha256(), Path(__file__).parents[2]
    for package in ("agents", "astro", "comms", "core", "world"):
        for path in sorted((root / package).rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


def installation() -> str:
    return f"orbswarm {importlib.metadata.version('orbswarm')} (code {code_fingerprint()})"
