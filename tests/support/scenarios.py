"""Small scenarios, written where a test says."""

import textwrap

import numpy as np
import tomli_w

COLUMNS = ["x_m", "y_m", "z_m", "vx_m_s", "vy_m_s", "vz_m_s"]
LAW_HEADER = "import numpy as np\nfrom orbswarm import Command, Guidance, Law, Packet\n"


def write_states(path, rows):
    rows = np.array(rows, float)
    lines = [",".join(["id", *COLUMNS[: rows.shape[1]]])]
    path.write_text("\n".join(lines + [",".join([f"s{i}", *map(repr, row)]) for i, row in enumerate(rows.tolist())]))


def write_scenario(folder, starts, targets=None, law=None, **sections):
    """Spacecraft s0, s1, ... in deep space. `law` is the source of a class named Mine."""
    folder.mkdir(parents=True, exist_ok=True)
    table = {"duration_s": 100, "step_s": 10, "world": {"dynamics": "free"}, "guidance": {}}
    table["swarm"] = {"start": "start.csv", "collision_radius_m": 10}
    write_states(folder / "start.csv", starts)
    if targets is not None:
        write_states(folder / "target.csv", targets)
        table["swarm"]["target"] = "target.csv"
    if law is not None:
        (folder / "my_law.py").write_text(LAW_HEADER + textwrap.dedent(law))
        table["guidance"]["law"] = "my_law:Mine"
    for name, value in sections.items():
        table[name] = table.get(name, {}) | value if isinstance(value, dict) else value
    (folder / "scenario.toml").write_text(tomli_w.dumps(table))
    return folder / "scenario.toml"


def in_a_row(count, spacing_m=100.0):
    return [[0, spacing_m * i, 0] for i in range(count)]


def cloud(count):
    """Overrides that turn a built-in into a random reconfiguration of its density."""
    shape = {"shape": "cloud", "count": count, "sigma_m": 500 * (count / 10) ** (1 / 3)}
    return {"swarm.start": shape, "swarm.target": shape}
