from orbswarm.launch.bench.assignment import agree

from tables import bench, tolerance

TIMES = 0.3
"""How much a ratio of wall times varies on a shared host."""


@tolerance(TIMES)
def commands():
    peer, start = bench("peer"), bench("start")
    yield peer["orbswarm_s"], peer["basilisk_s"], peer["ratio"]
    yield start["first_s"], start["basilisk_s"], start["first_ratio"]
    yield start["later_s"], start["basilisk_s"], start["later_ratio"]


@tolerance(TIMES)
def features():
    forces = bench("forces")
    yield forces["ratio"], forces["full"]["breaches"]
    for _, row in (bench("radio"), bench("assignment", "--swap")):
        yield row["ratio"], row["breaches"]


def sizes(*options):
    rows = bench("scale", *options)["sizes"]
    for name in ("neighbours", "wall_s", "us_per_tick", "world_us", "bus_us", "onboard_us", "peak_gb", "breaches"):
        yield [row[name] for row in rows]


@tolerance(TIMES)
def clouds():
    return sizes("--clouds")


@tolerance(TIMES)
def discs():
    return sizes()


@tolerance(TIMES)
def solver():
    for row in bench("solver")["cases"]:
        yield row["active_rows"], row["native_ms"], row["other_ms"], row["speed_up"]


@tolerance(TIMES)
def learning():
    for row in bench("learning")["sizes"]:
        yield row["agent_steps_per_s"], row["reset_in_steps"]


def agreement():
    for mode in ("hungarian", "auction", "swap"):
        rows = [agree(count, mode) for count in (10, 100, 300)]
        yield [(row["rounds"], row["bytes_per_spacecraft"] / 1e3, row["over_optimum_percent"]) for row in rows]
