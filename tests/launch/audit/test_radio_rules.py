import numpy as np
import pytest

from orbswarm.launch.audit.locality import check_locality
from orbswarm.launch.audit.medium import check_medium
from orbswarm.launch.audit.recording import LoggedBackend
from orbswarm.launch.scenario.prepare import prepare

from scenarios import in_a_row, write_scenario

CHATTY = """
    class Mine(Law):
        def talk(self, seen):
            random = np.random.default_rng([self.craft.seed, self.craft.number, seen.tick])
            to = [None, (self.craft.number + 1) % len(self.craft.roster)]
            return [
                Packet(bytes(random.choice([20, 20, 300])), to[i % 2], delay_s=random.choice([None, 0, 7.5]))
                for i in range(random.integers(4))
            ]

        def act(self, seen):
            return Command()
"""
SHARED = {"channel": "shared", "rate_bps": 2000, "range_m": 250}
FAULTS = [
    {"kind": "blackout", "fraction": 0.3, "start_s": 13, "end_s": 31, "direction": "transmit"},
    {"kind": "partition", "fraction": 0.5, "start_s": 42, "end_s": 55},
    {"kind": "jam", "center_m": [0, 300, 0], "radius_m": 90, "start_s": 58, "end_s": 77},
    {"kind": "reduced-rate", "fraction": 0.3, "rate_bps": 700, "start_s": 30},
    {"kind": "dead", "fraction": 0.2, "start_s": 81},
]


def flown(prepared):
    backend = LoggedBackend(prepared, {})
    for tick in range(prepared.world.clock.ticks):
        backend.fly_one(tick)
    return backend.log


@pytest.mark.parametrize("seed", range(20))
def test_the_real_bus_passes(tmp_path, seed):
    random = np.random.default_rng(seed)
    radio = SHARED | {"access": ["aloha", "slotted-aloha", "csma", "tdma", "csma"][seed % 5], "retries": seed % 3}
    radio |= {"channel": "ideal" if seed % 5 == 4 else "shared", "capture_db": float(random.choice([0, 6, np.inf]))}
    radio |= {"latency_s": float(random.choice([0, 4]))} | ({"link": {"power_w": 3e-8}} if seed % 2 else {})
    own = {"link": {"receive_gain_db": 6, "power_w": 1e-7}} if seed % 2 else {"range_m": 500}
    jammer = [{"kind": "jam", "power_w": 1e-7, "start_s": 20, "end_s": 60}] * (seed % 2)
    starts = np.hstack([random.normal((0, 200, 0), 130, (9, 3)), random.normal(0, 2, (9, 3))])
    more = {"seed": seed, "faults": FAULTS + jammer, "spacecraft": {"s[12]": {"radio": own | {"rate_bps": 3000}}}}
    prepared = prepare(write_scenario(tmp_path, starts, law=CHATTY, radio=radio, **more))
    log = flown(prepared)
    assert sum(len(each.rows) for _, each in log.delivered) > 10
    assert check_medium(prepared, log).violations == check_locality(prepared, log).violations == []


@pytest.mark.parametrize(
    ("flown_with", "promised", "cause"),
    [
        ({"radio.access": "aloha"}, {"radio.access": "csma"}, "while it heard the channel busy"),
        ({"radio.access": "aloha"}, {"radio.access": "tdma"}, "outside its own slot"),
        ({"radio.access": "aloha"}, {"radio.access": "slotted-aloha"}, "between the starts of slots"),
        ({"radio.capture_db": 3}, {"radio.capture_db": 7}, "had collided"),
        ({"radio.retries": 2}, {"radio.retries": 0}, "an acknowledgement, though"),
        ({"radio.channel": "ideal", "radio.loss": 1e-9}, {"radio.channel": "shared"}, "while it was transmitting"),
        ({}, {"radio.rate_bps": 1900}, "as long as its bits take"),
        ({}, {"faults": [{"kind": "blackout", "agents": ["s2"], "start_s": 10.05, "end_s": 29}]}, "fault had cut"),
        ({"radio.link.power_w": 1e-6}, {"radio.link.power_w": 1e-9}, "beyond the range"),
        ({"radio.link.power_w": 1e-6}, {"faults": [{"kind": "jam", "power_w": 1.0}]}, "noise had left no chance"),
    ],
)
def test_a_bus_that_breaks_a_rule_is_caught(tmp_path, flown_with, promised, cause):
    scenario = write_scenario(tmp_path, in_a_row(6), law=CHATTY, radio=SHARED, duration_s=300)
    result = check_medium(prepare(scenario, flown_with | promised), flown(prepare(scenario, flown_with)))
    assert [each for each in result.violations if cause in each.cause], result


def test_a_bus_that_sends_through_the_earth_is_caught(tmp_path):
    starts = [(-644e3, -2907e3, 0), (-644e3, 2907e3, 0)]  # 50 degrees apart on the reference orbit
    scenario = write_scenario(tmp_path, starts, law=CHATTY, radio={"rate_bps": 2000, "link": {"power_w": 1e4}})
    in_orbit = prepare(scenario, {"world.dynamics": "j2"})
    assert "through the Earth" in check_medium(in_orbit, flown(prepare(scenario))).violations[0].cause
