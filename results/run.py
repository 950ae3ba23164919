"""Reading a run folder. Nothing here imports or runs the code of a law."""

import functools
import json
import tomllib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ..agents.ground import History
from ..agents.spacecraft import Formation
from ..astro.orbit import Orbit
from ..astro.reference import Reference
from ..core.errors import InputError
from .folder import ATTITUDE_COLUMNS, FORMAT_VERSION, OPTIONAL_TABLES, SCENARIO, STATE_COLUMNS, SUMMARY, TABLES

if TYPE_CHECKING:
    import pandas as pd

_SUMMARY_KEYS = {
    **dict.fromkeys(("status", "name", "law", "digest"), str),
    **dict.fromkeys(("t_s", "duration_s", "wall_s", "collision_radius_m", "dv_mean_m_s"), float | int),
    **dict.fromkeys(("agents", "breaches"), int),
    **dict.fromkeys(("packets", "metrics", "counts"), dict),
    **dict.fromkeys(("spacecraft", "closest_breaches", "notes"), list),
    **dict.fromkeys(("min_separation_m", "terminal_error_mean_m", "terminal_error_max_m"), float | int | None),
    "host": dict | None,
}
_SCENARIO_KEYS = {
    "": ("seed", "step_s", "faults"),
    "orbit": ("epoch", "frame"),
    "world": ("dynamics",),
    "swarm": ("then",),
    "guidance": ("law",),
    "radio": ("range_m",),
}
_ROW_KEYS = {"id", "target", "dv_m_s", "terminal_error_m", "alive", "notes"}


class Run:
    """A run folder, finished or not. Tables are read when they are asked for."""

    def __init__(self, folder: str | Path) -> None:
        self.folder = Path(folder).expanduser()
        self.summary: dict[str, Any] = _read_summary(self.folder)
        """What `summary.json` holds."""
        self.ids: tuple[str, ...] = tuple(row["id"] for row in self.summary["spacecraft"])
        """In the order of the spacecraft axis of `history()`."""

    def __repr__(self) -> str:
        summary = self.summary
        breaches = f"{summary['breaches']:,} breach{'es' * (summary['breaches'] != 1)}"
        return (
            f"<Run {str(self.folder)!r}: {summary['name']}, {summary['status']}, {len(self.ids):,} spacecraft "
            f"under {summary['law']}, {breaches}, mean delta-v {summary['dv_mean_m_s']:.4g} m/s>"
        )

    @functools.cached_property
    def scenario(self) -> dict[str, Any]:
        """The scenario as it was flown, with every default filled in."""
        path = self.folder / SCENARIO
        try:
            scenario = tomllib.loads(path.read_text("utf-8-sig"))
        except (OSError, ValueError) as error:
            raise damaged(path, error) from None
        for section, keys in _SCENARIO_KEYS.items():
            table = scenario.get(section) if section else scenario
            if missing := [key for key in keys if not isinstance(table, dict) or key not in table]:
                raise damaged(path, f"it has no {section}{'.' * bool(section)}{missing[0]}")
        return scenario

    def table(self, name: str) -> "pd.DataFrame":
        """One of states, burns, fuel, separation, links, events, targets, telemetry, passive and spacecraft."""
        import pandas as pd

        if name == "spacecraft":
            return pd.DataFrame(spacecraft_rows(self))
        if name in OPTIONAL_TABLES and not has_table(self, name):
            return pd.DataFrame(columns=list(OPTIONAL_TABLES[name]))
        if name not in (names := (*TABLES, *OPTIONAL_TABLES)):
            raise InputError(f"there is no table {name!r}. Choose from {', '.join(names)}, spacecraft")
        return read_table(self, name).to_pandas()

    def history(self, max_samples: int | None = None) -> History:
        """The true states as arrays. With `max_samples`, every n-th sample and the last: at most that many."""
        if max_samples is not None and max_samples < 2:
            raise InputError(f"max_samples must be at least 2, not {max_samples}")
        samples = count_samples(self)
        stride = max(1, -(-(samples - 1) // (max_samples - 1))) if max_samples else 1
        kept = np.append(np.arange(0, samples - 1, stride), samples - 1)
        rows = self._sampled("states", ("t_s", *STATE_COLUMNS), kept, ATTITUDE_COLUMNS)
        if self.summary["status"] == "complete" and rows[-1, 0, 0] != self.summary["duration_s"]:
            raise damaged(self.folder / "states", "parts are missing")
        # A killed run may have written more of its other tables than of its states.
        used = self._sampled("fuel", ("propellant_used_m_s",), kept)
        attitudes = rows[..., 7:].copy() if rows.shape[2] > 7 else None
        return History(rows[:, 0, 0].copy(), rows[..., 1:7].copy(), attitudes, used[..., 0])

    def _sampled(self, name: str, columns: Sequence[str], kept: np.ndarray, optional: Sequence[str] = ()) -> np.ndarray:
        """samples x spacecraft x columns, thinned part by part so that a large run never is all in memory."""
        count, first, blocks = len(self.ids), 0, []
        for part in read_parts(self, name, (*columns, *optional)):
            samples, spare = divmod(part.num_rows, count)
            if spare or not set(columns) <= set(part.column_names):
                raise damaged(self.folder / name, "it does not fit the summary")
            rows = kept[(first <= kept) & (kept < first + samples)] - first
            blocks.append(np.stack([as_array(each).reshape(-1, count)[rows] for each in part.columns], axis=2))
            first += samples
        if first <= kept[-1]:
            raise damaged(self.folder / name, "parts are missing")
        return np.concatenate(blocks)


def samples_of(run: Run) -> Iterator[tuple[float, np.ndarray]]:
    """The time and the states of each sample, with only a part of the table in memory."""
    for part in read_parts(run, "states", ("t_s", *STATE_COLUMNS)):
        for rows in np.column_stack([as_array(each) for each in part.columns]).reshape(-1, len(run.ids), 7):
            yield float(rows[0, 0]), np.ascontiguousarray(rows[:, 1:])


def has_table(run: Run, name: str) -> bool:
    return any((run.folder / name).glob("part-*.parquet"))


def spacecraft_rows(run: Run) -> list[dict[str, Any]]:
    """The summary's rows, with a column for each count."""
    rows = run.summary["spacecraft"]
    names = dict.fromkeys(name for row in rows for name in row.get("counts", ()))
    return [
        {key: value for key, value in row.items() if key != "counts"}
        | {f"count_{name}" if name in row else name: row["counts"].get(name) for name in names}
        for row in rows
    ]


def damaged(path: Path, reason: object) -> InputError:
    detail = getattr(reason, "strerror", None) or str(reason).partition("\n")[0][:120].rstrip(".")
    return InputError(f"{path} is damaged ({detail}). Copy the run folder again, or fly the scenario again")


def read_reference(run: Run) -> Reference:
    scenario = run.scenario
    try:
        orbit = Orbit(**scenario["orbit"])
    except ValueError:
        raise damaged(run.folder / SCENARIO, "its orbit is not valid") from None
    return Reference(orbit, scenario["world"]["dynamics"], run.summary["duration_s"])


def read_formations(run: Run) -> list[Formation]:
    table, formations = read_columns(run, "targets"), []
    departures_s = [0.0, *(stage["depart_s"] for stage in run.scenario["swarm"]["then"])]
    for number in range(int(table["formation"].max(initial=-1)) + 1):
        rows = np.flatnonzero(table["formation"] == number)
        states = np.column_stack([table[name][rows] for name in STATE_COLUMNS])
        kept_from_s = table["kept_from_s"][rows[0]] if "kept_from_s" in table else np.inf
        schedule = departures_s[number], float(table["t_s"][rows[0]]), not states[:, 3:].any(), float(kept_from_s)
        formations.append(Formation(tuple(table["id"][rows]), states, *schedule))
    return formations


def count_samples(run: Run) -> int:
    parts = _parts(run, "states")
    rows = 0
    for path in parts:
        try:
            rows += pq.read_metadata(path).num_rows
        except (OSError, pa.ArrowException) as error:
            raise damaged(path, error) from None
    if rows < len(run.ids):
        raise damaged(run.folder / "states", "it is empty")
    return rows // len(run.ids)


def read_parts(run: Run, name: str, columns: Sequence[str] | None = None) -> Iterator[pa.Table]:
    """A table's parts in order of time. Unlike pyarrow's reader of folders, this does not import pandas."""
    for path in _parts(run, name):
        try:
            with pq.ParquetFile(path) as file:
                part = file.read(columns, use_threads=False)
        except (OSError, pa.ArrowException) as error:
            raise damaged(path, error) from None
        yield part


def read_table(run: Run, name: str, columns: Sequence[str] | None = None) -> pa.Table:
    try:
        return pa.concat_tables(read_parts(run, name, columns))
    except pa.ArrowException as error:
        raise damaged(run.folder / name, error) from None


def read_columns(run: Run, name: str, columns: Sequence[str] | None = None) -> dict[str, np.ndarray]:
    table = read_table(run, name, columns)
    return dict(zip(table.column_names, map(as_array, table.columns), strict=True))


def as_array(column: pa.ChunkedArray) -> np.ndarray:
    """Without `to_numpy`, which imports pandas: that takes longer than writing a report does."""
    if not (pa.types.is_float64(column.type) or pa.types.is_int64(column.type)):
        return np.array(column.to_pylist(), object)
    dtype = np.dtype(np.float64 if pa.types.is_float64(column.type) else np.int64)
    chunks = [
        np.frombuffer(each.buffers()[1], dtype, len(each), 8 * each.offset) for each in column.chunks if len(each)
    ]
    return np.concatenate([np.empty(0, dtype), *chunks])


def _parts(run: Run, name: str) -> list[Path]:
    if not (parts := sorted((run.folder / name).glob("part-*.parquet"))):
        raise damaged(run.folder / name, "the table is missing")
    return parts


def _read_summary(folder: Path) -> dict[str, Any]:
    path = folder / SUMMARY
    try:
        if not path.is_file():
            raise InputError(_why_no_run(folder))
        summary = json.loads(path.read_bytes())
    except InputError:
        raise
    except (OSError, ValueError, RecursionError) as error:
        raise damaged(path, error) from None
    version = summary.get("format_version") if isinstance(summary, dict) else None
    if not isinstance(version, int):
        raise InputError(f"{path} is not the summary of a run. Name a folder that `orbswarm run` wrote")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{folder} has format_version {version}, and this orbswarm reads up to {FORMAT_VERSION}. "
            "Upgrade orbswarm to open it"
        )
    for key, kind in _SUMMARY_KEYS.items():
        if key not in summary or not isinstance(summary[key], kind):
            raise damaged(path, f"it has no usable {key}")
    rows = summary["spacecraft"]
    if not (rows and all(isinstance(row, dict) and row.keys() >= _ROW_KEYS for row in rows)):
        raise damaged(path, "its list of spacecraft is incomplete")
    return summary


def _why_no_run(folder: Path) -> str:
    if not folder.exists():
        return f"there is no folder {folder}. Name a folder that `orbswarm run` wrote"
    if not folder.is_dir():
        return f"{folder} is a file. Name the run folder itself"
    if (folder / "states").is_dir():
        return f"{folder} has no {SUMMARY}: it was removed, or the run stopped as it began. Fly it again"
    if inner := sorted(folder.glob(f"*/{SUMMARY}")):
        return f"{folder} is not a run, but holds some. Name one, such as {inner[-1].parent}"
    return f"{folder} is not a run: it has no {SUMMARY}. Name a folder that `orbswarm run` wrote"
