"""Relative orbital elements as starts and targets."""

import brahe
import numpy as np
import pytest

from orbswarm import InputError
from orbswarm.astro.frames import states_rtn_to_inertial

HEADER = "id,a_da_m,a_dlambda_m,a_dex_m,a_dey_m,a_dix_m,a_diy_m\n"
ELEMENTS_M = [20, -900, 150, 260, -120, 400]
FILE = f"{HEADER}wren,{','.join(map(str, ELEMENTS_M))}"
RADIANS = brahe.AngleFormat.RADIANS


def mean_elements(state):
    osculating = brahe.state_eci_to_koe(state, RADIANS)
    return brahe.state_koe_osc_to_mean(osculating, brahe.MeanElementMethod.BROUWER_LYDDANE, RADIANS)


@pytest.mark.parametrize(("eccentricity", "inclination_deg"), [(0.0005, 45), (0.001, 97.4), (0.05, 30)])
def test_they_are_the_mean_elements_that_brahe_finds(prepared, eccentricity, inclination_deg):
    orbit = {"semi_major_axis_km": 7200, "eccentricity": eccentricity, "inclination_deg": inclination_deg}
    flight = prepared(FILE, FILE, orbit=orbit | {"arg_perigee_deg": 70, "true_anomaly_deg": 50}, duration_s=2000)
    for t_s, states in ((0, flight.mission.starts), (2000, flight.mission.formations[0].states)):
        chief = flight.world.reference.inertial(t_s)[0]
        mine, its = mean_elements(chief), mean_elements(states_rtn_to_inertial(chief, states)[0])
        found = (brahe.state_oe_to_roe(mine, its, RADIANS) + np.pi) % (2 * np.pi) - np.pi
        assert mine[0] * found == pytest.approx(ELEMENTS_M, abs=3)
        assert mine[0] * found[0] == pytest.approx(ELEMENTS_M[0], abs=0.05)


@pytest.mark.parametrize("dynamics", ["j2", "cw"])
def test_parallel_vectors_keep_their_distance_across_the_track_and_do_not_drift(prepared, dynamics):
    flight = prepared(f"{HEADER}wren,0,0,0,300,0,400", world__dynamics=dynamics, orbit__inclination_deg=97.4)
    reference = flight.world.reference
    path = reference.paths(flight.mission.starts, np.linspace(0, 10 * np.pi / reference.mean_motion_rad_s, 501))[:, 0]
    assert np.hypot(path[:, 0], path[:, 2]).min() == pytest.approx(300, abs=2)
    assert path[-100:, 1].mean() == pytest.approx(path[:100, 1].mean(), abs=3)


def test_cw_and_j2_agree_on_the_state_and_greek_headings_serve(prepared):
    greek = FILE.replace(HEADER, "id,aδa [m],aδλ [m],aδe_x [m],aδe_y [m],aδi_x [m],aδi_y [m]\n")
    cw = prepared(greek, world__dynamics="cw", orbit__true_anomaly_deg=50).mission.starts[0]
    j2 = prepared(FILE, orbit__true_anomaly_deg=50).mission.starts[0]
    assert (cw[:3], cw[3:]) == (pytest.approx(j2[:3], abs=2), pytest.approx(j2[3:], abs=5e-3))


@pytest.mark.parametrize(
    ("content", "keys", "message"),
    [
        (FILE, {"orbit.inclination_deg": 0}, "too near the equator"),
        (FILE, {"world.dynamics": "free"}, "need an orbit"),
        (FILE.replace("_m", ""), {}, "'a_da' has no unit"),
        (FILE.replace("a_diy_m", "other"), {}, "no column a_diy_m"),
    ],
)
def test_elements_that_fix_no_state_are_refused(prepared, content, keys, message):
    with pytest.raises(InputError, match=message):
        prepared(content, **keys)
