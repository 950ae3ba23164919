"""What a spacecraft believes of its neighbours: a track for each, in order of number, and its announced burns."""

from typing import Annotated, Any

from numpy.typing import NDArray

from ....core.arrays import Layout, Vector, record_type
from ....core.kernels import helper
from .beacons import BURN

NEVER = -(10**9)
UNCHANGED_M_S = 1e-3
"""A neighbour whose velocity is within this of what we expected need not be screened again."""

_Step = Annotated[int, "<i4"]
_Single = Annotated[float, "<f4"]


class Track:
    state: Annotated[Vector, ("<f8", 6)]
    dodged_until: float
    """The step up to which our plan bends around it."""
    number: Annotated[int, "<i4"]
    heard: _Step
    """When the beacon that its plan came from was made, or NEVER if there is none that the sensors bear out."""
    contact: _Step
    """When it was last heard, or else first sensed."""
    sensed: _Step
    due: _Step
    """From when it must be screened again."""
    quiet_steps: _Step
    """For how long its last beacon said that it might be quiet."""
    position_variance: _Single
    """With noisy sensors: of the error in `state`, on each axis. 0 until it has been sensed."""
    covariance: _Single
    velocity_variance: _Single
    burn_count: Annotated[int, "<u2"]
    stuck: Annotated[int, "<u2"]
    """1 if it cannot give way."""


TRACK = record_type(Track)
Tracks = Annotated[NDArray[Any], Layout(TRACK, 1)]
Plans = Annotated[NDArray[Any], Layout(BURN, 2)]
"""A row of burns for each track, of which the first `burn_count` hold."""


@helper
def move_track(tracks: Tracks, plans: Plans, row: int, to: int) -> None:
    tracks[to] = tracks[row]
    for i in range(tracks[row].burn_count):
        plans[to, i] = plans[row, i]


@helper
def start_track(track: Track, number: int, step: int) -> None:
    """For a newcomer, of whom nothing is known yet."""
    track.number, track.heard, track.sensed, track.contact, track.due = number, NEVER, NEVER, step, step
    track.stuck, track.burn_count, track.quiet_steps, track.dodged_until, track.position_variance = 0, 0, 0, 0.0, 0.0
