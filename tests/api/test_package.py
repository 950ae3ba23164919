import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import orbswarm

ROOT = Path(__file__).parents[2]
PACKAGES = ("agents", "astro", "comms", "core", "launch", "results", "world")


def test_the_public_names_are_these():
    groups = [
        "run resume load sweep audit assign plan_manoeuvres design_jets switching_curves",
        "Run Audit Scenario InputError RunError",
        "Law Guidance Report DataFile Spacecraft Target Observation Command Packet Inbox Message laws gnc",
        "Batch Frames",
        "Mission Amendment Finding History Overlay",
        "Simulation View Encoding Policy parallel_env",
    ]
    assert set(orbswarm.__all__) == set(" ".join(groups).split())
    assert all(getattr(orbswarm, name) for name in orbswarm.__all__)


def test_the_wheel_is_one_whole_package(tmp_path):
    source, litter = tmp_path / "source", shutil.ignore_patterns("__pycache__")
    for name in ("api", *PACKAGES):
        shutil.copytree(ROOT / name, source / name, ignore=litter)
    expected = {f"orbswarm/{path.relative_to(source).as_posix().removeprefix('api/')}" for path in source.rglob("*.*")}
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, source)
    build = "import setuptools.build_meta as backend; backend.build_wheel('..')"
    subprocess.run([sys.executable, "-c", build], cwd=source, check=True, capture_output=True)

    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        assert {name for name in wheel.namelist() if ".dist-info/" not in name} == expected
        wheel.extractall(tmp_path / "site")
    program = "import orbswarm.launch.cli as cli; print(cli.__file__); cli.main()"
    elsewhere = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    said = subprocess.check_output([sys.executable, "-c", program, "scenarios"], cwd=tmp_path, env=elsewhere, text=True)
    assert said.startswith(str(tmp_path / "site"))
    assert "morgan-10" in said
