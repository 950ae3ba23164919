"""The three checks, one after another."""

import multiprocessing
import tempfile
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from ...astro import draws
from ..flight import Flight
from ..observer import Observer
from ..run_folder import input_files
from ..warm_up import compile_kernels
from .locality import check_locality
from .medium import check_medium
from .recording import LoggedCrew, Tape
from .replay import Replay, prepare_nursery, replay_in_fresh_process
from .verdict import Verdict, Violation

_ENOUGH_VIOLATIONS = 3


def run_audit(flight: Flight, most_replays: int, observer: Observer) -> Iterator[Verdict]:
    """In a swarm of more than `most_replays`, a seeded sample is replayed."""
    count, ticks, payload = len(flight.ids), flight.world.clock.ticks, flight.payload
    numbers = sorted(draws.generator(flight.scenario.seed, "audit").permutation(count)[:most_replays].tolist())
    compile_kernels(payload.chooser, observer.tell)
    with (
        tempfile.TemporaryDirectory(prefix="orbswarm-audit-") as folder,
        ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as nursery,
    ):
        # Started before the flight, so that it inherits nothing that a law has touched.
        ready, launched_ns = nursery.submit(prepare_nursery, payload), Path(folder).stat().st_mtime_ns
        tapes = {number: Tape(Path(folder, str(number))) for number in numbers}
        crew = LoggedCrew(flight, tapes)
        for tick in range(ticks):
            crew.fly_one(tick)
            observer.advance(tick, 2 * ticks)
        ready.result()

        files = frozenset(str(path.resolve()) for _, _, path in input_files(flight.loaded, flight.scenario.as_table()))
        timeout_s, violations, replayed = flight.scenario.run.law_timeout_s, list[Violation](), 0
        for replayed, (number, tape) in enumerate(tapes.items(), 1):
            tape.flush()
            replay = Replay(flight.mission.crafts[number], payload, tape.path, timeout_s, files, launched_ns)
            violations += filter(None, [nursery.submit(replay_in_fresh_process, replay).result()])
            observer.advance(ticks + ticks * replayed // len(tapes), 2 * ticks)
            if len(violations) == _ENOUGH_VIOLATIONS:
                break
    yield Verdict(
        "Replay", f"Flew {replayed:,} of {count:,} spacecraft again, each alone in a fresh process.", violations
    )
    yield check_locality(flight, crew.log)
    yield check_medium(flight, crew.log)
