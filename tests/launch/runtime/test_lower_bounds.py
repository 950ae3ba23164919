"""`.ci/lowest-quick` runs these with old libraries too."""

import tomllib
from pathlib import Path

import pytest
import typer.main
from packaging.requirements import Requirement
from packaging.version import Version
from typer.testing import CliRunner

from orbswarm.launch.cli.app import app

ROOT = Path(__file__).parents[3]


def versions(requirements, operator):
    parsed = map(Requirement, requirements)
    return {each.name: [Version(s.version) for s in each.specifier if s.operator == operator] for each in parsed}


def test_the_lowest_versions_that_are_tested_are_the_declared_bounds():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    pins = [line for line in (ROOT / "constraints-lowest.txt").read_text().splitlines() if not line.startswith("#")]
    assert versions(pins, "==") == versions(project["dependencies"] + project["optional-dependencies"]["rl"], ">=")


def commands(group, *words):
    yield words
    for name, command in getattr(group, "commands", {}).items():
        yield from commands(command, *words, name)


@pytest.mark.parametrize("words", list(commands(typer.main.get_command(app))), ids=" ".join)
def test_every_command_shows_its_help(words):
    result = CliRunner().invoke(app, [*words, "--help"], catch_exceptions=False)
    assert (result.exit_code, result.output[:6]) == (0, "Usage:")
