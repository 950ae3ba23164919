"""A column that could change the flight is read or refused, and any other is named in a note."""

import numpy as np
import pytest

from orbswarm import InputError

POSITIONS = "id,x_m,y_m,z_m"
BODY = {"mass_kg": 2, "inertia_kg_m2": 0.01, "jets": "jets.csv", "jet_thrust_n": 0.1}
JETS = "name,x_m,y_m,z_m,force_x,force_y,force_z\nfore,0.1,0.05,0,-1,0,0\naft,-0.1,0.05,0,1,0,0\n"
INERTIAL = "x_eci_km,y_eci_km,z_eci_km,vx_eci_km_s,vy_eci_km_s,vz_eci_km_s"
WREN, LATER = "7000,0,0,0,5.336,5.336", "6999.593,53.359,53.359,-0.0813,5.3357,5.3357"


def for_each_axis(form):
    return ",".join(form.format(axis) for axis in "xyz")


@pytest.mark.parametrize(
    "headings",
    [
        *map(for_each_axis, ["{}_vel_m_s", "d{}/dt [m/s]", "{}_rate_m_s", "rel_v{}_m_s", "{} velocity (m/s)"]),
        "vr_m_s,vt_m_s,vn_m_s",
        "Vr (m/s),Vs (m/s),Vw (m/s)",
        "\u1e8b [m/s],\u1e8f [m/s],\u017c [m/s]",
        for_each_axis("{}' (m/s)"),
        "Radial Rate (m/sec),In-Track Rate (m/sec),Cross-Track Rate (m/sec)",
    ],
)
def test_a_plain_velocity_is_read(prepared, headings):
    flight = prepared(f"{POSITIONS},{headings}\nwren,0,0,0,1,2,3")
    assert (flight.mission.starts.tolist(), flight.notes) == ([[0, 0, 0, 1, 2, 3]], ())


def test_the_collision_that_a_dropped_velocity_would_hide_is_flown(scenario_of, fly):
    start = f"{POSITIONS},{for_each_axis('{}_vel_m_s')}\nwren,0,0,0,0,0,0\nlark,0,600,0,0,-1,0"
    summary = fly(scenario_of(start, duration_s=900, world__dynamics="free")).summary
    assert (summary["breaches"], summary["closest_breaches"][0]["t_s"]) == (1, pytest.approx(600))


@pytest.mark.parametrize("quaternion", ["q0,q1,q2,q3", "quat_w,quat_x,quat_y,quat_z"])
def test_a_plain_attitude_is_read(prepared, tmp_path, quaternion):
    (tmp_path / "jets.csv").write_text(JETS)
    start = f"{POSITIONS},{quaternion},{for_each_axis('omega_{}_rad_s')}\nwren,0,0,0,0.6,0,0.8,0,1,2,3"
    assert prepared(start, body=BODY).world.attitudes.tolist() == [[0.6, 0, 0.8, 0, 1, 2, 3]]
    assert prepared(start).notes == ("start.txt: its attitudes are ignored, since the scenario has no [body].",)


@pytest.mark.parametrize(
    ("headings", "message"),
    [
        ("q1,q2,q3,q4", "do not say which is the scalar"),
        (for_each_axis("d{}/dt"), "'dx/dt' has no unit"),
        (for_each_axis("omega_{}"), "'omega_x' has no unit"),
        ("vr_m_s", "no column vt_m_s"),
        ("u_m_s,v_m_s,w_m_s", "'u_m_s' looks like a velocity"),
        ("V1,V2,V3", "looks like a velocity"),
        ("speed", "looks like a velocity"),
        (for_each_axis("d{}_km_s"), "looks like a velocity"),
        ("roll_deg,pitch_deg,yaw_deg", "looks like an attitude"),
        ("p_deg_s,q_deg_s,r_deg_s", "looks like an angular rate"),
        ("qw_eci,qx_eci,qy_eci,qz_eci", "name the frame ECI"),
        *((for_each_axis(form), "looks like a velocity") for form in ["{}d", "relv{}", "{}dot0", "arrival_v{}_m_s"]),
        (for_each_axis("{}'"), "has no unit"),
        ("phi,theta,psi", "looks like an attitude"),
        ("omega_BN_B_1,omega_BN_B_2,omega_BN_B_3", "looks like an angular rate"),
        ("frame_name", "looks like a frame"),
        (for_each_axis("v{}_lvlh_m_s"), "LVLH has two conventions"),
    ],
)
def test_what_looks_like_physics_and_is_not_plain_is_refused(prepared, headings, message):
    with pytest.raises(InputError, match=f"start.txt, line 1: .*{message}"):
        prepared(f"{POSITIONS},{headings}\nwren,0,0,0{',0.5' * len(headings.split(','))}")


@pytest.mark.parametrize(
    ("heading", "cells", "message"),
    [
        ("system", ("LVLH", "LVLH"), "looks like a frame"),
        ("ref", ("ECEF", "ECEF"), "looks like a frame"),
        ("units", ("km", "km"), "names another unit"),
        ("gpstime", (0, 10), "looks like a time"),
        ("t_offset_s", (0, 10), "looks like a time"),
    ],
)
def test_a_column_that_says_how_the_states_are_meant_is_not_passed_over(prepared, heading, cells, message):
    rows = f"wren,0,0,0,{cells[0]}\nlark,0,600,0,{cells[1]}"
    with pytest.raises(InputError, match=message):
        prepared(f"{POSITIONS},{heading}\n{rows}")
    assert prepared(f"{POSITIONS},note_{heading}\n{rows}").ids == ("wren", "lark")


@pytest.mark.parametrize("headings", ["r_m,t_m,n_m", "R (m),I (m),C (m)"])
def test_the_axes_may_go_by_their_initials(prepared, headings):
    start = f"id,{headings},rdot_m_s,tdot_m_s,ndot_m_s,t_s,units\nwren,1,2,3,4,5,6,0,m"
    assert prepared(start).mission.starts.tolist() == [[1, 2, 3, 4, 5, 6]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,da,dlambda,dex,dey,dix,diy\nwren,0,1e-4,0,0,0,0", "multiply them by the semi-major axis"),
        ("Sat.UTCGregorian  Sat.Earth.SMA  Sat.Earth.ECC\n04 Mar 2026 12:00:00.000  7000  0.001", "Keplerian"),
        ('"Time (UTCG)","Semi-major Axis (km)","Eccentricity"\n4 Mar 2026 12:00:00.000,7000,0.001', "Keplerian"),
    ],
)
def test_elements_get_no_advice_that_would_pass_them_off_as_lengths(prepared, text, message):
    with pytest.raises(InputError, match=message):
        prepared(text)


def test_every_other_column_is_listed_in_the_summary(scenario_of, fly):
    start = f"{POSITIONS},colour,mass_kg,max_speed_m_s,note_yaw,launch_date\nwren,0,0,0,red,4,1,3,2026-01-01"
    note = "start.txt: these columns are ignored: colour, mass_kg, max_speed_m_s, note_yaw, launch_date."
    assert note in fly(scenario_of(start)).summary["notes"]


@pytest.mark.parametrize(
    ("heading", "first", "second"),
    [
        ("epoch", "2026-03-04T12:00:00", "2026-03-04T12:00:10"),
        ("epoch_utc", "2026-03-04T12:00:00", "2026-03-04T12:00:10"),
        ("Time (UTCG)", "4 Mar 2026 12:00:00.000", "4 Mar 2026 12:00:10.000"),
        ("date", "2026/03/04 12:00:00", "2026/03/04 12:00:10"),
        ("date,time", "2026-03-04,12:00:00", "2026-03-04,12:00:10"),
        ("timeGPS", "2026-03-04T12:00:18", "2026-03-04T12:00:28"),
        ("epoch,time_system", "2026-03-04T12:00:37,TAI", "2026-03-04T12:00:47,TAI"),
        ("mjd_utc", "61103.5", "61103.50011574074"),
        ("JD", "2461104.0", "2461104.00011574074"),
    ],
)
def test_a_time_column_is_read_under_any_of_its_names(prepared, heading, first, second):
    pair = f"id,{heading},{INERTIAL}\nwren,{first},{WREN}\nlark,{second},{LATER}"
    with pytest.raises(InputError, match="line 3: the state is for 2026-03-04T12:00:10Z, but lark is needed for"):
        prepared(pair, source=pair)
    ephemeris = f"{heading},{INERTIAL}\n{first},{WREN}\n{second},{LATER}"
    flight = prepared(ephemeris, source=ephemeris)
    assert (flight.ids, flight.scenario.orbit.epoch.isoformat()) == (("sc0000",), "2026-03-04T12:00:00+00:00")
    assert "the history of one object" in flight.notes[0]


@pytest.mark.parametrize(
    ("heading", "first", "second", "message"),
    [
        ("date", "03/04/2026 12:00", "03/04/2026 12:01", "line 2: date is '03/04/2026 12:00'"),
        ("time", "10", "20", "or name the column t_s"),
        ("obs_time", "10", "20", "'obs_time' looks like a time"),
        ("when", "2026-03-04T12:00:00", "2026-03-04T12:00:10", "'when' looks like a time"),
        ("epoch,t_s", "2026-03-04T12:00:00,0", "2026-03-04T12:00:00,10", "both look like times"),
        ("t_s", "0", "10", "the state is for t = 10 s"),
        ("frame", "RTN", "GCRF", "mix the frames"),
        ("frame", "ITRF", "ITRF", "mix the frames ECI and ITRF"),
        ("frame", "B1950", "B1950", "line 2: 'B1950' is not a frame that can be read"),
        ("center", "Moon", "Moon", "the states are about 'Moon'"),
    ],
)
def test_a_time_or_frame_in_doubt_is_refused(prepared, heading, first, second, message):
    pair = f"id,{heading},{INERTIAL}\nwren,{first},{WREN}\nlark,{second},{LATER}"
    with pytest.raises(InputError, match=message):
        prepared(pair, source=pair)


def test_a_history_of_relative_states_gives_the_rows_of_the_right_time(prepared):
    history = "t_s,id,x_m,y_m,z_m\n0,a,0,0,0\n0,b,0,100,0\n600,a,0,0,50\n600,b,0,200,0"
    mission = prepared(history, history, swarm__velocities="rest").mission
    assert mission.starts[:, :3].tolist() == [[0, 0, 0], [0, 100, 0]]
    assert mission.formations[0].states[:, :3].tolist() == [[0, 0, 50], [0, 200, 0]]
    with pytest.raises(InputError, match="line 3: the state is for 10, but b is needed for t = 0 s"):
        prepared("t_s,id,x_m,y_m,z_m\n0,a,0,0,0\n10,b,0,100,0")
    assert "t_s is 10, but its states are used for t = 0 s" in prepared("t_s,x_m,y_m,z_m\n10,0,0,0").notes[0]


def test_icrf_is_read_from_a_heading_or_a_column(prepared):
    for content in (f"{INERTIAL.replace('eci', 'icrf')}\n{WREN}", f"frame,{INERTIAL.replace('_eci', '')}\nICRF,{WREN}"):
        orbit = prepared(content, source=content).scenario.orbit
        assert orbit.frame == "GCRF"
        assert orbit.inertial_state() == pytest.approx(1e3 * np.array(WREN.split(","), float), abs=1e-6)


@pytest.mark.parametrize(
    ("start", "message"),
    [
        (f"{for_each_axis('{}_lvlh_m')}\n1,2,3", "LVLH has two conventions"),
        (f"{for_each_axis('LVLH {} (m)')}\n1,2,3", "LVLH has two conventions"),
        ("frame,x_m,y_m,z_m\nLVLH,1,2,3", "LVLH has two conventions"),
        (f"{for_each_axis('{}_vnc_m')}\n1,2,3", "'vnc' is not a frame that can be read"),
        (f"{for_each_axis('{}_teme')}\n1,2,3", "no unit. Name it x_teme_m or x_teme_km"),
    ],
)
def test_no_advice_would_turn_the_axes(prepared, start, message):
    with pytest.raises(InputError, match=message):
        prepared(start)


def test_an_orbit_through_the_earth_is_refused_with_the_likely_unit(prepared):
    with pytest.raises(InputError, match=r"line 2: .* meets the surface. The velocity looks like km/s"):
        prepared(f"{INERTIAL.replace('km_s', 'm_s')}\n6878,0,0,0,5.383,5.383", orbit__raan_deg=0)
    with pytest.raises(InputError, match="line 2: with this velocity the orbit meets the surface"):
        prepared(f"{POSITIONS},{for_each_axis('v{}_km_s')}\nwren,0,0,0,0,-1,0")


def test_a_jet_file_has_no_totals_and_no_silent_columns(prepared, tmp_path):
    (tmp_path / "jets.csv").write_text(f"{JETS}Total,0,0.1,0,0,1,0\n")
    with pytest.raises(InputError, match=r"jets\.csv, line 4: 'Total' looks like a row of totals"):
        prepared("x_m,y_m,z_m\n0,0,0", body=BODY)
    (tmp_path / "jets.csv").write_text(JETS.replace("name", "thrust_n"))
    assert prepared("x_m,y_m,z_m\n0,0,0", body=BODY).notes == ("jets.csv: this column is ignored: thrust_n.",)
