"""Settings for a process that does nothing but fly."""

import ctypes
import gc
import platform

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3


def tune_memory() -> None:
    """Every tick makes and drops the same large arrays and many small objects. Make that cheap."""
    if platform.libc_ver()[0] == "glibc":
        # Otherwise each large array is mapped afresh, and every page of it faults.
        allocator = ctypes.CDLL(None)
        allocator.mallopt(_M_MMAP_THRESHOLD, 32 * 2**20)
        allocator.mallopt(_M_TRIM_THRESHOLD, 256 * 2**20)
    collect_seldom()


def collect_seldom() -> None:
    """Importing and compiling too make many objects that last, which the collector would look at again and again."""
    gc.freeze()
    gc.set_threshold(50_000)
