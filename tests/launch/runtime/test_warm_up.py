import json
import os
import subprocess
import sys
import textwrap

import pytest

from orbswarm.agents import registry
from orbswarm.launch.runtime import warm_up
from orbswarm.launch.runtime.warm_up import idle_kernels
from orbswarm.launch.scenario.prepare import prepare

from scenarios import cloud


def python(program, folder, *arguments, **variables):
    command, environment = [sys.executable, "-c", textwrap.dedent(program), *arguments], os.environ | variables
    return json.loads(subprocess.check_output(command, cwd=folder, env=environment, text=True))


def test_missing_kernels_are_compiled_by_other_processes_and_progress_is_told(tmp_path):
    program = """
        import json, sys
        from orbswarm.comms import queues
        from orbswarm.launch.runtime import limits, warm_up

        limits.processors = lambda: 2
        warm_up._kernels = lambda _: [queues.serve, queues.group_by]
        news, steps = [], []
        for _ in range(2):
            warm_up.compile_kernels("none", news.append, lambda done, total: steps.append(done / total))
        print(json.dumps([news, steps, "numba" in sys.modules, queues.serve.is_ready()]))
    """
    (news,), steps, compiled_here, ready = python(program, tmp_path, ORBSWARM_CACHE_DIR=str(tmp_path))
    assert "Compiling 2" in news
    assert 0 == steps[0] < steps[1] < steps[2] == 1
    assert (compiled_here, ready) == (False, True)


PAIR = cloud(2) | {"duration_s": 300, "step_s": 60}
TINY = [
    (name, {"safety.after_s": 60} | keys)
    for name, keys in [
        ("morgan-10", PAIR | {"sensor.position_noise_m": 0.1, "radio.loss": 0.2, "faults": [{"kind": "bursty-loss"}]}),
        ("morgan-10", PAIR | {"guidance.avoidance": "passive", "safety.passive_horizon_s": 120}),
        ("morgan-10", PAIR | cloud(4) | {"swarm.assignment": "swap"}),
        ("morgan-10", PAIR | {"guidance.law": "scp-open-loop"}),
        ("morgan-10", PAIR | {"guidance.law": "coast", "world.dynamics": "full"}),
        ("bandit-dock", {"duration_s": 1}),
        ("rahmani-4", {"duration_s": 300, "safety.filter": True}),
        ("rahmani-4", {"duration_s": 300, "swarm.assignment": "auction", "radio.channel": "shared"}),
        ("orion-resize", {}),
        ("orion-keeping", {"duration_s": 100}),
    ]
]


def test_kernels_that_are_left_uncompiled_are_never_called(fly, monkeypatch):
    idle = idle_kernels(prepare("morgan-10", PAIR))
    assert idle_kernels(prepare("morgan-10", PAIR | {"radio.loss": 0.1, "guidance.avoidance": "passive"})) == {"rotate"}
    kernels = [each for each in warm_up._kernels("none") if each.function.__name__ in idle]
    assert len(kernels) == len(idle) == 4
    for each in kernels:
        monkeypatch.setattr(each, "_compiled", lambda *_: pytest.fail("an idle kernel was called"))
    assert fly("morgan-10", PAIR).summary["status"] == "complete"


def test_every_built_in_law_flies_the_same_with_the_compiler_switched_off(fly, tmp_path):
    program = """
        import json, sys
        import orbswarm

        cases = enumerate(json.loads(sys.argv[1]))
        runs = [orbswarm.run(name, str(n), set=keys, backend="inline", report=False) for n, (name, keys) in cases]
        print(json.dumps([run.summary for run in runs]))
    """
    cache = tmp_path / "cache"
    plain = python(program, tmp_path, json.dumps(TINY), NUMBA_DISABLE_JIT="1", ORBSWARM_CACHE_DIR=str(cache))
    assert not list(cache.rglob("*.nbc"))
    assert {summary["law"] for summary in plain} == set(registry.LAWS)
    for summary, case in zip(plain, TINY, strict=True):
        compiled = fly(*case).summary
        assert summary["packets"] == compiled["packets"], case
        for figure in ("dv_mean_m_s", "min_separation_m"):
            assert summary[figure] == pytest.approx(compiled[figure], rel=1e-4), case
