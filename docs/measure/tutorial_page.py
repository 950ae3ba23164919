import re
import tempfile
import tomllib

import orbswarm

from tables import DOCS, tolerance


@tolerance(0.25)
def thrusters():
    scenario = tomllib.loads(
        re.search(r"<<'END'\n(.*?)^END", (DOCS / "tutorial.md").read_text("utf-8"), re.S | re.M)[1]
    )
    key = "guidance.max_accel_m_s2"
    with tempfile.TemporaryDirectory(prefix="orbswarm-measure-") as folder:
        runs = orbswarm.sweep(scenario, {key: [3e-4, 5e-4, 1e-3, 1e-2]}, 3, folder, backend="inline")
    return runs.groupby(key)[["breaches", "terminal_error_max_m", "dv_mean_m_s"]].max().to_numpy().tolist()
