"""Joining an existing Ray cluster, and placing work on its nodes."""

import contextlib
import importlib.metadata
import socket
from collections.abc import Iterator
from typing import Any

from ...core.errors import InputError
from ...core.threads import ONE_THREAD
from .fingerprint import code_fingerprint
from .private_ray import QUIET, environment, init

_CONNECT_S = 5.0
_ANSWER_S = 120.0


@contextlib.contextmanager
def joined(address: str) -> Iterator[None]:
    """Raises InputError if the cluster cannot be reached, or does not run what this process runs."""
    if address != "auto":
        _check_reachable(address)
    with environment(QUIET):
        import ray

        try:
            init(ray, address=address)
        except (ConnectionError, RuntimeError, ValueError, ray.exceptions.RayError) as error:
            ray.shutdown()
            raise InputError(f"--address {address}: {_explained(error)}") from None
        try:
            _check_versions(ray, address)
            yield
        finally:
            ray.shutdown()


def working_nodes(ray: Any) -> list[str]:
    """The ids of the living nodes, this one first."""
    here = ray.get_runtime_context().get_node_id()
    living = [node for node in ray.nodes() if node["Alive"]]
    # A head node that offers no processors has been told to run nothing.
    working = [node for node in living if node["Resources"].get("CPU")] or living
    return sorted((node["NodeID"] for node in working), key=lambda node: (node != here, node))


def placed_on(node: str, *, or_elsewhere: bool = False) -> dict[str, Any]:
    """Options for a task or an actor. If the node has died it fails, or runs elsewhere if it may.

    Never let an actor run elsewhere: Ray then ignores the node of one that reserves nothing, and draws another.
    """
    from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

    return {
        "scheduling_strategy": NodeAffinitySchedulingStrategy(node, soft=or_elsewhere),
        "runtime_env": {"env_vars": ONE_THREAD},
    }


def _check_reachable(address: str) -> None:
    """Ray itself would keep trying for many minutes."""
    host, _, port = address.rpartition(":")
    if "://" in host or not (host and port.isdecimal() and int(port) < 2**16):
        raise InputError(
            f"--address {address}: give the head node's HOST:PORT, as `ray start --head` prints it, or auto. "
            "Run orbswarm on a node of the cluster, or through `ray job submit`"
        )
    try:
        socket.create_connection((host.strip("[]"), int(port)), _CONNECT_S).close()
    except OSError as error:
        raise InputError(
            f"--address {address}: no Ray cluster can be reached there ({error.strerror or error}). "
            "Start one with `ray start --head`, or leave out --address to run on this machine"
        ) from None


def _explained(error: Exception) -> str:
    said = " ".join(str(error).split())[:400]
    if "mismatch" in said.lower():
        return f"{said} Install the same versions of Python and Ray here and on every node"
    if "token" in said.lower() or "authenticat" in said.lower():
        return f"the cluster refused us. Set RAY_AUTH_MODE=token and its RAY_AUTH_TOKEN here too. Ray said: {said}"
    return f"the cluster cannot be joined. Run orbswarm on one of its nodes, once it is up. Ray said: {said}"


def _check_versions(ray: Any, address: str) -> None:
    def installed() -> str:
        """Nested, so that Ray sends its code, and it runs even where orbswarm is missing."""
        from importlib import import_module, metadata

        try:
            fingerprint = import_module("orbswarm.launch.runtime.fingerprint").code_fingerprint()
            return f"orbswarm {metadata.version('orbswarm')} (code {fingerprint})"
        except ImportError as error:
            return f"no working orbswarm ({error})"

    ours = f"orbswarm {importlib.metadata.version('orbswarm')} (code {code_fingerprint()})"
    hosts = {node["NodeID"]: node["NodeManagerAddress"] for node in ray.nodes()}
    ask = ray.remote(num_cpus=0)(installed)
    for node, answer in [(node, ask.options(**placed_on(node)).remote()) for node in working_nodes(ray)]:
        try:
            theirs = ray.get(answer, timeout=_ANSWER_S)
        except ray.exceptions.RayError as error:
            raise InputError(
                f"--address {address}: node {hosts[node]} cannot run a task ({type(error).__name__}). See its Ray logs"
            ) from None
        if theirs != ours:
            raise InputError(
                f"--address {address}: node {hosts[node]} has {theirs}, and this machine has {ours}. "
                "Install the same version on every node"
            )
