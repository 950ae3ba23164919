"""What the radio is up against in one tick: where everyone is, who reaches whom, and the faults."""

from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..astro.neighbours import Graph, graph_within
from ..core import draws
from ..core.arrays import Flags, IndexMatrix, Indices, Layout, Matrix, Vector
from .batches import Positions
from .faults import DELAYED, GONE, SLOWED, RadioFault
from .link_budget import AUDIBLE_DB, USEFUL_DB, ratio_of
from .link_log import CAUSES
from .queues import group_by
from .setup import MediumSetup

_USEFUL_SHARE = ratio_of(AUDIBLE_DB - USEFUL_DB) ** 0.5
"""Of a link budget's reach."""

Record = Any
"""One row of a table below, whose fields are its attributes."""


def record_type(floats: str = "", integers: str = "", streams: str = "") -> np.dtype:
    """From the names of the fields of each kind. `streams` are those of `core.draws`."""
    kinds = {"<f8": floats, "<i8": integers, "<u8": streams}
    fields = [(name, kind) for kind, names in kinds.items() for name in names.split()]
    assert not any(hasattr(np.record, name) for name, _ in fields), "without numba, numpy's own attribute would win"
    return np.dtype((np.record, fields))


RADIO = record_type("x_m y_m z_m rate_bps queue_bytes loss eirp_w noise_j_m2 reach_m keenness")
"""A signal is audible within its sender's `reach_m` times the receiver's `keenness`. Without a link budget all
signals start equal, and there is no noise."""
FAULT = record_type(
    "start_s end_s rate_bps latency_s renewal_hz bad_share loss_good loss_bad x_m y_m z_m eirp_w",
    "cause",
    "renewal_draws state_draws loss_draws",
)
SCENE = record_type("orbit_radius_m", streams="loss_draws noise_draws")
"""The Earth's centre lies so far below the origin. 0: it hides nothing."""

Radios = Annotated[NDArray[np.void], Layout(RADIO, 1)]
Faults = Annotated[NDArray[np.void], Layout(FAULT, 1)]
Scene = Annotated[NDArray[np.void], Layout(SCENE, 1)]


class Tables(NamedTuple):
    """The conditions, as compiled code takes them."""

    radios: Radios
    faults: Faults
    effects: IndexMatrix
    """faults x spacecraft."""
    scene: Scene
    """One row."""


class Conditions:
    """They follow from the setup and from the tick's positions, so checkpoints leave them out."""

    def __init__(self, setup: MediumSetup) -> None:
        self._setup, self._equipped = setup, setup.equipped()
        self._active = [(each, each.fault) for each in setup.active_faults if isinstance(each.fault, RadioFault)]
        faults = np.zeros(len(self._active), FAULT)
        for row, (active, fault) in enumerate(self._active):
            schedule = {"start_s": fault.start_s, "end_s": fault.end_s, "cause": CAUSES.index(fault.cause)}
            for name, value in (schedule | fault.parameters(active.seed)).items():
                faults[name][row] = value
        scene = np.array([(0.0, draws.stream(setup.seed, "loss"), draws.stream(setup.seed, "noise"))], SCENE)
        self.tables = Tables(_radios(setup), faults, np.zeros((len(faults), setup.count), np.int64), scene)
        self._latencies_s = setup.column(lambda each: each.latency_s)
        self.now_s = self.next_s = 0.0
        """When this tick starts and ends."""
        self.positions: Matrix = np.zeros((setup.count, 3))
        self.audience = self.sources = Graph(np.zeros(setup.count + 1, np.int64), np.empty(0, np.int64))
        """For each spacecraft, those to whom it is audible; and those within whose useful range it is."""

    def move_to(self, truth: Positions) -> None:
        setup, radios, (tick, positions, gone) = self._setup, self.tables.radios, truth
        self._equipped[gone], radios["reach_m"][gone], radios["keenness"][gone] = False, 0.0, 0.0  # burnt up
        self.now_s, self.next_s, self.positions = setup.clock.time_s(tick), setup.clock.time_s(tick + 1), positions
        radios["x_m"], radios["y_m"], radios["z_m"] = positions.T
        for row, (active, fault) in enumerate(self._active):
            self.tables.effects[row] = fault.effects(active.victims, positions)
        if setup.radio.link and setup.reference and setup.reference.in_orbit:
            self.tables.scene["orbit_radius_m"] = np.linalg.norm(setup.reference.inertial(self.now_s)[0, :3])
        self.audience, self.sources = _links(positions, radios["reach_m"], radios["keenness"])
        if setup.radio.link:
            self.sources = _links(positions, radios["reach_m"] * _USEFUL_SHARE, radios["keenness"])[1]

    def is_audible(self, senders: Indices, recipients: Indices) -> Flags:
        reach_m, keenness = self.tables.radios["reach_m"][senders], self.tables.radios["keenness"][recipients]
        gaps_m = np.linalg.norm(self.positions[senders] - self.positions[recipients], axis=1)
        return (keenness > 0) & (reach_m > 0) & (gaps_m <= np.where(keenness > 0, reach_m, 0) * keenness)

    def alive(self) -> Flags:
        """Who has a radio, and is not dead."""
        alive, everyone = self._equipped.copy(), np.arange(self._setup.count)
        for row in self._rows_with(GONE):
            alive &= ~self._hits(row, everyone, self.now_s)
        return alive

    def slows_anyone(self) -> bool:
        return bool(self._rows_with(SLOWED))

    def rates_bps(self, nominal_bps: Vector, radios: Indices, t_s: Vector) -> Vector:
        """`nominal_bps` is by spacecraft."""
        rates = nominal_bps[radios]
        for row in self._rows_with(SLOWED):
            np.minimum(rates, self.tables.faults["rate_bps"][row], out=rates, where=self._hits(row, radios, t_s))
        return rates

    def latencies_s(self, senders: Indices, recipients: Indices, depart_s: Vector) -> Vector:
        """A link is as slow as the slower of its radios."""
        own_s = self._latencies_s
        latencies_s = np.maximum(own_s[senders], own_s[recipients]) if own_s.any() else np.zeros(len(senders))
        for row in self._rows_with(DELAYED):
            delayed = self._hits(row, senders, depart_s) | self._hits(row, recipients, depart_s)
            latencies_s += self.tables.faults["latency_s"][row] * delayed
        return latencies_s

    def _rows_with(self, effect: int) -> list[int]:
        return [row for row, (_, fault) in enumerate(self._active) if fault.effect & effect]

    def _hits(self, row: int, radios: Indices, t_s: float | Vector) -> Flags:
        return self._active[row][0].hits(radios, t_s)


def _radios(setup: MediumSetup) -> Radios:
    radios = np.zeros(setup.count, RADIO)
    radios["rate_bps"] = setup.column(lambda each: each.rate_bps)
    radios["queue_bytes"] = setup.column(lambda each: each.queue_bytes)
    radios["loss"] = setup.column(lambda each: each.loss)
    radios["eirp_w"] = setup.column(lambda each: each.link.eirp_w if each.link else 1.0)
    radios["noise_j_m2"] = setup.column(lambda each: each.link.noise_j_m2 if each.link else 0.0)
    radios["reach_m"] = np.where(setup.equipped(), setup.column(lambda each: each.reach_m), 0.0)
    radios["keenness"] = setup.equipped()
    if setup.radio.link:  # a radio's own reach is to a receiver like itself
        keenness = np.sqrt(setup.radio.link.noise_j_m2 / radios["noise_j_m2"])
        radios["reach_m"] /= keenness
        radios["keenness"] *= keenness
    return radios


def _links(positions: Matrix, reach_m: Vector, keenness: Vector) -> tuple[Graph, Graph]:
    """For each spacecraft those that it reaches, and those that reach it."""
    if reach_m.min() == reach_m.max() and keenness.min() == keenness.max() > 0:
        graph = graph_within(positions, reach_m[0] * keenness[0])
        return graph, graph
    # One radio that reaches everyone must not make the search one of all pairs, so each type is searched apart.
    from scipy.spatial import KDTree

    def groups(values: Vector) -> list[tuple[float, Indices, KDTree]]:
        members = {value: np.flatnonzero(values == value) for value in np.unique(values[values > 0]).tolist()}
        return [(value, numbers, KDTree(positions[numbers])) for value, numbers in members.items()]

    found, listeners = [np.empty((2, 0), np.int64)], groups(keenness)
    for reach, senders, tree in groups(reach_m):
        for factor, receivers, other in listeners:
            near = tree.sparse_distance_matrix(other, reach * factor, output_type="ndarray")
            found.append(np.array([senders[near["i"]], receivers[near["j"]]]))
    pairs = np.hstack(found)
    senders, receivers = np.ascontiguousarray(pairs[:, pairs[0] != pairs[1]])
    audience = _transposed(Graph(*group_by(receivers, senders, len(positions))))
    return audience, _transposed(audience)


def _transposed(graph: Graph) -> Graph:
    """Its rows ascend, whether or not those of `graph` did."""
    return Graph(*group_by(graph.members, graph.owners(), len(graph.offsets) - 1))
