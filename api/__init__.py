"""A simulator for decentralized spacecraft swarms.

    import orbswarm

    run = orbswarm.run("morgan-10")
    print(run.summary["min_separation_m"])

The names below are the public surface. Each is imported when first used, so that start-up stays quick.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from . import gnc, laws
    from ._functions import assign, audit, load, parallel_env, resume, run, sweep
    from .agents.batch import Batch, Frames
    from .agents.data_file import DataFile
    from .agents.ground import Amendment, Finding, History, Mission, Overlay
    from .agents.law import Guidance, Law, Report
    from .agents.orion.keeping.numerical import switching_curves
    from .agents.policy import Encoding, Policy, View
    from .agents.spacecraft import Spacecraft, Target
    from .comms.records import Inbox, Message, Packet
    from .core.errors import InputError, RunError
    from .core.records import Command, Observation
    from .launch.audit.result import Audit
    from .launch.run.simulation import Simulation
    from .launch.scenario.schema import Scenario
    from .launch.tools.design import design_jets
    from .launch.tools.plan import plan_manoeuvres
    from .results.run import Run

_HOMES = {
    "_functions": ("assign", "audit", "load", "parallel_env", "resume", "run", "sweep"),
    "agents.policy": ("Encoding", "Policy", "View"),
    "launch.audit.result": ("Audit",),
    "launch.run.simulation": ("Simulation",),
    "agents.batch": ("Batch", "Frames"),
    "agents.data_file": ("DataFile",),
    "agents.ground": ("Amendment", "Finding", "History", "Mission", "Overlay"),
    "agents.law": ("Guidance", "Law", "Report"),
    "agents.spacecraft": ("Spacecraft", "Target"),
    "core.errors": ("InputError", "RunError"),
    "comms.records": ("Inbox", "Message", "Packet"),
    "core.records": ("Command", "Observation"),
    "launch.tools.design": ("design_jets",),
    "launch.tools.plan": ("plan_manoeuvres",),
    "agents.orion.keeping.numerical": ("switching_curves",),
    "launch.scenario.schema": ("Scenario",),
    "results.run": ("Run",),
}
__all__ = [
    "Amendment",
    "Audit",
    "Batch",
    "Command",
    "DataFile",
    "Encoding",
    "Finding",
    "Frames",
    "Guidance",
    "History",
    "Inbox",
    "InputError",
    "Law",
    "Message",
    "Mission",
    "Observation",
    "Overlay",
    "Packet",
    "Policy",
    "Report",
    "Run",
    "RunError",
    "Scenario",
    "Simulation",
    "Spacecraft",
    "Target",
    "View",
    "assign",
    "audit",
    "design_jets",
    "gnc",
    "laws",
    "load",
    "parallel_env",
    "plan_manoeuvres",
    "resume",
    "run",
    "sweep",
    "switching_curves",
]


def __getattr__(name: str) -> Any:
    if name in ("gnc", "laws"):
        return importlib.import_module(f".{name}", __name__)
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f".{module}", __name__), name)
    raise AttributeError(f"module 'orbswarm' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
