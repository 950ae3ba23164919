"""The manual's drawings: python docs/measure/pictures.py"""

import math
from pathlib import Path

import numpy as np

import orbswarm

DOCS = Path(__file__).parents[1]
INK, SOFT = "#0f172a", "#64748b"
COLOURS = ["#0f172a", "#2563eb", "#0d9488", "#9333ea", "#ea580c", "#db2777", "#65a30d"]


def write(name: str, width: int, height: int, parts: list[str]) -> None:
    head = f'<marker id="head" viewBox="0 0 10 10" refX="9" refY="5" markerWidth="6" markerHeight="6" orient="auto-start-reverse"><path d="M0 0L10 5L0 10z" fill="{INK}"/></marker>'  # noqa: E501
    opening = f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" font-family="sans-serif" font-size="14">'  # noqa: E501
    (DOCS / name).write_text(
        "\n".join([opening, head, '<rect width="100%" height="100%" fill="#fff"/>', *parts, "</svg>\n"])
    )


def text(x: float, y: float, words: str, anchor: str = "middle", colour: str = INK) -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" text-anchor="{anchor}" fill="{colour}">{words}</text>'


def dot(x: float, y: float, radius: float, colour: str) -> str:
    return f'<circle cx="{x:.1f}" cy="{y:.1f}" r="{radius}" fill="{colour}"/>'


def arrow(start: tuple[float, float], end: tuple[float, float], *, both: bool = False, gap: float = 0) -> str:
    along = np.subtract(end, start) / math.dist(start, end)
    (x1, y1), (x2, y2) = start + gap * along, end - gap * along
    heads = 'marker-end="url(#head)"' + ' marker-start="url(#head)"' * both
    return f'<path d="M{x1:.1f} {y1:.1f}L{x2:.1f} {y2:.1f}" stroke="{INK}" stroke-width="1.5" {heads}/>'


def rtn_frame() -> None:
    orbit = f'<circle cx="300" cy="470" r="330" fill="none" stroke="{SOFT}" stroke-dasharray="6 5"/>'
    normal = f'<circle cx="300" cy="140" r="10" fill="#fff" stroke="{INK}" stroke-width="1.5"/>'
    parts = [dot(300, 470, 240, "#dbeafe"), text(300, 275, "Earth", colour=SOFT), orbit]
    parts += [
        text(535, 205, "reference orbit", "start", SOFT),
        arrow((300, 140), (300, 35)),
        arrow((300, 140), (170, 140)),
    ]
    parts += [normal, dot(300, 140, 3, INK), text(310, 42, "x: radial (R), away from the Earth", "start")]
    parts += [text(165, 128, "y: along-track (T),", "end"), text(165, 146, "the way it flies", "end")]
    parts += [text(318, 128, "z: normal (N), out of the page", "start"), dot(215, 80, 6, COLOURS[1])]
    write("rtn-frame.svg", 660, 300, [*parts, text(203, 76, "a spacecraft", "end", COLOURS[1])])


def safe_lattice() -> None:
    swarm = {"start": {"shape": "safe-lattice", "count": 7, "spacing_m": 200}}
    simulation = orbswarm.Simulation({"duration_s": 5677, "step_s": 60, "world": {"dynamics": "cw"}, "swarm": swarm})
    path = [simulation.states]
    while not simulation.done:
        simulation.step()
        path.append(simulation.states)
    parts = [text(180, 24, "Seen along the track"), text(530, 24, "Seen from the side")]
    parts += [text(180, 290, "normal", colour=SOFT), text(530, 290, "along-track", colour=SOFT)]
    parts += [text(16, 160, "radial", "start", SOFT)]
    for across, middle in ((2, 180), (1, 530)):
        points = np.array(path)[..., [across, 0]] * [0.45, -0.45] + [
            middle,
            155,
        ]
        line = " ".join(f"{x:.1f},{y:.1f}" for x, y in points[:, 1])
        parts.append(f'<polyline points="{line}" fill="none" stroke="{SOFT}"/>')
        parts += [dot(x, y, 6, colour) for (x, y), colour in zip(points[0], COLOURS, strict=True)]
        if across == 2:
            x, y = points[0, 0]
            parts += [arrow((x, y), points[0, 4], both=True, gap=8), text(x + 8, y - 14, "spacing_m", "start")]
    write("safe-lattice.svg", 740, 305, parts)


def architectures() -> None:
    ring = [(0, -52), (-50, -8), (-30, 48), (30, 48), (50, -8)]
    links = {
        "absolute": [],
        "star": [(each, 0) for each in range(1, 5)],
        "chain": [(each, each - 1) for each in range(1, 5)],
        "centralized": [(a, b) for a in range(5) for b in range(5) if a != b],
        "hierarchical": [(0, 1), (1, 0), (1, 2), (2, 1), (0, 2), (2, 0), (3, 4), (4, 3), (4, 0)],
    }
    parts = [
        text(400, 190, "An arrow points at the spacecraft that one flies relative to. The leader is dark.", colour=SOFT)
    ]
    for place, (name, pairs) in enumerate(links.items()):
        points = np.array(ring) + np.array([80 + 160 * place, 100])
        parts += [arrow(points[a], points[b], gap=11) for a, b in pairs]
        has_leader = name != "absolute"
        parts += [dot(x, y, 8, COLOURS[int(each > 0 or not has_leader)]) for each, (x, y) in enumerate(points)]
        parts.append(text(80 + 160 * place, 24, name))
    write("orion-architectures.svg", 800, 205, parts)


def plot(left: int, title: str, across: str, curves: list[tuple[np.ndarray, np.ndarray, str]]) -> list[str]:
    """One panel, scaled to its curves, with their extremes marked."""
    (x0, y0), (x1, y1) = (pick(np.hstack([each[:2] for each in curves]), axis=1) for pick in (np.min, np.max))
    parts = [f'<rect x="{left}" y="35" width="200" height="160" fill="none" stroke="{SOFT}"/>']
    for xs, ys, colour in curves:
        points = zip(np.interp(xs, (x0, x1), (left + 4, left + 196)), np.interp(ys, (y0, y1), (191, 39)), strict=True)
        line = " ".join(f"{x:.0f},{y:.0f}" for x, y in points)
        parts.append(f'<polyline points="{line}" fill="none" stroke="{colour}" stroke-width="1.5"/>')
    marks = [
        (x0, left, 212, "start"),
        (x1, left + 200, 212, "end"),
        (y0, left - 4, 195, "end"),
        (y1, left - 4, 45, "end"),
    ]
    parts += [text(x, y, f"{round(value, 2) + 0:.3g}", anchor, SOFT) for value, x, y, anchor in marks]
    return [*parts, text(left + 100, 24, title), text(left + 100, 212, across, colour=SOFT)]


def optimal_trajectories() -> None:
    family = orbswarm.switching_curves([0.02], [2.0], [-2.0]).trajectories
    three = orbswarm.switching_curves([0.02, 0.02, 0.03], [1.0, 0.7, 1.5], [1.0, -0.4, -0.6]).trajectories[0]
    phases = [(each.positions_m[:, 0], each.velocities_m_s[:, 0], COLOURS[1]) for each in family]
    parts = plot(50, "One vehicle: speed (m/s)", "position (m)", phases)
    gaps = [(three.t_s, three.positions_m[:, i] - three.positions_m[:, i + 1], COLOURS[2 * i + 1]) for i in range(2)]
    parts += plot(315, "Three vehicles: gaps (m)", "time (s)", gaps)
    parts += [text(500, 60 + 18 * i, f"{i + 1} to {i + 2}", "end", COLOURS[2 * i + 1]) for i in range(2)]
    thrusts = [(three.t_s[:-1], three.controls[:, i], COLOURS[2 * i]) for i in range(3)]
    parts += plot(580, "Three vehicles: thrust", "time (s)", thrusts)
    parts += [text(680, 60 + 18 * i, f"vehicle {i + 1}", colour=COLOURS[2 * i]) for i in range(3)]
    write("orion-trajectories.svg", 800, 225, parts)


if __name__ == "__main__":
    rtn_frame()
    safe_lattice()
    architectures()
    optimal_trajectories()
