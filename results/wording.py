"""A run's outcome in words, the same in the terminal and in the report."""

from typing import Any, NamedTuple


class Verdict(NamedTuple):
    tone: str
    """`safe`, `breach` or `unfinished`."""
    headline: str
    detail: str


def number(value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "-" if value is None else str(value)
    return f"{value:,.0f}" if isinstance(value, int) or abs(value) >= 999.95 else f"{value:.4g}"


def length(metres: float) -> str:
    if metres < 1e-6:
        return "< 0.001 mm"
    return f"{metres * 1e3:.3g} mm" if metres < 0.1 else f"{number(metres)} m"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def laws(summary: dict[str, Any]) -> str:
    """All that were flown, which in a mixed fleet are several."""
    *others, last = dict.fromkeys(row.get("law", summary["law"]) for row in summary["spacecraft"])
    return f"{', '.join(others)} and {last}" if others else last


def collision_radius(summary: dict[str, Any]) -> str:
    least_m, most_m = summary.get("collision_radii_m", [summary["collision_radius_m"]] * 2)
    return (
        f"collision radius of {least_m:g} m" if least_m == most_m else f"collision radii of {least_m:g} to {most_m:g} m"
    )


def safety(summary: dict[str, Any]) -> Verdict:
    radius = f"the {collision_radius(summary)}"
    contacts = summary["host"]["contacts"] if summary["host"] else []
    touched = f"{len(contacts):,} spacecraft touched the host"
    if summary["breaches"]:
        worst = summary["closest_breaches"][0]
        detail = (
            f"{' and '.join(worst['ids'])} came closest: {length(worst['distance_m'])} at {number(worst['t_s'])} s."
        )
        headline = f"Breach: {counted(summary['breaches'], 'pair')} came inside {radius}"
        if dead := summary["breaches"] - summary["breaches_live"]:
            detail += f" In {counted(dead, 'pair')} both were dead."
        return Verdict("breach", headline, f"{detail} {touched}." if contacts else detail)
    if contacts:
        deepest = f"{contacts[0]['ids'][0]} came closest: {length(contacts[0]['distance_m'])} from its centre"
        return Verdict("breach", f"Breach: {touched}", f"{deepest} at {number(contacts[0]['t_s'])} s.")
    if summary["min_separation_m"] is None:
        return Verdict("safe", "No breach", "There was no pair of spacecraft to measure.")
    detail = f"No two spacecraft came closer than {length(summary['min_separation_m'])}, against {radius}."
    # A law that holds only a shape is not judged by where its formation went.
    if (shape_m := summary["metrics"].get("formation_error_m")) is not None:
        detail += f" The formation ended {length(shape_m)} from its shape."
    elif summary["terminal_error_max_m"] is not None:
        whose = "" if all(row["alive"] for row in summary["spacecraft"]) else ", the dead aside,"
        detail += f" The worst terminal error{whose} was {length(summary['terminal_error_max_m'])}."
    return Verdict("safe", "No breach", detail)


def cautions(summary: dict[str, Any]) -> list[str]:
    """What would go wrong without thrust. It stands beside the flight's own result, and does not change it."""
    said = []
    if (after := summary.get("after")) and after["breaches"]:
        said.append(
            f"Left to coast for {number(after['duration_s'])} s after the end, {counted(after['breaches'], 'pair')} "
            f"would meet, the first after {number(round(after['first_breach_s'] - summary['t_s']))} s."
        )
    if (passive := summary.get("passive")) and passive["breaches"]:
        said.append(
            f"If thrust stopped, {counted(passive['breaches'], 'pair')} would meet within "
            f"{number(passive['duration_s'])} s. That is so at {passive['unsafe_moments']:,} of "
            f"{counted(passive['moments'], 'moment')}, the first at {number(passive['first_stop_s'])} s."
        )
    return said


def most_dv_m_s(summary: dict[str, Any]) -> float:
    """Debris and uncooperative spacecraft aside."""
    return max((row["dv_m_s"] for row in summary["spacecraft"] if row.get("cooperative", True)), default=0.0)


def notes(summary: dict[str, Any]) -> list[str]:
    return [*summary["notes"], *(f"{row['id']}: {note}" for row in summary["spacecraft"] for note in row["notes"])]
