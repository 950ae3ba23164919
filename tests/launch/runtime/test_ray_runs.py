import ipaddress
import os
import signal
import subprocess
import sys
import textwrap

import pandas
import psutil
import pytest

import orbswarm

from processes import Launched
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


def test_it_stays_on_loopback_and_recovers_from_the_death_of_each_kind_of_actor(slow_run, tmp_path):
    (scenario, expected), out, go = slow_run, tmp_path / "run", tmp_path / "go"
    with Launched("run", scenario, "--out", out, "--workers", 2, env=os.environ | {"GO": str(go)}) as run:
        run.wait_for_checkpoint(out)
        family = {process.pid for process in run.family()}
        sockets = [each for each in psutil.net_connections("inet") if each.pid in family]
        assert {process.nice() for process in run.actors("SpacecraftActor")} == {psutil.Process().nice()}
        hosts = {ipaddress.ip_address(end.ip) for each in sockets for end in (each.laddr, each.raddr) if end}
        assert hosts
        assert all((getattr(host, "ipv4_mapped", None) or host).is_loopback for host in hosts), hosts
        for kind in ("SpacecraftActor", "BusActor", "WorldActor"):
            victim = run.actors(kind)[0]
            victim.kill()
            while not set(run.actors(kind)) - {victim} or len(run.actors("WorldActor")) != 1:
                run.wait_for_checkpoint(out)
            run.wait_for_checkpoint(out)
            run.wait_for_checkpoint(out)
        go.touch()
        run.finish(0)
    assert orbswarm.load(out).summary["restarts"] == 3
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
        import orbswarm
        from orbswarm.launch.runtime.private_ray import private_ray

        with private_ray(2) as ray:
            try:
                orbswarm.run("scenario.toml", "run", workers=1)
            except orbswarm.RunError as error:
                print(error)
            print(ray.get(ray.remote(lambda: "still running").remote()))
    """
    command = [sys.executable, "-c", textwrap.dedent(program)]
    said = subprocess.check_output(command, cwd=tmp_path, text=True, start_new_session=True, timeout=300)
    assert "spacecraft s0 failed at tick 3 (t = 30 s): ZeroDivisionError" in said
    assert "still running" in said
