"""The table of docs/flight-software.md."""

from typing import Any

import numpy as np

from tables import Rows, summary, tolerance

CLOUD = {"shape": "cloud", "count": 5, "sigma_m": 400}
NOISES = {"position_noise_m": 1, "velocity_noise_m_s": 0.01}
NOISY = {f"sensor.{kind}{key}": size for kind in ("", "relative_") for key, size in NOISES.items()}
ERRING = NOISY | {"thruster.magnitude_error": 0.03}
PULSED = ERRING | {"thruster.on_off": True, "thruster.min_pulse_s": 0.1}


@tolerance(0.1)
def hardware() -> Rows:
    def row(law: str) -> list[Any]:
        scenario = {"duration_s": 5677, "step_s": 30, "swarm": {"start": CLOUD, "target": CLOUD}}
        sets = [
            [summary(scenario, changes | {"guidance.law": law}, seed=seed) for seed in range(4)]
            for changes in ({}, ERRING, PULSED)
        ]
        ideal, *fuels = (
            np.mean([craft["propellant_used_m_s"] for each in runs for craft in each["spacecraft"]]) for runs in sets
        )
        misses_m = (max(each["terminal_error_max_m"] for each in runs) for runs in sets[1:])
        return [ideal, *((fuel / ideal, miss_m) for fuel, miss_m in zip(fuels, misses_m, strict=True))]

    return [row(law) for law in ("mpc", "two-burn", "lp", "keeping")]
