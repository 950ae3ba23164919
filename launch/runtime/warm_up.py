"""Compiling the kernels ahead of a run, once and on all processors, so that no actor has to.

Run as a module it is one of the compiling processes. It reads the names of kernels, and answers each with a line.
"""

import contextlib
import importlib
import queue
import subprocess
import sys
from collections.abc import Callable, Container, Iterator
from concurrent.futures import ThreadPoolExecutor, as_completed
from typing import TYPE_CHECKING, Any

from ...agents import registry
from ...core import kernel_cache
from ...core.kernels import Kernel, imported_kernels
from . import limits
from .tuning import collect_seldom

if TYPE_CHECKING:
    from ..scenario.prepare import PreparedScenario

_COMPILER_BYTES = 500e6
_MOST_COMPILERS = 8
"""By then the largest kernel alone sets the time."""


def compile_kernels(
    assignment: str,
    tell: Callable[[str], None] = lambda _: None,
    advance: Callable[[int, int], None] = lambda done, total: None,
    without: Container[str] = (),
) -> None:
    """Those of the world, the bus, this kind of assignment, and whatever law has been imported."""
    wanted = [each for each in _kernels(assignment) if each.function.__name__ not in without]
    missing = {each: kernel_cache.code_size(each.function) for each in wanted if not each.is_ready()}
    if not missing:
        return
    tell(f"Compiling {len(missing)} numerical kernels. This happens once; later runs start at once.")
    done, total = 0, sum(missing.values())
    advance(done, total)
    for each in _compiled(sorted(missing, key=missing.__getitem__, reverse=True)):
        advance(done := done + missing[each], total)


def idle_kernels(prepared: "PreparedScenario") -> set[str]:
    """The large ones that this scenario imports and never calls. One that is called after all compiles then."""
    medium = prepared.medium
    can_lose = medium.active_faults or medium.radio.link or medium.column(lambda radio: radio.loss).any()
    needed = {
        "rotate": prepared.world.body,
        "cuts": can_lose,
        "chances": can_lose,
        "screen_coasts": any(keys.get("avoidance") == "passive" for keys in prepared.payload.settings),
    }
    return {name for name, reason in needed.items() if not reason}


def load_kernels(assignment: str) -> None:
    """The same, into this process."""
    for each in _kernels(assignment):
        each.compile()


def _kernels(assignment: str) -> list[Kernel[..., Any]]:
    for module in ("...world.world", "...comms.medium"):
        importlib.import_module(module, __package__)
    registry.chooser(assignment)
    return imported_kernels()


def _compiled(kernels: list[Kernel[..., Any]]) -> Iterator[Kernel[..., Any]]:
    """Each as it becomes ready. What no other process can import, or compile, is done here, where errors show."""
    ours = [each for each in kernels if each.function.__module__.startswith("orbswarm.")]
    count = min(limits.processors(), int(limits.free_memory_bytes() // _COMPILER_BYTES), len(ours), _MOST_COMPILERS)
    done = set()
    for each in _in_other_processes(ours, count) if count > 1 else ():
        if each.is_ready():
            done.add(each)
            yield each
    for each in kernels:
        if each not in done:
            each.compile()
            yield each


def _in_other_processes(kernels: list[Kernel[..., Any]], count: int) -> Iterator[Kernel[..., Any]]:
    idle: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def hand_over(each: Kernel[..., Any]) -> Kernel[..., Any]:
        compiler = idle.get()
        with contextlib.suppress(OSError):
            compiler.stdin.write(f"{each.function.__module__} {each.function.__name__}\n".encode())
            compiler.stdout.readline()
        idle.put(compiler)
        return each

    pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with contextlib.ExitStack() as stack:
        command = [sys.executable, "-P", "-m", __name__]
        compilers = [stack.enter_context(subprocess.Popen(command, bufsize=0, **pipes)) for _ in range(count)]
        threads = stack.enter_context(ThreadPoolExecutor(count))
        for compiler in compilers:
            idle.put(compiler)
            stack.callback(compiler.kill)
        for future in as_completed([threads.submit(hand_over, each) for each in kernels]):
            yield future.result()


def _serve() -> None:
    collect_seldom()
    for line in sys.stdin:
        module, name = line.split()
        importlib.import_module(module)
        for each in imported_kernels():
            if (each.function.__module__, each.function.__name__) == (module, name):
                each.compile()
        print(flush=True)


if __name__ == "__main__":
    _serve()
