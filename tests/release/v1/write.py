"""Write `folders/` from `inputs/`. Run it once, with the Python in which the release is installed."""

import json
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

HERE = Path(__file__).resolve().parent
FOLDERS = HERE / "folders"


def start(scenario, name, *options):
    command = [sys.executable, "-m", "orbswarm", "run", f"{scenario}.toml", "--backend", "inline", *options]
    return subprocess.Popen([*command, "--out", FOLDERS / name], cwd=HERE / "inputs")


def interrupt(scenario, name):
    """Press Ctrl-C once there is a checkpoint, and try again if the run got to its end first."""
    folder = FOLDERS / name
    for _ in range(10):
        shutil.rmtree(folder, ignore_errors=True)
        process = start(scenario, name, "--set", "run.checkpoint_every_s=0")
        while process.poll() is None and not (folder / "checkpoint.msgpack").exists():
            time.sleep(0.001)
        while process.poll() is None and json.loads((folder / "summary.json").read_text())["ticks"] < 10:
            time.sleep(0.001)
        process.send_signal(signal.SIGINT)
        if process.wait() == 130 and (folder / "checkpoint.msgpack").exists():
            return
    sys.exit(f"{scenario} could not be interrupted")


if __name__ == "__main__":
    FOLDERS.mkdir()
    for each in ("mpc", "bandit", "assignment", "keeping", "own-law"):
        if start(each, each).wait():
            sys.exit(f"{each} failed")
    interrupt("mpc", "interrupted")
    for report in FOLDERS.glob("*/report.html"):
        report.unlink()
