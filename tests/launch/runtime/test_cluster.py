import re
from pathlib import Path

import pytest

import orbswarm
from orbswarm.agents import registry

import two_nodes
from processes import Launched, title


def actors_on(host):
    titles = " ".join(map(title, host.init.children(recursive=True)))
    return sorted(re.findall(r"ray::(\w+)Actor", titles))


@pytest.mark.ray
def test_two_nodes_must_match_and_then_give_the_laptops_digest_even_when_one_dies(slow_run, tmp_path):
    if reason := two_nodes.why_not():
        pytest.skip(reason)
    (scenario, laptop), go = slow_run, tmp_path / "go"
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("GO", str(go))
        with two_nodes.cluster(hidden=scenario.parent) as (head, worker):

            def launch(name):
                options = ["--out", tmp_path / name, "--address", two_nodes.ADDRESS, "--workers", 2]
                return Launched("run", scenario, *options, prefix=head.prefix, env=head.env)

            source = Path(registry.__file__)
            (tmp_path / "other.py").write_text(f"{source.read_text()}\nANOTHER_VERSION = True\n")
            worker.run("mount", "--bind", tmp_path / "other.py", source)
            with launch("refused") as run:
                assert f"node {two_nodes.WORKER} has orbswarm" in run.finish(2)
            assert not (tmp_path / "refused").exists()
            worker.run("umount", source)

            go.touch()
            with launch("whole") as run:
                run.finish(0)
            go.unlink()
            with launch("cut") as run:
                run.wait_for_checkpoint(tmp_path / "cut")
                assert (actors_on(head), actors_on(worker)) == (["Bus", "Spacecraft", "World"], ["Spacecraft"])
                worker.pull_the_plug()
                go.touch()
                assert "Going back to tick" in run.finish(0)
    for name in ("whole", "cut"):
        assert orbswarm.load(tmp_path / name).summary["digest"] == laptop.summary["digest"]
