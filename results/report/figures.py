"""The verdict and the key figures, in words."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from .subject import Subject


class Verdict(NamedTuple):
    tone: str
    """A class of page.css."""
    headline: str
    detail: str


class Figure(NamedTuple):
    name: str
    value: str
    remark: str = ""
    alarm: bool = False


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


def verdict(subject: Subject) -> Verdict:
    summary = subject.run.summary
    found = _safety(summary)
    if summary["status"] == "complete":
        return found
    stop = f"{summary['status'].capitalize()} at {number(subject.end_s)} of {number(summary['duration_s'])} s"
    reason = f"{str(summary['error']).rstrip('.')}. " if summary["status"] == "failed" else ""
    detail = f"{reason[:1].upper()}{reason[1:]}The figures reach to {number(summary['t_s'])} s."
    if found.tone == "breach":
        return Verdict("breach", f"{found.headline}. {stop}", f"{found.detail} {detail}")
    return Verdict("unfinished", stop, f"{detail} There was no breach until then.")


def _safety(summary: dict[str, Any]) -> Verdict:
    radius = f"the collision radius of {summary['collision_radius_m']:g} m"
    contacts = summary["host"]["contacts"] if summary["host"] else []
    touched = f"{len(contacts):,} spacecraft touched the host"
    if summary["breaches"]:
        worst = summary["closest_breaches"][0]
        detail = (
            f"{' and '.join(worst['ids'])} came closest: {length(worst['distance_m'])} at {number(worst['t_s'])} s."
        )
        headline = f"Breach: {counted(summary['breaches'], 'pair')} came inside {radius}"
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


def key_figures(subject: Subject) -> Iterator[Figure]:
    summary = subject.run.summary
    rows, breaches, packets = summary["spacecraft"], summary["breaches"], summary["packets"]
    if summary["min_separation_m"] is not None:
        radius = f"collision radius {summary['collision_radius_m']:g} m"
        yield Figure("Closest approach", length(summary["min_separation_m"]), radius, bool(breaches))
        pairs = counted(len(rows) * (len(rows) - 1) // 2, "pair")
        yield Figure("Breaches", number(breaches), f"of {pairs}", bool(breaches))
    most = max(row["dv_m_s"] for row in rows)
    yield Figure("Mean delta-v", f"{number(summary['dv_mean_m_s'])} m/s", f"most {number(most)} m/s")
    if summary["terminal_error_mean_m"] is not None:
        worst = f"worst {length(summary['terminal_error_max_m'])}"
        yield Figure("Mean terminal error", length(summary["terminal_error_mean_m"]), worst)
    if (shape_m := summary["metrics"].get("formation_error_m")) is not None:
        yield Figure("Formation error", length(shape_m), "of the shape, at the end")
    if host := summary["host"]:
        yield Figure("Closest to the host", length(host["min_range_m"]), "from its centre", bool(host["contacts"]))
    if (pointing_deg := summary["metrics"].get("pointing_error_max_deg")) is not None:
        yield Figure("Worst pointing error", f"{number(pointing_deg)}°", "once settled")
    if subject.uses_radio:
        # Rounded down, so that 100% means all.
        share = f"{packets['delivered'] * 1000 // packets['sent'] / 10:g}%"
        yield Figure("Packets delivered", share, f"of {number(packets['sent'])} sent")
    if dead := sum(not row["alive"] for row in rows):
        yield Figure("Dead spacecraft", number(dead), f"of {number(len(rows))}")


def particulars(subject: Subject) -> Iterator[Figure]:
    summary = subject.run.summary
    for name, value in (summary["metrics"] | summary["counts"]).items():
        yield Figure(name, number(value))
    yield Figure("wall_s", f"{summary['wall_s']:.1f}")
    yield Figure("digest", summary["digest"][:16])


def notes(subject: Subject) -> list[str]:
    summary = subject.run.summary
    return [*summary["notes"], *(f"{row['id']}: {note}" for row in summary["spacecraft"] for note in row["notes"])]


def description(subject: Subject) -> str:
    summary, scenario = subject.run.summary, subject.run.scenario
    dynamics = {"j2": "J2 dynamics", "cw": "CW dynamics"}.get(scenario["world"]["dynamics"], "deep space")
    parts = [
        f"{summary['agents']:,} spacecraft under {summary['law']}",
        f"{number(summary['duration_s'])} s in steps of {scenario['step_s']:g} s",
        dynamics,
        f"seed {scenario['seed']}",
    ]
    return " · ".join(parts + [counted(len(subject.faults), "fault")] * bool(subject.faults))
