"""The page of one run, or of several side by side: verdict, figures, playback, charts, particulars."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import tomli_w

from .. import wording
from . import figures
from .chart import Panel, as_data, card
from .figures import Figure
from .page import Html, asset, tag, write_page
from .panels import on_one_scale, panels
from .scene import scene
from .view import RunView

_SCRIPTS = ("charts.js", "scene.js", "painter.js", "playback.js")
_MOST_ABREAST = 3
_LISTED = 100


def write_layout(views: Sequence[RunView], path: Path) -> Path:
    first, compared = views[0], len(views) > 1
    title = " against ".join(each.label for each in views) if compared else first.run.summary["name"]
    rows = _chart_rows(views)
    abreast = 2 if len(views) == 4 else min(len(views), _MOST_ABREAST)
    body = tag(
        "main",
        tag("header", tag("p.brand", "orbswarm"), tag("h1", title), _subtitle(views)),
        tag("div.verdicts", *(_verdict(each, named=compared) for each in views)),
        _comparison(views) if compared else tag("div.tiles", *map(_tile, figures.key_figures(first))),
        asset("playback.html"),
        *(tag("p.caption.thinned", note) for note in _thinning(views)),
        *_charts(rows, views),
        tag("div.cards.abreast" if compared else "div.cards", *_particulars(views)),
        *(_scenario(each, named=compared) for each in views),
        style=f"--abreast: {abreast}",
    )
    data = {
        "panels": as_data([panel for row in rows for panel in row]),
        "scenes": [scene(each) for each in views],
    }
    return write_page(path, f"{title} · orbswarm", body, data, _SCRIPTS)


def _subtitle(views: Sequence[RunView]) -> Html | None:
    descriptions = {figures.description(each) for each in views}
    return tag("p.subtitle", *descriptions) if len(descriptions) == 1 else None


def _verdict(view: RunView, *, named: bool) -> Html:
    tone, headline, detail = figures.verdict(view)
    name = tag("span.of", view.label) if named else None
    notes = wording.notes(view.run.summary)
    more = f" (and {len(notes) - 1:,} more under Notes)" * (len(notes) > 1)
    cautions = [tag("p.caution", tag("b", "Caution. "), each) for each in wording.cautions(view.run.summary)]
    first_note = tag("p.caption", notes[0] + more) if notes else None
    return tag(f"section.verdict.{tone}", name, tag("h2", headline), tag("p", detail), *cautions, first_note)


def _tile(figure: Figure) -> Html:
    parts = tag("p.name", figure.name), tag("b", figure.value), tag("p.caption", figure.remark)
    return tag("div.tile.alarm" if figure.alarm else "div.tile", *parts)


def _comparison(views: Sequence[RunView]) -> Html:
    """The key figures, and then every key in which the scenarios differ."""
    found = [{figure.name: figure for figure in figures.key_figures(each)} for each in views]
    rows = [
        tag("tr", tag("th", name), *(_cell(each.get(name)) for each in found))
        for name in dict.fromkeys(name for each in found for name in each)
    ]
    keys = [dict(_flattened(each.run.scenario)) for each in views]
    differences = [
        [key, *values]
        for key in dict.fromkeys(key for each in keys for key in each)
        if len(set(values := [each.get(key, "-") for each in keys])) > 1
    ]
    labels = [each.label for each in views]
    table = tag("table", tag("tr", *(tag("th", each) for each in ["", *labels])), *rows)
    heading = tag("summary", f"The scenarios differ in {wording.counted(len(differences), 'key')}")
    folded = {"open": ""} if len(differences) <= 8 else {}
    changes = tag("details", heading, _table(["", *labels], differences), **folded) if differences else None
    return tag("section.card.compared", table, changes)


def _cell(figure: Figure | None) -> Html:
    if figure is None:
        return tag("td", "-")
    return tag("td.alarm" if figure.alarm else "td", tag("b", figure.value), tag("span.caption", figure.remark))


def _flattened(value: Any, key: str = "") -> Iterator[tuple[str, str]]:
    if isinstance(value, dict):
        for name, item in value.items():
            yield from _flattened(item, f"{key}.{name}".lstrip("."))
    elif key == "faults":
        for number, fault in enumerate(value):
            yield f"faults.{number}", ", ".join(f"{name} = {item}" for name, item in _flattened(fault))
    else:
        yield key, str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _thinning(views: Sequence[RunView]) -> Iterator[str]:
    for each in views:
        if notes := each.thinning():
            whose = f" in {each.label}" * (len(views) > 1)
            yield f"Thinned{whose}: {'; '.join(notes)}. The verdict and the key figures use everything."


def _chart_rows(views: Sequence[RunView]) -> list[list[Panel]]:
    """For each kind of chart, that of every run."""
    charts = [{panel.title: panel for panel in panels(each)} for each in views]
    return [
        on_one_scale([each.get(title, Panel(title, "", "", (), caption="None in this run.")) for each in charts])
        for title in dict.fromkeys(title for each in charts for title in each)
    ]


def _charts(rows: Sequence[Sequence[Panel]], views: Sequence[RunView]) -> Iterator[Html]:
    if len(views) == 1:
        yield tag("div.cards", *(card(panel, number) for number, (panel,) in enumerate(rows)))
        return
    for number, row in enumerate(rows):
        cards = (card(panel, number * len(row) + at, views[at].label) for at, panel in enumerate(row))
        yield tag("div.cards.abreast", *cards)


def _particulars(views: Sequence[RunView]) -> Iterator[Html]:
    for view in views:
        name = tag("span.of", view.label) if len(views) > 1 else None
        sections = [(tag("h3", title, name), content) for title, content in _sections(view)]
        groups = [[part for section in sections for part in section]] if name else sections
        yield from (tag("section.card", *group) for group in groups)


def _sections(view: RunView) -> Iterator[tuple[str, Html]]:
    summary, number = view.run.summary, wording.number
    if breaches := summary["closest_breaches"][:_LISTED]:
        rows = [[" and ".join(each["ids"]), number(each["distance_m"]), number(each["t_s"])] for each in breaches]
        title = "Breaches" if len(rows) == summary["breaches"] else f"The {len(rows)} closest breaches"
        yield title, _table(["Pair", "Distance (m)", "Time (s)"], rows)
    if view.faults:
        rows = [
            [
                each.settings["kind"],
                number(each.start_s),
                number(each.end_s) if each.end_s < summary["duration_s"] else "the end",
                ", ".join(each.victims) if len(each.victims) <= 5 else f"{len(each.victims):,} spacecraft",
            ]
            for each in view.faults
        ]
        yield "Faults", _table(["Kind", "From (s)", "To (s)", "Applies to"], rows)
    if len(notes := wording.notes(view.run.summary)) > 1:
        more = [f"... and {len(notes) - _LISTED:,} more in summary.json"] * (len(notes) > _LISTED)
        yield "Notes", tag("div.rows", tag("ul", *(tag("li", note) for note in notes[:_LISTED] + more)))
    pairs = (tag("p", each.name, tag("b", each.value)) for each in figures.particulars(view))
    yield "Other figures", tag("div.pairs", *pairs)


def _table(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> Html:
    head = tag("tr", *(tag("th", each) for each in headings))
    return tag("div.rows", tag("table", head, *(tag("tr", *(tag("td", each) for each in row)) for row in rows)))


def _scenario(view: RunView, *, named: bool) -> Html:
    heading = tag("summary", "Scenario", tag("span.of", view.label) if named else None)
    return tag("details.card", heading, tag("pre", tomli_w.dumps(view.run.scenario)))
