import socket
import subprocess
import sys

import pytest

from orbswarm import InputError
from orbswarm.launch.run.run_folder import stored_inputs
from orbswarm.launch.scenario import catalogue
from orbswarm.launch.scenario.overrides import parse_fault, parse_grid, parse_settings
from orbswarm.launch.scenario.prepare import prepare

from scenarios import in_a_row, write_scenario


@pytest.mark.parametrize("name", catalogue.built_ins())
def test_every_built_in_can_be_copied_and_is_valid(name, tmp_path):
    copy = prepare(catalogue.copy_built_in(name, tmp_path))
    assert stored_inputs(copy.loaded) == stored_inputs(prepare(name).loaded)
    with pytest.raises(InputError, match="already holds"):
        catalogue.copy_built_in(name, tmp_path)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("range_m = 2000", "rang_m = 2000", r"line 29: radio.rang_m: .*Did you mean range_m\?"),
        ("range_m = 2000", "range_km = 2", "Did you mean range_m"),
        ("horizon_steps = 3", "horizon_step = 3", "Did you mean horizon_steps"),
        ("[radio]", "[raido]", "Did you mean radio"),
        ("range_m = 2000", "loss = 30", "radio.loss: must be less than or equal to 1, not 30"),
        ("step_s = 60", "step_s = nan", "line 4: step_s: must be a finite number"),
        ("step_s = 60", "step_s = true", "not a switch"),
        ("step_s = 60", "step_s = 0.0001", "limit is 10,000,000"),
        ("duration_s = 5677", "", "duration_s: is missing"),
        ('"j2"', '"J2"', "Did you mean j2"),
        ('"mpc"', '"mcp"', "Did you mean mpc"),
        ('"mpc"', '"absent:Law"', "no absent.py beside the scenario"),
        ("= 6878", "= 500", "below the surface"),
        ("semi_major_axis_km = 6878", "altitude_km = 500", "Write semi_major_axis_km = 6878.137"),
        ("collision_radius_m = 150", "collision_radius_m = 400", "inside the collision radius"),
        ('"start.csv"', '"begin.csv"', "there is no file"),
        ('target = "target.csv"', "", "swarm.target: is missing"),
        ("# [[faults]]", '[[faults]]\nkind = "blakout"', "Did you mean blackout"),
        ("# [[faults]]", '[[faults]]\nkind = "dead"\nagents = ["sc001"]', "no spacecraft sc001"),
        ("# [[faults]]", '[[faults]]\nkind = "dead"\nstart_s = 9\nend_s = 3', "must come after"),
        ("seed = 1", "format_version = 2", "newer orbswarm"),
    ],
)
def test_a_mistake_is_named_with_its_place_and_cure(tmp_path, old, new, message):
    path = catalogue.copy_built_in("morgan-10", tmp_path)
    path.write_text(path.read_text().replace(old, new, 1))
    with pytest.raises(InputError, match=f"scenario.toml.*{message}"):
        prepare(path)


@pytest.mark.parametrize(
    ("law", "message"),
    [
        ("class Mine(Law:", r"my_law.py, line 3"),
        ("import absent_package", "line 3 raised ModuleNotFoundError"),
        ("class Mien(Law): pass", "Did you mean Mien"),
        ("class Mine(Law): pass", "must define act"),
    ],
)
def test_a_mistake_in_a_laws_file_is_named(tmp_path, law, message):
    with pytest.raises(InputError, match=message):
        prepare(write_scenario(tmp_path, in_a_row(2), law=law))


def test_a_laws_own_keys_are_validated_and_its_neighbouring_modules_travel_with_it(tmp_path, fly):
    (tmp_path / "gains.py").write_text("SIGN = -1\n")
    law = """
        from gains import SIGN

        class Mine(Law):
            class Settings(Guidance):
                push_m_s2: float

            def act(self, seen):
                return Command.hold([SIGN * self.settings.push_m_s2, 0, 0], seen.step_s)
    """
    scenario = write_scenario(tmp_path, in_a_row(1), law=law)
    with pytest.raises(InputError, match=r"push_m_s2 .*valid number"):
        prepare(scenario, {"guidance.push_m_s2": "hard"})
    stored = fly(scenario, {"guidance.push_m_s2": 0.01}).folder
    (tmp_path / "gains.py").unlink()
    assert fly(stored).history().states[-1, 0, 3] == pytest.approx(-1)


def test_a_spacecraft_is_told_its_own_target_and_no_other():
    craft = prepare("morgan-10").mission.crafts[4]
    (formation,) = craft.formations
    assert formation.ids == (craft.id,)
    assert formation.states.shape == (1, 6)
    assert formation.states.base is None or formation.states.base.size == 6


def test_a_fraction_picks_that_share_by_the_seed():
    def victims(seed):
        return prepare("swarm-100", {"seed": seed}, [{"kind": "dead", "fraction": 0.05}]).world.active_faults[0].victims

    assert victims(1).sum() == 5
    assert (victims(1) == victims(1)).all()
    assert (victims(1) != victims(2)).any()


def test_the_command_lines_small_languages():
    assert parse_settings(["a.b=0.5", "c=off", "d=[1, 2]", 'e="1"']) == {"a.b": 0.5, "c": "off", "d": [1, 2], "e": "1"}
    assert parse_grid(["a=0,0.5", "b=steps,off"]) == {"a": [0, 0.5], "b": ["steps", "off"]}
    assert parse_fault("jam,center_m=[1,2,3],agents=007+b") == {
        "kind": "jam",
        "center_m": [1, 2, 3],
        "agents": ["007", "b"],
    }


def test_bad_input_exits_with_2_before_ray_is_imported_or_a_folder_made(cli, tmp_path):
    assert "Did you mean morgan-10?" in cli("run", "morgan10", code=2).stderr
    assert len(cli("run", "morgan-10", "--set", "radio.loss=2", code=2).stderr.splitlines()) == 1
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{deaf.getsockname()[1]}"
        assert "no Ray cluster can be reached" in cli("run", "morgan-10", "--address", address, code=2).stderr
    assert not list(tmp_path.iterdir())


def test_help_loads_nothing_heavy():
    program = "import sys, orbswarm.launch.cli; print({'numpy', 'pydantic', 'ray', 'numba'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "set()"
