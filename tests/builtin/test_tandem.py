import numpy as np

MU, RADIUS_M, J2, AXIS_M = 3.986004418e14, 6_378_137.0, 1.08262668e-3, 6_892_137.0
DURATION_S = 1.5 * 86_400


def test_the_helix_is_kept_for_about_what_it_costs_to_turn_back_its_eccentricity_vector(fly):
    run = fly("tandem", {"duration_s": DURATION_S})
    x, _, z = np.diff(run.history().states[:, :, :3], axis=1)[:, 0].T
    assert np.hypot(x, z).min() > 290
    n = np.sqrt(MU / AXIS_M**3)
    turned_rad = 0.75 * n * J2 * (RADIUS_M / AXIS_M) ** 2 * (1 - 5 * np.cos(np.radians(97.44)) ** 2) * DURATION_S
    # Radial and normal motion stay a quarter of a turn apart. Left alone, their correlation would be sin(turned).
    last_orbits = slice(-round(4 * 2 * np.pi / n / 120), None)
    assert abs(np.corrcoef(x[last_orbits], z[last_orbits])[0, 1]) < turned_rad / 3
    chief, deputy = (each["dv_m_s"] for each in run.summary["spacecraft"])
    assert chief == 0
    assert 0.8 < deputy / (n * 300 * turned_rad / 2) < 1.4
