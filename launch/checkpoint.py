"""Checkpoints: the state of the world, the bus and every spacecraft at one tick, in one file."""

import functools
import hashlib
from pathlib import Path
from typing import NamedTuple

from ..comms.codec import DecodeError, decode, encode
from ..results.folder import CHECKPOINT, write_atomically

FORMAT_VERSION = 1


class Checkpoint(NamedTuple):
    tick: int
    world: bytes
    medium: bytes
    spacecraft: list[bytes]
    """One each, so that a run can resume with any number of workers."""


def write_checkpoint(folder: Path, checkpoint: Checkpoint, inputs: str) -> None:
    """`inputs` identifies the scenario and its files."""
    body = encode(list(checkpoint))
    write_atomically(folder / CHECKPOINT, _header(inputs), hashlib.sha256(body).digest(), body)


def read_checkpoint(folder: Path, inputs: str) -> Checkpoint | None:
    """None unless it is whole, and was written for these inputs by this very code.

    State saved by other code might fly on differently. Nothing is lost by refusing it, since a run can
    always be flown again from its start.
    """
    try:
        data, header = memoryview((folder / CHECKPOINT).read_bytes()), _header(inputs)
        checksum, body = data[len(header) : len(header) + 32], data[len(header) + 32 :]
        if data[: len(header)] == header and checksum == hashlib.sha256(body).digest():
            return Checkpoint(*decode(body))
    except (OSError, DecodeError, TypeError):
        pass
    return None


@functools.cache
def code_fingerprint() -> str:
    """A hash of the source of everything that flies."""
    digest, root = hashlib.sha256(), Path(__file__).parents[1]
    for package in ("agents", "astro", "comms", "world"):
        for path in sorted((root / package).rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


def _header(inputs: str) -> bytes:
    return encode({"format_version": FORMAT_VERSION, "code": code_fingerprint(), "inputs": inputs})
