"""Which Ray a run uses: a cluster, the one that the user's program has started, or its own."""

import contextlib
import sys
from collections.abc import Iterator
from typing import Any, NamedTuple

from .private_ray import private_ray


class Session(NamedTuple):
    ray: Any
    private: bool


def ray_is_running() -> bool:
    return "ray" in sys.modules and sys.modules["ray"].is_initialized()


@contextlib.contextmanager
def ray_session(address: str | None, processes: int) -> Iterator[Session]:
    """`processes` is how many workers a private Ray should have ready."""
    if ray_is_running():
        yield Session(sys.modules["ray"], private=False)
    elif address:
        from .cluster import joined

        with joined(address) as ray:
            yield Session(ray, private=False)
    else:
        with private_ray(processes) as ray:
            yield Session(ray, private=True)
