import os
import sys
import tempfile
from pathlib import Path

import pytest

from orbswarm.launch.runtime import limits, private_ray, sizing
from orbswarm.launch.scenario.prepare import prepare

GB = 10**9
DOCKER_V2 = {"cpu.max": "250000 100000", "memory.max": GB, "memory.stat": f"anon {GB // 4}\nfile {GB // 2}"}
DOCKER_V1 = {
    "cpu/cpu.cfs_quota_us": 250000,
    "cpu/cpu.cfs_period_us": 100000,
    "memory/memory.limit_in_bytes": GB,
    "memory/memory.stat": f"rss 0\ntotal_rss {GB // 4}\ntotal_cache {GB // 2}",
}
NO_LIMIT_V1 = {
    "cpu/cpu.cfs_quota_us": -1,
    "cpu/cpu.cfs_period_us": 100000,
    "memory/memory.limit_in_bytes": 2**63 - 4096,
}
SLURM_V2 = {f"slurm/job_7/{name}": value for name, value in DOCKER_V2.items()}
SLURM_V2 |= {"slurm/job_7/step_0/cpu.max": "max 100000", "slurm/job_7/step_0/memory.max": "max"}
SLURM_V1 = NO_LIMIT_V1 | {name.replace("/", "/slurm/job_7/"): value for name, value in DOCKER_V1.items()}


@pytest.fixture(autouse=True)
def large_machine(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    for name in [name for name in os.environ if name.startswith("SLURM_")]:
        monkeypatch.delenv(name)


def machine(root, membership, files):
    for name, value in {"proc/self/cgroup": membership, **{f"sys/fs/cgroup/{n}": v for n, v in files.items()}}.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(f"{value}\n")
    return root


@pytest.mark.parametrize(
    ("membership", "files"),
    [
        ("0::/", DOCKER_V2),
        ("4:memory:/docker/f00\n2:cpu,cpuacct:/docker/f00", DOCKER_V1),  # mounted from the container's group down
        ("0::/slurm/job_7/step_0", SLURM_V2),
        ("4:memory:/slurm/job_7/step_0\n2:cpu,cpuacct:/slurm/job_7/step_0", SLURM_V1),
    ],
)
def test_a_control_groups_limits_are_found_wherever_they_are_set(tmp_path, membership, files):
    root = machine(tmp_path, membership, files)
    assert (limits.processors(root), limits.free_memory_bytes(root)) == (2, 0.75 * GB)


def test_without_limits_the_machine_counts_and_half_a_processor_is_one(tmp_path):
    root = machine(tmp_path, "4:memory:/\n2:cpu:/", NO_LIMIT_V1)
    assert limits.processors(root) == 64
    assert GB < limits.free_memory_bytes(root) < 1e14
    assert limits.processors(machine(tmp_path, "0::/", {"cpu.max": "50000 100000"})) == 1


@pytest.mark.parametrize("memory", [{"SLURM_MEM_PER_NODE": "1200"}, {"SLURM_MEM_PER_CPU": "400"}])
def test_slurms_variables_count_where_it_uses_no_control_groups(tmp_path, monkeypatch, cli, memory):
    for name, value in (memory | {"SLURM_CPUS_ON_NODE": "8", "SLURM_CPUS_PER_TASK": "3"}).items():
        monkeypatch.setenv(name, value)
    assert limits.processors(tmp_path) == 3
    assert "Use --workers 1 or fewer" in cli("run", "morgan-10", "--workers", 10, code=2).stderr


def test_unless_told_a_run_takes_only_the_actors_that_fit():
    prepared = prepare("morgan-10")
    assert sizing.choose_workers(prepared, None, 2, 8 * GB) == 10
    fewer = sizing.choose_workers(prepared, None, 2, 1.5 * GB)
    assert 1 < fewer < 10
    sizing.check_fits(prepared, fewer, 1.5 * GB)


def test_rays_folder_is_short_enough_for_its_sockets_except_on_windows(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    (short := Path(private_ray.private_folder())).rmdir()
    assert len(str(short)) + 65 <= 103
    monkeypatch.setattr(sys, "platform", "win32")
    assert Path(private_ray.private_folder()).parent == tmp_path
