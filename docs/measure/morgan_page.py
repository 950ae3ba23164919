"""The tables of docs/morgan.md."""

import numpy as np

from tables import Rows, summary, tolerance

CASES = ("morgan-10", "morgan-10-fine")
PAPERS_MPC = {"guidance.avoidance": "steps"}
OPEN_LOOP = {"guidance.law": "scp-open-loop"}


def late_dodge() -> Rows:
    changes = [{"guidance.avoidance": "off"}, PAPERS_MPC | OPEN_LOOP, PAPERS_MPC, {}, {"guidance.lookahead_steps": 400}]
    runs = [[summary(case, each) for case in CASES] for each in changes]
    rows = []
    for number, pair in enumerate(runs):
        row = [tuple(each[key] for each in pair) for key in ("breaches", "min_separation_m", "dv_mean_m_s")]
        over = tuple(100 * (fuel / opened["dv_mean_m_s"] - 1) for fuel, opened in zip(row[-1], runs[1], strict=True))
        rows.append([*row, over if number > 1 else None])
    return rows


def forty_draws() -> Rows:
    cloud = {"shape": "cloud", "count": 10, "sigma_m": 500}
    rows, opened = [], None
    for changes in (PAPERS_MPC | OPEN_LOOP, PAPERS_MPC, {}):
        drawn = changes | {"swarm.start": cloud, "swarm.target": cloud}
        runs = [summary("morgan-10", drawn, seed=seed) for seed in range(40)]
        fuel, breaches = np.array([each["dv_mean_m_s"] for each in runs]), sum(each["breaches"] for each in runs)
        if opened is None:
            opened = fuel
            rows.append([None, None, breaches])
        else:
            rows.append([100 * (fuel.sum() / opened.sum() - 1), 100 * ((fuel / opened).max() - 1), breaches])
    return rows


@tolerance(0.3)
def terminal_errors() -> Rows:
    errors = {"thruster.magnitude_error": 0.01, "sensor.position_noise_m": 0.01, "sensor.velocity_noise_m_s": 1e-4}
    runs = [*((case, {}) for case in CASES), *(("morgan-10", each) for each in (OPEN_LOOP, errors, errors | OPEN_LOOP))]
    return [[1e3 * summary(*each)["terminal_error_mean_m"], None] for each in runs]
