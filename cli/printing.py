"""Plain tables and JSON. Users' text is never read as markup or as a terminal's control codes."""

import json
import re
import sys
from collections.abc import Iterable, Sequence

import typer

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


def say(text: str = "", *, aside: bool = False) -> None:
    """An `aside` goes to standard error, so that it never spoils JSON."""
    print(_CONTROL.sub("?", text), file=sys.stderr if aside else sys.stdout)


def cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.0f}" if 1e5 <= abs(value) < 1e12 else f"{value:.5g}"
    return "" if value is None else str(value)


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    rows = list(rows)
    lines = [list(header), *([cell(value) for value in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    numeric = [any(isinstance(row[index], int | float) for row in rows) for index in range(len(header))]
    for line in lines:
        cells = zip(line, widths, numeric, strict=True)
        say("  ".join(text.rjust(n) if right else text.ljust(n) for text, n, right in cells).rstrip())


def as_json(data: object) -> None:
    print(json.dumps(data))


def confirmed(question: str, *, otherwise: bool) -> bool:
    """Ask if there is someone to ask."""
    return typer.confirm(question) if sys.stdin.isatty() else otherwise
