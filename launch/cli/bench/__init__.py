"""`orbswarm bench`."""

import typer

from . import assignment, bandit, forces, learning, radio, scale, solver

app = typer.Typer(help="Measure speed and memory on this machine.", no_args_is_help=True, rich_markup_mode=None)
COMMANDS = solver.solver, scale.scale, scale.peer, bandit.bandit, assignment.assignment, learning.learning, radio.radio
for command in (*COMMANDS, forces.forces):
    app.command()(command)
