"""Foretelling how a run's work is spread over its ticks, so that the time remaining can be told."""

from collections.abc import Sequence

import numpy as np

from ...astro.neighbours import pairs_within
from ..scenario.prepare import PreparedScenario

_FEWEST_SPACECRAFT = 2000
"""A smaller swarm is done too soon for it to matter."""
_SAMPLED_SPACECRAFT, _SAMPLED_TIMES = 600, 96
_LONGEST_S = 20_000.0
"""Over a longer run the waves of crowding even out."""
_CROWD = 120
"""With so many neighbours, dodging them takes as long as the rest of a tick. It grows with their square."""
_UNIT = 100


def effort_by_tick(prepared: PreparedScenario) -> Sequence[int]:
    """The work done by the start of each tick and by the end, in any unit.

    It goes by how crowded the swarm would be if it coasted.
    """
    count, clock = len(prepared.ids), prepared.world.clock
    if count < _FEWEST_SPACECRAFT or clock.duration_s > _LONGEST_S:
        return range(clock.ticks + 1)
    hardware, starts = prepared.mission.crafts[0].hardware, prepared.mission.starts[:: count // _SAMPLED_SPACECRAFT]
    times_s, range_m = (
        np.linspace(0, clock.duration_s, _SAMPLED_TIMES),
        max(hardware.sensor_range_m, hardware.radio_range_m),
    )
    pairs = [len(pairs_within(states[:, :3], range_m)) for states in prepared.world.reference.paths(starts, times_s)]
    neighbours = np.interp(np.arange(clock.ticks) * clock.step_s, times_s, pairs) * 2 * count / len(starts) ** 2
    return np.append(0, np.cumsum(_UNIT * (1 + (neighbours / _CROWD) ** 2))).astype(int).tolist()
