"""The charts of what the laws recorded: one for each name."""

import dataclasses
from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from ..run import as_array, has_table, read_parts
from .chart import Panel
from .timeline import spread
from .view import RunView

_MOST_CHARTS = 12


def telemetry_panels(view: RunView) -> Iterator[Panel]:
    """Each frame shows the first value that was recorded from then until the next frame."""
    if not has_table(view.run, "telemetry"):
        return
    frames_s, numbers = view.history.t_s, {name: number for number, name in enumerate(view.run.ids)}
    tables: dict[str, np.ndarray] = {}
    names_found: set[str] = set()
    for part in read_parts(view.run, "telemetry"):
        (ids, id_codes), (names, name_codes) = _coded(part["id"]), _coded(part["name"])
        who, values = np.array([numbers[each] for each in ids])[id_codes], as_array(part["value"])
        frames = np.searchsorted(frames_s, as_array(part["t_s"]) + 1e-9) - 1
        names_found.update(names)
        for code, name in enumerate(names):
            if name in tables or len(tables) < _MOST_CHARTS:
                table = tables.setdefault(name, np.full((len(frames_s), len(numbers)), np.nan))
                rows = np.flatnonzero((name_codes == code) & np.isnan(table[frames, who]))[::-1]
                table[frames[rows], who[rows]] = values[rows]
    more = f" The table telemetry has {len(names_found) - len(tables)} more names." * (len(names_found) > len(tables))
    for name, table in tables.items():
        kept = np.isfinite(table).any(axis=1)
        panel = spread(view, f"Recorded: {name}", name, table[kept], t_s=frames_s[kept])
        # A line cannot show values that stand alone between gaps.
        known = np.isfinite(table[kept])
        series = (
            panel.series
            if (known[1:] & known[:-1]).any()
            else [dataclasses.replace(each, style="dots") for each in panel.series]
        )
        yield dataclasses.replace(panel, series=series, free_scale=True, caption=panel.caption + more)


def _coded(column: pa.ChunkedArray) -> tuple[list[str], np.ndarray]:
    """The distinct texts, and for each row its place among them."""
    coded = column.combine_chunks().dictionary_encode()
    return coded.dictionary.to_pylist(), as_array(pa.chunked_array([coded.indices.cast(pa.int64())]))
