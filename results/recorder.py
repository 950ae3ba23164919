"""Writing a run's tables, as Parquet parts that are each named for the tick at which they end."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ..agents.spacecraft import Formation
from ..agents.telemetry import Telemetry
from ..comms.link_log import LinkSample, link_columns
from ..core.arrays import Matrix
from ..core.clock import Clock
from ..core.faults import ActiveFault
from ..world.coasting import Coast
from ..world.world import Sample, WorldLog
from .folder import ACCEL_COLUMNS, ATTITUDE_COLUMNS, OPTIONAL_TABLES, STATE_COLUMNS, TABLES, write_atomically

_ROWS_PER_PART = 200_000


class Recorder:
    def __init__(self, folder: Path, ids: Sequence[str], clock: Clock) -> None:
        self._folder, self._clock = folder, clock
        self._ids = _text(ids)
        self._forget()

    def begin(self, first: Sample, formations: Sequence[Formation], active_faults: Sequence[ActiveFault]) -> None:
        """Write what is known at t = 0. From here on every table can be read."""
        self._samples.append(first)
        self._write_all(0, self._tables() | {"targets": _targets(formations), "events": self._events(active_faults)})

    def add(self, tick: int, log: WorldLog, links: Sequence[LinkSample], telemetry: Sequence[Telemetry]) -> None:
        self._samples += log.samples
        self._burns += log.burns
        self._links += links
        self._rows += len(log.samples) * len(self._ids) + sum(map(len, log.burns))
        self._telemetry += [each for each in telemetry if each.names]
        self._rows += sum(len(each.names) for each in telemetry)
        self._tick = tick
        if self._rows > _ROWS_PER_PART:
            self.flush()

    def flush(self) -> None:
        if self._tick:
            self._write_all(self._tick, {name: table for name, table in self._tables().items() if len(table)})

    def add_passive(self, moments: Sequence[Coast]) -> None:
        """What would follow if thrust stopped at each of these moments."""
        if rows := [(each.from_s, len(each.breaches), each.closest) for each in moments if each.closest]:
            times_s, breaches, closest = zip(*rows, strict=True)
            distances_m, _, first, second = np.array([each[:4] for each in closest]).T
            columns = (np.array(times_s), np.array(breaches), distances_m, self._named(first), self._named(second))
            self._write_all(
                self._clock.ticks, {"passive": _table(dict(zip(OPTIONAL_TABLES["passive"], columns, strict=True)))}
            )

    def rewind(self, tick: int) -> None:
        """Forget what came after this tick, which is about to be flown again."""
        self._forget()
        for name in (*TABLES, *OPTIONAL_TABLES):
            for part in sorted((self._folder / name).glob("part-*.parquet"), reverse=True):
                if int(part.stem.removeprefix("part-")) > tick:
                    part.unlink()

    def _forget(self) -> None:
        self._samples: list[Sample] = []
        self._burns: list[Matrix] = []
        self._links: list[LinkSample] = []
        self._telemetry: list[Telemetry] = []
        self._tick = self._rows = 0

    def _write_all(self, tick: int, tables: Mapping[str, pa.Table]) -> None:
        self._forget()
        # States go last: whoever finds a state also finds the burns that led to it.
        for name in sorted(tables, key=lambda name: name == "states"):
            sink = pa.BufferOutputStream()
            pq.write_table(tables[name], sink, use_dictionary=["t_s", "id"])
            write_atomically(self._folder / name / f"part-{tick:09d}.parquet", memoryview(sink.getvalue()))

    def _tables(self) -> dict[str, pa.Table]:
        tables = {
            "burns": self._burn_table(),
            "separation": self._separation(),
            "links": _table(link_columns(self._links)),
        }
        if self._telemetry:
            tables["telemetry"] = self._telemetry_table()
        if samples := self._samples:
            count = len(self._ids)
            keys = {
                "t_s": np.repeat([float(sample.t_s) for sample in samples], count),
                "id": self._named(np.tile(np.arange(count), len(samples))),
            }
            columns = _columns(STATE_COLUMNS, np.vstack([sample.states for sample in samples]))
            if attitudes := [sample.attitudes for sample in samples if sample.attitudes is not None]:
                columns |= _columns(ATTITUDE_COLUMNS, np.vstack(attitudes))
            used = np.concatenate([sample.propellant_used_m_s for sample in samples])
            tables |= {"states": _table(keys | columns), "fuel": _table(keys | {"propellant_used_m_s": used})}
        return tables

    def _burn_table(self) -> pa.Table:
        burns = np.vstack([np.empty((0, 6)), *self._burns])
        keys = {"t_s": burns[:, 1], "id": self._named(burns[:, 0]), "duration_s": burns[:, 2]}
        return _table(keys | _columns(ACCEL_COLUMNS, burns[:, 3:]))

    def _telemetry_table(self) -> pa.Table:
        """In order of time and spacecraft, however they were packed."""
        parts = self._telemetry
        ticks, numbers = (
            np.concatenate([each.ticks for each in parts]),
            np.concatenate([each.numbers for each in parts]),
        )
        order, names = np.lexsort((numbers, ticks)), [name for each in parts for name in each.names]
        keys = {"t_s": ticks[order] * float(self._clock.step_s), "id": self._named(numbers[order])}
        values = np.concatenate([each.values for each in parts])[order]
        return _table(keys | {"name": _text([names[row] for row in order.tolist()]), "value": values})

    def _separation(self) -> pa.Table:
        rows = np.array([sample.closest[:4] for sample in self._samples if sample.closest]).reshape(-1, 4)
        pair = {"id_a": self._named(rows[:, 2]), "id_b": self._named(rows[:, 3])}
        return _table({"t_s": rows[:, 1], "min_separation_m": rows[:, 0], **pair})

    def _events(self, active_faults: Sequence[ActiveFault]) -> pa.Table:
        numbers, victims = np.nonzero(np.array([each.victims for each in active_faults]).reshape(-1, len(self._ids)))
        faults = [active_faults[number].fault for number in numbers.tolist()]
        return _table(
            {
                "t_s": np.array([fault.start_s for fault in faults], float),
                "end_s": np.array([fault.end_s for fault in faults], float),
                "kind": _text([fault.kind for fault in faults]),
                "id": self._named(victims),
                "fault": numbers,
            }
        )

    def _named(self, numbers: np.ndarray) -> pa.Array:
        return self._ids.take(_array(numbers.astype(np.int64)))


def _targets(formations: Sequence[Formation]) -> pa.Table:
    numbers = np.repeat(np.arange(len(formations)), [len(formation.ids) for formation in formations])
    keys = {
        "formation": numbers,
        "t_s": np.array([formation.arrive_s for formation in formations], float)[numbers],
        "kept_from_s": np.array([formation.kept_from_s for formation in formations], float)[numbers],
        "id": _text([slot for formation in formations for slot in formation.ids]),
    }
    states = np.vstack([np.empty((0, 6)), *(formation.states for formation in formations)])
    kept = {"kept_from_s": keys.pop("kept_from_s")}
    return _table(keys | _columns(STATE_COLUMNS, states) | (kept if any(each.kept for each in formations) else {}))


def _columns(names: Sequence[str], rows: Matrix) -> dict[str, np.ndarray]:
    return dict(zip(names, rows.T, strict=True))


# Arrays are built from buffers because pyarrow's other constructors import pandas, which takes longer than
# a small run does.


def _array(values: np.ndarray) -> pa.Array:
    buffer = pa.py_buffer(np.ascontiguousarray(values))
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), [None, buffer])


def _text(strings: Sequence[str]) -> pa.Array:
    encoded = [each.encode() for each in strings]
    offsets = np.cumsum([0, *map(len, encoded)], dtype=np.int32)
    return pa.Array.from_buffers(pa.string(), len(encoded), [None, *map(pa.py_buffer, (offsets, b"".join(encoded)))])


def _table(columns: Mapping[str, Any]) -> pa.Table:
    arrays = [_array(each) if isinstance(each, np.ndarray) else each for each in columns.values()]
    return pa.Table.from_arrays(arrays, names=list(columns))
