"""The three checks, one after another."""

import multiprocessing
import tempfile
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from ...core import draws
from ..run.observer import Observer
from ..run.run_folder import input_files
from ..runtime.warm_up import compile_kernels
from ..scenario.prepare import PreparedScenario
from .locality import check_locality
from .medium import check_medium
from .recording import LoggedBackend, Tape
from .replay import Replay, prepare_nursery, replay_in_fresh_process
from .result import CheckResult, Violation

_ENOUGH_VIOLATIONS = 3


def run_audit(prepared: PreparedScenario, most_replays: int, observer: Observer) -> Iterator[CheckResult]:
    """In a swarm of more than `most_replays`, a seeded sample is replayed."""
    count, ticks, payload = len(prepared.ids), prepared.world.clock.ticks, prepared.payload
    numbers = sorted(draws.generator(prepared.scenario.seed, "audit").permutation(count)[:most_replays].tolist())
    compile_kernels(payload.chooser, observer.tell, observer.compiling)
    with (
        tempfile.TemporaryDirectory(prefix="orbswarm-audit-") as folder,
        ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as nursery,
    ):
        # Started before the flight, so that it inherits nothing that a law has touched.
        ready, launched_ns = nursery.submit(prepare_nursery, payload), Path(folder).stat().st_mtime_ns
        tapes = {number: Tape(Path(folder, str(number))) for number in numbers}
        backend = LoggedBackend(prepared, tapes)
        for tick in range(ticks):
            backend.fly_one(tick)
            observer.advance(tick, 2 * ticks)
        ready.result()

        files = frozenset(
            str(each.resolve())
            for _, _, path in input_files(prepared.loaded, prepared.scenario.as_table())
            for each in (path.iterdir() if path.is_dir() else [path])
        )
        timeout_s, violations, replayed = prepared.scenario.run.law_timeout_s, list[Violation](), 0
        for replayed, (number, tape) in enumerate(tapes.items(), 1):
            tape.flush()
            replay = Replay(prepared.mission.crafts[number], payload, tape.path, timeout_s, files, launched_ns)
            violations += filter(None, [nursery.submit(replay_in_fresh_process, replay).result()])
            observer.advance(ticks + ticks * replayed // len(tapes), 2 * ticks)
            if len(violations) == _ENOUGH_VIOLATIONS:
                break
    yield CheckResult(
        "Replay", f"Flew {replayed:,} of {count:,} spacecraft again, each alone in a fresh process.", violations
    )
    yield check_locality(prepared, backend.log)
    yield check_medium(prepared, backend.log)
