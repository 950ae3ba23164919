"""How many spacecraft actors a run gets, and whether they fit in memory."""

from ...core.errors import InputError
from ..scenario.prepare import PreparedScenario

ONE_ACTOR_EACH_UP_TO = 12
_RAY_BYTES = 900e6
"""Ray itself, the driver, the world and the bus."""
_ACTOR_BYTES = 150e6
_SPACECRAFT_BYTES = 60e3
_LINK_BYTES = 1200
"""For each neighbour that a spacecraft senses or hears."""


def choose_workers(prepared: PreparedScenario, asked: int | None, cores: int, free_bytes: float) -> int:
    """No more than one for each spacecraft and, unless a number is asked for, no more than fit."""
    count = len(prepared.ids)
    useful = count if count <= ONE_ACTOR_EACH_UP_TO else cores
    return min(asked or max(min(useful, _fitting(free_bytes - _swarm_bytes(prepared))), 1), count)


def check_fits(prepared: PreparedScenario, workers: int, free_bytes: float) -> None:
    """Refuse at once what would otherwise swap or be killed minutes in. Zero workers means inline."""
    swarm = _swarm_bytes(prepared)
    fitting = _fitting(free_bytes - swarm)
    if swarm > free_bytes:
        raise InputError(
            f"{prepared.loaded.origin.path}: this swarm needs about {swarm / 1e9:.1f} GB, "
            f"and {free_bytes / 1e9:.1f} GB are free. Shorten radio.range_m and sensor.range_m, or fly fewer spacecraft"
        )
    if workers > max(fitting, 0):
        needed = swarm + _RAY_BYTES + workers * _ACTOR_BYTES
        cure = f"--workers {fitting} or fewer" if fitting > 0 else "--backend inline"
        raise InputError(
            f"{workers} spacecraft actors need about {needed / 1e9:.1f} GB, and {free_bytes / 1e9:.1f} GB are free. "
            f"Use {cure}: the result is the same"
        )


def _fitting(spare_bytes: float) -> int:
    return int((spare_bytes - _RAY_BYTES) // _ACTOR_BYTES)


def _swarm_bytes(prepared: PreparedScenario) -> float:
    return _SPACECRAFT_BYTES * len(prepared.ids) + _LINK_BYTES * prepared.links_in_range()
