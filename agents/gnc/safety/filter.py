"""The safety filter of one spacecraft. docs/safety-filter.md has its guarantee and the proof."""

import math
from collections import Counter
from collections.abc import Iterable

import numpy as np

from ....astro.motion import six
from ....comms.records import Inbox, Packet
from ....core.arrays import Vector, frozen
from ....core.records import Command, Observation
from ...command_filter import CommandFilter
from ...ground import Finding, Mission
from ...law import Report
from ...spacecraft import Spacecraft
from .agreement import agree, jets_m_s2, piece_times_s
from .beacons import Beacons
from .detour import Detour
from .dodging import moments_s
from .engine import Engine, three
from .fallback import may_anchor, stop_point, tide_m_s2
from .reserve import Reserve
from .search import PASSED, REFUSED, Request, decide, fallback_burns
from .settings import Safety
from .tracks import TRACK, follow
from .verdict import Allowance

_SHELTER_LEEWAY = 1.5
"""A start beyond the limits by less than this factor is no reason to give up the fallback."""
_STEEPEST_TIDE = 3.0
"""In units of n^2."""
_AT_LIMIT = 0.9
"""A command that is changed beyond this share of the speed limit or the fence is put down to them."""
_NONE_HEARD = frozen(np.empty(0, bool))
_NOTES = {
    "limits": "The safety filter held it back at the speed limit or the fence. `orbswarm check` gives both.",
    "no fallback": "With no fallback its safety filter only dodged, with no guarantee. `orbswarm check` says why.",
    "outside": "It or a neighbour started too fast or too far out, so its filter only dodged, with no guarantee.",
    "jets": "Where the safety filter changed a command, it dropped the jets' pulses and flew burns in RTN instead.",
    "blind": "Its sensors went blank, so the safety filter stopped it until they showed a neighbour again.",
    "reserve": "The safety filter withheld its law's burns near neighbours, to keep the propellant for one stop.",
    "adrift": "Its safety filter dodged a neighbour that did not keep to the rules, which no guarantee covers.",
}


class SafetyFilter(CommandFilter):
    rounds = 1
    derived = ("_rules", "_engine", "_reserve", "_thrust_m_s2", "_radius_m", "_radii_m", "_manoeuvring", "_grids")
    settings: Safety

    def __init__(self, craft: Spacecraft, settings: Safety) -> None:
        super().__init__(craft, settings)
        agreement, hardware, count = agree(craft, settings), craft.hardware, len(craft.roster)
        self._rules, self._radius_m = agreement.rules, agreement.radius_m
        self._engine = Engine(
            float(hardware.max_accel_m_s2), hardware.per_axis, hardware.on_off, float(hardware.min_pulse_s)
        )
        self._reserve = Reserve.of(craft, self._rules)
        step_s = self._rules.step_s
        # Enough to turn back from the speed limit in a tick or, with no limit, to dodge within one.
        ample_m_s2 = 2 * self._rules.speed_limit_m_s / step_s or 8 * max(self._radius_m, 1.0) / step_s**2
        self._thrust_m_s2 = min(self._engine.limit_m_s2, ample_m_s2)
        radii_m, manoeuvring = craft.collision_radii_m, craft.manoeuvring
        self._radii_m = np.full(count, float(craft.collision_radius_m)) if radii_m is None else radii_m
        self._manoeuvring = np.ones(count, bool) if manoeuvring is None else manoeuvring
        self._grids = {
            tick_s: (
                piece_times_s(self._rules, tick_s),
                moments_s(self._rules, tick_s, self._radius_m, self._thrust_m_s2),
            )
            for tick_s in (step_s, craft.clock.length_s(craft.clock.ticks - 1))
        }
        self._tracks = np.zeros(0, TRACK)
        self._beacons = Beacons() if agreement.beacons else None
        self._detour = Detour(self._rules, self._radius_m, self._thrust_m_s2)
        self._anchor: Vector | None = None
        self._sheltered = self._tank_suffices = self._blind = False
        self._counts = Counter({"filter_interventions": 0, "filter_fallbacks": 0})
        self._notes: dict[str, None] = {}

    def talk(self, seen: Observation) -> Iterable[Packet]:
        return self._beacons.talk(seen) if self._beacons else ()

    def hear(self, seen: Observation, inbox: Inbox) -> Inbox:
        return self._beacons.hear(seen, inbox) if self._beacons else inbox

    def apply(self, seen: Observation, command: Command) -> Command:
        self._look(seen)
        if seen.propellant_used_m_s >= self.craft.hardware.propellant_m_s:
            return command
        if self._sheltered and (self._blind or seen.tick < self._rules.blind_ticks):
            self._note("blind", self._blind)
            flown = self._fall_back(seen)
        else:
            flown = self._nearest_allowed(seen, self._affordable(seen, command))
        if flown is not command:
            self._counts["filter_interventions"] += 1
            self._note("limits", self._sheltered and self._at_limits(seen))
            self._note("jets", len(command.pulses) > 0)
            self._note("adrift", self._sheltered and bool((self._tracks["adrift"] | self._tracks["entangled"]).any()))
        return flown

    def report(self) -> Report:
        return Report(dict(self._counts), tuple(_NOTES[key] for key in self._notes))

    @classmethod
    def check(cls, mission: Mission, settings: Safety) -> list[Finding]:
        from .conditions import findings  # its kernel is of no use in flight, and is not to be compiled for one

        return findings(mission, settings)

    def _look(self, seen: Observation) -> None:
        craft, beacons = self.craft, self._beacons
        numbers, relative, heard = beacons.take(seen) if beacons else (seen.neighbours, seen.relative, _NONE_HEARD)
        if len(numbers) or len(self._tracks):
            self._tracks = follow(
                self._rules, craft.reference.track, seen.t_s, self._tracks, seen.state, numbers, relative, heard,
                self._radii_m, craft.collision_radius_m, self._manoeuvring,
            )  # fmt: skip
        if seen.tick == 0:
            self._take_stock(seen.state)
        self._blind = not len(numbers) and (self._blind or self._lost_sight(seen))

    def _take_stock(self, own: Vector) -> None:
        """Where it or a neighbour starts far outside the limits, keeping to them would buy no guarantee."""
        rules, others = self._rules, self._tracks[~self._tracks["adrift"]]
        states = np.vstack([own, others["state"]])
        speeds = np.linalg.norm(states[:, 3:], axis=1)
        error_m = rules.position_error_m + others["error_m"].max(initial=0.0)
        error_m_s = rules.velocity_error_m_s + others["error_m_s"].max(initial=0.0)
        slow = speeds.max() - error_m_s <= _SHELTER_LEEWAY * rules.speed_limit_m_s
        tides = [tide_m_s2(rules, three(each), 0.0) for each in states]
        least_tide = max(tides) - _STEEPEST_TIDE * rules.rate_rad_s**2 * error_m
        near = tides[0] <= rules.fence_m_s2 and least_tide <= _SHELTER_LEEWAY * rules.fence_m_s2
        self._sheltered = bool(rules.speed_limit_m_s and (slow or not rules.rate_rad_s) and near)
        self._tank_suffices = bool(self._reserve.at_start_m_s(speeds[0]) <= self.craft.hardware.propellant_m_s)
        if self.settings.fallback:
            self._note("outside" if rules.speed_limit_m_s else "no fallback", not self._sheltered)

    def _at_limits(self, seen: Observation) -> bool:
        rules = self._rules
        fast = math.hypot(*seen.state[3:]) > _AT_LIMIT * rules.speed_limit_m_s
        return fast or tide_m_s2(rules, three(seen.state), 0.0) > _AT_LIMIT * rules.fence_m_s2

    def _lost_sight(self, seen: Observation) -> bool:
        """Whether a neighbour that cannot have left our range has been missing for longer than chance explains."""
        rules, tracks = self._rules, self._tracks
        if not len(tracks) or self.craft.hardware.field_of_view_deg < 360:
            return False
        farthest_m = np.linalg.norm(tracks["state"][:, :3] - seen.state[:3], axis=1) + tracks["error_m"]
        within = farthest_m + 2 * (rules.stride_m + rules.position_error_m) < rules.range_m
        return bool((within & (tracks["age"] == rules.blind_ticks + 1)).any())

    def _affordable(self, seen: Observation, command: Command) -> Command:
        """A tank too small for the guarantee at least keeps what one stop takes, while anyone is in sight."""
        if self._tank_suffices or not (len(self._tracks) and (len(command.burns) or len(command.pulses))):
            return command
        left_m_s = self.craft.hardware.propellant_m_s - seen.propellant_used_m_s
        short = self._sheltered and left_m_s < self._reserve.stop_cost * math.hypot(*seen.state[3:])
        self._note("reserve", short)
        return Command() if short else command

    def _nearest_allowed(self, seen: Observation, command: Command) -> Command:
        craft, reserve, accels = self.craft, self._reserve, np.empty((2, 3))
        spare_m_s = math.inf
        if self._tank_suffices:
            kept_m_s = reserve.standing_m_s(seen.t_s + seen.step_s)
            spare_m_s = float(craft.hardware.propellant_m_s - seen.propellant_used_m_s - kept_m_s)
        jets_m_s = 0.0
        if len(command.pulses):
            fired_s = np.minimum(command.pulses[:, 1], seen.step_s).sum()
            jets_m_s = float(fired_s * jets_m_s2(craft.hardware) * (1 + self._rules.thrust_error))
        outcome, burns = decide(
            self._rules, self._engine, Allowance(self._sheltered, spare_m_s, reserve.burn_cost, reserve.stop_cost),
            Request(float(seen.t_s), craft.number, self._thrust_m_s2, jets_m_s), craft.reference.track,
            *self._grids[seen.step_s], seen.state, self._tracks, np.ascontiguousarray(command.burns),
            self._detour.accel_m_s2, accels,
        )  # fmt: skip
        if outcome == PASSED:
            self._detour.note_passed()
        else:
            self._detour.note_changed(seen, accels)
        if outcome == REFUSED:
            return self._fall_back(seen)
        self._anchor = None
        return command if outcome == PASSED else Command(burns)

    def _fall_back(self, seen: Observation) -> Command:
        rules, x = self._rules, six(seen.state)
        here = np.array(stop_point(rules, x))
        if self._anchor is None and may_anchor(rules, x):
            self._anchor = here
        self._counts["filter_fallbacks"] += 1
        orbit, anchor = self.craft.reference.track, here if self._anchor is None else self._anchor
        return Command(fallback_burns(rules, self._engine, orbit, seen.t_s, seen.step_s, seen.state, anchor))

    def _note(self, key: str, applies: bool) -> None:
        if applies:
            self._notes[key] = None
