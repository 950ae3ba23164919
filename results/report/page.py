"""One HTML file that holds its styles, scripts and data, and is forbidden to fetch anything."""

import html
import importlib.util
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ...core.errors import InputError, RunError
from ..folder import write_atomically

_HERE = Path(__file__).parent
_POLICY = "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:"


class Html(str):
    """Markup. Any other string is text, and is escaped."""


def tag(name: str, *children: object, **attributes: object) -> Html:
    """`name` may carry classes, as in "div.card.wide". Children that are None are left out."""
    name, *classes = name.split(".")
    attributes = ({"class": " ".join(classes)} if classes else {}) | attributes
    opening = "".join(f' {key.replace("_", "-")}="{html.escape(str(each))}"' for key, each in attributes.items())
    inner = (each if isinstance(each, Html) else html.escape(str(each)) for each in children if each is not None)
    return Html(f"<{name}{opening}>{''.join(inner)}</{name}>")


def asset(name: str) -> Html:
    return Html((_HERE / name).read_text("utf-8"))


def write_page(path: Path, title: str, body: Html, data: Any, scripts: Sequence[str]) -> Path:
    """The body comes before the scripts, so it shows at once and without them."""
    head = (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}"><link rel="icon" href="data:,">'
        f"{tag('title', title)}{tag('style', asset('page.css'))}</head>\n<body>{body}\n"
    )
    # No "<" may stand in the data: an id could otherwise close the script element.
    literal = json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
    own = "\n".join(tag("script", asset(name)) for name in scripts)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{path} cannot be written ({error.strerror}). Name another place") from None
    write_atomically(
        path,
        head.encode(errors="replace"),
        f'<script id="data" type="application/json">{literal}</script>\n<script>'.encode(),
        _plotly(),
        f"</script>\n{own}</body></html>\n".encode(),
    )
    return path


def _plotly() -> bytes:
    """The script that the plotly package ships, found without importing the package."""
    spec = importlib.util.find_spec("plotly")
    if not (spec and spec.origin):
        raise RunError("reports need the plotly package. Install it with: pip install plotly")
    return (Path(spec.origin).parent / "package_data" / "plotly.min.js").read_bytes()
