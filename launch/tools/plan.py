"""Planning a scenario's manoeuvres for least fuel, without flying them."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ...agents.orion.planning import ground_plan
from ...agents.orion.planning.ground_plan import Leg
from ...agents.orion.planning.planner import Plan
from ...agents.orion.settings import LpSettings
from ...core.errors import InputError
from ..scenario.prepare import PreparedScenario, prepare


def plan_manoeuvres(scenario: str | Path, *, set: Mapping[str, Any] | None = None) -> tuple[Plan, ...]:
    """A fuel-optimal plan for each of the scenario's manoeuvres, as `orbswarm plan` makes them."""

    return tuple(leg.plan for leg in planned_legs(prepare(scenario, set)))


def planned_legs(prepared: PreparedScenario) -> list[Leg]:
    """A scenario of another law is planned with the defaults of `lp`."""

    mission, guidance = prepared.mission, prepared.scenario.guidance
    try:
        if not isinstance(guidance, LpSettings):
            guidance = LpSettings()
            ground_plan.validate(mission, guidance)
        if legs := list(ground_plan.legs(mission, guidance)):
            return legs
        raise InputError("swarm.arrive_s: is 0, so there is no manoeuvre to plan. Give it some time")
    except InputError as error:
        raise InputError(f"{prepared.loaded.origin.path}: {error}") from None
