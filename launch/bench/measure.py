"""Timing the command as a user runs it: in a process of its own, start-up included."""

import contextlib
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple

import psutil

from ...core.errors import RunError
from ...results.run import Run
from ..runtime.warm_up import compile_kernels
from ..scenario.prepare import prepare

_SAMPLE_S = 0.5


class Measurement(NamedTuple):
    wall_s: float
    peak_bytes: int
    """Resident memory, summed over all processes. Pages that they share count more than once."""
    summary: dict[str, Any]


def measure_run(scenario: str | Path, *options: str, cache: str | None = None) -> Measurement:
    """The kernels are compiled beforehand, unless the run is given a `cache` folder of its own."""
    if cache is None:
        compile_kernels(prepare(scenario).scenario.swarm.assignment)
    environment = os.environ | ({"ORBSWARM_CACHE_DIR": cache} if cache else {})
    with tempfile.TemporaryDirectory(prefix="orbswarm-bench-") as scratch, tempfile.TemporaryFile("w+") as said:
        command = [sys.executable, "-P", "-m", "orbswarm", "run", str(scenario), "--out", scratch, *options]
        began_s, peak_bytes = time.monotonic(), 0
        with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=said, env=environment) as process:
            while process.poll() is None:
                peak_bytes = max(peak_bytes, _resident_bytes(process.pid))
                with contextlib.suppress(subprocess.TimeoutExpired):
                    process.wait(_SAMPLE_S)
        wall_s = time.monotonic() - began_s
        if process.returncode:
            said.seek(0)
            raise RunError(f"the run of {scenario} failed: {said.read().strip()[-500:]}")
        return Measurement(wall_s, peak_bytes, Run(scratch).summary)


def _resident_bytes(pid: int) -> int:
    total = 0
    with contextlib.suppress(psutil.Error):
        root = psutil.Process(pid)
        for process in [root, *root.children(recursive=True)]:
            with contextlib.suppress(psutil.Error):
                total += process.memory_info().rss
    return total


def times_against(run: Measurement, baseline: Measurement) -> dict[str, float]:
    """Its wall time and the processor time of its flight, each with the ratio to the baseline's."""
    ours_s, theirs_s = (
        sum(each.summary["busy_s"][part] for part in ("world", "bus", "onboard")) for each in (run, baseline)
    )
    return {
        "wall_s": round(run.wall_s, 1),
        "ratio": round(run.wall_s / baseline.wall_s, 2),
        "processor_s": round(ours_s, 1),
        "processor_ratio": round(ours_s / theirs_s, 2),
    }
