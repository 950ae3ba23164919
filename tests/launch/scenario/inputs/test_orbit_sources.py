"""Reference orbits and clusters from TLEs, OMMs and inertial states."""

import json
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sgp4.api import Satrec
from sgp4.io import fix_checksum

from orbswarm import InputError
from orbswarm.astro.elements import osculating_elements
from orbswarm.astro.orbit import Orbit
from orbswarm.astro.reference import Reference
from orbswarm.launch.scenario.inputs.orbits import read_orbit
from orbswarm.launch.scenario.inputs.states import read_states

# Vallado, Crawford, Hujsak and Kelso's first verification case for SGP4, and its states in km and km/s.
FIRST = "1 00005U 58002B   00179.78495062  .00000023  00000-0  28098-4 0  4753"
SECOND = "2 00005  34.2682 348.7242 1859667 331.7664  19.3264 10.82419157413667"
EPOCH = datetime(2000, 6, 27, 18, 50, 19, 733568, UTC)
AT_EPOCH = [7022.46529266, -1400.08296755, 0.03995155, 1.893841015, 6.405893759, 4.534807250]
SIX_HOURS_ON = [-7154.03120202, -3783.17682504, -3536.19412294, 4.741887409, -4.151817765, -2.093935425]

TLE = f"0 VANGUARD 1\n{FIRST}\n{SECOND}\n"
OMM = {
    "OBJECT_NAME": "VANGUARD 1",
    "EPOCH": "2000-06-27T18:50:19.733568",
    "MEAN_MOTION": 10.82419157,
    "ECCENTRICITY": 0.1859667,
    "INCLINATION": 34.2682,
    "RA_OF_ASC_NODE": 348.7242,
    "ARG_OF_PERICENTER": 331.7664,
    "MEAN_ANOMALY": 19.3264,
    "BSTAR": 0.28098e-4,
}
KVN = "CCSDS_OMM_VERS = 2.0\n" + "".join(f"{key} = {value}\n" for key, value in OMM.items())
CSV = f"{','.join(OMM)}\n{','.join(map(str, OMM.values()))}\n"
TAGS = "".join(f"<{key}>{value}</{key}>" for key, value in OMM.items())
INERTIAL = "id,epoch,x_teme_km,y_teme_km,z_teme_km,vx_teme_km_s,vy_teme_km_s,vz_teme_km_s\n"
SOURCES = {
    "tle": TLE,
    "bare tle": f"{FIRST}\r\n{SECOND}\r\n",
    "kvn": KVN.replace("06-27T", "179T").replace("34.2682", "34.2682 [deg]"),
    "xml": f'<?xml version="1.0"?><ndm xmlns="urn:ccsds"><omm><segment><data>{TAGS}</data></segment></omm></ndm>',
    "json": json.dumps([OMM]),
    "json of strings": json.dumps({key: str(value) for key, value in OMM.items()}),
    "csv": CSV,
    "csv with decimal commas": CSV.replace(",", ";").replace(".", ","),
    "inertial": f"{INERTIAL}v,{OMM['EPOCH']},{','.join(map(str, AT_EPOCH))}\n",
}


def trailing(number, anomaly_deg):
    first, second = (line.replace("00005", f"{number:05d}") for line in (FIRST, SECOND))
    return fix_checksum(first), fix_checksum(second.replace(" 19.3264", f"{anomaly_deg:8.4f}"))


CLUSTER = TLE + "\n".join(["DEB", *trailing(6, 19.32), "DEB", *trailing(7, 19.31)])


def resolved(folder, content, **keys):
    (folder / "orbit.txt").write_text(content)
    return Orbit(**read_orbit({"source": "orbit.txt", **keys}, folder).section)


@pytest.mark.parametrize("name", SOURCES)
def test_every_format_gives_the_published_state(tmp_path, name):
    orbit = resolved(tmp_path, SOURCES[name])
    assert (orbit.frame, orbit.epoch) == ("TEME", EPOCH)
    assert orbit.inertial_state() == pytest.approx(1e3 * np.array(AT_EPOCH), abs=1e-3)


@pytest.mark.parametrize("name", ["tle", "json"])
def test_another_epoch_is_reached_with_sgp4(tmp_path, name):
    orbit = resolved(tmp_path, SOURCES[name], epoch=EPOCH + timedelta(hours=6))
    assert orbit.inertial_state() == pytest.approx(1e3 * np.array(SIX_HOURS_ON), abs=1e-3)


@given(
    st.sampled_from([0, 1e-9, 0.01, 0.7]),
    st.sampled_from([0, 1e-7, 51.6, 90, 180]),
    st.tuples(*[st.floats(0, 360)] * 3),
)
def test_elements_hold_the_state_on_circular_and_equatorial_orbits_too(eccentricity, inclination_deg, angles):
    keys = dict(zip(("raan_deg", "arg_perigee_deg", "true_anomaly_deg"), angles, strict=True))
    orbit = Orbit(semi_major_axis_km=26_000, eccentricity=eccentricity, inclination_deg=inclination_deg, **keys)
    state = orbit.inertial_state()
    assert Orbit(**osculating_elements(state)).inertial_state() == pytest.approx(state, abs=1e-5)


def test_inertial_states_on_one_circle_stand_still_in_rtn(tmp_path):
    orbit, angle = Orbit(inclination_deg=0, raan_deg=0), 1e-3
    a, n = 6878e3, orbit.mean_motion_rad_s()
    ahead = angle + n * 600
    state = [a * np.cos(ahead), a * np.sin(ahead), 0, -a * n * np.sin(ahead), a * n * np.cos(ahead), 0]
    path = tmp_path / "start.csv"
    path.write_text("x_eci_m,y_eci_m,z_eci_m,vx_eci_m_s,vy_eci_m_s,vz_eci_m_s\n" + ",".join(map(str, state)))
    states = read_states(path, Reference(orbit, "cw", 600.0), 600.0)
    assert states.positions[0] == pytest.approx([a * (np.cos(angle) - 1), a * np.sin(angle), 0], abs=1e-6)
    assert states.velocities[0] == pytest.approx([0, 0, 0], abs=1e-9)


def test_a_cluster_of_tles_flies_as_sgp4_says_and_reruns_without_the_source(tmp_path, fly):
    (tmp_path / "cluster.tle").write_text(CLUSTER)
    (tmp_path / "coast.py").write_text(
        "from orbswarm import *\nclass Coast(Law):\n    def act(self, seen):\n        return Command()\n"
    )
    (tmp_path / "scenario.toml").write_text(
        'duration_s = 600\n[orbit]\nsource = "cluster.tle"\nobject = 6\n'
        '[swarm]\nstart = "cluster.tle"\n[guidance]\nlaw = "coast:Coast"\n'
    )
    run = fly(tmp_path / "scenario.toml")
    states = run.history().states
    assert run.ids == ("VANGUARD 1", "00006", "00007")
    assert states[0, 1] == pytest.approx(np.zeros(6), abs=1e-6)
    ends_km = [
        np.array(Satrec.twoline2rv(*lines).sgp4_tsince(10)[1]) for lines in (trailing(6, 19.32), (FIRST, SECOND))
    ]
    assert np.linalg.norm(states[-1, 0, :3]) == pytest.approx(1e3 * np.linalg.norm(np.subtract(*ends_km)), abs=0.5)
    assert states[-1, 0, 1] > 0 > states[-1, 2, 1]
    assert "source" not in run.scenario["orbit"]
    assert fly(run.folder).summary["digest"] == run.summary["digest"]


@pytest.mark.parametrize(
    ("content", "keys", "message"),
    [
        (TLE.replace("34.2682", "34.2683"), {}, "line 3: the checksum is 7"),
        (TLE.replace("  ", " "), {}, "line 2: .* is not line 1 of a TLE"),
        (FIRST, {}, "is not line 2 of a TLE"),
        (f"{FIRST}\n{trailing(6, 1)[1]}", {}, "different objects"),
        (TLE, {"epoch": "2001-01-01"}, "more than 30 days"),
        (TLE, {"object": "vanguard 2"}, "Did you mean VANGUARD 1"),
        (CLUSTER, {"object": "DEB"}, "2 objects named"),
        (TLE, {"frame": "ITRF"}, "frame cannot be"),
        (TLE, {"eccentricity": 0.1}, "both describe the orbit"),
        (TLE, {"objct": "a"}, "Did you mean object"),
        (KVN + "MEAN_ELEMENT_THEORY = DSST", {}, "SGP4 needs SGP4"),
        (KVN.replace("BSTAR", "B"), {}, "BSTAR of VANGUARD 1 is missing"),
        (KVN.replace("0.1859667", "1.5"), {}, "SGP4 cannot place"),
        (KVN.replace("10.82419157", "0"), {}, "SGP4 cannot place"),
        (KVN.replace("2000-06-27T", "27/06/2000 "), {}, "EPOCH of VANGUARD 1 is '27/06"),
        (SOURCES["xml"][:-3], {}, "not valid XML"),
        (SOURCES["json"][:-3], {}, "not valid JSON"),
        (SOURCES["inertial"], {"epoch": "2000-06-28"}, "line 2: the state is for 2000-06-27"),
        (SOURCES["inertial"].replace("km_s", "m_s"), {}, "meets the surface"),
        (SOURCES["inertial"].replace("teme", "ecef").replace("epoch", "note"), {}, "has no dates"),
        ("x_m,y_m,z_m\n1,2,3", {}, "holds relative states"),
    ],
)
def test_a_source_that_would_give_the_wrong_orbit_is_refused(tmp_path, content, keys, message):
    with pytest.raises(InputError, match=message):
        resolved(tmp_path, content, **keys)


@pytest.mark.parametrize(
    ("orbit", "dynamics", "message"),
    [
        (Orbit(), "j2", "more than 30 days from 2000-01-01.* take the reference orbit from this file"),
        (Orbit(epoch=EPOCH, frame="TEME"), "j2", "km from the reference orbit"),
        (Orbit(epoch=EPOCH, frame="TEME"), "free", 'world.dynamics is "free"'),
    ],
)
def test_a_cluster_needs_a_reference_orbit_beside_it(tmp_path, orbit, dynamics, message):
    (path := tmp_path / "cluster.tle").write_text(CLUSTER)
    with pytest.raises(InputError, match=message):
        read_states(path, Reference(orbit, dynamics, 60.0))
