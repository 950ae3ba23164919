"""The flight software that the built-in laws use, for laws of your own."""

from typing import TYPE_CHECKING, Any

from .agents import gnc as _gnc

if TYPE_CHECKING:
    from .agents.gnc import *  # noqa: F403

__all__ = list(getattr(_gnc, "__all__", ()))


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
    return getattr(_gnc, name)


def __dir__() -> list[str]:
    return __all__
