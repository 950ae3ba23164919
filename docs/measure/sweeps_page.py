import tempfile

import orbswarm

from tables import tolerance

LOSSES = (0, 0.6, 0.9, 0.97)


@tolerance(0.05)
def loss():
    cloud = {"shape": "cloud", "count": 100, "sigma_m": 1077}
    grid, changes = {"radio.loss": LOSSES, "sensor.range_m": (2000, 0)}, {"swarm.start": cloud, "swarm.target": cloud}
    with tempfile.TemporaryDirectory() as folder:
        runs = orbswarm.sweep("swarm-100", grid, 5, folder, set=changes, backend="inline")
    for each in LOSSES:
        groups = [runs[(runs["radio.loss"] == each) & (runs["sensor.range_m"] == range_m)] for range_m in (2000, 0)]
        yield (
            *((group["breaches_live"] > 0).mean() for group in groups),
            *(group["dv_mean_m_s"].mean() for group in groups),
        )
