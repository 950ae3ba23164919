"""What a spacecraft believes of its neighbours: a track for each, in order of number, and its announced burns."""

from typing import Annotated, Any

from numpy.typing import NDArray

from ....core.arrays import Layout, Vector, record_type
from ....core.kernels import lean_helper
from .beacons import BURN, FOR_EVER

NEVER = -(10**9)
MOST_TRACKS = 2**16
"""What `Track.plan_row` can count, which is more than the largest swarm."""
UNCHANGED_M_S = 1e-3
"""A neighbour whose velocity is within this of what we expected need not be screened again."""

_Step = Annotated[int, "<i4"]
_Count = Annotated[int, "<u2"]
_Single = Annotated[float, "<f4"]


class Track:
    state: Annotated[Vector, ("<f8", 6)]
    edition: Annotated[int, "<u4"]
    """Of its last beacon, so that a repeat is known without looking at the plan."""
    number: Annotated[int, "<i4"]
    heard: _Step
    """When the beacon that its plan came from was made, or NEVER if there is none that the sensors bear out."""
    contact: _Step
    """When it was last heard, or else first sensed."""
    sensed: _Step
    due: _Step
    """From when it must be screened again."""
    coasts_until: _Step
    """Its plan has no burn before this step."""
    dodged_until: _Single
    """The step up to which our plan bends around it."""
    clearance_m: _Single
    """By how much it missed a near pass when it was last screened, over the next `cleared_steps`."""
    position_variance: _Single
    """With noisy sensors: of the error in `state`, on each axis. 0 until it has been sensed."""
    covariance: _Single
    velocity_variance: _Single
    plan_row: _Count
    """Where its burns are. Every place in the store, in use or not, has a row of its own."""
    burn_count: _Count
    cleared_steps: _Count
    quiet_steps: Annotated[int, "u1"]
    """For how long its last beacon said that it might be quiet."""
    stuck: Annotated[int, "u1"]
    """1 if it cannot give way."""


TRACK = record_type(Track)
Tracks = Annotated[NDArray[Any], Layout(TRACK, 1)]
Plans = Annotated[NDArray[Any], Layout(BURN, 2)]
"""Rows of burns. They stay where they are as the tracks move, and are read only when a neighbour matters."""


@lean_helper
def move_track(tracks: Tracks, row: int, to: int) -> None:
    spare_row = tracks[to].plan_row
    tracks[to] = tracks[row]
    tracks[row].plan_row = spare_row


@lean_helper
def start_track(track: Track, number: int, step: int) -> None:
    """For a newcomer, of whom nothing is known yet."""
    track.number, track.heard, track.sensed, track.contact, track.due = number, NEVER, NEVER, step, step
    track.stuck, track.burn_count, track.quiet_steps, track.coasts_until = 0, 0, 0, FOR_EVER
    track.dodged_until, track.position_variance = 0.0, 0.0
