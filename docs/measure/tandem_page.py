import numpy as np

from tables import flown, tolerance

EXACT = {"sensor": {}, "thruster": {}}
ALIKE = {"spacecraft.deputy.drag_area_m2": 3.2}


@tolerance(0.1)
def keeping():
    variants = [{}, EXACT, EXACT | ALIKE, EXACT | ALIKE | {"world.dynamics": "j2"}, {"spacecraft.deputy.law": "coast"}]
    for changes in variants:
        with flown("tandem", changes) as run:
            x, y, z = np.diff(run.history().states[:, :, :3], axis=1)[:, 0].T
            yield 1e3 * run.summary["spacecraft"][1]["dv_m_s"] / 10, np.hypot(x, z).min(), np.abs(y).max()
