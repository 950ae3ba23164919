"""The names in a run folder, and the one way that anything is written there."""

import contextlib
import os
from pathlib import Path

from ..core.errors import RunError

FORMAT_VERSION = 1
SCENARIO = "scenario.toml"
SUMMARY = "summary.json"
REPORT = "report.html"
EXPORT = "export"
CHECKPOINT = "checkpoint.msgpack"
TRACEBACK = "traceback.txt"
TABLES = ("states", "burns", "fuel", "separation", "links", "events", "targets")
OPTIONAL_TABLES = {
    "telemetry": ("t_s", "id", "name", "value"),
    "passive": ("t_s", "breaches", "min_separation_m", "id_a", "id_b"),
}
"""Those that only some runs have, with their columns."""
STATE_COLUMNS = ("x_m", "y_m", "z_m", "vx_m_s", "vy_m_s", "vz_m_s")
ATTITUDE_COLUMNS = ("qw", "qx", "qy", "qz", "wx_rad_s", "wy_rad_s", "wz_rad_s")
ACCEL_COLUMNS = ("ax_m_s2", "ay_m_s2", "az_m_s2")


def write_atomically(path: Path, *chunks: bytes | memoryview) -> None:
    """The file is whole or unchanged, whenever the process dies. Parquet readers skip the hidden draft."""
    draft = path.with_name(f".{path.name}.draft")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("wb") as file:
            file.writelines(chunks)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        with contextlib.suppress(OSError):
            draft.unlink()
        raise RunError(f"{path} could not be written: {error.strerror}. Free some space there") from None
