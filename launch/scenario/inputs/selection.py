"""Finding objects in a file by id, name, catalogue number, designator or pattern."""

import difflib
import fnmatch
import functools
import re
from collections import defaultdict
from collections.abc import Sequence

from .text import excerpt

_ALPHA_5 = "ABCDEFGHJKLMNPQRSTUVWXYZ"
"""A TLE writes the ten-thousands from 10 to 33 as these letters."""
_FIRST_LAUNCH_YEAR = 57
_SUGGESTIONS = 5


def canonical(name: str) -> str:
    """One spelling for A0001 and 100001, for 26901A and 2026-901A, and for any case and spacing."""
    name = " ".join(name.upper().split())
    if name.isdecimal():
        return name.lstrip("0") or "0"
    if len(name) == 5 and name[0] in _ALPHA_5 and name[1:].isdecimal():
        return f"{_ALPHA_5.index(name[0]) + 10}{name[1:]}"
    if short := re.fullmatch(r"(\d\d)-?([ \d]{2}\d) ?([A-Z]{1,3})", name):
        century = 19 if int(short[1]) >= _FIRST_LAUNCH_YEAR else 20
        return f"{century}{short[1]}-{short[2].replace(' ', '0')}{short[3]}"
    return re.sub(r"^(\d{4}-\d{3})-(?=[A-Z])", r"\1", name)


class Index:
    """`other_names` holds, for each id, the further names that its object goes by."""

    def __init__(self, ids: Sequence[str], other_names: Sequence[Sequence[str]] = ()) -> None:
        self._ids, self._other_names = ids, other_names or [()] * len(ids)
        self._by_id: defaultdict[str, list[int]] = defaultdict(list)
        for row, each in enumerate(ids):
            self._by_id[each].append(row)

    @functools.cached_property
    def _by_name(self) -> dict[str, list[int]]:
        rows = defaultdict(list)
        for row, (own, others) in enumerate(zip(self._ids, self._other_names, strict=True)):
            for name in {canonical(each) for each in {own, *others}}:
                rows[name].append(row)
        return rows

    def named(self, name: str) -> list[int]:
        """The rows that go by this name."""
        return self._by_id.get(name) or self._by_name.get(canonical(name), [])

    def only(self, names: Sequence[str]) -> int | None:
        """The row of the one object that goes by one of these names. The earlier name counts for more."""
        return next((rows[0] for name in names if len(rows := self.named(name)) == 1), None)

    def matching(self, pattern: str) -> list[int]:
        """A name as it stands comes first, since real ones hold brackets."""
        if (rows := self.named(pattern)) or not re.search(r"[*?\[]", pattern):
            return rows
        matches = re.compile(fnmatch.translate(" ".join(pattern.split())), re.IGNORECASE).match
        found = {row for name, rows in self._by_name.items() if matches(name) for row in rows}
        return sorted(found.union(row for row, each in enumerate(self._ids) if matches(each)))

    def why_not_one(self, name: str) -> str:
        """The rest of a sentence about the file."""
        if rows := self.matching(name):
            return f"has {len(rows):,} objects named {excerpt(name)}. Choose from {listed(self._ids_of(rows))}"
        wanted = canonical(name)
        close = [each for each in self._by_name if wanted in each and not wanted.isdecimal()]
        close = close or difflib.get_close_matches(wanted, self._by_name, n=1)
        near = self._ids_of([row for each in close for row in self._by_name[each]])
        hint = f"Did you mean {listed(near, 'or')}?" if near else f"It has {listed(self._ids)}"
        return f"has no object named {excerpt(name)}. {hint}"

    def _ids_of(self, rows: Sequence[int]) -> list[str]:
        return list(dict.fromkeys(self._ids[row] for row in rows))


def listed(names: Sequence[str], joint: str = "and") -> str:
    """The first few, in words."""
    shown = list(names[:_SUGGESTIONS])
    if len(names) > _SUGGESTIONS:
        shown.append(f"{len(names) - _SUGGESTIONS:,} more")
    return f" {joint} ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))
