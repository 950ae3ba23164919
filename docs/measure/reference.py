"""The page api.md, made from the docstrings of the public names: python docs/measure/reference.py"""

import ast
import inspect
import re
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import orbswarm

PAGE = Path(__file__).parents[1] / "api.md"
_INTRODUCTION = """# Python reference

Every public name, from its docstring. `make reference` writes this page. [From Python](python.md),
[writing a law](writing-a-law.md) and [learning](learning.md) show the names in use.
"""
_SECTIONS = {
    "Flying": "run resume load sweep audit Run Audit Scenario InputError RunError",
    "Writing a law": "Law Guidance DataFile Report Spacecraft Target Observation Command Packet Inbox Message",
    "Many spacecraft in one call": "Batch Frames",
    "A law's hooks on the ground": "Mission Amendment Finding History Overlay",
    "Stepping and learning": "Simulation View parallel_env Encoding Policy",
    "Ground tools": "assign plan_manoeuvres design_jets switching_curves",
}
_MODULES = {"laws": "Built-in laws", "gnc": "Flight software"}


def page() -> str:
    listed = {name for names in _SECTIONS.values() for name in names.split()}
    if missing := set(orbswarm.__all__) - listed - set(_MODULES):
        raise SystemExit(f"Give {min(missing)} a section in {__file__}")
    parts = [_INTRODUCTION]
    for title, names in _SECTIONS.items():
        parts += [f"## {title}\n", *(_entry(name, getattr(orbswarm, name)) for name in names.split())]
    for name, title in _MODULES.items():
        module = getattr(orbswarm, name)
        parts.append(f"## {title}\n")
        parts += [_entry(f"{name}.{each}", getattr(module, each), members=name != "laws") for each in module.__all__]
    return "\n".join(parts)


def _entry(name: str, value: Any, *, members: bool = True) -> str:
    if hasattr(value, "__metadata__"):  # a type alias, whose docstring follows it
        home = ast.parse(inspect.getsource(inspect.getmodule(value.__metadata__[0].func)))
        return f"### `orbswarm.{name}`\n\n{dict(_documented(home.body))[name]}\n"
    (node,) = ast.parse(textwrap.dedent(inspect.getsource(value))).body
    text = ast.get_docstring(node) or inspect.getdoc(inspect.getmodule(value))
    if isinstance(node, ast.FunctionDef):
        return f"### `orbswarm.{name}`\n\n`{name}({_arguments(node)})`\n\n{text}\n"
    methods = [each for each in node.body if isinstance(each, ast.FunctionDef)]
    built = next((each for each in methods if each.name == "__init__" and members), None)
    lines = [f"### `orbswarm.{name}`\n", *([f"`{name}({_arguments(built)})`\n"] if built else []), f"{text}\n"]
    hidden = [each for each in getattr(value, "__bases__", ()) if each.__name__.startswith("_")]
    inherited = [part for each in hidden for part in ast.parse(inspect.getsource(each)).body[0].body]
    rows = [
        *_documented(inherited + node.body),
        *(each for each in _documented(built.body if built else []) if each[1]),
    ]
    for each in methods:
        is_property = any("property" in ast.unparse(mark) for mark in each.decorator_list)
        rows.append((each.name if is_property else f"{each.name}({_arguments(each)})", ast.get_docstring(each) or ""))
    rows = [row for row in rows if members and not row[0].startswith(("_", "derived"))]
    if described := [f"| `{member}` | {_in_a_cell(said)} |" for member, said in rows if said]:
        lines += ["| Member | |\n|---|---|", *described, ""]
    if plain := [f"`{member}`" for member, said in rows if not said]:
        lines.append(f"It {'also has' if described else 'has'} {', '.join(plain)}.\n")
    return "\n".join(lines)


def _documented(body: list[ast.stmt]) -> Iterator[tuple[str, str]]:
    """Each attribute that is assigned, with the docstring that follows it."""
    for statement, after in zip(body, [*body[1:], None], strict=False):
        target = getattr(statement, "target", None) or getattr(statement, "targets", [None])[0]
        if isinstance(statement, ast.Assign | ast.AnnAssign) and isinstance(target, ast.Name | ast.Attribute):
            is_text = isinstance(after, ast.Expr) and isinstance(after.value, ast.Constant)
            yield ast.unparse(target).removeprefix("self."), inspect.cleandoc(after.value.value) if is_text else ""


def _arguments(function: ast.FunctionDef) -> str:
    for each in ast.walk(function.args):
        if isinstance(each, ast.arg):
            each.annotation = None
    return re.sub(r"^(self|cls)(, |$)", "", ast.unparse(function.args))


def _in_a_cell(text: str) -> str:
    return " ".join(text.split()).replace("|", "\\|")


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
