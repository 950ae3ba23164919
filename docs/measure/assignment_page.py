from tables import summary, tolerance

LOSS = {"radio.loss": 0.3}
SPLIT = {"faults": [{"kind": "partition", "fraction": 0.5, "end_s": 1800}]}


def filled(flight):
    return len({row["target"] for row in flight["spacecraft"] if row["target"] and row["terminal_error_m"] < 1})


@tolerance(0.1)
def hundred():
    clean = None
    for changes in ({}, LOSS, SPLIT):
        flights = [
            summary("swarm-100", changes | {"swarm.assignment": mode})
            for mode in ("none", "hungarian", "auction", "swap")
        ]
        assert all((filled(each), each["breaches"]) == (100, 0) for each in flights)
        yield [each["dv_mean_m_s"] for each in flights]
        clean = clean or flights
    yield [each["counts"].get("assignment_bytes", 0) / 1e5 for each in clean]


@tolerance(0.1)
def thousand():
    swap, shared = {"swarm.assignment": "swap"}, {"radio.channel": "shared", "radio.rate_bps": 9600}
    for changes in ({}, swap, swap | LOSS, swap | shared, swap | SPLIT):
        flight = summary("swarm-1000", changes)
        yield (
            filled(flight),
            flight["breaches"],
            flight["dv_mean_m_s"],
            flight["counts"].get("assignment_bytes", 0) / 1e6,
        )
