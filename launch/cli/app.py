"""The `orbswarm` command. Exit codes: 0 done, 1 failed, 2 bad input, 3 breach under --strict, 130 interrupted."""

import gc
import os
import signal
import sys

import typer

from ...core.errors import InputError, RunError
from ...core.threads import ONE_THREAD
from ..runtime.tuning import collect_seldom
from . import assign, audit, bench, check, design, export, plan, report, run, scenarios, sweep

app = typer.Typer(
    help="Simulate decentralized spacecraft swarms. Start with: orbswarm run morgan-10",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    run.run,
    run.resume,
    scenarios.scenarios,
    scenarios.new,
    check.check,
    audit.audit,
    sweep.sweep,
    report.report,
    export.export,
    assign.assign,
    plan.plan,
    design.design,
):
    app.command()(command)
app.add_typer(bench.app, name="bench")


def main() -> None:
    os.environ.update(ONE_THREAD)
    for stop in (signal.SIGINT, signal.SIGTERM):  # a shell starts background jobs deaf to the first
        signal.signal(stop, signal.default_int_handler)
    collect_seldom()
    try:
        app()
    except (InputError, RunError) as error:
        print(f"orbswarm: {str(error).rstrip('.')}{'.' * (not str(error).endswith('?'))}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    finally:
        gc.freeze()  # or Python would search all that was imported for garbage, several times, as it ends
