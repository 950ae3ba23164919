"""OPM, OEM, STK and GMAT files of one Keplerian orbit, whose states brahe gives at any time and in any frame."""

import re
from datetime import UTC, datetime, timedelta

import brahe
import numpy as np
import pytest
from brahe.ccsds import OEM, OPM

from orbswarm import InputError
from orbswarm.results.export import write_exports
from orbswarm.results.run import read_reference

START = datetime(2026, 3, 4, 12, tzinfo=UTC)
STEPS_S = range(0, 1201, 60)
ALONE = "x_m,y_m,z_m\n0,0,0"


@pytest.fixture(autouse=True)
def _earth_orientation():
    brahe.set_global_eop_provider(brahe.FileEOPProvider.from_default_standard(True, "Hold"))


def truth(t_s, frame="gcrf", ahead_deg=0.0, axes_s=None):
    anomaly_deg = ahead_deg + np.degrees(np.sqrt(brahe.GM_EARTH / 7e6**3) * t_s)
    state = brahe.state_koe_to_eci(np.array([7e6, 0.01, 51, 30, 40, anomaly_deg]), brahe.AngleFormat.DEGREES)
    if frame in ("gcrf", "eme2000"):
        return state if frame == "gcrf" else brahe.state_gcrf_to_eme2000(state)
    epoch = brahe.Epoch("2026-03-04T12:00:00Z") + float(t_s if axes_s is None else axes_s)
    return getattr(brahe, f"state_gcrf_to_{frame}")(epoch, state)


def cells(t_s, frame="gcrf", between="    ", unit_m=1e3, **more):
    return between.join(f"{each / unit_m:.9f}" for each in truth(t_s, frame, **more))


def iso(t_s):
    return f"{START + timedelta(seconds=t_s):%Y-%m-%dT%H:%M:%S.%f}"


def spelt(t_s):
    return f"{START + timedelta(seconds=t_s):%d %b %Y %H:%M:%S}.000"


def heading(kind, name, frame, system):
    top = f"CCSDS_{kind}_VERS = 2.0\nCREATION_DATE = 2026-03-04T00:00:00\nORIGINATOR = LAB\n"
    meta = f"OBJECT_NAME = {name}\nOBJECT_ID = {name}-1\nCENTER_NAME = EARTH\nREF_FRAME = {frame}\n"
    return top + "META_START\n" * (kind == "OEM") + f"{meta}TIME_SYSTEM = {system}\n"


def opm(t_s=90, frame="gcrf", system="UTC", ahead_s=0, name="WREN", **more):
    values = zip(("X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT"), cells(t_s, frame, **more).split(), strict=True)
    state = "".join(f"{key} = {value}\n" for key, value in values)
    return f"{heading('OPM', name, frame.upper(), system)}EPOCH = {iso(t_s + ahead_s)}\n{state}"


def oem(frame="gcrf", system="UTC", ahead_s=0, steps_s=STEPS_S, name="WREN", **more):
    span = f"START_TIME = {iso(steps_s[0] + ahead_s)}\nSTOP_TIME = {iso(steps_s[-1] + ahead_s)}\nMETA_STOP\n"
    rows = "".join(f"{iso(t_s + ahead_s)} {cells(t_s, frame, **more)}\n" for t_s in steps_s)
    return heading("OEM", name, frame.upper(), system) + span + rows


def stk_ephemeris(keys, frame, unit_m=1.0, **more):
    rows = "".join(f"{t_s + 100:e} {cells(t_s, frame, unit_m=unit_m, **more)}\n" for t_s in STEPS_S)
    top = f"stk.v.11.0\n# WrittenBy STK\nBEGIN Ephemeris\n  ScenarioEpoch\t {spelt(-100)}\n{keys}\n"
    return f"{top}  EphemerisTimePosVel\n\n{rows}\nEND Ephemeris\n"


STK_HEADINGS = ["Time (UTCG)", "x (km)", "y (km)", "z (km)", "vx (km/sec)", "vy (km/sec)", "vz (km/sec)"]


def stk_rows(frame, **more):
    rows = "".join(f"{spelt(t_s).lstrip('0'):>24}    {cells(t_s, frame, **more)}\n" for t_s in STEPS_S)
    return f"\n     {'     '.join(STK_HEADINGS)}\n{'    '.join(['-' * 12] * 7)}\n{rows}\n"


def stk_report(style, frame):
    return f"{' ' * 60}9 Mar 2026 03:30:16\nSatellite-Wren:  {style} Position & Velocity\n\n{stk_rows(frame)}"


def gmat_headings(system, name="Wren"):
    return [f"{name}.{system}.{each}" for each in ("X", "Y", "Z", "VX", "VY", "VZ")]


def gmat(clock, time, system, frame, between="    "):
    rows = "".join(f"{time(t_s)}{between}{cells(t_s, frame, between)}\n" for t_s in STEPS_S)
    return between.join([f"Wren.{clock}", *gmat_headings(system)]) + f"\n{rows}"


def with_key(message, line):
    return message.replace("TIME_SYSTEM", f"{line}\nTIME_SYSTEM")


COVARIANCE = f"COVARIANCE_START\nEPOCH = {iso(0)}\nCOV_REF_FRAME = RTN\n1.0\n0.1 1.0\nCOVARIANCE_STOP\n"
FRAMES = ("gcrf", "eme2000", "itrf", "teme", "tod", "mod")
FILES = {
    **{f"opm in {each}": lambda each=each: opm(frame=each) for each in FRAMES},
    **{f"oem in {each}": lambda each=each: oem(each) for each in FRAMES},
    "opm in metres": lambda: re.sub(
        r"(?m)^[XYZ](_DOT)? =.*", lambda m: f"{m[0]} [m{'/s' * bool(m[1])}]", opm(unit_m=1)
    ),
    "opm in frozen axes": lambda: with_key(opm(frame="tod", axes_s=-9e6), f"REF_FRAME_EPOCH = {iso(-9e6)}"),
    "opm in GPS time": lambda: opm(system="GPS", ahead_s=18),
    "opm as brahe writes XML": lambda: OPM.from_str(opm()).to_string("XML"),
    "oem as brahe writes XML": lambda: OEM.from_str(oem()).to_string("XML"),
    "oem as brahe writes KVN": lambda: OEM.from_str(oem("itrf", "TAI", 37)).to_string("KVN"),
    "oem in TT": lambda: oem("eme2000", "TT", 69.184).replace("EARTH", "Earth"),
    "oem with four minutes between samples": lambda: oem(steps_s=range(-960, 1201, 240)),
    "oem with covariance and two segments": lambda: oem(steps_s=STEPS_S[10:]) + COVARIANCE + oem(steps_s=STEPS_S[:11]),
    "oem with accelerations": lambda: "".join(f"{row}{' 0 0 0' * row[:1].isdigit()}\n" for row in oem().split("\n")),
    "stk in its default frame": lambda: stk_ephemeris("", "itrf"),
    "stk in km": lambda: stk_ephemeris("CoordinateSystem J2000\nDistanceUnit Kilometers", "eme2000", 1e3),
    "stk in frozen axes": lambda: stk_ephemeris(
        f"CoordinateSystem TEMEOfEpoch\nCoordinateSystemEpoch {spelt(-9e6)}", "teme", axes_s=-9e6
    ),
    "stk report": lambda: stk_report("J2000", "eme2000"),
    "stk report in Fixed": lambda: stk_report("Fixed", "itrf"),
    "gmat": lambda: gmat("UTCGregorian", spelt, "EarthMJ2000Eq", "eme2000"),
    "gmat with commas": lambda: gmat("TAIGregorian", lambda t_s: spelt(t_s + 37), "EarthFixed", "itrf", ","),
    "gmat in A1 days": lambda: gmat(
        "A1ModJulian", lambda t_s: f"31104{f'{(t_s + 37.0343817) / 86400:.14f}'[1:]}", "EarthICRF", "gcrf"
    ),
}


@pytest.mark.parametrize("name", FILES)
def test_every_file_gives_the_same_orbit_and_start(prepared, name):
    content = FILES[name]()
    flight = prepared(content, source=content, orbit__epoch=START + timedelta(seconds=90), orbit__frame="GCRF")
    state = flight.scenario.orbit.inertial_state()
    assert state[:3] == pytest.approx(truth(90)[:3], abs=0.02)
    assert state[3:] == pytest.approx(truth(90)[3:], abs=5e-4)
    assert flight.mission.starts == pytest.approx(np.zeros((1, 6)), abs=1e-6)
    assert flight.notes == ()


def test_the_epoch_and_the_frame_are_the_files_own_where_a_run_can_have_them(prepared):
    for content, frame in ((oem("eme2000"), "EME2000"), (oem("itrf"), "GCRF"), (opm(0, "teme"), "TEME")):
        orbit = prepared(ALONE, source=content).scenario.orbit
        assert (orbit.epoch, orbit.frame) == (START, frame)
    usable = with_key(oem(), f"USEABLE_START_TIME = {iso(120)}")
    assert prepared(ALONE, source=usable).scenario.orbit.epoch == START + timedelta(seconds=120)


def pair_from_gmat():
    headings = ["Wren.UTCGregorian", *gmat_headings("EarthICRF"), *gmat_headings("EarthICRF", "Lark")]
    return "   ".join(headings) + f"\n{spelt(0)}   {cells(0)}   {cells(0, ahead_deg=0.01)}"


PAIRS = {
    "two frames": lambda: opm(0, name="Wren") + opm(0, "itrf", "GPS", 18, name="Lark", ahead_deg=0.01),
    "xml end to end": lambda: "".join(
        OEM.from_str(oem(name=name, ahead_deg=ahead)).to_string("XML") for name, ahead in (("Wren", 0), ("Lark", 0.01))
    ),
    "gmat": pair_from_gmat,
    "stk": lambda: (
        "Satellite-Wren, Satellite-Lark:  ICRF Position & Velocity\n\nWren\n----\n"
        f"{stk_rows('gcrf')}\nLark\n----\n{stk_rows('gcrf', ahead_deg=0.01)}"
    ),
}


@pytest.mark.parametrize("name", PAIRS)
def test_one_file_can_hold_a_swarm(prepared, name):
    flight = prepared(content := PAIRS[name](), source=content)
    assert flight.ids == ("Wren", "Lark")
    expected = brahe.state_eci_to_rtn(truth(0), truth(0, ahead_deg=0.01))
    assert flight.mission.starts[1] == pytest.approx(expected, abs=2e-3)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (lambda: opm().replace("EARTH", "MARS BARYCENTER"), "the states are about 'MARS BARYCENTER'"),
        (lambda: opm().replace("UTC", "MET"), "the time system 'MET' cannot be read"),
        (lambda: opm().replace("GCRF", "EFG"), "'EFG' is not a frame that can be read"),
        (lambda: opm().replace("REF_FRAME = GCRF\n", ""), "REF_FRAME of WREN is missing"),
        (lambda: opm().replace("03-04T12", "13-44T12"), "EPOCH of WREN is '2026-13-44"),
        (lambda: opm().replace("\nY =", " [ft]\nY ="), "the unit of .* is not known"),
        (lambda: opm(0), "the state is for 2026-03-04T12:00:00Z, but WREN is needed for 2026-03-04T12:01:30Z"),
        (lambda: opm() + opm(ahead_deg=0.01), "two parts of the file put WREN 1,2.. m apart"),
        (lambda: opm().replace("OPM", "CDM"), "is a CCSDS CDM"),
        (lambda: oem(steps_s=STEPS_S[5:]), "the states run from 2026-03-04T12:05:00Z to 2026-03-04T12:20:00Z"),
        (lambda: oem(steps_s=range(0, 20_000, 1800)), "too far apart"),
        (lambda: oem(steps_s=[0, 60, 120])[:-20], "line 15: has 5 numbers"),
        (lambda: stk_ephemeris("", "itrf").replace("ScenarioEpoch", "#"), "ScenarioEpoch is missing"),
        (lambda: stk_ephemeris("", "itrf").replace("TimePosVel", "LLATimePos"), "Export it as EphemerisTimePosVel"),
        (lambda: f"Satellite-Wren\n{stk_rows('gcrf')}", "the frame, which the file does not name"),
        (lambda: stk_report("B1950", "gcrf"), "names no frame that can be read"),
        (
            lambda: f"{','.join(STK_HEADINGS)}\n{spelt(90)},{cells(90, between=',')}",
            "the frame, which the file does not",
        ),
        (
            lambda: gmat("UTCGregorian", spelt, "Mine", "gcrf"),
            "only the script says what the coordinate system Mine is",
        ),
        (lambda: gmat("UTCGregorian", spelt, "EarthICRF", "gcrf").replace("VZ", "RMAG"), "lacks Wren.EarthICRF.VZ"),
    ],
)
def test_a_file_that_does_not_say_enough_is_told_what_is_missing(prepared, content, message):
    with pytest.raises(InputError, match=f"source.txt.*{message}"):
        prepared(ALONE, source=content(), orbit__epoch=START + timedelta(seconds=90))


def test_what_a_message_holds_beside_its_state_is_noted(prepared):
    notes = prepared(ALONE, source=f"{opm()}MASS = 4\nMAN_EPOCH_IGNITION = {iso(200)}\nMAN_DV_1 = 0.001").notes
    assert notes == (
        "source.txt: its manoeuvres are not flown.",
        "source.txt: the scenario describes the spacecraft, so these are ignored: MASS.",
    )


@pytest.mark.parametrize(
    "keys",
    [
        {"orbit.frame": "TEME", "orbit.epoch": START},
        {"orbit.epoch": datetime(2016, 12, 31, 23, 55, tzinfo=UTC)},
        {"world.dynamics": "cw", "orbit.eccentricity": 0.002},
        {"world.dynamics": "full", "orbit.frame": "TEME", "orbit.epoch": START},
    ],
    ids=["teme", "leap second", "eccentric cw", "full"],
)
def test_an_exported_folder_gives_back_the_starts_and_the_ends_of_its_run(scenario_of, prepared, fly, tmp_path, keys):
    run = fly(scenario_of("id,x_m,y_m,z_m\nZoë,100,200,300\nlark,0,-500,50", **keys))
    write_exports(run, ["oem"], tmp_path, overwrite=False)
    keys = keys | {"swarm.start": "oem", "swarm.target": "oem", "swarm.select": list(run.ids)}
    mission, states = prepared(None, **keys).mission, run.history().states
    assert mission.starts == pytest.approx(states[0], abs=1e-5)
    assert mission.formations[0].states == pytest.approx(states[-1], abs=1e-5)
    again = fly(tmp_path / "scenario.toml")
    assert fly(again.folder).summary["digest"] == again.summary["digest"]


def test_under_full_dynamics_the_export_follows_the_true_orbit(scenario_of, fly, tmp_path):
    """brahe flies the same field, without the few metres of the Sun and Moon. The orbit known on board is far off."""
    run = fly(scenario_of(opm(0), source=opm(0), duration_s=3000, world__dynamics="full"))
    (path,) = write_exports(run, ["oem"], tmp_path, overwrite=False)["oem"]
    start = brahe.Epoch("2026-03-04T12:00:00Z")
    forces = brahe.ForceModelConfig(gravity=brahe.GravityConfiguration.spherical_harmonic(20, 20))
    settings = brahe.NumericalPropagationConfig.high_precision()
    peer = brahe.NumericalOrbitPropagator(start, truth(0), settings, forces, None)
    peer.propagate_to(start + 3000.0)
    end, on_board = OEM.from_file(str(path)).segments[0].states[-1].position, read_reference(run).inertial(3000)[0]
    assert np.linalg.norm(end - peer.current_state()[:3]) < 8 < 40 < np.linalg.norm(end - on_board[:3])
