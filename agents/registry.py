"""The built-in laws and choosers by name. Each is imported only where it is flown."""

import importlib
from typing import Any

from .chooser import Chooser
from .command_filter import CommandFilter
from .gnc.safety.settings import Safety
from .law import Law

LAWS = {
    "mpc": "mpc.law:Mpc",
    "scp-open-loop": "mpc.open_loop:OpenLoop",
    "bandit": "bandit.law:Bandit",
    "two-burn": "assignment.two_burn:TwoBurn",
    "lp": "orion.planning.law:Lp",
    "keeping": "orion.keeping.law:Keeping",
    "coast": "coast:Coast",
}
_CHOOSERS = {
    "none": "chooser:Chooser",
    "hungarian": "assignment.hungarian:Hungarian",
    "auction": "assignment.auction:Auction",
    "swap": "assignment.swap:Swap",
}
_COMMAND_FILTERS = {"filter": "gnc.safety.filter:SafetyFilter"}
"""By the key of `[safety]` that switches each on."""


def built_in_law(name: str) -> type[Law]:
    return _imported(LAWS[name])


def name_of(law: type[Law]) -> str | None:
    """If it is a built-in."""
    path = f"{law.__module__}:{law.__qualname__}".removeprefix(f"{__package__}.")
    return next((name for name, home in LAWS.items() if home == path), None)


def chooser(name: str) -> type[Chooser]:
    return _imported(_CHOOSERS[name])


def command_filters(safety: Safety) -> list[type[CommandFilter]]:
    """Those that are switched on, in the order in which they act."""
    return [_imported(path) for key, path in _COMMAND_FILTERS.items() if getattr(safety, key)]


def _imported(path: str) -> Any:
    module, name = path.split(":")
    return getattr(importlib.import_module(f".{module}", __package__), name)
