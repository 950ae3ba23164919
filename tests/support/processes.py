"""Watching and disturbing a run that a test has started."""

import contextlib
import json
import subprocess
import sys
import time

import psutil

PATIENCE_S = 240


def until(condition, what):
    deadline = time.monotonic() + PATIENCE_S
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.05)
    return result


def is_gone(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    return True


class Launched:
    """The command in a session of its own, since Ray signals the whole process group when a driver dies."""

    def __init__(self, *arguments, prefix=(), **options):
        command = [*prefix, sys.executable, "-m", "orbswarm", *map(str, arguments)]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        self.process = subprocess.Popen(command, start_new_session=True, **pipes, **options)
        self._seen = set()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self.family() | self._seen:
            with contextlib.suppress(psutil.Error):
                process.kill()
        self.process.kill()
        self.process.communicate()

    def family(self):
        with contextlib.suppress(psutil.NoSuchProcess):
            self._seen |= set(psutil.Process(self.process.pid).children(recursive=True))
        return {process for process in self._seen if not is_gone(process)}

    def named(self, name):
        return [process for process in self.family() if is_named(process, name)]

    @contextlib.contextmanager
    def restarting(self, folder):
        """Afterwards, wait until the run has gone back and has got on again."""

        def restarts():
            assert self.process.poll() is None, self.process.stdout.read()
            return json.loads((folder / "summary.json").read_text())["restarts"]

        before = restarts()
        yield
        until(lambda: restarts() > before, "a restart")
        self.wait_for_checkpoint(folder)

    def wait_for_checkpoint(self, folder):
        """For one that is written after now."""

        def stamp():
            assert self.process.poll() is None, self.process.stdout.read()
            with contextlib.suppress(FileNotFoundError):
                return (folder / "checkpoint.msgpack").stat().st_mtime_ns

        before = stamp()
        until(lambda: stamp() not in (None, before), "a checkpoint")

    def finish(self, code):
        """What it printed, once it has ended with this code and left no process behind."""
        until(lambda: [self.family()] and self.process.poll() is not None, "the run to end")
        until(lambda: not self.family(), "its processes to end")
        said = self.process.stdout.read()
        assert self.process.returncode == code, said
        assert "Traceback" not in said, said
        return said


def is_named(process, name):
    """By the program's file name, or the title that Ray gives a worker."""
    return title(process).partition(" ")[0].rpartition("/")[2].startswith(name)


def title(process):
    with contextlib.suppress(psutil.Error):
        return " ".join(process.cmdline())
    return ""
