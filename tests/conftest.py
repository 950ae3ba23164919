import itertools
import os

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(variable, "1")

import subprocess  # noqa: E402
import sys  # noqa: E402

import pytest  # noqa: E402
from hypothesis import settings  # noqa: E402

import orbswarm  # noqa: E402

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def fly(tmp_path_factory):
    """`orbswarm.run` into a new folder: inline and without a report, unless told otherwise."""
    root, numbers = tmp_path_factory.mktemp("runs"), itertools.count()

    def run(scenario, changes=None, **options):
        options = {"backend": "inline", "report": False} | options
        return orbswarm.run(scenario, root / str(next(numbers)), set=changes, **options)

    return run


@pytest.fixture
def cli(tmp_path):
    """The command in a process of its own, started in `tmp_path`. It must never show a traceback."""

    def run(*arguments, code=0):
        command = [sys.executable, "-m", "orbswarm", *map(str, arguments)]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=600, check=False)
        assert "Traceback" not in done.stderr, done.stderr
        assert done.returncode == code, done.stdout + done.stderr
        return done

    return run
