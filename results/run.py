"""Reading a run folder."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow.parquet as pq

from ..agents.ground import History
from .folder import ATTITUDE_COLUMNS, STATE_COLUMNS, SUMMARY


class Run:
    def __init__(self, folder: str | Path) -> None:
        self.folder = Path(folder)
        self.summary: dict[str, Any] = json.loads((self.folder / SUMMARY).read_text("utf-8"))
        self.ids = tuple(row["id"] for row in self.summary["spacecraft"])

    def table(self, name: str) -> Any:
        return pq.read_table(self.folder / name).to_pandas()

    def history(self) -> History:
        states, count = self.table("states"), len(self.ids)
        attitudes = (
            states[list(ATTITUDE_COLUMNS)].to_numpy().reshape(-1, count, 7) if "qw" in states else None
        )
        used = self.table("fuel")["propellant_used_m_s"].to_numpy().reshape(-1, count)
        rows = np.ascontiguousarray(states[list(STATE_COLUMNS)].to_numpy().reshape(-1, count, 6))
        return History(states["t_s"].to_numpy()[::count], rows, attitudes, used)
