"""Text and TOML files, as any editor or system saves them."""

import codecs
import contextlib
import locale
import re
import tomllib
import unicodedata
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ....core.errors import InputError

MAX_FILE_BYTES = 128 * 2**20
"""The whole public catalogue takes about half of this as XML."""
UNREADABLE = "\ufffd"
UNKNOWN_CODE_PAGE = "has letters in a code page that cannot be told. Save the file as UTF-8"

# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_MARKS = {
    (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE): "utf-32",
    (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE): "utf-16",
}
_NOT_TEXT = {
    b"PK\x03\x04": "a workbook or a zip archive",
    b"\xd0\xcf\x11\xe0": "an Excel workbook",
    b"MATLAB 5.0 MAT": "a MAT-file",
    b"MATLAB 7.3 MAT": "a MAT-file",
    b"\x93NUMPY": "a numpy array",
    b"PAR1\x15": "a Parquet file",
    b"\x1f\x8b": "compressed",
    b"{\\rtf": "rich text",
}
_FENCED = re.compile(r"\s*```\w*(.*)```\s*", re.DOTALL)
"""As text is copied from Markdown."""
_QUOTED_PATH = re.compile(r'(=[ \t]*)"([^"\'\n]{1,500}\.[A-Za-z3][A-Za-z]{1,3})"')
_TOML_CURES = {
    "[\u201c\u201d\u201e\u2018\u2019]": 'Replace the curly quotes with straight ones (")',
    "[\u00a0\u202f\u200b\u3000]": "The line holds an invisible or non-breaking space. Type it again",
    "[\u2212\u2013]": "Replace the dash with a plain minus sign (-)",
    r'"[^"]*\\': "Write paths with forward slashes, or in single quotes",
    r"=\s*[-+]?[\d.]*\d,\d": "Write numbers with a decimal point, and no separator of thousands",
    r"=\s*[-+]?(\.\d|\d+\.(\s|$))": "Put a digit on each side of the decimal point",
    r"=\s*[-+]?[\d.]+\s*[A-Za-z%]+(/\w+)?\s*$": "Leave out the unit: the key's name states it",
    r"=\s*(True|False|TRUE|FALSE)\b": "Write true or false in lower case",
    r"=\s*(?!true|false|inf)[A-Za-z]": 'Put text in quotes, as in law = "mpc"',
    r"^\s*(;|%|//)": "Start a comment with #",
    r"^\s*\w+\s*:": "Write key = value",
}


def file_error(path: Path, line: int | None, problem: str) -> InputError:
    return InputError(f"{path}{f', line {line}' if line else ''}: {problem}")


def about(path: Path, remarks: Iterable[str]) -> tuple[str, ...]:
    """Notes for the summary, each once."""
    return tuple(f"{path.name}: {each}." for each in dict.fromkeys(remarks))


def excerpt(text: str) -> str:
    """A user's text in quotes, short and printable."""
    return repr(text if len(text) <= 60 else f"{text[:57]}...")


def plain(name: str) -> str:
    """As it would be typed: with ordinary spaces, and each accent part of its letter."""
    return unicodedata.normalize("NFC", name).replace("\u00a0", " ")


def read_text(path: Path) -> str:
    """The file's text, with every line ending as a line feed."""
    try:
        with path.open("rb") as file:
            content = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise file_error(path, None, f"cannot be read ({error.strerror}). Check the path") from None
    if len(content) > MAX_FILE_BYTES:
        problem = f"is larger than the limit of {MAX_FILE_BYTES >> 20} MB. Keep only the rows that you need"
        raise file_error(path, None, problem)
    kind = next((kind for start, kind in _NOT_TEXT.items() if content.startswith(start)), None)
    if kind or "\0" in (text := _decoded(path, content).rstrip("\0\x1a")):
        raise file_error(path, None, f"is {kind or 'a binary file'}. Save it as plain text (CSV for a table)")
    if fenced := _FENCED.fullmatch(text):
        text = fenced[1]
    # Files that were joined end to end have a byte-order mark in the middle.
    return text.replace("\ufeff", "").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _decoded(path: Path, content: bytes) -> str:
    if wide := _wide_encoding(content):
        try:
            return content.decode(wide)
        except UnicodeError:
            raise file_error(path, None, f"is damaged {wide.upper()} text. Save it again as UTF-8") from None
    content = content.removeprefix(codecs.BOM_UTF8)
    # Only XML says which code page it is in. This computer's own is the likeliest, then the Western one.
    declared = re.findall(r"""\A\s*<\?xml [^>]*encoding=["']([\w-]+)""", content[:200].decode("latin-1"))
    for encoding in ("utf-8", *declared, locale.getencoding()):
        with contextlib.suppress(UnicodeError, LookupError):
            return content.decode(encoding)
    return re.sub(rb"[^\r\n]+", _western_as_utf8, content).decode("utf-8", "replace")


def _western_as_utf8(line: re.Match[bytes]) -> bytes:
    """Letters of other code pages are left to become UNREADABLE, which matters only in an id or a value."""
    if re.search(rb"[\x80-\xff]{3}|[\x81-\x90][\x40-\xfc][\x81-\x9f]|[\xc2\xc3][\x80-\xbf]", line[0]):
        return line[0]
    return line[0].decode("cp1252", "replace").encode()


def _wide_encoding(content: bytes) -> str | None:
    for marks, encoding in _MARKS.items():
        if content.startswith(marks):
            return encoding
    head = content[:400]
    for zeros, others, encoding in (
        (head[1::2], head[::2], "utf-16-le"),
        (head[::2], head[1::2], "utf-16-be"),
    ):
        if zeros.count(0) > len(zeros) / 2 and others.count(0) <= len(others) / 10:
            return encoding
    return None


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path)
    if garbled := re.search(f"^[^#\n]*{UNREADABLE}", text, re.MULTILINE):
        raise file_error(path, text.count("\n", 0, garbled.start()) + 1, UNKNOWN_CODE_PAGE)
    try:
        return tomllib.loads(_QUOTED_PATH.sub(_as_typed, text))
    except tomllib.TOMLDecodeError as error:
        reason, _, place = str(error).rpartition(" (at ")
        lines = text.rstrip().split("\n")
        number = min(int(found[1]), len(lines)) if (found := re.match(r"line (\d+)", place)) else len(lines)
        line = lines[number - 1][:500].partition("#")[0]
        cure = next((cure for sign, cure in _TOML_CURES.items() if re.search(sign, line)), reason)
        if reason.startswith(("Cannot overwrite", "Cannot declare")):
            cure = "It is given twice. Remove one"
        raise file_error(path, number, f"{excerpt(line.strip())} is not valid TOML. {cure}") from None
    except (RecursionError, ValueError):
        raise file_error(path, None, "holds a value that is too long or too deeply nested. Remove it") from None


def _as_typed(setting: re.Match[str]) -> str:
    """A Windows path as a literal string: TOML would find a tab in "data\\target.csv"."""
    has_bare_backslash = "\\" in re.sub(r"\\\\|\\u[0-9a-fA-F]{4}|\\U[0-9a-fA-F]{8}", "", setting[2])
    return f"{setting[1]}'{setting[2]}'" if has_bare_backslash else setting[0]
