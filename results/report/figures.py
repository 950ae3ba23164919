"""The verdict and the key figures, in words."""

from collections.abc import Iterator
from typing import NamedTuple

from ..wording import Verdict, collision_radius, counted, laws, length, most_dv_m_s, number, safety
from .view import RunView


class Figure(NamedTuple):
    name: str
    value: str
    remark: str = ""
    alarm: bool = False


def verdict(view: RunView) -> Verdict:
    summary = view.run.summary
    found = safety(summary)
    if summary["status"] == "complete":
        return found
    stop = f"{summary['status'].capitalize()} at {number(view.end_s)} of {number(summary['duration_s'])} s"
    reason = f"{str(summary['error']).rstrip('.')}. " if summary["status"] == "failed" else ""
    detail = f"{reason[:1].upper()}{reason[1:]}The figures reach to {number(summary['t_s'])} s."
    if found.tone == "breach":
        return Verdict("breach", f"{found.headline}. {stop}", f"{found.detail} {detail}")
    return Verdict("unfinished", stop, f"{detail} There was no breach until then.")


def key_figures(view: RunView) -> Iterator[Figure]:
    summary = view.run.summary
    rows, breaches, packets = summary["spacecraft"], summary["breaches"], summary["packets"]
    if summary["min_separation_m"] is not None:
        radius = collision_radius(summary)
        yield Figure("Closest approach", length(summary["min_separation_m"]), radius, bool(breaches))
        pairs = counted(len(rows) * (len(rows) - 1) // 2, "pair")
        yield Figure("Breaches", number(breaches), f"of {pairs}", bool(breaches))
    most = most_dv_m_s(summary)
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
    if view.uses_radio:
        # Rounded down, so that 100% means all.
        share = f"{packets['delivered'] * 1000 // packets['sent'] / 10:g}%"
        yield Figure("Packets delivered", share, f"of {number(packets['sent'])} sent")
    if dead := sum(not row["alive"] for row in rows):
        yield Figure("Dead spacecraft", number(dead), f"of {number(len(rows))}")


def particulars(view: RunView) -> Iterator[Figure]:
    summary = view.run.summary
    for name, value in (summary["metrics"] | summary["counts"]).items():
        yield Figure(name, number(value))
    yield Figure("wall_s", f"{summary['wall_s']:.1f}")
    yield Figure("digest", summary["digest"][:16])


def description(view: RunView) -> str:
    summary, scenario = view.run.summary, view.run.scenario
    dynamics = {"j2": "J2 dynamics", "cw": "CW dynamics", "full": "full dynamics", "free": "deep space"}[
        scenario["world"]["dynamics"]
    ]
    parts = [
        f"{summary['agents']:,} spacecraft under {laws(summary)}",
        f"{number(summary['duration_s'])} s in steps of {scenario['step_s']:g} s",
        dynamics,
        f"seed {scenario['seed']}",
    ]
    return " · ".join(parts + [counted(len(view.faults), "fault")] * bool(view.faults))
