"""The flight software that the laws share: navigation, thrust, thruster health, slots and feedback.

These names are public as `orbswarm.gnc`. Each is imported when first used.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .feedback import Feedback, SlotKeeper
    from .health import ThrusterHealth
    from .kalman import Bias, Kalman
    from .lqr import LqrWeights, arrival_gain, steady_gain
    from .navigation import Navigator, RelativeNavigator
    from .pacing import Pacing
    from .slots import Course, Slot
    from .thrusters import Thrusters

_HOMES = {
    "Bias": "kalman",
    "Course": "slots",
    "Feedback": "feedback",
    "Kalman": "kalman",
    "LqrWeights": "lqr",
    "Navigator": "navigation",
    "Pacing": "pacing",
    "RelativeNavigator": "navigation",
    "Slot": "slots",
    "SlotKeeper": "feedback",
    "ThrusterHealth": "health",
    "Thrusters": "thrusters",
    "arrival_gain": "lqr",
    "steady_gain": "lqr",
}
__all__ = [
    "Bias",
    "Course",
    "Feedback",
    "Kalman",
    "LqrWeights",
    "Navigator",
    "Pacing",
    "RelativeNavigator",
    "Slot",
    "SlotKeeper",
    "ThrusterHealth",
    "Thrusters",
    "arrival_gain",
    "steady_gain",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'orbswarm.gnc' has no attribute '{name}'")
    return getattr(importlib.import_module(f".{_HOMES[name]}", __name__), name)
