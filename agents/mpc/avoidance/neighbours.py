"""A spacecraft's neighbours: their tracks, kept up to date and screened against its own plan."""

import numpy as np

from ....comms.records import RAW, Inbox
from ....core.arrays import Vector
from ....core.records import Observation
from ..model import Model, Plan
from .beacons import BURN, BURN_BYTES, HEADER_BYTES, TOPIC
from .coasting import screen_coasts
from .encounters import BARE_SHARE, ENCOUNTER, NO_ENCOUNTERS, Encounters, count_conflicts
from .hearing import track_heard
from .policy import AvoidancePolicy, doubt_m_s
from .screening import screen
from .sensing import track_sensed
from .tracks import NEVER, TRACK, Plans, Tracks

_MOST_SPARE = 4
"""The store shrinks once it is this many times too large."""
_RESIGNED_STEPS = 3
"""After a plan that is not passively safe, the neighbours get so long to change theirs before it tries again."""
_FEW = 16
"""Spare tracks that are not worth giving back."""


class Neighbours:
    """The tracks are updated in place and kept narrow, because a swarm's together overflow every cache."""

    derived = ("model", "policy", "_store")

    def __init__(self, model: Model, policy: AvoidancePolicy) -> None:
        self.model, self.policy = model, policy
        self._doubt_m_s = doubt_m_s(policy, policy.sensor_range_m)
        self._resigned_until = 0
        self._store = np.zeros(0, TRACK)
        self.tracks: Tracks = self._store[:0]
        """The top of the store. Only this is checkpointed, and it comes back on its own."""
        self.plans: Plans = np.zeros((0, 0), BURN)
        """With a row for each place in the store."""

    def move_on(self, model: Model, shift: int) -> None:
        """Count steps from a window that starts `shift` steps later."""
        self.model, tracks, plans = model, self.tracks, self.plans
        self._resigned_until = 0
        for field in ("heard", "contact", "sensed", "due", "dodged_until"):
            tracks[field] = np.maximum(tracks[field] - shift, NEVER)
        ends = np.maximum(plans["step"].astype(int) + plans["count"] - shift, 0)
        plans["step"] = np.maximum(plans["step"].astype(int) - shift, 0)
        plans["count"] = ends - plans["step"]

    def sense(self, step: int, seen: Observation, own: Vector) -> None:
        """`own` is the spacecraft's best estimate of its state."""
        count, store = len(self.tracks), self._store
        needed = count + len(seen.neighbours)
        if not needed <= len(self.plans) <= _MOST_SPARE * needed + _FEW:
            store = self._rebuild(self.tracks, self.plans[:count], needed + needed // 2, self.plans.shape[1])
        elif self.tracks.base is not store:
            store = self._rebuild(self.tracks, self.plans, *self.plans.shape)
        numbers, relative = np.ascontiguousarray(seen.neighbours, np.int64), np.ascontiguousarray(seen.relative, float)
        own = np.ascontiguousarray(own, float)
        count = track_sensed.unchecked(store, self.plans, count, self.model, self.policy, step, own, numbers, relative)
        self.tracks = store[:count]

    def hear(self, step: int, inbox: Inbox) -> bool:
        """Whether any neighbour is now due to be screened."""
        any_news, count = False, len(self.tracks)
        while True:
            count, complete, news = track_heard(
                self._store, self.plans, count, self.model, step, self._doubt_m_s,
                inbox.senders, inbox.sent_s, inbox.topics, inbox.lengths, inbox.data,
            )  # fmt: skip
            self.tracks, any_news = self._store[:count], any_news or news
            if complete:
                return any_news
            longest = (int(inbox.lengths[inbox.topics == TOPIC + RAW].max()) - HEADER_BYTES) // BURN_BYTES
            rows = max(count + len(inbox), len(self.plans))
            self._rebuild(self.tracks, self.plans[:count], rows, max(longest, self.plans.shape[1]))

    def recheck_all(self, step: int) -> None:
        """Our own path has moved, so nobody is known to be clear of it."""
        self.tracks["due"] = step

    def any_alarm(self, step: int, plan: Plan) -> bool:
        """Whether, of those who are due to be screened, one is in the way or one that we dodge is there no longer."""
        if self.policy.coast_steps and step >= self._resigned_until:
            coasts = screen_coasts(self.tracks, self.plans, self.model, self.policy, plan, step, False)
            if count_conflicts(coasts, BARE_SHARE):
                return True
        return screen.unchecked(self.tracks, self.plans, self.model, self.policy, plan, step, False, 0.0)[1]

    def encounters(self, step: int, plan: Plan, cautious_m: float = 0.0) -> Encounters:
        """With everyone. See `screen` for `cautious_m`."""
        found = screen.unchecked(self.tracks, self.plans, self.model, self.policy, plan, step, True, cautious_m)[0]
        found = NO_ENCOUNTERS if found is None else found.view(ENCOUNTER)  # for access by attribute
        if not self.policy.coast_steps:
            return found
        coasts = screen_coasts(self.tracks, self.plans, self.model, self.policy, plan, step, True)
        if count_conflicts(coasts, BARE_SHARE):
            self._resigned_until = step + _RESIGNED_STEPS
            self.tracks["due"] = np.minimum(self.tracks["due"], self._resigned_until)
        else:
            self._resigned_until = 0
        return np.concatenate([found, coasts.view(ENCOUNTER)]).view(ENCOUNTER)

    def _rebuild(self, tracks: Tracks, plans: Plans, rows: int, width: int) -> Tracks:
        self._store, self.plans = np.zeros(rows, TRACK), np.zeros((rows, width), BURN)
        self.tracks = self._store[: len(tracks)]
        self.tracks[:], self.plans[: len(plans), : plans.shape[1]] = tracks, plans
        return self._store
