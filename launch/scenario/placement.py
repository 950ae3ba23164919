"""The swarm's starts and formations, read or generated, and checked against the collision radius."""

import numpy as np

from ...agents.spacecraft import Formation
from ...astro.constants import EARTH_RADIUS_M
from ...astro.neighbours import closest_pair
from ...astro.reference import Reference
from ...core import draws
from ...core.arrays import Matrix
from ...core.errors import InputError
from .inputs.state_table import StateTable
from .inputs.states import read_states
from .loading import LoadedScenario
from .schema import MAX_SPACECRAFT
from .shapes import Shape
from .validation import suggestion


class Placement:
    def __init__(self, loaded: LoadedScenario, reference: Reference) -> None:
        self._loaded, self._reference = loaded, reference
        self._scenario, self._swarm = loaded.scenario, loaded.scenario.swarm
        start = self._table(self._swarm.start, "swarm.start", 0.0)
        self.ids = start.ids
        self.formations = self._formations()
        self.starts = self._states(start, 0.0)
        self.attitudes = self._attitudes(start)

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
        states = self._states(table, epoch_s)[rows]
        at_rest = self._swarm.velocities == "rest" if table.velocities is None else not table.velocities.any()
        if epoch_s != arrive_s and not at_rest:
            states = self._reference.coast(states, epoch_s, arrive_s)
        return Formation(tuple(table.ids[row] for row in rows), states, depart_s, arrive_s, at_rest)

    def _matched_by_id(self, table: StateTable, key: str, *, by_order: bool) -> np.ndarray:
        """Each spacecraft's row. A generated formation has no ids of the user's, so it matches by order."""
        cure = 'or let the swarm choose, with swarm.assignment = "hungarian" or "auction"'
        if by_order and len(table.ids) == len(self.ids):
            return np.arange(len(self.ids))
        if by_order:
            problem = f"has {len(table.ids)} slots for {len(self.ids)} spacecraft. Make them equal, {cure}"
            raise self._loaded.origin.error_at(key, problem)
        rows = {slot: row for row, slot in enumerate(table.ids)}
        if missing := [each for each in self.ids if each not in rows]:
            more = f" and {len(missing) - 1} more" * (len(missing) > 1)
            problem = f"has no row for {missing[0]}{more}. Targets match starts by id: add the rows, {cure}"
            raise self._loaded.origin.error_at(key, problem)
        return np.array([rows[each] for each in self.ids])

    def _table(self, source: str | Shape, key: str, t_s: float) -> StateTable:
        error_at, radius_m = self._loaded.origin.error_at, self._swarm.collision_radius_m
        if isinstance(source, Shape):
            try:
                table = source.generate(self._scenario.seed, key, self._reference, t_s)
            except InputError as error:
                raise error_at(key, str(error)) from None
            where = f"the {source.shape}"
        else:
            table, where = read_states(self._loaded.file(source, key), self._reference, t_s), source
        if len(table.ids) > MAX_SPACECRAFT:
            raise error_at(key, f"{where} has {len(table.ids):,} rows, and the limit is {MAX_SPACECRAFT:,}")
        if len(table.ids) > 1:
            first, second, distance_m = closest_pair(table.positions)
            if distance_m < radius_m:
                raise error_at(
                    key,
                    f"{table.ids[first]} and {table.ids[second]} in {where} are {distance_m:.4g} m apart, inside "
                    f"the collision radius of {radius_m:g} m. Move one, or lower swarm.collision_radius_m",
                )
        centre_m = float(np.linalg.norm(self._reference.inertial(t_s)[0, :3]))
        radii_m = np.linalg.norm(table.positions + np.array([centre_m, 0, 0]), axis=1)
        if self._reference.dynamics != "free" and radii_m.min() < EARTH_RADIUS_M:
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

    def number_of(self, craft_id: str, key: str) -> int:
        try:
            return self.ids.index(craft_id)
        except ValueError:
            problem = f"there is no spacecraft {craft_id}. {suggestion(craft_id, self.ids)}"
            raise self._loaded.origin.error_at(key, problem) from None
