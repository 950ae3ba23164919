"""The manual is run, page by page, and held to the code."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from orbswarm.agents import registry
from orbswarm.comms.faults import RADIO_FAULTS
from orbswarm.launch.scenario.schema import Scenario
from orbswarm.launch.scenario.shapes import SHAPES
from orbswarm.launch.scenario.validation import models_in
from orbswarm.world.faults import HARDWARE_FAULTS

import reference
import tables

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(page):
    """Blocks marked `sh slow` take minutes, and are left out."""
    return re.findall(r"^```(sh|python)\n(.*?)^```$", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)


@pytest.mark.ray
@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda page: page.stem)
def test_the_examples_run(page, tmp_path):
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    for language, code in examples(page):
        command = ["sh", "-ec", code] if language == "sh" else [sys.executable, "-c", code]
        done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=600)
        assert done.returncode == 0, f"{code}\n{done.stdout}\n{done.stderr}"


def test_the_example_law_is_printed_as_it_ships():
    law = (ROOT / "launch/builtin/consensus/consensus.py").read_text()
    assert law in (ROOT / "docs/writing-a-law.md").read_text()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]


def test_every_key_is_documented():
    laws = [registry.built_in_law(name).Settings for name in registry.LAWS]
    models, keys = [Scenario, *laws, *SHAPES, *RADIO_FAULTS, *HARDWARE_FAULTS], set()
    while models:
        for name, field in models.pop().model_fields.items():
            keys.add(name)
            models += models_in(field.annotation)
    manual = " ".join(page.read_text("utf-8") for page in PAGES)
    assert keys - set(re.findall(r"\w+", " ".join(re.findall(r"`([^`\n]+)`", manual)))) == set()


def test_the_reference_is_as_the_docstrings_have_it():
    assert reference.PAGE.read_text("utf-8") == reference.page(), "run: make reference"


def test_every_measured_table_can_be_measured_again():
    marked = sum(page.read_text("utf-8").count("\n<!-- measured:") for page in PAGES)
    assert len([each.function() for each in tables.measured_tables()]) == marked


@pytest.mark.parametrize(
    ("printed", "measured", "agrees"),
    [
        ("1,250 m", [1262], True),
        ("0.03", [0.034], True),
        ("0.030", [0.034], False),
        ("0", [1], False),
        ("1.02 (0.9 to 1.1)", [1.02, 0.9, 1.3], False),
        ("none", [0], False),
    ],
)
def test_a_drift_is_what_neither_rounding_nor_the_tolerance_explains(printed, measured, agrees):
    assert tables.agrees(printed, measured, 0.02) == agrees
