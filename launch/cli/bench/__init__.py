"""`orbswarm bench`."""

import typer

from . import assignment, bandit, forces, learning, peer, radio, scale, solver

app = typer.Typer(help="Measure speed and memory on this machine.", no_args_is_help=True, rich_markup_mode=None)
COMMANDS = solver.solver, scale.scale, peer.peer, peer.start, bandit.bandit, assignment.assignment, learning.learning
for command in (*COMMANDS, radio.radio, forces.forces):
    app.command()(command)
