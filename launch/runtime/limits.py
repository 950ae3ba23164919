"""The processors and memory that this process may use: the machine's, or less in a container or a Slurm job."""

import contextlib
import math
import os
from collections.abc import Iterator
from pathlib import Path

import psutil

_SLURM_MEGABYTE = 2**20


def processors(root: Path = Path("/")) -> int:
    """`root` is where /proc and /sys are found."""
    counts: list[float] = [len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1]
    for group in _control_groups(root, "cpu"):
        for files in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            with contextlib.suppress(OSError, ValueError):  # another version, or "max"
                quota, period = map(int, " ".join((group / name).read_text() for name in files).split())
                counts.append(quota / period if quota > 0 else math.inf)
    return max(int(min(*counts, _slurm_processors() or math.inf)), 1)


def free_memory_bytes(root: Path = Path("/")) -> float:
    """Cached files count as free, since they give way."""
    free = [float(psutil.virtual_memory().available)]
    for group in _control_groups(root, "memory"):
        for limit, used in (("memory.max", "anon"), ("memory.limit_in_bytes", "total_rss")):
            with contextlib.suppress(OSError, ValueError):
                free.append(int((group / limit).read_text()) - _statistic(group / "memory.stat", used))
    # Slurm may enforce its limit by polling, without a control group.
    if granted := _slurm("MEM_PER_NODE") or _slurm("MEM_PER_CPU") * (_slurm_processors() or 1):
        free.append(granted * _SLURM_MEGABYTE - psutil.Process().memory_info().rss)
    return max(min(free), 0.0)


def _control_groups(root: Path, controller: str) -> Iterator[Path]:
    """This process's group and all above it, in both versions. Slurm and systemd set limits part of the way up."""
    mounts = {"": "/", controller: "/"}
    with contextlib.suppress(OSError, ValueError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            mounts |= {name: path for name in controllers.split(",") if name in mounts}
    for name, path in mounts.items():
        group = Path(path.lstrip("/"))
        yield from (root / "sys/fs/cgroup" / name / each for each in (group, *group.parents))


def _statistic(path: Path, name: str) -> int:
    with contextlib.suppress(OSError, ValueError, KeyError):
        return int(dict(line.split() for line in path.read_text().splitlines())[name])
    return 0


def _slurm_processors() -> int:
    return _slurm("CPUS_PER_TASK") or _slurm("CPUS_ON_NODE")


def _slurm(name: str) -> int:
    """Zero if it is not set."""
    value = os.environ.get(f"SLURM_{name}", "")
    return int(value) if value.isdecimal() else 0
