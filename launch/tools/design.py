"""Judging a jet layout, and solving the bandit law's gains for it."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ...agents.bandit.design import Alphas, Design, design
from ...agents.bandit.settings import Goal
from ...astro.rigid_body import RigidBody
from ...world.settings import Body
from ..scenario.inputs.jets import read_jets
from ..scenario.validation import Origin


def design_jets(
    jets: str | Path,
    *,
    mass_kg: float = 2.0,
    inertia_kg_m2: float | Sequence[float] | Sequence[Sequence[float]] = 0.0075,
    jet_thrust_n: float = 0.05,
    **goal: float | None,
) -> Design:
    """Judge the jet layout in a CSV file, and solve the bandit law's gains for it, as `orbswarm design` does.

    `goal` takes pulse_s, host_speed_m_s, turn_rate_rad_s, range_error_m and pointing_error_deg; attitude_gain
    and pulse_cost, to be judged instead of solved; and alpha, alpha_v and alpha_w, in place of the layout's.
    The defaults are Neubauer's. Bad input raises InputError; a goal that cannot be met fills `problems`.
    """

    origin = Origin(Path("design"), "")
    alphas = origin.validate(Alphas, {key: goal.pop(key, None) for key in Alphas.model_fields})
    vehicle = {"mass_kg": mass_kg, "inertia_kg_m2": inertia_kg_m2, "jet_thrust_n": jet_thrust_n}
    body, wanted = origin.validate(Body, vehicle | {"jets": str(jets)}), origin.validate(Goal, goal, "goal")
    layout = read_jets(Path(jets).expanduser())
    return design(RigidBody(body.mass_kg, np.array(body.inertia_kg_m2), *layout, body.jet_thrust_n), wanted, alphas)
