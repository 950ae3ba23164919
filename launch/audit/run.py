"""The checks, one after another."""

import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from ...core import draws
from ...core.errors import InputError
from ..run.observer import Observer
from ..run.run_folder import input_files
from ..runtime.warm_up import compile_kernels
from ..scenario.loading import ScenarioSource, load
from ..scenario.prepare import PreparedScenario, compose, prepare
from . import shared_state
from .amendment import check_amendment
from .batches import check_batches
from .fresh_processes import Examined, replayer
from .locality import check_locality
from .medium import check_medium
from .recording import LoggedBackend, Tape
from .replay import Replay
from .result import Audit, CheckResult

_ENOUGH_VIOLATIONS = 3
_AFFORDABLE_BYTES = 2e9
"""Of logs in the temporary folder. Replaying takes time in proportion."""
_AFFORDABLE_REPLAYS = 2000
_FEWEST_REPLAYS = 16
_BYTES_A_TICK, _BYTES_A_LINK = 300, 150


def run_audit(
    scenario: ScenarioSource,
    changes: Mapping[str, Any],
    faults: Sequence[Mapping[str, Any]],
    replays: int | None,
    observer: Observer,
) -> Audit:
    """`replays` is the most spacecraft to replay, as a seeded sample. By default all are, if that is affordable."""
    if replays is not None and replays < 1:
        raise InputError(f"replays must be at least 1, not {replays}")
    loaded = load(scenario, changes, faults)
    pristine = shared_state.variables(loaded.laws.values(), loaded.code.sources)
    amendment, telling_files = check_amendment(compose(loaded))
    prepared = prepare(scenario, changes, faults)
    compile_kernels(prepared.payload.chooser, observer.tell, observer.compiling)
    with tempfile.TemporaryDirectory(prefix="orbswarm-audit-") as folder, replayer(prepared.payload) as examine:
        launched_ns, ticks = Path(folder).stat().st_mtime_ns, prepared.world.clock.ticks
        tapes = {number: Tape(Path(folder, str(number))) for number in _sample(prepared, replays)}
        backend = LoggedBackend(prepared, tapes)
        for tick in range(ticks):
            backend.fly_one(tick)
            observer.advance(tick, 2 * ticks)
        flown = shared_state.variables(prepared.loaded.laws.values(), prepared.loaded.code.sources)
        examined = list(_replayed(prepared, tapes, telling_files, launched_ns, examine, observer))

    suspects = shared_state.changed(pristine, flown)
    checks = [_replay_result(prepared, examined, suspects), _restore_result(examined, suspects)]
    checks += [check_locality(prepared, backend.log), check_medium(prepared, backend.log)]
    batch = check_batches(prepare(scenario, changes, faults), backend.log, backend.digest())
    return Audit((*checks, *filter(None, [amendment, batch])), prepared.notes)


def _log_bytes(prepared: PreparedScenario) -> float:
    """About what it takes to log everyone."""
    a_tick = _BYTES_A_TICK * len(prepared.ids) + _BYTES_A_LINK * prepared.links_in_range()
    return a_tick * prepared.world.clock.ticks


def _sample(prepared: PreparedScenario, replays: int | None) -> list[int]:
    """One of each type comes first, so that no law of a mixed fleet goes unexamined."""
    count, types = len(prepared.ids), prepared.fleet.type_numbers
    affordable = min(int(count * _AFFORDABLE_BYTES / _log_bytes(prepared)), _AFFORDABLE_REPLAYS)
    order = draws.generator(prepared.scenario.seed, "audit").permutation(count).tolist()
    ranked = dict.fromkeys([*{types[number]: number for number in order[::-1]}.values(), *order])
    return sorted(list(ranked)[: replays or max(affordable, _FEWEST_REPLAYS)])


def _replayed(
    prepared: PreparedScenario,
    tapes: dict[int, Tape],
    telling_files: frozenset[str],
    launched_ns: int,
    examine: Callable[[Replay], Examined],
    observer: Observer,
) -> Iterator[Examined]:
    scenario, ticks, failures = prepared.scenario, prepared.world.clock.ticks, 0
    named = [path for _, _, path in input_files(prepared.loaded, scenario.as_table())]
    files = frozenset(str(each.resolve()) for path in named for each in (path.iterdir() if path.is_dir() else [path]))
    files |= telling_files
    for done, (number, tape) in enumerate(tapes.items(), 1):
        tape.flush()
        yield (
            found := examine(
                Replay(prepared.mission.crafts[number], tape.path, scenario.run.law_timeout_s, files, launched_ns)
            )
        )
        observer.advance(ticks + ticks * done // len(tapes), 2 * ticks)
        if (failures := failures + bool(found.alone or found.restored)) == _ENOUGH_VIOLATIONS:
            return


def _replay_result(prepared: PreparedScenario, examined: list[Examined], suspects: list[str]) -> CheckResult:
    count, violations = len(prepared.ids), [each.alone for each in examined if each.alone]
    evidence = f"Flew {len(examined):,} of {count:,} spacecraft again, each alone in a fresh process."
    if violations:
        evidence += _named(suspects)
    elif len(examined) < count and not any(each.restored for each in examined):
        evidence += f" For all, add --replays {count}: their logs take about {_log_bytes(prepared) / 1e9:.2g} GB."
    return CheckResult("Replay", evidence, violations)


def _restore_result(examined: list[Examined], suspects: list[str]) -> CheckResult:
    restores, violations = (
        sum(each.restores for each in examined),
        [each.restored for each in examined if each.restored],
    )
    unsaved = next((each.unsaved for each in examined if each.unsaved), "")
    evidence = f"Saved and restored them {restores:,} times on the way."
    if unsaved and not violations:
        evidence = f"A run would have no checkpoints: {unsaved}."
    return CheckResult(
        "Restore", evidence + _named(suspects) * bool(violations), violations, restores > 0 and not unsaved
    )


def _named(suspects: list[str]) -> str:
    return f" Changed since the law was loaded: {', '.join(suspects)}." if suspects else ""
