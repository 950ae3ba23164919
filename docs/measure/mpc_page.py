from tables import summary, tolerance

BLACKOUT, BLIND = {"kind": "blackout"}, {"kind": "sensor-outage"}
REAL = {
    "world.dynamics": "full",
    "orbit.epoch": "2024-03-01T00:00:00Z",
    "drag": {"model": "nrlmsise00", "spread": 0.1},
    "solar_pressure": {},
    "sensor": {
        "position_noise_m": 1,
        "velocity_noise_m_s": 0.01,
        "relative_position_noise_m": 1,
        "relative_velocity_noise_m_s": 0.01,
    },
    "thruster": {"on_off": True, "min_pulse_s": 0.02, "magnitude_error": 0.03, "pointing_error_deg": 1},
}


@tolerance(0.05)
def ideal():
    off = {"guidance.avoidance": "off"}
    variants = [
        {},
        off,
        {"guidance.avoidance": "steps"},
        {"guidance.lookahead_steps": 10},
        {"radio.loss": 0.3},
        {"radio.rate_bps": 4800, "radio.latency_s": 2},
        {"faults": [BLACKOUT]},
        {"faults": [{"kind": "dead", "fraction": 0.05, "start_s": 2800}]},
        {"faults": [BLACKOUT, BLIND]},
    ]
    for name, cases in (("swarm-100", variants), ("swarm-1000", [{}])):
        least_m_s = summary(name, off)["dv_mean_m_s"]
        for changes in cases:
            flight = summary(name, changes)
            yield flight["breaches"], flight["min_separation_m"], flight["dv_mean_m_s"] / least_m_s


@tolerance(0.1)
def real():
    flights, ideal_m_s = [summary("swarm-100", REAL, seed=seed) for seed in range(1, 11)], summary("swarm-100")
    yield (
        sum(each["breaches"] for each in flights),
        min(each["min_separation_m"] for each in flights),
        max(each["dv_mean_m_s"] for each in flights) / ideal_m_s["dv_mean_m_s"],
        max(each["terminal_error_max_m"] for each in flights),
    )
