"""Checkpoints: the state of the world, the bus and every spacecraft at one tick, in one file."""

import functools
import io
import zlib
from collections.abc import Sequence
from pathlib import Path

import msgpack

from ...core.codec import encode
from ...results.folder import CHECKPOINT, write_atomically
from ..runtime.backend import Checkpoint
from ..runtime.fingerprint import code_fingerprint

FORMAT_VERSION = 1
_CHECKSUM_BYTES = 4


def write_checkpoint(folder: Path, checkpoint: Checkpoint, inputs: str) -> None:
    """A header, the sizes of the states, the states, and a checksum. `inputs` identifies the scenario."""
    states = [checkpoint.world, checkpoint.medium, *checkpoint.spacecraft]
    chunks = [_header(inputs), encode([checkpoint.tick, [len(state) for state in states]]), *states]
    write_atomically(folder / CHECKPOINT, *chunks, _checksum(chunks))


def read_checkpoint(folder: Path, inputs: str) -> Checkpoint | None:
    """None unless it is whole, and was written for these inputs by this very code.

    State saved by other code might fly on differently. Nothing is lost by refusing it, since a run can
    always be flown again from its start.
    """
    try:
        data, header = memoryview((folder / CHECKPOINT).read_bytes()), _header(inputs)
    except OSError:
        return None
    if data[: len(header)] != header or data[-_CHECKSUM_BYTES:] != _checksum([data[:-_CHECKSUM_BYTES]]):
        return None
    stream = io.BytesIO(data[len(header) :])
    index = msgpack.Unpacker(stream)
    tick, sizes = index.unpack()
    stream.seek(index.tell())
    world, medium, *spacecraft = map(stream.read, sizes)
    return Checkpoint(tick, world, medium, spacecraft)


def _checksum(chunks: Sequence[bytes | memoryview]) -> bytes:
    return functools.reduce(lambda crc, chunk: zlib.crc32(chunk, crc), chunks, 0).to_bytes(_CHECKSUM_BYTES)


def _header(inputs: str) -> bytes:
    return encode({"format_version": FORMAT_VERSION, "code": code_fingerprint(), "inputs": inputs})
