"""What a small run costs, nearly all of which is starting: the first ever, and a later one."""

import tempfile
from typing import Any

from ..scenario.prepare import prepare
from .measure import measure_run
from .peer import time_basilisk


def time_starts() -> dict[str, Any]:
    """Against Basilisk's coast of `swarm-1000`, as a yardstick for the machine."""
    with tempfile.TemporaryDirectory(prefix="orbswarm-bench-") as cache:
        first_s, later_s = (measure_run("morgan-10", cache=cache).wall_s for _ in range(2))
    basilisk_s, _ = time_basilisk(prepare("swarm-1000"))
    times = {"first_s": first_s, "later_s": later_s, "basilisk_s": basilisk_s}
    return times | {"first_ratio": first_s / basilisk_s, "later_ratio": later_s / basilisk_s}
