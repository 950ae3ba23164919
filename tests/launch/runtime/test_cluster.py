import contextlib
import os
import re
import signal
import sys
import textwrap
import time
from pathlib import Path

import pytest

import orbswarm
from orbswarm.agents import registry

import two_nodes
from processes import Launched, is_gone, until
from scenarios import in_a_row, write_scenario

pytestmark = pytest.mark.ray


class Testbed:
    """One cluster for all these tests. After a test that wrecks it, the next gets a new one."""

    __test__ = False

    def __init__(self, scenario, go):
        self.scenario, self.go, self.hosts, self._cleanup = scenario, go, None, contextlib.ExitStack()

    def build(self):
        self.hosts = self._cleanup.enter_context(two_nodes.cluster(self.scenario.parent, GO=str(self.go)))

    def demolish(self):
        self._cleanup.close()
        self.hosts = None

    def launch(self, out, address=two_nodes.ADDRESS):
        options, head = ["--out", out, "--address", address, "--workers", 2], self.hosts[0]
        return Launched("run", self.scenario, *options, prefix=head.prefix, env=head.env)


@pytest.fixture(scope="module")
def shared_bed(slow_run, tmp_path_factory):
    if reason := two_nodes.why_not():
        pytest.skip(reason)
    bed = Testbed(slow_run[0], tmp_path_factory.mktemp("signal") / "go")
    yield bed
    bed.demolish()


@pytest.fixture
def bed(shared_bed):
    if not shared_bed.hosts:
        shared_bed.build()
    shared_bed.go.unlink(missing_ok=True)
    return shared_bed


def digest(folder):
    return orbswarm.load(folder).summary["digest"]


def test_a_notebook_may_use_each_kind_of_ray_after_the_others_and_beside_a_clone(bed, fly, tmp_path):
    """The law reads a data file, which the cluster's worker cannot see."""
    law = """
        from orbswarm import DataFile

        class Mine(Law):
            class Settings(Guidance):
                gain: DataFile

            def act(self, seen):
                if (seen.tick, self.craft.number) == (0, 0):
                    print("lift-off")
                self.record(gain=(gain := float(self.settings.gain.read_text())))
                return Command.hold([gain * self.craft.number, 0, 0], 1)
    """
    scenario = write_scenario(bed.scenario.parent / "study", in_a_row(2), law=law, guidance={"gain": "gain.txt"})
    scenario.with_name("gain.txt").write_text("0.001")
    (tmp_path / "orbswarm").mkdir()
    (tmp_path / "orbswarm/__init__.py").write_text("raise SystemExit('this is not the package')")
    program = f"""
        import os
        import orbswarm

        def fly(name, **options):
            orbswarm.run({str(scenario)!r}, name, workers=1, report=False, **options)

        os.chdir({str(tmp_path)!r})
        fly("private")
        fly("cluster", address={two_nodes.ADDRESS!r})

        token = os.environ["RAY_AUTH_TOKEN"]
        os.environ.update(RAY_AUTH_TOKEN="the user's own", RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER="0")
        import ray
        from ray._private import services

        services.start_api_server = lambda *_, **__: (None, None)  # it would probe cloud metadata addresses
        ray.init("local", include_dashboard=False, num_gpus=0, resources={{"TPU": 0}}, object_store_memory=10**8)
        fly("own")
        os.environ["RAY_AUTH_TOKEN"] = token
        del os.environ["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"]
        fly("cluster-beside-own", address={two_nodes.ADDRESS!r})
        assert ray.get(ray.remote(lambda: 6 * 7).remote()) == 42
        ray.shutdown()
        fly("private-again")
    """
    said = bed.hosts[0].run(sys.executable, "-P", "-c", textwrap.dedent(program))
    names = ("private", "cluster", "own", "cluster-beside-own", "private-again")
    assert {digest(tmp_path / name) for name in names} == {fly(scenario).summary["digest"]}
    assert len(set(re.findall(r"pid=(\d+).*lift-off", said))) == len(names)
    assert orbswarm.load(tmp_path / "cluster").table("telemetry").value.tolist() == [0.001] * 20


def test_a_node_with_other_code_is_refused(bed, tmp_path):
    worker, source = bed.hosts[1], Path(registry.__file__)
    (tmp_path / "other.py").write_text(f"{source.read_text()}\nANOTHER_VERSION = True\n")
    worker.run("mount", "--bind", tmp_path / "other.py", source)
    try:
        with bed.launch(tmp_path / "refused") as run:
            assert f"node {two_nodes.WORKER} has orbswarm" in run.finish(2)
    finally:
        worker.run("umount", source)
    assert not (tmp_path / "refused").exists()


def test_lost_frames_and_a_link_that_goes_down_and_comes_back_leave_the_digest_as_it_was(bed, slow_run, tmp_path):
    (head, worker), out = bed.hosts, tmp_path / "run"
    with bed.launch(out, "auto") as run:
        run.wait_for_checkpoint(out)

        # The bus port is blocked, and then its connections are reset.
        port = head.bus_port()
        with head.firewall(f"tcp dport {port} drop"):
            time.sleep(2)
        with head.firewall(f"tcp dport {port} reject with tcp reset"), run.restarting(out):
            pass

        # Frames vanish, while the connections look sound.
        with head.firewall(f"tcp dport {head.bus_port()} tcp flags psh drop"), run.restarting(out):
            pass

        worker.run("ip", "link", "set", "cable", "down")
        time.sleep(3)
        worker.run("ip", "link", "set", "cable", "up")
        run.wait_for_checkpoint(out)
        bed.go.touch()
        said = run.finish(0)
    assert "lost its peer" in said
    assert "a frame was lost" in said
    assert digest(out) == slow_run[1].summary["digest"]


def test_a_run_outlives_a_node_and_a_crashed_head_is_soon_refused(bed, slow_run, tmp_path, request):
    request.addfinalizer(bed.demolish)
    (head, worker), out = bed.hosts, tmp_path / "run"
    with bed.launch(out) as run:
        run.wait_for_checkpoint(out)
        for host, counts in ((head, [1, 1, 1]), (worker, [0, 0, 1])):
            assert [len(host.named(f"ray::{kind}Actor")) for kind in ("World", "Bus", "Spacecraft")] == counts
        worker.pull_the_plug()
        bed.go.touch()
        assert "Going back to tick" in run.finish(0)
    assert digest(out) == slow_run[1].summary["digest"]

    # A head that hangs still accepts connections.
    (store,) = head.named("gcs_server")
    store.suspend()
    with bed.launch(tmp_path / "hung", "auto") as run:
        until(lambda: len(run.family()) > 1, "the attempt to join")
        os.killpg(run.process.pid, signal.SIGTERM)
        assert "Interrupted" in run.process.stdout.read()

    store.kill()
    until(lambda: is_gone(store), "the head to die")
    with bed.launch(tmp_path / "crashed", "auto") as run:
        assert f"no Ray cluster can be reached at {two_nodes.ADDRESS}" in run.finish(2)
