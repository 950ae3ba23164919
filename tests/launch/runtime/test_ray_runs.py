import ipaddress
import json
import os
import signal
import subprocess
import sys
import textwrap

import pandas
import psutil
import pytest

import orbswarm
from orbswarm.results.folder import TRACEBACK

from processes import Launched, until
from scenarios import in_a_row, write_scenario

pytestmark = pytest.mark.ray


def assert_same_tables(folder, expected):
    for name in ("states", "burns", "links", "separation"):
        pandas.testing.assert_frame_equal(pandas.read_parquet(folder / name), expected.table(name))
    assert orbswarm.load(folder).summary["digest"] == expected.summary["digest"]


def test_the_digest_is_the_same_however_the_swarm_is_placed(fly, eventful):
    inline, before = fly("swarm-100", eventful), set(psutil.Process().children(recursive=True))
    for workers, actors in [(None, 12), (2, 2), (3, 3)]:
        run = fly("swarm-100", eventful, backend="ray", workers=workers)
        assert run.summary["workers"] == actors
        assert run.summary["packets"] == inline.summary["packets"]
        assert_same_tables(run.folder, inline)
    assert set(psutil.Process().children(recursive=True)) <= before


def test_it_stays_on_loopback_and_recovers_from_the_death_of_each_kind_of_actor_and_of_ray_itself(slow_run, tmp_path):
    (scenario, expected), out, go = slow_run, tmp_path / "run", tmp_path / "go"
    with Launched("run", scenario, "--out", out, "--workers", 2, env=os.environ | {"GO": str(go)}) as run:
        run.wait_for_checkpoint(out)
        family = {process.pid for process in run.family()}
        sockets = [each for each in psutil.net_connections("inet") if each.pid in family]
        assert {process.nice() for process in run.named("ray::SpacecraftActor")} == {psutil.Process().nice()}
        hosts = {ipaddress.ip_address(end.ip) for each in sockets for end in (each.laddr, each.raddr) if end}
        assert hosts
        assert all((getattr(host, "ipv4_mapped", None) or host).is_loopback for host in hosts), hosts
        for name in ("ray::SpacecraftActor", "ray::BusActor", "ray::WorldActor", "raylet", "gcs_server"):
            with run.restarting(out):
                run.named(name)[0].kill()
        go.touch()
        run.finish(0)
    assert orbswarm.load(out).summary["restarts"] == 5
    assert_same_tables(out, expected)


def test_a_run_that_is_interrupted_and_then_killed_resumes_to_the_same_end(slow_run, tmp_path, cli):
    (scenario, expected), out, slowly = slow_run, tmp_path / "run", os.environ | {"GO": str(tmp_path / "never")}
    with Launched("run", scenario, "--out", out, "--workers", 2, env=slowly) as run:
        run.wait_for_checkpoint(out)
        assert "still running" in cli("resume", out, code=2).stderr
        os.killpg(run.process.pid, signal.SIGINT)
        assert "orbswarm resume" in run.finish(130)
    assert orbswarm.load(out).summary["status"] == "interrupted"
    with Launched("resume", out, "--workers", 1, env=slowly) as run:
        run.wait_for_checkpoint(out)
        run.family()
        run.process.kill()
        run.finish(-signal.SIGKILL)
    assert 0 < pandas.read_parquet(out / "states").t_s.max() < 3000
    assert "Resuming at tick" in cli("resume", out, "--backend", "inline").stderr
    assert_same_tables(out, expected)


def test_a_law_that_hangs_in_compiled_code_is_named(tmp_path):
    law = """
        class Mine(Law):
            def act(self, seen):
                if (self.craft.id, seen.tick) == ("s2", 4):
                    sum(range(10**15))  # holds the interpreter's lock, and heeds no signal
                return Command()
    """
    scenario = write_scenario(tmp_path, in_a_row(4), law=law, run={"law_timeout_s": 4})
    with Launched("run", scenario, "--out", tmp_path / "run", "--workers", 1) as run:
        assert "spacecraft s2 failed at tick 4" in run.finish(1)
    assert orbswarm.load(tmp_path / "run").summary["status"] == "failed"


def test_a_programs_own_ray_is_used_and_left_running_and_a_laws_error_comes_through(tmp_path):
    law = "class Mine(Law):\n    def act(self, seen):\n        return Command.hold([1 / (3 - seen.tick), 0, 0], 1)\n"
    write_scenario(tmp_path, in_a_row(2), law=law)
    program = """
        import os, tempfile
        import orbswarm
        from orbswarm.launch.runtime.private_ray import private_environment, start_private_ray

        os.environ.update(private_environment())
        import ray

        with tempfile.TemporaryDirectory(dir="/tmp") as folder:
            start_private_ray(2, folder)
            try:
                orbswarm.run("scenario.toml", "run", workers=1)
            except orbswarm.RunError as error:
                print(error)
            print(ray.get(ray.remote(lambda: "still running").remote()))
            ray.shutdown()
    """
    (tmp_path / "orbswarm").mkdir()  # as a clone is named
    command = [sys.executable, "-P", "-c", textwrap.dedent(program)]
    said = subprocess.check_output(command, cwd=tmp_path, text=True, start_new_session=True, timeout=300)
    assert "spacecraft s0 failed at tick 3 (t = 30 s): ZeroDivisionError" in said
    assert "still running" in said
    assert "my_law.py" in (tmp_path / "run" / TRACEBACK).read_text()


def test_a_sweep_goes_on_when_its_ray_dies(tmp_path):
    law = """
        import os, pathlib, time

        class Mine(Law):
            def act(self, seen):
                pathlib.Path("flying").touch()
                while not os.path.exists("go"):
                    time.sleep(0.05)
                return Command()
    """
    scenario = write_scenario(tmp_path, in_a_row(2), law=law)
    with Launched("sweep", scenario, "--seeds", 2, "--workers", 1, "--out", "sweep", cwd=tmp_path) as sweep:
        until((tmp_path / "flying").exists, "the first run")
        sweep.named("gcs_server")[0].kill()
        (tmp_path / "go").touch()
        sweep.finish(0)
    outcomes = [json.loads(path.read_text()) for path in (tmp_path / "sweep/runs").glob("*.json")]
    assert [outcome["status"] for outcome in outcomes] == ["complete"] * 2
