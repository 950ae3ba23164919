"""What a report reads of one run, thinned to what a page can hold."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...agents import registry
from ...agents.ground import History, Overlay
from ...agents.spacecraft import Formation
from ...astro.camera import look_directions
from ...astro.reference import Reference
from ...core.arrays import Indices, Stack
from ..run import Run, count_samples, read_columns, read_formations, read_reference

_POINTS = 240_000
"""Positions on one page. With their targets, or their cameras, they come to about 8 MB at most."""
_FRAMES = (40, 1000)
_SPACECRAFT = 3000


class FaultRecord(NamedTuple):
    settings: dict[str, Any]
    start_s: float
    end_s: float
    victims: tuple[str, ...]


@dataclass(frozen=True)
class RunView:
    run: Run
    label: str
    """Tells it from the other runs on the page."""
    history: History
    """Of all spacecraft, at the frames of the playback."""
    samples: int
    shown: Indices
    """The spacecraft in the playback."""
    faults: tuple[FaultRecord, ...]

    @property
    def end_s(self) -> float:
        return float(self.history.t_s[-1])

    @property
    def uses_radio(self) -> bool:
        return bool(self.run.summary["packets"]["sent"])

    @functools.cached_property
    def formations(self) -> list[Formation]:
        return read_formations(self.run)

    @functools.cached_property
    def reference(self) -> Reference:
        return read_reference(self.run)

    def frames_of(self, formation: int) -> Indices:
        """From its departure to the next one's."""
        departures_s = [*(each.depart_s for each in self.formations), np.inf]
        return np.flatnonzero(
            (departures_s[formation] <= self.history.t_s) & (self.history.t_s < departures_s[formation + 1])
        )

    def cameras(self) -> Stack | None:
        """Where each body's +x axis points, in RTN: frames x spacecraft x 3."""
        return None if self.history.attitudes is None else look_directions(self.history.attitudes)

    def overlays(self, quantity: str) -> list[Overlay]:
        """What the law asked to have drawn. Where the summary does not say, a built-in law is asked now."""
        summary = self.run.summary
        if "overlays" in summary:
            found = [Overlay(**each) for each in summary["overlays"]]
        elif summary["law"] in registry.LAWS:
            law = registry.built_in_law(summary["law"])
            found = law.overlays(law.Settings.model_construct(**self.run.scenario["guidance"]))
        else:
            found = []
        return [each for each in found if each.quantity == quantity]

    def thinning(self) -> list[str]:
        """What the page leaves out."""
        frames, count, notes = len(self.history.t_s), len(self.run.ids), []
        if frames < self.samples:
            notes.append(f"the playback and the charts of states show {frames:,} of {self.samples:,} samples")
        if len(self.shown) < count:
            notes.append(
                f"the playback shows {len(self.shown):,} of {count:,} spacecraft, breaches first, and as many targets"
            )
        return notes


def read_views(folders: Sequence[Path]) -> list[RunView]:
    runs = [Run(folder) for folder in folders]
    points = _POINTS // len(runs)
    return [_view(run, label, points) for run, label in zip(runs, _labels(runs), strict=True)]


def _labels(runs: Sequence[Run]) -> list[str]:
    """The shortest ends of their paths that differ."""
    paths = [run.folder.resolve().parts for run in runs]
    depths = range(1, max(map(len, paths)) + 1)
    depth = next(n for n in depths if len({path[-n:] for path in paths}) == len(set(paths)))
    return [str(Path(*path[-depth:])) for path in paths]


def _view(run: Run, label: str, points: int) -> RunView:
    count = min(len(run.ids), _SPACECRAFT, points // _FRAMES[0])
    history = run.history(min(points // count, _FRAMES[1]))
    return RunView(run, label, history, count_samples(run), _shown(run, count), _faults(run))


def _shown(run: Run, count: int) -> Indices:
    """Those in the closest breaches, and an even spread of the rest."""
    numbers = {each: number for number, each in enumerate(run.ids)}
    breached = [numbers[each] for breach in run.summary["closest_breaches"] for each in breach["ids"]]
    first = np.array(list(dict.fromkeys(breached))[:count], np.int64)
    rest = np.delete(np.arange(len(numbers)), first)
    spread = rest[np.arange(count - len(first)) * len(rest) // max(count - len(first), 1)]
    return np.sort(np.concatenate([first, spread]))


def _faults(run: Run) -> tuple[FaultRecord, ...]:
    events, faults = read_columns(run, "events"), []
    for number, settings in enumerate(run.scenario["faults"]):
        if len(rows := np.flatnonzero(events["fault"] == number)):
            start_s, end_s = float(events["t_s"][rows[0]]), float(events["end_s"][rows[0]])
            faults.append(FaultRecord(settings, start_s, end_s, tuple(events["id"][rows])))
    return tuple(faults)
