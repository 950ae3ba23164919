"""What the terminal shows. Users' text is never read as markup."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.segment import SegmentLines
from rich.table import Table
from rich.text import Text

from ...results.wording import cautions, counted, laws, length, most_dv_m_s, notes, number, safety

out = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
_ANY_WIDTH = 1000
_NOTES_SHOWN = 8


def print_table(headings: Sequence[str], rows: Iterable[Sequence[Any]], title: str | None = None) -> None:
    """Numbers are rounded and set to the right."""
    cells = [list(row) for row in rows]
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for column, heading in enumerate(headings):
        numeric = any(isinstance(row[column], int | float) for row in cells)
        table.add_column(Text(heading), justify="right" if numeric else "left", overflow="fold")
    for row in cells:
        table.add_row(*(Text(number(cell)) for cell in row))
    if title:
        out.print(title, style="bold")
    # In a file or a pipe there is no edge to fold at, and a row should stay one line.
    lines = out.render_lines(table, out.options if out.is_terminal else out.options.update_width(_ANY_WIDTH), pad=False)
    out.print(SegmentLines(lines, new_lines=True))


def print_summary(summary: dict[str, Any], folder: object) -> None:
    workers = summary["workers"]
    where = counted(workers, "spacecraft actor") if workers else "inline"
    out.print(f"{summary['name']}: {summary['agents']:,} spacecraft under {laws(summary)}", style="bold", end="")
    out.print(f", {number(summary['t_s'])} s flown in {summary['wall_s']:.1f} s ({where})")
    tone, headline, detail = safety(summary)
    out.print(
        f"{headline}.".replace("Breach:", "BREACH:"), style="bold green" if tone == "safe" else "bold red", end=" "
    )
    out.print(detail)
    for caution in cautions(summary):
        out.print("Caution.", style="bold yellow", end=" ")
        out.print(caution)
    lines = [*_figures(summary), ("Run folder", str(folder))]
    width = max(len(name) for name, _ in lines)
    for name, figure in lines:
        out.print(f"  {name:<{width}}  {figure}")
    remarks = notes(summary)
    for remark in remarks[:_NOTES_SHOWN]:
        out.print(remark, style="yellow")
    if len(remarks) > _NOTES_SHOWN:
        out.print(f"... and {len(remarks) - _NOTES_SHOWN} more notes in summary.json", style="yellow")


def _figures(summary: dict[str, Any]) -> Iterator[tuple[str, str]]:
    most = most_dv_m_s(summary)
    yield "Delta-v", f"mean {summary['dv_mean_m_s']:.4g} m/s, most {most:.4g} m/s"
    if summary["terminal_error_mean_m"] is not None:
        errors = summary["terminal_error_mean_m"], summary["terminal_error_max_m"]
        yield "Terminal error", "mean {}, worst {}".format(*map(length, errors))
    for key, name in (("after", "Coasting on"), ("passive", "If thrust stops")):
        if (coast := summary.get(key)) and coast["min_separation_m"] is not None:
            yield name, f"closest {length(coast['min_separation_m'])} within {number(coast['duration_s'])} s"
    if (packets := summary["packets"])["sent"]:
        fates = {"delivered": packets["delivered"], "still queued": packets["queued"]}
        fates |= {f"dropped ({cause.replace('_', ' ')})": count for cause, count in packets["dropped"].items()}
        listed = ", ".join(f"{count:,} {fate}" for fate, count in fates.items() if count)
        yield "Packets", f"{packets['sent']:,} sent: {listed}"
    for name, value in summary["metrics"].items():
        yield name, number(value)
    if counts := summary["counts"]:
        yield "On board", ", ".join(f"{name} {number(value)}" for name, value in counts.items())
    if summary["restarts"]:
        yield "Restarts", str(summary["restarts"])
    yield "Digest", summary["digest"][:16]
