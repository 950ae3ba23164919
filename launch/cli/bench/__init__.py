"""`orbswarm bench`."""

import typer

from . import assignment, bandit, learning, scale, solver

app = typer.Typer(help="Measure speed and memory on this machine.", no_args_is_help=True, rich_markup_mode=None)
for command in (solver.solver, scale.scale, scale.peer, bandit.bandit, assignment.assignment, learning.learning):
    app.command()(command)
