"""Plain tables and JSON. Users' text is never read as markup or as a terminal's control codes."""

import json
import re
import shutil
import sys
import textwrap
from collections.abc import Iterable, Sequence

import typer

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")
_BRIEF = 120  # characters
_MIN_ROOM = 30


def say(text: str = "", *, aside: bool = False) -> None:
    """An `aside` goes to standard error, so that it never spoils JSON."""
    print(_CONTROL.sub("?", text), file=sys.stderr if aside else sys.stdout)


def wrapped(text: str, indent: int = 2) -> str:
    """On a terminal, broken between words, with later lines indented. In a pipe it stays one line."""
    width = shutil.get_terminal_size().columns
    if not sys.stdout.isatty() or len(text) <= width:
        return text
    margin = " " * (indent if width - indent >= _MIN_ROOM else 6)
    return textwrap.fill(
        text, width, subsequent_indent=margin, break_on_hyphens=False, break_long_words=False
    )


def brief(reason: str) -> str:
    """The first findings of a long reason. The batch's folder has them all."""
    first, *others = reason.split("; ")
    for finding in others:
        if len(first) + len(finding) > _BRIEF:
            return f"{first}; ..."
        first += f"; {finding}"
    return first


def counted(number: int, thing: str) -> str:
    return f"{number} {thing}" + ("" if number == 1 else "s")


def cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.0f}" if 1e5 <= abs(value) < 1e12 else f"{value:.5g}"
    return "" if value is None else str(value)


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """A column that is empty in every row is left out."""
    rows = list(rows)
    shown = [at for at in range(len(header)) if not rows or any(cell(row[at]) for row in rows)]
    lines = [[cell(row[at]) for at in shown] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    numeric = [any(isinstance(row[at], int | float) for row in rows) for at in shown]
    for line in lines:
        cells = zip(line, widths, numeric, strict=True)
        text = "  ".join(text.rjust(n) if right else text.ljust(n) for text, n, right in cells).rstrip()
        say(text if any(numeric[-1:]) else wrapped(text, sum(widths[:-1]) + 2 * len(widths[:-1])))


def as_json(data: object) -> None:
    """NaN and infinity, which JSON lacks, become null."""
    print(json.dumps(json.loads(json.dumps(data), parse_constant=lambda _: None)))


def confirmed(question: str, *, otherwise: bool) -> bool:
    """Ask if there is someone to ask."""
    return typer.confirm(question) if sys.stdin.isatty() else otherwise
