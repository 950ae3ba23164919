"""`orbswarm design`."""

import dataclasses
import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from .options import Json

if TYPE_CHECKING:
    from ...agents.bandit.design import Design


def _number(meaning: str) -> Any:
    return typer.Option(metavar="X", help=meaning)


def design(
    jets: Annotated[Path, typer.Argument(metavar="JETS.csv", help="Columns x_m, y_m, z_m, force_x, force_y, force_z.")],
    mass_kg: Annotated[float, _number("The vehicle's mass.")] = 2.0,
    inertia_kg_m2: Annotated[
        str, _number("One moment for all axes, three principal ones, or nine by rows, between commas.")
    ] = "0.0075",
    jet_thrust_n: Annotated[float, _number("The thrust of each jet.")] = 0.05,
    pulse_s: Annotated[float, _number("The width of a pulse.")] = 0.01,
    host_speed_m_s: Annotated[float, _number("mu_H, the greatest speed asked for.")] = 0.05,
    turn_rate_rad_s: Annotated[float, _number("mu_w, the rate asked for 90 degrees off target.")] = 0.1,
    range_error_m: Annotated[float, _number("The steady range error wanted.")] = 0.5,
    pointing_error_deg: Annotated[float, _number("The steady pointing error wanted.")] = 10.0,
    attitude_gain: Annotated[float | None, _number("Judge this k_w instead of solving for it.")] = None,
    pulse_cost: Annotated[float | None, _number("The sigma that goes with --attitude-gain.")] = None,
    alpha: Annotated[float | None, _number("Use this alpha in place of the layout's.")] = None,
    alpha_v: Annotated[float | None, _number("The same, for translation alone.")] = None,
    alpha_w: Annotated[float | None, _number("The same, for rotation alone.")] = None,
    as_json: Json = False,
) -> None:
    """Judge a jet layout, and solve the bandit law's gains for it."""
    from ...core.errors import InputError
    from ...results.summary import plain
    from ..tools.design import design_jets

    found = design_jets(
        jets,
        mass_kg=mass_kg,
        inertia_kg_m2=_inertia(inertia_kg_m2),
        jet_thrust_n=jet_thrust_n,
        pulse_s=pulse_s,
        host_speed_m_s=host_speed_m_s,
        turn_rate_rad_s=turn_rate_rad_s,
        range_error_m=range_error_m,
        pointing_error_deg=pointing_error_deg,
        attitude_gain=attitude_gain,
        pulse_cost=pulse_cost,
        alpha=alpha,
        alpha_v=alpha_v,
        alpha_w=alpha_w,
    )
    if as_json:
        print(json.dumps(plain(dataclasses.asdict(found))))
    else:
        _print(found)
    if found.problems:
        raise InputError(f"{jets}: {'. Also, '.join(found.problems)}")


def _inertia(text: str) -> float | list[float] | list[list[float]]:
    from ...core.errors import InputError

    try:
        values = [float(each) for each in text.split(",")]
    except ValueError:
        values = []
    if len(values) not in (1, 3, 9):
        raise InputError(f"--inertia-kg-m2 cannot be {text!r}. Give 1, 3 or 9 numbers between commas")
    if len(values) == 9:
        return [values[:3], values[3:6], values[6:]]
    return values if len(values) == 3 else values[0]


def _print(found: "Design") -> None:
    from .display import out, print_table

    verdict = "complete control authority" if found.complete_authority else "no complete control authority"
    out.print(f"{found.jets} jets: {verdict} (Eq. 8)", style="bold")
    out.print(f"  One pulse     {found.dv_m_s:.3g} m/s, {found.dw_rad_s:.3g} rad/s")
    out.print(f"  Alphas        joint {found.alpha:.2e}, alpha_v {found.alpha_v:.2e}, alpha_w {found.alpha_w:.2e}")
    out.print(
        f"  Speed limits  host_speed_m_s < {found.max_host_speed_m_s:.3g}, "
        f"turn_rate_rad_s < {found.max_turn_rate_rad_s:.3g} (Eqs. 30, 31)"
    )
    if found.attitude_gain is not None:
        out.print(f"  Gains         attitude_gain = {found.attitude_gain:.4g}, pulse_cost = {found.pulse_cost:.4g}")
    cases = {
        "best, joint": found.best_joint,
        "best, separate": found.best_separate,
        "gains, joint": found.joint,
        "gains, separate": found.separate,
    }
    if rows := [(name, *dataclasses.astuple(bounds)) for name, bounds in cases.items() if bounds]:
        headings = ("", "velocity (m/s)", "rate (rad/s)", "range (m)", "pointing (deg)")
        print_table(headings, rows, "Error bounds, at best and at these gains (Eqs. 11, 12, 33, 32)")
