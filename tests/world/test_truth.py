"""Masses and areas, decay and re-entry, a user's own force, and what a run says that it assumed."""

import shutil
import subprocess
import sys

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from orbswarm import InputError, RunError
from orbswarm.comms.batches import Orders
from orbswarm.core import snapshot
from orbswarm.launch.scenario.prepare import prepare
from orbswarm.world.properties import Sections, properties_of
from orbswarm.world.settings import Individual

from scenarios import in_a_row, write_scenario

MU, RADIUS_M, SPIN_RAD_S = 3.986004418e14, 6_378_137.0, 7.292115e-5
POINT_MASS = {"dynamics": "full", "gravity_degree": 0, "sun_and_moon": False}
FULL = {"world": {"dynamics": "full"}, "drag": {"model": "nrlmsise00"}}
SPRING = "def push(t_s, swarm):\n    return -1e-4 * swarm.states[:, :3] - 2e-3 * swarm.states[:, 3:]\n"


def coasting(starts, **sections):
    return {"duration_s": 600, "swarm": {"start": np.array(starts, float)}, "guidance": {"law": "coast"}} | sections


def test_masses_areas_and_coefficients_combine():
    table = {"orbit": {}, "world": {"mass_kg": 10}, "drag": {"area_m2": 0.5, "coefficient": 2}, "solar_pressure": {}}
    kinds = [{"mass_kg": 20}, {"drag_area_m2": 1, "solar_coefficient": 2}, {"ballistic_coefficient_kg_m2": 4}]
    found = properties_of(Sections.of(table), [Individual(**each) for each in kinds], np.arange(3), 0)
    assert found.drag_m2_kg == pytest.approx([0.05, 0.2, 0.25, 0.1])
    assert found.solar_m2_kg == pytest.approx([1.3 * 0.025, 0.2, 1.3 * 0.125, 1.3 * 0.05])


def test_a_spread_is_seeded_and_leaves_the_reference_as_it_is():
    sections = Sections.of({"orbit": {}, "world": {}, "drag": {"spread": 0.3}})
    first, again, other = (properties_of(sections, [Individual()], np.zeros(4000, int), seed) for seed in (1, 1, 2))
    assert (first.drag_m2_kg[:-1].mean(), first.drag_m2_kg[:-1].std()) == pytest.approx((0.01, 0.003), rel=0.04)
    assert first.drag_m2_kg[-1] == 0.01
    assert (first.drag_m2_kg == again.drag_m2_kg).all() and (first.drag_m2_kg != other.drag_m2_kg)[:-1].all()


def test_the_reference_decays_at_the_rate_of_the_closed_form(world):
    """da/dt = -rho sqrt(mu a) / B on a circle, less for air that turns along."""
    orbit = {"inclination_deg": 0, "semi_major_axis_km": 6800}
    true_orbit = world(in_a_row(1), orbit=orbit, world=POINT_MASS, drag={"density_kg_m3": 3e-12}).setup.truth.orbit
    end = true_orbit.state_at(12_345.6)
    sunk_m = 6800e3 - 1 / (2 / np.linalg.norm(end[:3]) - end[3:] @ end[3:] / MU)
    wind = 1 - SPIN_RAD_S / np.sqrt(MU / 6800e3**3)
    assert sunk_m == pytest.approx(3e-12 * np.sqrt(MU * 6800e3) / 100 * wind**2 * 12_345.6, rel=2e-3)


def test_whoever_reenters_is_reported_when_it_crosses_and_takes_no_further_part(fly):
    starts = [[0, 0, 0, 0, 0, 0], [0, 200, 0, 0, -125, 0], [0, 400, 0, 0, -125, 0]]
    run = fly(coasting(starts, duration_s=3000, step_s=100, orbit={"inclination_deg": 0}, world=POINT_MASS))

    def height(_, x):
        return np.linalg.norm(x[:3]) - RADIUS_M - 120e3

    n, start = np.sqrt(MU / 6878e3**3), [6878e3, 200, 0]
    start += [-200 * n, 6878e3 * n - 125, 0]
    fall = solve_ivp(
        lambda _, x: [*x[3:], *(-MU * x[:3] / np.linalg.norm(x[:3]) ** 3)], (0, 3000), start, events=height, rtol=1e-10
    )
    summary, history = run.summary, run.history()
    assert [each["id"] for each in summary["reentries"]] == list(run.ids[1:])
    assert summary["reentries"][0]["t_s"] == pytest.approx(fall.t_events[0][0], abs=0.1)
    assert [each["alive"] for each in summary["spacecraft"]] == [True, False, False]
    assert (history.states[-1, 1] == history.states[-5, 1]).all()
    assert summary["after"]["min_separation_m"] is None
    assert "Re-entered" in summary["notes"][-1]


def test_the_reentered_are_not_seen(world, flown):
    ours = world(
        [[0] * 6, [0, 200, 0, 0, -125, 0]],
        duration_s=3000,
        step_s=100,
        world={"dynamics": "j2"},
        sensor={"range_m": np.inf},
    )
    assert len(next(ours.observe([np.arange(2)])).neighbours) == 2
    flown(ours)
    assert len(next(ours.observe([np.arange(2)])).neighbours) == 0


def test_a_swarm_decays_to_the_end_and_the_lightest_goes_first(fly):
    drag = {"model": "nrlmsise00", "ballistic_coefficient_kg_m2": 20}
    scenario = coasting(
        in_a_row(3, 500), duration_s=30_000, step_s=120, orbit={"semi_major_axis_km": 6550}, **FULL | {"drag": drag}
    )
    ids = prepare(scenario).ids
    own = {ids[1]: {"ballistic_coefficient_kg_m2": 0.05}, ids[2]: {"ballistic_coefficient_kg_m2": 5000}}
    summary = fly(scenario | {"spacecraft": own}).summary
    assert [each["id"] for each in summary["reentries"]] == [ids[1], ids[0]]
    assert "faded out" in summary["notes"][-1]


@pytest.mark.parametrize("dynamics", ["free", "full"])
def test_a_force_of_ones_own_may_depend_on_the_motion(world, flown, tmp_path, dynamics):
    (tmp_path / "spring.py").write_text(SPRING)
    ours = world(
        [[0, 0, 100, 0, 0, 0]], duration_s=900, step_s=30, world={"dynamics": dynamics, "force": "spring:push"}
    )
    rate = np.sqrt(1e-4 + ours.setup.reference.mean_motion_rad_s**2 - 1e-6)
    expected = 100 * np.exp(-0.9) * (np.cos(rate * 900) + 1e-3 / rate * np.sin(rate * 900))
    assert flown(ours).states[0, 2] == pytest.approx(expected, abs=0.05)


def test_a_force_of_ones_own_is_given_inertial_states(world, flown, tmp_path):
    """Written by hand, the exponential atmosphere gives what the built-in one does."""
    (tmp_path / "air.py").write_text(
        "import numpy as np\n"
        "def push(t_s, swarm):\n"
        "    r, v = swarm.inertial[:, :3], swarm.inertial[:, 3:]\n"
        f"    wind = v - np.cross([0, 0, {SPIN_RAD_S}], r)\n"
        "    rate = 1e-12 * np.exp((6878e3 - np.linalg.norm(r, axis=1)) / 60e3) * np.linalg.norm(wind, axis=1) / 2\n"
        "    return -(rate / swarm.masses_kg)[:, None] * wind @ swarm.axes.T\n"
    )
    usual = {"duration_s": 1500, "step_s": 100, "orbit": {"eccentricity": 0.005}}
    own = world(in_a_row(1), world={"dynamics": "j2", "force": "air.py:push", "mass_kg": 10}, **usual)
    drag = {"drag": {"ballistic_coefficient_kg_m2": 1e12}, "spacecraft": {"s0": {"ballistic_coefficient_kg_m2": 10}}}
    expected = flown(world(in_a_row(1), world={"dynamics": "j2"}, **drag, **usual)).states[0, :3]
    assert np.linalg.norm(expected) > 3
    assert flown(own).states[0, :3] == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize(
    ("source", "error", "message"),
    [
        ("def pull(t_s, swarm): pass", InputError, r"world.force.*def push\(t_s, swarm\)"),
        ("def push(:", InputError, "mine.py, line 1"),
        ("import my_law", InputError, "Keep to one file"),
        ("def push(t_s, swarm):\n    return 1 / 0", RunError, "mine.py, line 2 raised ZeroDivisionError"),
        ("def push(t_s, swarm): return [1, 2]", RunError, r"shape \(2,\)"),
        ("def push(t_s, swarm): pass", RunError, "returned None"),
        ("def push(t_s, swarm): return [0, 0, float('nan')]", RunError, "NaN"),
    ],
)
def test_a_faulty_force_is_named(world, flown, tmp_path, source, error, message):
    (tmp_path / "mine.py").write_text(source)
    with pytest.raises(error, match=message):
        flown(world(in_a_row(2), world={"force": "mine:push"}))


@pytest.mark.ray
def test_one_digest_inline_on_ray_and_from_a_moved_run_folder(fly, tmp_path):
    sections = {"world": {"dynamics": "full", "force": "spring:push"}, "drag": {"model": "nrlmsise00", "spread": 0.1}}
    sections |= {"solar_pressure": {}, "sensor": {"position_bias_m": 1, "missed_detection": 0.2}}
    sections |= {"faults": [{"kind": "leak", "fraction": 0.3}], "safety": {"after_s": 60}}
    path = write_scenario(tmp_path / "case", in_a_row(12), in_a_row(12, 110), duration_s=700, step_s=35, **sections)
    (path.parent / "spring.py").write_text(SPRING.replace("e-", "e-1"))
    first = fly(path)
    shutil.rmtree(path.parent)
    moved = shutil.move(first.folder, tmp_path / "moved")
    assert fly(moved / "scenario.toml", backend="ray", workers=2).summary["digest"] == first.summary["digest"]


def test_a_restart_changes_nothing(world, flown):
    whole, begun, resumed = (world(in_a_row(12), duration_s=1400, step_s=47, **FULL) for _ in range(3))
    for _ in range(17):
        begun.advance([Orders(np.empty((0, 6)), np.empty((0, 4)))])
    snapshot.restore(resumed, snapshot.capture(begun))
    assert flown(resumed).digest == flown(whole).digest


def test_a_users_own_brahe_providers_change_nothing_and_are_left_alone(fly, tmp_path):
    path = write_scenario(tmp_path, in_a_row(2), guidance={"law": "coast"}, safety={"after_s": 0}, **FULL)
    program = (
        "import brahe, orbswarm\n"
        "brahe.set_global_eop_provider(brahe.StaticEOPProvider.from_zero())\n"
        "brahe.set_global_space_weather_provider(brahe.StaticSpaceWeatherProvider.from_values(1, 2, 77, 77, 0))\n"
        f"run = orbswarm.run({str(path)!r}, {str(tmp_path / 'run')!r}, backend='inline', report=False)\n"
        "print(run.summary['digest'], brahe.get_global_eop_type(), brahe.get_global_f107_observed(51544))\n"
    )
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True)
    assert done.stdout.split() == [fly(path).summary["digest"], "Static", "77.0"]


def test_stated_indices_replace_the_epochs_and_then_give_way_again(world):
    def end(**indices):
        return world(in_a_row(1), **FULL | {"drag": {"model": "nrlmsise00"} | indices}).setup.truth.orbit.state_at(3000)

    before, quiet, stormy, after = end(), end(f107_sfu=70, ap=4), end(f107_sfu=250, ap=100), end()
    heights_m = [np.linalg.norm(each[:3]) for each in (quiet, before, stormy)]
    assert heights_m[0] > heights_m[1] > heights_m[2]
    assert (before == after).all()


@pytest.mark.parametrize(
    ("sections", "notes"),
    [
        (FULL, []),
        (FULL | {"orbit": {"epoch": "2150-01-01T00:00:00Z"}}, ["Earth orientation", "last forecast: F10.7 = "]),
        (FULL | {"orbit": {"epoch": "1965-01-01T00:00:00Z"}}, ["Earth orientation"]),
        ({"world": {"gravity_degree": 8}}, ["world.gravity_degree is ignored"]),
        ({"drag": {"f107_sfu": 100, "ap": 4}}, ["drag.f107_sfu is ignored", "drag.ap is ignored"]),
        ({"spacecraft": {"*": {"solar_area_m2": 1}}}, ["solar_area_m2 is ignored"]),
    ],
)
def test_what_is_assumed_or_ignored_is_said(sections, notes):
    said = prepare(coasting(in_a_row(1), **sections)).notes
    assert len(said) == len(notes)
    assert all(note in each for note, each in zip(notes, said, strict=True))


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        (FULL | {"drag": {"area_m2": 1}}, "world.mass_kg: is missing"),
        ({"drag": {}, "spacecraft": {"*": {"mass_kg": 1}}}, "world.mass_kg: is missing"),
        ({"drag": {"area_m2": 1, "ballistic_coefficient_kg_m2": 100}}, "not both"),
        ({"drag": {"model": "nrlmsise00", "ap": 4}}, "both f107_sfu and ap"),
        ({"world": {"dynamics": "free"}, "solar_pressure": {}}, "no Sun"),
        ({"world": {"force": "push"}}, "my_force:push"),
    ],
)
def test_what_makes_no_sense_is_refused(sections, message):
    with pytest.raises(InputError, match=message):
        prepare(coasting(in_a_row(1), **sections))
