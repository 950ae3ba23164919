"""The swarm's starts and formations, read or generated, and checked against the collision radius."""

import itertools
from pathlib import Path

import numpy as np

from ...agents.spacecraft import Formation
from ...astro.constants import EARTH_RADIUS_M
from ...astro.inertial_anchor import OrbitPath, anchor_of
from ...astro.kept_orbit import MAX_ECCENTRICITY
from ...astro.neighbours import closest_pair, pairs_within
from ...astro.reference import Reference
from ...core import draws
from ...core.arrays import Matrix, Vector
from ...core.errors import InputError
from .fleet import fleet_of
from .inputs.jets import read_jet_file
from .inputs.state_table import StateTable
from .inputs.swarm_files import SwarmFiles
from .loading import LoadedScenario
from .schema import MAX_SPACECRAFT
from .shapes import Shape


class Placement:
    def __init__(self, loaded: LoadedScenario, reference: Reference, true_orbit: OrbitPath | None = None) -> None:
        """`true_orbit` is where the origin really goes, if that is not along `reference`."""
        self._loaded, self._reference = loaded, reference
        self._scenario, self._swarm = loaded.scenario, loaded.scenario.swarm
        self._files = SwarmFiles(loaded, anchor_of(reference, true_orbit))
        self.notes: tuple[str, ...] = ()
        """What the input files hold that is not used, and what had to be assumed about them."""
        if self._swarm.select and isinstance(self._swarm.start, Shape):
            raise loaded.origin.error_at("swarm.select", "picks from a file, but swarm.start is a shape. Remove it")
        self._start = start = self._table(self._swarm.start, "swarm.start", 0.0)
        self.ids = start.ids
        self.fleet = fleet_of(loaded, self.ids)
        self._radii_m = self.fleet.column(lambda each: each.collision_radius_m)
        self._check_room(start, self._swarm.start, "swarm.start", self._radii_m)
        self.cooperative = self.fleet.column(lambda each: each.cooperative is not False) > 0
        """Who takes a slot in the formations."""
        self.formations = self._formations()
        self.starts = self._states(start, 0.0)
        self.attitudes = self._attitudes(start)
        if body := self._scenario.body:
            self.notes += read_jet_file(loaded.file(body.jets, "body.jets")).notes

    def _formations(self) -> tuple[Formation, ...]:
        swarm, end_s, error_at = self._swarm, self._scenario.duration_s, self._loaded.origin.error_at
        if swarm.target is None:
            if swarm.then or swarm.assignment != "none":
                raise error_at("swarm.target", "is missing. Add it: assignment and swarm.then need one")
            return ()
        arrive_s = swarm.arrive_s
        if arrive_s is None:
            arrive_s = swarm.then[0].depart_s if swarm.then else end_s
        if arrive_s > end_s:
            raise error_at("swarm.arrive_s", f"must not be after the run ends at {end_s:g} s")
        epoch_s = arrive_s if swarm.target_epoch_s is None else swarm.target_epoch_s
        if epoch_s > end_s:
            raise error_at("swarm.target_epoch_s", f"must not be after the run ends at {end_s:g} s")
        formations = [self._formation(swarm.target, "swarm.target", 0.0, arrive_s, epoch_s)]
        for i, stage in enumerate(swarm.then):
            at = f"swarm.then.{i}"
            if not formations[-1].arrive_s <= stage.depart_s < stage.arrive_s <= end_s:
                order = f"{formations[-1].arrive_s:g} (the arrival before) <= depart_s < arrive_s <= {end_s:g}"
                raise error_at(at, f"its times must be in order: {order}")
            formations.append(self._formation(stage.target, f"{at}.target", stage.depart_s, *[stage.arrive_s] * 2))
        return tuple(formations)

    def _formation(self, source: str | Shape, key: str, depart_s: float, arrive_s: float, epoch_s: float) -> Formation:
        table = self._table(source, key, epoch_s)
        rows = np.arange(len(table.ids))
        if self._swarm.assignment == "none":
            rows = self._matched_by_id(table, key, by_order=isinstance(source, Shape))
        radii_m = np.full(
            len(table.ids), self._radii_m[self.cooperative].min(initial=np.inf if self.cooperative.any() else 0)
        )
        if self._swarm.assignment == "none":
            radii_m[rows] = self._radii_m[self.cooperative]
        self._check_room(table, source, key, radii_m)
        states = self._states(table, epoch_s)[rows]
        at_rest = self._swarm.velocities == "rest" if table.velocities is None else not table.velocities.any()
        if epoch_s != arrive_s and not at_rest:
            states = self._reference.coast(states, epoch_s, arrive_s)
        kept_from_s = np.inf if at_rest else arrive_s + self._left_to_coast_s(source)
        return Formation(tuple(table.ids[row] for row in rows), states, depart_s, arrive_s, at_rest, kept_from_s)

    def _left_to_coast_s(self, source: str | Shape) -> float:
        """After its arrival, before a moving slot's relative orbit is kept."""
        reference, error_at = self._reference, self._loaded.origin.error_at
        if self._swarm.slots is None and isinstance(source, Shape):
            return source.left_to_coast_s(reference, float(self._radii_m[self.cooperative].max(initial=0)))
        if self._swarm.slots != "kept":
            return np.inf
        if not reference.mean_motion_rad_s:
            raise error_at("swarm.slots", "there are no relative orbits to keep in deep space. Remove it")
        if reference.has_j2 and reference.orbit.eccentricity > MAX_ECCENTRICITY:
            raise error_at("swarm.slots", f"can be kept only up to an eccentricity of {MAX_ECCENTRICITY}. Remove it")
        return 0.0

    def _matched_by_id(self, table: StateTable, key: str, *, by_order: bool) -> np.ndarray:
        """Each cooperative spacecraft's row. A generated formation has no ids of the user's, so it matches by order.

        The first target also settles who is cooperative, among those that fly a law of their own.
        """
        cure = 'or let the swarm choose, with swarm.assignment = "hungarian", "auction" or "swap"'
        optional = self.fleet.column(lambda each: each.cooperative is None and key == "swarm.target") > 0
        if by_order:
            if len(table.ids) == len(self.ids):
                return np.flatnonzero(self.cooperative)
            if len(table.ids) == (self.cooperative & ~optional).sum():
                self.cooperative &= ~optional
            if len(table.ids) != (count := self.cooperative.sum()):
                problem = f"has {len(table.ids)} slots for {count} spacecraft. Make them equal, {cure}"
                raise self._loaded.origin.error_at(key, problem)
            return np.arange(count)
        rows = {slot: row for row, slot in enumerate(table.ids)}
        self.cooperative &= ~optional | np.array([each in rows for each in self.ids])
        ids = list(itertools.compress(self.ids, self.cooperative))
        if missing := [each for each in ids if each not in rows]:
            more = f" and {len(missing) - 1} more" * (len(missing) > 1)
            problem = f"has no row for {missing[0]}{more}. Targets match starts by id: add the rows, {cure}"
            raise self._loaded.origin.error_at(key, problem)
        return np.array([rows[each] for each in ids], np.int64)

    def _check_room(self, table: StateTable, source: str | Shape, key: str, radii_m: Vector) -> None:
        """A pair must keep the larger of its two collision radii."""
        if len(table.ids) < 2:
            return
        first, second, distance_m = closest_pair(table.positions)
        if radii_m[[first, second]].max() <= distance_m < radii_m.max():
            pairs = pairs_within(table.positions, float(radii_m.max()))
            distances_m = np.linalg.norm(np.subtract(*table.positions[pairs.T]), axis=1)
            worst = np.argmin(distances_m - radii_m[pairs].max(axis=1))
            (first, second), distance_m = pairs[worst], distances_m[worst]
        if distance_m < (radius_m := radii_m[[first, second]].max()):
            where = f"the {source.shape}" if isinstance(source, Shape) else Path(source).name
            raise self._loaded.origin.error_at(
                key,
                f"{table.ids[first]} and {table.ids[second]} in {where} are {distance_m:.4g} m apart, inside "
                f"the collision radius of {radius_m:g} m. Move one, or lower swarm.collision_radius_m",
            )

    def _table(self, source: str | Shape, key: str, t_s: float) -> StateTable:
        error_at, radius_m = self._loaded.origin.error_at, self._swarm.collision_radius_m
        if isinstance(source, Shape):
            try:
                table = source.generate(self._scenario.seed, key, self._reference, t_s)
            except InputError as error:
                raise error_at(key, str(error)) from None
            where = f"the {source.shape}"
        else:
            is_start, where = key == "swarm.start", source
            table = self._files.start(source) if is_start else self._files.target(source, key, t_s, self._start)
            self.notes += table.notes
            if table.attitudes is not None and not (is_start and self._scenario.body):
                reason = "the scenario has no [body]" if is_start else "a target is only a place and a velocity"
                self.notes += (f"{Path(source).name}: its attitudes are ignored, since {reason}.",)
        if len(table.ids) > MAX_SPACECRAFT:
            raise error_at(key, f"{where} has {len(table.ids):,} rows, and the limit is {MAX_SPACECRAFT:,}")
        centre_m = float(np.linalg.norm(self._reference.inertial(t_s)[0, :3]))
        radii_m = np.linalg.norm(table.positions + np.array([centre_m, 0, 0]), axis=1)
        if self._reference.in_orbit and radii_m.min() < EARTH_RADIUS_M:
            raise error_at(key, f"{table.ids[radii_m.argmin()]} in {where} is below the surface. Check its unit")
        ranges = np.linalg.norm(table.positions, axis=1)
        if key == "swarm.start" and (host := self._scenario.host) and ranges.min() < host.radius_m + radius_m / 2:
            problem = f"{table.ids[ranges.argmin()]} in {where} touches the host. Move it, or lower host.radius_m"
            raise error_at(key, problem)
        return table

    def _states(self, table: StateTable, t_s: float) -> Matrix:
        if table.velocities is None and self._swarm.velocities == "passive":
            return self._reference.passive(table.positions, t_s)
        velocities = np.zeros_like(table.positions) if table.velocities is None else table.velocities
        return np.ascontiguousarray(np.hstack([table.positions, velocities]), float)

    def _attitudes(self, table: StateTable) -> Matrix | None:
        if self._scenario.body is None:
            return None
        attitudes = table.attitudes
        if attitudes is None:
            numbers = np.arange(len(self.ids))[:, None]
            attitudes = draws.normal(self._scenario.seed, "start attitude", numbers, np.arange(7))
            spins = attitudes[:, 4:]
            spins *= self._scenario.body.start_spin_rad_s / np.linalg.norm(spins, axis=1, keepdims=True)
        quaternions = attitudes[:, :4] / np.linalg.norm(attitudes[:, :4], axis=1, keepdims=True)
        return np.ascontiguousarray(np.hstack([quaternions, attitudes[:, 4:]]))
