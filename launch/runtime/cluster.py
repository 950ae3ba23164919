"""Joining an existing Ray cluster."""

import contextlib
import os
import socket
import sys
import tempfile
from pathlib import Path

import psutil

from ...core.errors import ActorLostError, InputError, RunError
from . import ray_calls
from .fingerprint import installation
from .host_process import HostProcess
from .private_ray import QUIET
from .ray_link import POLL_S, Failure, working
from .ray_proxy import RayProxy

_CONNECT_S = 5.0
_JOIN_S = 30.0
_ANSWER_S = 120.0
_START_ONE = "Start one with `ray start --head`, or leave out --address to run on this machine"


class Cluster(RayProxy):
    def __init__(self, address: str) -> None:
        """Raises InputError if nothing listens there. Ray itself would keep trying for many minutes."""
        self._option, self._joined = f"--address {address}", False
        heads = _known_heads() if address == "auto" else [address]
        problems = []
        for head in heads:
            try:
                socket.create_connection(self._parsed(head), _CONNECT_S).close()
            except OSError as error:
                problems.append(f"{'there' if head == address else f'at {head}'} ({error.strerror or error})")
            else:
                self._head = head
                return
        problem = f"can be reached {' or '.join(problems)}" if heads else "is running on this machine"
        raise InputError(f"{self._option}: no Ray cluster {problem}. {_START_ONE}")

    def open(self) -> None:
        """Raises InputError if it cannot be joined or runs other code, and RunError if that is so only now."""
        self._host = HostProcess(QUIET)
        try:
            self._host.ask("ready")
            self._host.ask("join", self._head, sys.path, limit_s=_JOIN_S)
            self._check_installations()
        except ActorLostError as error:
            if self._joined:
                raise RunError(f"the cluster is lost ({error}). Once it is back, use `orbswarm resume`") from None
            raise InputError(f"{self._option}: {_explained(error)}") from None
        self._joined = True

    def _parsed(self, address: str) -> tuple[str, int]:
        host, _, port = address.rpartition(":")
        if "://" in host or not (host and port.isdecimal() and int(port) < 2**16):
            raise InputError(
                f"{self._option}: give the head node's HOST:PORT, as `ray start --head` prints it, or auto. "
                "Run orbswarm on a node of the cluster, or through `ray job submit`"
            )
        return host.strip("[]"), int(port)

    def _check_installations(self) -> None:
        asked = {self.task(ray_calls.request(installation), node.id): node.host for node in working(self.nodes())}
        for _ in range(round(_ANSWER_S / POLL_S)):
            for ticket, reply in self.wait(list(asked), len(asked)).items():
                lacking = isinstance(reply, Failure) and f"no working orbswarm of this version ({reply.last_line})"
                theirs, host = ray_calls.outcome(reply) if isinstance(reply, bytes) else lacking, asked.pop(ticket)
                if theirs != installation():
                    raise InputError(
                        f"{self._option}: node {host} has {theirs}, and this machine has {installation()}. "
                        "Install the same version on every node"
                    )
            if not asked:
                return
        raise InputError(f"{self._option}: node {', '.join(asked.values())} cannot run a task. See its Ray logs")


def _known_heads() -> list[str]:
    """Where Ray's own `auto` would look. It trusts the file that `ray start` writes, which outlives a crash."""
    if named := os.environ.get("RAY_ADDRESS", "").removeprefix("auto"):
        return [named]
    usual = {"linux": os.environ.get("TMPDIR", "/tmp"), "darwin": "/tmp"}.get(sys.platform) or tempfile.gettempdir()
    heads = []
    with contextlib.suppress(OSError, ValueError):
        heads += Path(os.environ.get("RAY_TMPDIR", usual), "ray", "ray_current_cluster").read_text().split()
    for process in psutil.process_iter(["name", "cmdline"]):
        words = process.info["cmdline"] or () if str(process.info["name"]).startswith("raylet") else ()
        heads += [word.partition("=")[2] for word in words if word.startswith("--gcs-address=")]
    return list(dict.fromkeys(heads))


def _explained(error: Exception) -> str:
    said = " ".join(str(error).split())[:400]
    if "mismatch" in said.lower():
        return f"{said} Install the same versions of Python and Ray here and on every node"
    if "token" in said.lower() or "authenticat" in said.lower():
        return f"the cluster refused us. Set RAY_AUTH_MODE=token and its RAY_AUTH_TOKEN here too. Ray said: {said}"
    return f"the cluster cannot be joined. Run orbswarm on one of its nodes, once it is up ({said})"
