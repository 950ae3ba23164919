"""Starting a private Ray's Python processes as copies of one that has done their imports.

Each would otherwise spend a second on Ray, numba and the kernels, which is most of a short run. Only Linux can copy
a process safely, so elsewhere Ray starts them in its own way.
"""

import contextlib
import fcntl
import gc
import marshal
import os
import runpy
import shlex
import signal
import socket
import sys
import threading
from collections.abc import Callable, Iterator
from pathlib import Path

_MOST_HANDLES = 250
_BACKLOG = 1024


@contextlib.contextmanager
def forking(folder: str, preload: Callable[[], None]) -> Iterator[None]:
    """For `ray.init`, in a process with no other threads. Only the owner may enter the folder.

    Ray's services are copies of this process as it is, and its workers of one that has then called `preload`.
    """
    python, stand_in = sys.executable, Path(folder, "python")
    client = shlex.join([python, "-SI", str(Path(__file__).with_name("fork_client.py")), folder])
    stand_in.write_text(f'#!/bin/sh\nexec {client} "$@"\n')
    stand_in.chmod(0o700)
    if os.access(stand_in, os.X_OK):  # not where the temporary folder forbids programs
        _start_server(f"{folder}/services", lambda: None)
        _start_server(f"{folder}/workers", preload)
        sys.executable = str(stand_in)
    try:
        yield
    finally:
        sys.executable = python


def _start_server(address: str, preload: Callable[[], None]) -> None:
    with socket.socket(socket.AF_UNIX) as listener:
        listener.bind(address)
        listener.listen(_BACKLOG)
        if os.fork():
            return
        try:
            sys.stdout, sys.stderr = sys.__stdout__, sys.__stderr__
            _blank_out(set(_open_handles()) - {0, 1, 2, listener.fileno()})
            with contextlib.suppress(Exception):  # the actor that needs it will meet the same error, and report it
                preload()
            gc.freeze()
            signal.signal(signal.SIGCHLD, signal.SIG_IGN)
            while True:
                with listener.accept()[0] as connection:
                    if not os.fork():
                        listener.close()
                        _become(connection)
        except Exception:
            sys.excepthook(*sys.exc_info())
        finally:
            os._exit(1)


def _open_handles() -> list[int]:
    return [int(each.name) for each in list(Path("/proc/self/fd").iterdir()) if each.exists()]


def _blank_out(handles: set[int]) -> None:
    """They are not simply closed, since objects that we have inherited still hold their numbers."""
    with Path(os.devnull).open("r+b") as nothing:
        for each in handles:
            os.dup2(nothing.fileno(), each, inheritable=False)


def _become(connection: socket.socket) -> None:
    """Run the client's script, with its arguments, environment, folder and open files."""
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    length, received, _, _ = socket.recv_fds(connection, 4, _MOST_HANDLES)
    script, environment, folder, handles = marshal.loads(connection.recv(int.from_bytes(length), socket.MSG_WAITALL))
    originals = [connection.detach(), *received]
    lifeline, *aside = (fcntl.fcntl(each, fcntl.F_DUPFD_CLOEXEC, max(handles) + 1) for each in originals)
    for each in originals:
        os.close(each)
    for source, handle in zip(aside, handles, strict=True):
        os.dup2(source, handle)
        os.close(source)
    threading.Thread(target=_end_with_client, args=(lifeline,), daemon=True).start()
    os.setpgid(0, 0)
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    sys.argv, sys.path[:0] = script, [str(Path(script[0]).parent)]
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(line_buffering=True)  # type: ignore[union-attr]
    runpy.run_path(script[0], run_name="__main__")


def _end_with_client(lifeline: int) -> None:
    os.read(lifeline, 1)
    os._exit(1)
