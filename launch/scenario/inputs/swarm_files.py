"""Which objects of its files a scenario wants, as starts and as targets."""

import dataclasses
import fnmatch
from collections.abc import Sequence

from ....astro.inertial_anchor import Anchor
from ....core.errors import InputError
from ..loading import LoadedScenario
from .satellites import Catalogue
from .selection import Index, listed
from .state_file import Listing, read_state_file
from .state_table import StateTable
from .states import placed
from .text import about


class SwarmFiles:
    def __init__(self, loaded: LoadedScenario, anchor: Anchor) -> None:
        self._loaded, self._anchor, self._swarm = loaded, anchor, loaded.scenario.swarm

    def start(self, name: str) -> StateTable:
        listing = self._read(name, "swarm.start")
        everything = range(len(listing.ids))
        if self._swarm.select is not None:
            return placed(listing, self._selected(listing, self._swarm.select), self._anchor, 0.0)
        named = self._named_by_target(listing) if isinstance(listing, Catalogue) else []
        # Where the swarm chooses its slots, it may have spacecraft to spare. So all fly, if they can.
        if not named or self._swarm.assignment != "none":
            try:
                return placed(listing, everything, self._anchor, 0.0)
            except InputError as error:
                if not named and isinstance(listing, Catalogue) and len(everything) > 2:
                    raise InputError(f"{error}. To fly only some of its objects, list them in swarm.select") from None
                if not named:
                    raise
        table = placed(listing, named, self._anchor, 0.0)
        flown = set(table.ids)
        others = [each for each in listing.ids if each not in flown]
        note = about(listing.path, [f"the target's ids choose who flies, which leaves out {listed(others)}"])
        return dataclasses.replace(table, notes=table.notes + note)

    def target(self, name: str, key: str, t_s: float, start: StateTable) -> StateTable:
        """A row that is a spacecraft's own gets that spacecraft's id, by whichever name the file knows it."""
        listing = self._read(name, key)
        is_catalogue = isinstance(listing, Catalogue)
        index = Index(listing.ids, listing.other_names)
        own = _rows_of(start, index) if is_catalogue or start.other_names else {}
        if len(start.ids) == len(listing.ids) == 1 and is_catalogue and not listing.other_names[0]:
            own = {0: start.ids[0]}  # its id is only the name of its file
        chosen: Sequence[int] = range(len(listing.ids))
        if is_catalogue and self._swarm.assignment == "none":
            if not (chosen := list(own)):
                problem = f"{listing.path.name} {index.why_not_one(start.ids[0])}"
                raise self._loaded.origin.error_at(key, f"targets match starts by id, and {problem}")
        elif is_catalogue and (name == self._swarm.start or (self._swarm.select and len(own) == len(start.ids))):
            chosen = list(own)
        table = placed(listing, chosen, self._anchor, t_s)
        if self._swarm.assignment != "none":
            return table
        return dataclasses.replace(table, ids=tuple(own.get(row, listing.ids[row]) for row in chosen))

    def _read(self, name: str, key: str) -> Listing:
        return read_state_file(self._loaded.file(name, key))

    def _selected(self, listing: Listing, patterns: Sequence[str]) -> list[int]:
        index = Index(listing.ids, listing.other_names)
        rows: list[int] = []
        for pattern in patterns:
            if not (found := index.matching(pattern)):
                raise self._loaded.origin.error_at("swarm.select", f"{listing.path.name} {index.why_not_one(pattern)}")
            rows += found
        return list(dict.fromkeys(rows))

    def _named_by_target(self, catalogue: Catalogue) -> list[int]:
        """Those that the target names, and those that need none. Empty unless that is a part of the catalogue."""
        if not isinstance(self._swarm.target, str) or self._swarm.target == self._swarm.start:
            return []
        target, ids = self._read(self._swarm.target, "swarm.target"), catalogue.ids
        index = Index(ids, catalogue.other_names)
        others = target.other_names or [()] * len(target.ids)
        found = [index.only(_names(*each)) for each in zip(target.ids, others, strict=True)]
        if not (rows := {row for row in found if row is not None}):
            return []
        for pattern, keys in self._loaded.scenario.spacecraft.items():
            if keys.law is not None or keys.cooperative is False:
                rows |= {row for row, each in enumerate(ids) if each == pattern or fnmatch.fnmatchcase(each, pattern)}
        if len(rows) == len(ids) or (None in found and self._swarm.assignment != "none"):
            return []
        if None in found and not isinstance(target, Catalogue):
            problem = f"{catalogue.path.name} {index.why_not_one(target.ids[found.index(None)])}"
            raise self._loaded.origin.error_at("swarm.target", f"its ids choose who flies, but {problem}")
        return sorted(rows)


def _names(own: str, others: Sequence[str]) -> list[str]:
    """A catalogue number tells objects apart better than a name does."""
    return [own, *sorted(others, key=lambda each: not each.isdecimal())]


def _rows_of(start: StateTable, index: Index) -> dict[int, str]:
    """From a row of the index to the spacecraft that it is about. Of two that claim a row, its namesake has it."""
    rows: dict[int, str] = {}
    for own, others in zip(start.ids, start.other_names or [()] * len(start.ids), strict=True):
        if (row := index.only(_names(own, others))) is not None and (row not in rows or row in index.named(own)):
            rows[row] = own
    return rows
