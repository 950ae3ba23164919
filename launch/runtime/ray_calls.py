"""Calls and their outcomes as bytes, so that whatever carries them needs none of their classes."""

import pickle
import traceback
from collections.abc import Callable
from typing import Any


def request(function: Callable[..., Any], *arguments: Any) -> bytes:
    """For an actor, the function is one of its methods, unbound."""
    return pickle.dumps((function, arguments), pickle.HIGHEST_PROTOCOL)


def serve(packed: bytes, *actor: object) -> bytes:
    try:
        function, arguments = pickle.loads(packed)
        return pickle.dumps((function(*actor, *arguments), None), pickle.HIGHEST_PROTOCOL)
    except Exception as error:
        # Any other kind of error is a bug, and may not survive pickling.
        expected = type(error).__module__.split(".")[0] in ("orbswarm", "zmq")
        return pickle.dumps((None, error if expected else RuntimeError(f"on Ray:\n{traceback.format_exc()}")))


def outcome(reply: bytes) -> Any:
    """What the call returned. Raises what it raised."""
    result, error = pickle.loads(reply)
    if error:
        raise error
    return result
