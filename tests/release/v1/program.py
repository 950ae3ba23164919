"""A user's program for the first release: every documented name, argument, command, flag and key.

Run it in an empty folder. `program.py` flies inline, and `program.py ray` does the part that needs Ray.
"""

import contextlib
import csv
import io
import json
import math
import runpy
import shlex
import shutil
import sys
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd

import orbswarm

INPUTS = Path(__file__).resolve().parent / "inputs"
STATE = ["x_m", "y_m", "z_m", "vx_m_s", "vy_m_s", "vz_m_s"]
ATTITUDE = ["qw", "qx", "qy", "qz", "wx_rad_s", "wy_rad_s", "wz_rad_s"]
CAUSES = ["range", "loss", "burst", "blackout", "partition", "jam", "dead", "transmit_queue", "receive_queue"]
PACKETS = ["transmissions", "bytes_sent", "sent", "delivered", "bytes_delivered", "queued"]

PAIR = """
duration_s = 600
[swarm]
start = { shape = "line", count = 2, spacing_m = 400 }
target = { shape = "line", count = 2, spacing_m = 600 }
"""
PROBE = """
duration_s = 40
step_s = 10
seed = 5
world.dynamics = "cw"
swarm.start = { shape = "line", count = 2, spacing_m = 100 }
swarm.target = { shape = "line", count = 2, spacing_m = 200 }
swarm.velocities = "rest"
swarm.collision_radius_m = 20
guidance = { law = "probe:Probe", push_m_s2 = 0.002 }
sensor.range_m = 500
thruster = { min_pulse_s = 0.5, propellant_m_s = 9 }
run.checkpoint_every_s = 0
"""
TRIO = """
duration_s = 60
step_s = 1
world.dynamics = "free"
swarm.start = { shape = "ring", count = 3, radius_m = 2 }
swarm.target = { shape = "ring", count = 3, radius_m = 2, phase_deg = 20 }
swarm.velocities = "rest"
swarm.collision_radius_m = 0.5
"""


def command(line, code=0):
    """`python -m orbswarm LINE`, without the cost of a new process. Returns what it printed."""
    out, err, before = io.StringIO(), io.StringIO(), sys.argv
    sys.argv, exited = ["orbswarm", *shlex.split(line)], 0
    try:
        with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
            runpy.run_module("orbswarm", run_name="__main__")
    except SystemExit as stop:
        exited = stop.code or 0
    finally:
        sys.argv = before
    assert exited == code, f"orbswarm {line} exited with {exited}\n{out.getvalue()}{err.getvalue()}"
    return " ".join((out.getvalue() + (err.getvalue() if code else "")).split())


def refusal(kind, function, *arguments, **options):
    try:
        function(*arguments, **options)
    except kind as error:
        return str(error)
    raise AssertionError(f"{function.__name__}{arguments} did not raise {kind.__name__}")


def has(found, names):
    missing = set(names.split() if isinstance(names, str) else names) - set(found)
    assert not missing, f"{sorted(missing)} are missing"


def holds(stored, given, key=""):
    """Whatever was given is in the stored scenario, so it was neither ignored nor renamed."""
    if isinstance(given, dict):
        has(stored, given)
        for name, value in given.items():
            holds(stored[name], value, f"{key}.{name}")
    elif isinstance(given, list):
        for pair in zip(stored, given, strict=True):
            holds(*pair, key)
    else:
        assert stored == given, f"{key} is {stored!r}, not {given!r}"


def fly(scenario, changes=None, **options):
    run = orbswarm.run(scenario, set=changes, **{"backend": "inline", "report": False} | options)
    assert run.summary["status"] == "complete"
    for key, value in (changes or {}).items():
        stored = run.scenario
        for part in key.split("."):
            stored = stored[part]
        holds(stored, value, key)
    return run


def fly_text(text):
    Path("text.toml").write_text(text)
    run = fly("text.toml")
    holds(run.scenario, tomllib.loads(text))
    return run


def guidance(**keys):
    return {f"guidance.{key}": value for key, value in keys.items()}


def names():
    classes = "Command Guidance Inbox InputError Law Message Observation Packet Report Run RunError Scenario"
    for name in f"{classes} Spacecraft Target".split():
        assert name in orbswarm.__all__ and isinstance(getattr(orbswarm, name), type)
    for name in ("assign", "design_jets", "load", "plan_manoeuvres", "resume", "run", "switching_curves"):
        assert name in orbswarm.__all__ and callable(getattr(orbswarm, name))
    law = orbswarm.Law
    assert (law.Settings, law.rounds, law.per_axis, law.derived) == (orbswarm.Guidance, 1, False, ())
    scenario = orbswarm.Scenario(duration_s=60, swarm={"start": "start.csv"})
    assert (scenario.step_s, scenario.swarm.start, scenario.radio.range_m) == (30, "start.csv", 2000)


def defaults_and_results():
    run = fly("pair.toml", out="pair", report=True, progress=True, workers=None, address=None)
    defaults = """
        format_version = 1
        step_s = 30
        seed = 0
        world.dynamics = "j2"
        swarm = { velocities = "passive", assignment = "none", collision_radius_m = 150 }
        guidance = { law = "mpc", max_accel_m_s2 = 0.1 }
        radio = { range_m = 2000, rate_bps = inf, queue_bytes = 65536, latency_s = 0, loss = 0 }
        sensor = { range_m = 2000, position_noise_m = 0, velocity_noise_m_s = 0 }
        thruster = { magnitude_error = 0, min_pulse_s = 0, on_off = false, propellant_m_s = inf }
        [orbit]
        semi_major_axis_km = 6878
        eccentricity = 0
        inclination_deg = 45
        raan_deg = 60
        arg_perigee_deg = 0
        true_anomaly_deg = 0
        frame = "EME2000"
    """
    holds(run.scenario, tomllib.loads(defaults))
    assert isinstance(run, orbswarm.Run) and run.folder.samefile("pair") and Path("pair/report.html").is_file()
    assert list(run.ids) == ["sc0000", "sc0001"]
    summary = orbswarm.load(folder="pair").summary
    assert summary == run.summary == json.loads(Path("pair/summary.json").read_text())
    holds(summary, {"name": "pair", "law": "mpc", "agents": 2, "duration_s": 600, "t_s": 600, "ticks": 20})
    holds(summary, {"error": None, "collision_radius_m": 150, "breaches": 0, "breaches_live": 0})
    holds(summary, {"closest_breaches": [], "host": None, "workers": 0, "restarts": 0})
    has(summary, "format_version orbswarm_version digest metrics notes wall_s busy_s")
    has(summary["counts"], "replans solves fallbacks")
    assert math.isclose(summary["min_separation_m"], 400, abs_tol=1)
    assert summary["terminal_error_mean_m"] <= summary["terminal_error_max_m"] < 1
    packets = summary["packets"]
    has(packets, PACKETS)
    has(packets["dropped"], CAUSES)
    assert packets["sent"] == packets["delivered"] + packets["queued"] + sum(packets["dropped"].values()) > 0

    columns = {
        "states": ["t_s", "id", *STATE],
        "burns": "t_s id duration_s ax_m_s2 ay_m_s2 az_m_s2",
        "fuel": "t_s id propellant_used_m_s",
        "separation": "t_s min_separation_m id_a id_b",
        "events": "t_s end_s kind id fault",
        "targets": ["formation", "t_s", "id", *STATE],
        "links": ["t_s", "neighbours_mean", "groups", "age_mean_s", *PACKETS, *(f"dropped_{c}" for c in CAUSES)],
        "spacecraft": "id target dv_m_s propellant_used_m_s terminal_error_m terminal_error_m_s alive notes",
    }
    for name, expected in columns.items():
        has(run.table(name=name).columns, expected)
    assert math.isclose(run.table("spacecraft")["dv_m_s"].mean(), summary["dv_mean_m_s"])
    assert len(pd.read_parquet("pair/states")) == 42
    history, thinned = run.history(), run.history(max_samples=5)
    assert history.states.shape == (21, 2, 6) and history.propellant_used_m_s.shape == (21, 2)
    assert history.attitudes is None and history.t_s.tolist() == list(range(0, 601, 30))
    assert len(thinned.t_s) <= 6 and thinned.t_s[-1] == 600

    assert "overwrite" in refusal(orbswarm.InputError, fly, "pair.toml", out="pair")
    assert fly(Path("pair.toml"), out=Path("pair"), overwrite=True).summary["digest"] == summary["digest"]
    assert not Path("pair/report.html").exists()
    again = orbswarm.run(scenario="pair", seed=2, backend="inline", report=False)
    assert again.scenario["seed"] == 2 and again.folder.parent.samefile("runs")
    assert "loss" in refusal(orbswarm.InputError, fly, "pair.toml", {"radio.loss": 2})
    assert "inputs-only" in refusal(orbswarm.InputError, orbswarm.load, "inputs-only")


def sections():
    run = fly_text("""
        format_version = 1
        duration_s = 910
        step_s = 20
        seed = 4
        world.dynamics = "j2"
        drag = { density_kg_m3 = 2e-12, scale_height_km = 55, ballistic_coefficient_kg_m2 = 90 }
        spacecraft.sc0001 = { max_accel_m_s2 = 0.05, propellant_m_s = 0.25, ballistic_coefficient_kg_m2 = 70 }
        run = { record_every_steps = 5, checkpoint_every_s = 30, law_timeout_s = 300 }
        [orbit]
        semi_major_axis_km = 7000
        eccentricity = 0.001
        inclination_deg = 97
        raan_deg = 10
        arg_perigee_deg = 20
        true_anomaly_deg = 30
        epoch = 2026-03-14T12:00:00Z
        frame = "GCRF"
        [swarm]
        start = { shape = "line", count = 2, spacing_m = 400 }
        target = { shape = "line", count = 2, spacing_m = 600 }
        velocities = "passive"
        assignment = "none"
        collision_radius_m = 50
        arrive_s = 400
        target_epoch_s = 300
        then = [{ target = { shape = "line", count = 2, spacing_m = 500 }, depart_s = 500, arrive_s = 900 }]
        [guidance]
        law = "two-burn"
        max_accel_m_s2 = 0.08
        [radio]
        range_m = 3000
        rate_bps = 9600
        receive_rate_bps = 19200
        queue_bytes = 4096
        latency_s = 1
        loss = 0.1
        rounds = 2
        [sensor]
        range_m = 1000
        position_noise_m = 0.01
        velocity_noise_m_s = 0.0001
        relative_position_noise_m = 0.02
        relative_velocity_noise_m_s = 0.0002
        [thruster]
        magnitude_error = 0.01
        pointing_error_deg = 0.1
        min_pulse_s = 0.01
        on_off = true
        propellant_m_s = 50
    """)
    assert run.history().t_s.tolist() == [*range(0, 901, 100), 910]
    assert sorted(set(run.table("targets")["formation"])) == [0, 1]
    free, starved = run.summary["spacecraft"]
    assert free["terminal_error_m"] < 5 and math.isclose(starved["propellant_used_m_s"], 0.25, rel_tol=0.05)


def shapes():
    def points(shape, **keys):
        swarm = {"swarm.start": {"shape": shape, **keys}, "swarm.target": {"shape": shape, **keys}}
        run = fly("pair.toml", swarm | {"duration_s": 30, "guidance.law": "glide:Glide"})
        return run.history().states[0, :, :3] - keys.get("center_m", 0)

    centre = [0, 50, 0]
    cloud = points("cloud", count=5, center_m=centre, sigma_m=500, spacing_m=400)
    assert min(np.linalg.norm(a - b) for i, a in enumerate(cloud) for b in cloud[:i]) >= 400
    line = points("line", count=3, center_m=centre, spacing_m=200, direction=[0, 0, 1])
    assert np.allclose(line, [[0, 0, -200], [0, 0, 0], [0, 0, 200]])
    grid = points("grid", count=12, center_m=centre, spacing_m=200, normal=[0, 0, 1], columns=3, layers=2)
    assert np.allclose(np.ptp(grid, axis=0), [200, 400, 200])
    ring = points("ring", count=4, center_m=centre, radius_m=300, normal=[0, 0, 1], phase_deg=60)
    assert np.allclose(np.linalg.norm(ring[:, :2], axis=1), 300) and np.isclose(ring[0, 1], 150)
    orbit = points("projected-circular-orbit", count=4, center_m=centre, radius_m=300, phase_deg=90)
    assert np.allclose(orbit[0], [150, 0, 300])
    sphere = points("sphere", count=6, center_m=centre, radius_m=400)
    assert np.allclose(np.linalg.norm(sphere, axis=1), 400)


def input_files():
    def start(name, text, **orbit):
        Path(name).write_text(text)
        keys = "".join(f'orbit.{key} = "{value}"\n' for key, value in orbit.items())
        swarm = f'swarm = {{ start = "{name}", target = "{name}", target_epoch_s = 0 }}'
        Path("files.toml").write_text(f'duration_s = 30\nguidance.law = "glide:Glide"\n{keys}{swarm}')
        run = fly("files.toml")
        return list(run.ids), run.history().states[0], run.scenario["orbit"]

    for heading in ("id", "name", "spacecraft", "satellite", "sat_id"):
        table = f"# A comment\n{heading};x [km];Y (km);z_m;vx [m/s];vy_m_s;vz_m_s\n007;0;-0,5;0;0;0;0,25\n"
        ids, states, _ = start("table.csv", table)
        assert ids == ["007"] and np.allclose(states, [[0, -500, 0, 0, 0, 0.25]])
    assert "x_m" in refusal(orbswarm.InputError, start, "bare.csv", "x,y,z\n1,2,3\n")

    frames = {"eci": "GCRF", "eme2000": "EME2000", "j2000": "EME2000", "gcrf": "GCRF", "teme": "TEME"}
    for word, frame in frames.items():
        heads = ",".join([f"{a}_{word}_km" for a in "xyz"] + [f"v{a}_{word}_km_s" for a in "xyz"])
        rows = "".join(f"{n},2026-03-14T12:00:00,{x},0,0,0,5.3,5.3\n" for n, x in (("a", 7000), ("b", 7000.4)))
        ids, states, orbit = start("eci.csv", f"id,epoch,{heads}\n{rows}", source="eci.csv", frame=frame)
        assert orbit["frame"] == frame and np.allclose(states[:, :3], [[0, 0, 0], [400, 0, 0]], atol=1e-3)

    omm = "OBJECT_NAME,EPOCH,MEAN_MOTION,ECCENTRICITY,INCLINATION,RA_OF_ASC_NODE,ARG_OF_PERICENTER,MEAN_ANOMALY,BSTAR\n"
    omm += "ALPHA,2026-03-14T12:00:00,15.2,0.0010,97.5,120,90,10.00,0.0002\n"
    omm += "BRAVO,2026-03-14T12:00:00,15.2,0.0010,97.5,120,90,10.01,0.0002\n"
    ids, states, orbit = start("omm.csv", omm, source="omm.csv", object="BRAVO", epoch="2026-03-14T12:10:00Z")
    assert ids == ["ALPHA", "BRAVO"] and orbit["frame"] == "TEME"
    assert np.allclose(states[:, 1], [-1200, 0], atol=10)
    tle = "ISS\n1 25544U 98067A   08264.51782528 -.00002182  00000-0 -11606-4 0  2927\n"
    tle += "2 25544  51.6416 247.4627 0006703 130.5360 325.0288 15.72125391563537\n"
    ids, _, orbit = start("iss.tle", tle, source="iss.tle", object="25544")
    assert ids == ["ISS"] and math.isclose(orbit["inclination_deg"], 51.64, abs_tol=0.1)


def faults():
    def struck(*entries):
        run = fly("own-law.toml", {"duration_s": 120}, faults=entries)
        holds(run.scenario["faults"], list(entries))
        has(run.table("events")["kind"], [each["kind"] for each in entries])
        return run

    bursts = {"mean_good_s": 30, "mean_bad_s": 60, "loss_good": 0.5, "loss_bad": 0.9}
    for cause, fault in [
        *(("blackout", {"kind": "blackout", "direction": way}) for way in ("both", "transmit", "receive")),
        ("burst", {"kind": "bursty-loss", **bursts}),
        ("partition", {"kind": "partition", "fraction": 0.5}),
        ("jam", {"kind": "jam", "radius_m": 300, "center_m": [0, 600, 0], "start_s": 30, "end_s": 90}),
    ]:
        assert struck(fault).summary["packets"]["dropped"][cause] > 0
    for fault in ({"kind": "reduced-rate", "rate_bps": 8}, {"kind": "added-latency", "latency_s": 45}):
        assert struck(fault).summary["packets"]["queued"] > 0
    run = struck(
        {"kind": "dead", "agents": ["007"]},
        {"kind": "thruster-off", "agents": ["deputy"]},
        {"kind": "thruster-degraded", "agents": ["third"], "efficiency": 0.1},
        {"kind": "sensor-outage", "agents": ["fourth"]},
    )
    table = run.table("spacecraft")
    assert table["alive"].tolist() == [False, True, True, True]
    assert table["dv_m_s"][0] == table["dv_m_s"][1] == 0 < table["dv_m_s"][2] < table["dv_m_s"][3] / 2


def mpc():
    keys = guidance(law="mpc", max_accel_m_s2=0.05, max_speed_m_s=5, horizon_steps=8, lookahead_steps=16, margin=0.02)
    keys |= guidance(silent_margin=0.2, terminal_tolerance_m=0.5, terminal_tolerance_m_s=0.01, scp_tolerance_m=0.5)
    for choices in (
        guidance(avoidance="continuous", replan="on-events", solver="native", extend="never"),
        guidance(avoidance="steps", replan="every-step"),
        guidance(avoidance="off", solver="clarabel"),
        guidance(solver="ecos" if sys.version_info < (3, 13) else "native"),
        guidance(law="scp-open-loop"),
    ):
        summary = fly("pair.toml", keys | choices).summary
        assert summary["terminal_error_max_m"] < 2 and summary["breaches"] == 0, choices
    for extend in ("same-place", "follow-orbit", "whole-orbits"):
        summary = fly("pair.toml", {"step_s": 150} | guidance(max_accel_m_s2=5e-4, extend=extend)).summary
        assert summary["duration_s"] > 600 and summary["notes"] and summary["terminal_error_max_m"] < 2


def assignment():
    weights = {"position_m": 2, "velocity_m_s": 0.2, "accel_m_s2": 2e-4}
    keys = {"lqr": weights, "refresh_s": 300, "silence_s": 900, "switch_margin": 0.3, "bid_step": 0.01}
    crossed = {"shape": "line", "count": 2, "spacing_m": 600, "direction": [0, -1, 0]}
    for mode, cost, count, law in [
        ("hungarian", "two-burn", "assignment_solves", guidance(transfer="two-burn", miss_tolerance_m=0.3)),
        ("auction", "min-fuel", "bids", guidance(lqr_horizon="infinite")),
        ("hungarian", "lqr", "assignment_solves", guidance(transfer="lqr", lqr_horizon="finite", lqr=weights)),
    ]:
        changes = {"duration_s": 750, "swarm.target": crossed, "swarm.assignment": mode, "guidance.law": "two-burn"}
        summary = fly("pair.toml", changes | law | {"assignment": keys | {"cost": cost}}).summary
        assert [each["target"] for each in summary["spacecraft"]] == ["sc0001", "sc0000"]
        assert summary["terminal_error_max_m"] < 10
        has(summary["counts"], ["slot_changes", "max_slot_decided_s", "assignment_bytes", count])

    starts, slots = [[0, -300, 0], [0, 300, 0]], [[0, 200, 0], [0, -200, 0], [0, 0, 900]]
    for cost, velocities in (("two-burn", "passive"), ("min-fuel", "rest"), ("lqr", "rest")):
        result = orbswarm.assign(starts, slots, altitude_km=402, duration_s=1800, cost=cost, velocities=velocities)
        assert result.pairs == {0: 1, 1: 0} and result.cost == cost and not result.notes
        assert list(result.unfilled_targets) == [2] and not result.unassigned_starts
        assert math.isclose(result.total_dv_m_s, result.dv_m_s[0] + result.dv_m_s[1])
    result = orbswarm.assign(start="start.csv", target="target.csv", altitude_km=402, duration_s=1800)
    line = "assign start.csv target.csv --altitude-km 402 --duration-s 1800"
    printed = json.loads(command(f"{line} --cost two-burn --velocities passive --json"))
    has(printed, "total_dv_m_s pairs dv_m_s unassigned_starts unfilled_targets cost notes")
    assert printed["pairs"] == result.pairs and result.pairs["007"] == "deputy" and "deputy" in command(line)


def bandit():
    keys = guidance(range_m=4, range_error_m=0.4, pointing_error_deg=9, pulse_s=0.01, host_speed_m_s=0.04)
    keys |= guidance(turn_rate_rad_s=0.09, potential="distance", separation_speed_m_s=0.04, distance_gain_m=0.05)
    run = fly("bandit.toml", keys | guidance(settled_s=200))
    metrics = run.summary["metrics"]
    assert metrics["range_error_max_m"] < 0.6 and metrics["pointing_error_max_deg"] < 15
    assert 0 < metrics["settling_time_s"] < 240
    for part in ("whole", "approach", "settled"):
        assert sum(name.startswith(f"dv_{part}_") for name in metrics) >= 3
    assert run.summary["host"]["min_range_m"] > 2 and run.summary["host"]["contacts"] == []
    has(run.table("states").columns, ATTITUDE)
    assert np.allclose(run.history().attitudes[0, 1], [0.6, 0, 0, -0.8, 0.01, 0, 0])

    keys = guidance(potential="risk", risk_gain=1.5, clearance_m=0.5, lookahead_s=20)
    keys |= guidance(attitude_gain=0.177, pulse_cost=1.9e-6)
    keys |= {"guidance.dock.b1": {"port_m": [-0.36, 0, 0], "start_s": 5, "tolerance_m": 0.05}}
    keys |= {"sensor.attitude_noise_deg": 0.1, "sensor.gyro_noise_rad_s": 2e-4, "duration_s": 400}
    metrics = fly("bandit.toml", keys).summary["metrics"]
    assert metrics["docked"] == 1
    has(metrics, "dock_time_max_s dock_speed_max_m_s dock_angle_max_deg")

    run = fly_text("""
        duration_s = 4
        step_s = 1
        swarm = { start = { shape = "line", count = 2, spacing_m = 8 }, collision_radius_m = 0.15 }
        guidance.law = "probe:Pulse"
        host = { radius_m = 0.225, spin_rad_s = [0, 0, 0.01] }
        faults = [{ kind = "jet-failure", jets = [0], agents = ["sc0001"] }]
        [body]
        mass_kg = 2
        inertia_kg_m2 = [[0.007, 0, 0], [0, 0.008, 0], [0, 0, 0.009]]
        jets = "jets.csv"
        jet_thrust_n = 0.05
        start_spin_rad_s = 0.1
    """)
    assert np.allclose(run.table("spacecraft")["propellant_used_m_s"], [4 * 0.1 * 0.05 / 2, 0])
    assert np.allclose(np.linalg.norm(run.history().attitudes[0, :, 4:], axis=1), 0.1)
    holds(run.summary["metrics"], {"host_spin_rad_s": 0.01, "attitude_columns": 7})


def design():
    goal = {
        "pulse_s": 0.01,
        "host_speed_m_s": 0.05,
        "turn_rate_rad_s": 0.1,
        "range_error_m": 0.4,
        "pointing_error_deg": 8,
    }
    found = orbswarm.design_jets(jets="jets.csv", mass_kg=3, inertia_kg_m2=[0.008] * 3, jet_thrust_n=0.04, **goal)
    assert not found.problems and found.attitude_gain > 0 and found.pulse_cost > 0
    assert found.separate.range_error_m < 0.401 and found.separate.pointing_error_deg < 8.01
    line = "design jets.csv --mass-kg 3 --inertia-kg-m2 0.008,0.008,0.008 --jet-thrust-n 0.04 --pulse-s 0.01"
    line += " --host-speed-m-s 0.05 --turn-rate-rad-s 0.1 --range-error-m 0.4 --pointing-error-deg 8 --json"
    printed = json.loads(command(line))
    assert math.isclose(printed["attitude_gain"], found.attitude_gain)
    has(printed, "jets complete_authority dv_m_s dw_rad_s alpha alpha_v alpha_w max_host_speed_m_s")
    has(printed, "max_turn_rate_rad_s best_joint best_separate pulse_cost joint separate problems")
    has(printed["separate"], "velocity_error_m_s rate_error_rad_s range_error_m pointing_error_deg")

    paper = {"alpha": 2.04e-4, "alpha_v": 2.88e-4, "alpha_w": 2.2e-3, "attitude_gain": 0.177, "pulse_cost": 1.9e-6}
    found = orbswarm.design_jets("jets.csv", range_error_m=0.6, pointing_error_deg=11, **paper)
    assert math.isclose(found.best_separate.pointing_error_deg, 5.9, abs_tol=0.1)
    line = "design jets.csv --alpha 2.04e-4 --alpha-v 2.88e-4 --alpha-w 2.2e-3 --attitude-gain 0.177"
    holds(json.loads(command(f"{line} --pulse-cost 1.9e-6 --range-error-m 0.6 --pointing-error-deg 11 --json")), paper)
    assert "jets.csv" in command("design jets.csv --pointing-error-deg 0.1", code=2)


def planning():
    bound = {"state": [0, 1, 0, 0, 0, 0], "at_least": -9, "at_most": 9, "agents": ["sc0001"], "relative_to": "sc0000"}
    keys = guidance(law="lp", targets="relative", leader="sc0001", fuel_weights={"sc0002": 2}, coordinator=True)
    keys |= guidance(tolerance_m=0.01, tolerance_m_s=0.001, constraints=[bound | {"start_s": 5, "end_s": 50}])
    keys |= guidance(plan_step_s=2, settling_s=10, deadband_m=0.002, replan_error_m=0.5)
    assert fly("trio.toml", keys | {"thruster.propellant_m_s": 5}).summary["metrics"]["formation_error_m"] < 0.1
    for rigid in ("leader-optimal", "fleet-optimal"):
        keys = guidance(law="lp", targets="absolute", rigid=rigid, arm_tolerance=0.1, plan_step_s=4)
        summary = fly("trio.toml", keys).summary
        assert summary["metrics"]["max_arm_error_percent"] < 11 and summary["terminal_error_max_m"] < 0.1

    (plan,) = orbswarm.plan_manoeuvres(scenario="trio.toml", set=guidance(law="lp", rigid="off", plan_step_s=5))
    assert list(plan.ids) == ["sc0000", "sc0001", "sc0002"] and math.isclose(plan.dv_m_s.sum(), plan.total_dv_m_s)
    assert (plan.times_s.shape, plan.accels_m_s2.shape, plan.states.shape) == ((13,), (3, 12, 3), (3, 13, 6))
    line = "plan trio.toml --set guidance.law=lp --set guidance.plan_step_s=5"
    printed = json.loads(command(f"{line} --json --trade-off --time-weight-m-s2 0.02"))
    assert printed["name"] == "trio" and math.isclose(printed["total_dv_m_s"], plan.total_dv_m_s)
    (leg,) = printed["legs"]
    has(leg["spacecraft"][0], "dv_m_s end_state burns")
    assert len(leg["trade_off"]) == 24 and leg["best"] in leg["trade_off"] and "sc0002" in command(line)


def keeping():
    keys = guidance(law="keeping", leader="sc0001", groups=[["sc0001", "sc0000"], ["sc0002"]], absolute_weight=0.6)
    keys |= guidance(fuel_weight=2, fuel_weights={"sc0002": 3}, settling_s=8, deadband_m=0.02, plan_beyond_m=50)
    keys |= guidance(control_rate_hz=20, report_every_s=1, max_accel_m_s2=0.02)
    keys |= {"swarm.arrive_s": 0, "thruster.propellant_m_s": 5}
    for choices in (
        guidance(architecture="absolute", controller="pd"),
        guidance(architecture="star", controller="one-vehicle"),
        guidance(architecture="chain", controller="two-vehicle"),
        guidance(architecture="hierarchical", controller="numerical"),
        guidance(architecture="centralized", absolute_weight=0, coordinator=True, coordinate_every_s=20),
    ):
        metrics = fly("trio.toml", keys | choices).summary["metrics"]
        assert metrics["formation_error_m"] < 0.2 < metrics["max_formation_error_m"], choices
        has(metrics, "fuel_spread_m_s least_fuel_left_m_s")
    summary = fly("orion-offset").summary
    assert 0 < summary["metrics"]["settling_time_s"] < 25
    cut_off = [{"kind": "blackout", "start_s": 10}, {"kind": "sensor-outage", "start_s": 10}]
    assert (
        fly("trio.toml", keys | guidance(architecture="star"), faults=cut_off).summary["counts"]["partner_lost_s"] > 0
    )

    alone = orbswarm.switching_curves(accels_m_s2=[0.02], fuel_weights=[2.0], offsets_m=[1.0])
    assert math.isclose(alone.fitted[0].coast_m_s2, 0.04 / 9, rel_tol=0.03)
    assert math.isclose(alone.refined[0].coast_m_s2, 0.04 / 9, rel_tol=1e-3)
    assert list(alone.partners) == [None] and math.isclose(alone.cost_s, 31.62, rel_tol=1e-3)


def own_laws():
    whole = fly("probe.toml").summary
    holds(whole["counts"], {"greetings": 8, "answers": 8, "retargets": 2, "max_number": 1})
    assert math.isclose(whole["dv_mean_m_s"], 0.04) and "All as documented." in whole["spacecraft"][0]["notes"]

    Path("break-the-law").touch()
    error = refusal(orbswarm.RunError, fly, "probe.toml", guidance(law="probe:Brittle"), out="broken")
    assert "sc0000" in error and "tick 2" in error and orbswarm.load("broken").summary["status"] == "failed"
    assert "broken on purpose" in command("resume broken --backend inline", code=1)
    assert Path("broken/checkpoint.msgpack").is_file()
    Path("break-the-law").unlink()
    resumed = orbswarm.resume(folder="broken", backend="inline", workers=None, address=None, progress=False)
    assert resumed.summary["digest"] == whole["digest"] and resumed.summary["counts"] == whole["counts"]

    assert "under four ticks" in refusal(orbswarm.InputError, fly, "own-law.toml", guidance(settling_s=60))
    assert "settling_s" in refusal(orbswarm.InputError, fly, "own-law.toml", guidance(settling_s=-1))
    run = fly("own-law.toml")
    assert run.scenario["duration_s"] == 900 and "The run was lengthened to whole ticks." in run.summary["notes"]
    assert run.summary["metrics"]["last_sample_s"] == 900
    accels = run.table("burns")[["ax_m_s2", "ay_m_s2", "az_m_s2"]].to_numpy()
    assert np.isclose(np.abs(accels).max(), 0.02) and np.linalg.norm(accels, axis=1).max() > 0.025
    assert run.summary["breaches"] > 0
    has(run.summary["closest_breaches"][0], "ids t_s distance_m live")


def commands():
    listed = command("scenarios").split()
    has(listed, "morgan-10 morgan-10-fine swarm-100 swarm-1000 rahmani-4 word-300 consensus")
    has(listed, "bandit-deploy bandit-rendezvous bandit-50 bandit-dock")
    has(listed, "orion-init orion-resize orion-retarget orion-offset orion-keeping")
    command("new consensus")
    command("new rahmani-4 square")
    assert Path("consensus/consensus.py").is_file() and Path("square/start.csv").is_file()
    assert "valid" in command("check square")
    printed = command("check own-law.toml --set guidance.settling_s=300 --fault dead,agents=007+third")
    for finding in ("Time to settle: holds", "Short hops: does not hold", "Separation: not judged", "007 and deputy"):
        assert finding in printed
    assert "radio.los" in command("check pair.toml --set radio.los=0.1", code=2)

    line = "run own-law.toml --backend inline --workers 1 --out first --seed 7 --set radio.loss=0.2"
    command(f"{line} --fault blackout,start_s=60,end_s=300,agents=deputy+third")
    fault = {"kind": "blackout", "start_s": 60, "end_s": 300, "agents": ["deputy", "third"]}
    holds(orbswarm.load("first").scenario, {"seed": 7, "radio": {"loss": 0.2}, "faults": [fault]})
    command(line, code=2)
    command("run first --backend inline --out pair --overwrite --strict --set faults.0.end_s=200", code=3)
    assert orbswarm.load("pair").scenario["faults"][0]["end_s"] == 200
    command("resume first --backend inline --workers 1 --strict", code=3)

    Path("first/report.html").unlink()
    for line, page in [
        ("report first", "first/report.html"),
        ("report first pair", "comparison.html"),
        ("report first --out page.html", "page.html"),
    ]:
        command(line)
        assert "deputy" in Path(page).read_text("utf-8")
    command("export first")
    assert Path("first/export/spacecraft.csv").is_file() and Path("first/export/oem/007.oem").is_file()
    command("export first --format csv --out tables")
    command("export first --format csv --out tables", code=2)
    assert "'007" in Path("tables/states.csv").read_text("utf-8-sig") and not Path("tables/oem").exists()
    command("export first --format csv --format oem --out tables --overwrite")
    assert Path("tables/oem/deputy.oem").is_file()

    line = "sweep own-law.toml --grid radio.loss=0,0.5 --seeds 2 --first-seed 3 --backend inline --out swept"
    command(f"{line} --workers 1 --set duration_s=120 --fault dead,fraction=0.25")
    rows = list(csv.DictReader(Path("swept/sweep.csv").read_text("utf-8-sig").splitlines()))
    assert {(float(row["radio.loss"]), row["seed"], row["status"]) for row in rows} == {
        (loss, seed, "complete") for loss in (0, 0.5) for seed in "34"
    }
    has(rows[0], "error digest breaches dv_mean_m_s")
    assert Path("swept/sweep.html").is_file() and Path("swept/runs").is_dir()

    printed = command("audit consensus --set duration_s=30 --fault blackout,start_s=20 --seed 2 --replays 1")
    assert printed.count("passed") >= 3

    # These need a cluster or minutes. Options are parsed before --help is acted on.
    command("run pair.toml --no-such-option --help", code=2)
    for line in (
        "run pair.toml --address auto",
        "resume first --address auto",
        "sweep pair.toml --address auto",
        "bench solver --quick --json",
        "bench scale --quick --out scale --json",
        "bench peer --json",
        "bench bandit --duration-s 10 --json",
        "bench assignment --quick --json",
    ):
        assert "Usage" in command(f"{line} --help")


def on_ray():
    summary = orbswarm.run("probe.toml", "on-ray", workers=1, report=False).summary
    assert summary["workers"] == 1 and summary["digest"] == fly("probe.toml").summary["digest"]


INLINE = [names, defaults_and_results, sections, shapes, input_files, faults, mpc, assignment, bandit, design]
INLINE += [planning, keeping, own_laws, commands]

if __name__ == "__main__":
    shutil.copytree(INPUTS, ".", dirs_exist_ok=True)
    Path("inputs-only").mkdir()
    for stem, content in {"pair": PAIR, "probe": PROBE, "trio": TRIO}.items():
        Path(f"{stem}.toml").write_text(content)
    for part in [on_ray] if sys.argv[1:] == ["ray"] else INLINE:
        part()
        print(f"{part.__name__}: as documented")
    print("Done.")
