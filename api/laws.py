"""The built-in laws, to subclass or to wrap. Each is imported when first used."""

from typing import TYPE_CHECKING

from .agents import registry as _registry
from .agents.law import Law as _Law

if TYPE_CHECKING:
    from .agents.assignment.two_burn import TwoBurn
    from .agents.bandit.law import Bandit
    from .agents.coast import Coast
    from .agents.mpc.law import Mpc
    from .agents.orion.keeping.law import Keeping
    from .agents.orion.planning.law import Lp

_NAMES = {"Bandit": "bandit", "Coast": "coast", "Keeping": "keeping", "Lp": "lp", "Mpc": "mpc", "TwoBurn": "two-burn"}
__all__ = ["Bandit", "Coast", "Keeping", "Lp", "Mpc", "TwoBurn"]


def __getattr__(name: str) -> type[_Law]:
    if name not in _NAMES:
        raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
    return _registry.built_in_law(_NAMES[name])


def __dir__() -> list[str]:
    return __all__
