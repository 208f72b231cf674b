"""Delimited text as rows of cells, before any column has a meaning."""

import csv
import io
import re
from collections.abc import Iterator
from typing import NamedTuple

from ..model.errors import InputError
from ..model.text import decode
from .limits import MAX_CELLS, check_count

# A float is a workbook's own number, whose decimal mark is not in doubt.
Cell = str | float

_BLANKS = " \t\r\n\u00a0\u202f\u200b\u200e\u200f\u2060\ufeff"


class Line(NamedTuple):
    number: int  # as an editor or spreadsheet shows it
    cells: list[Cell]


def cell_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def quoted(cell: Cell) -> str:
    text = cell_text(cell)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def trim(text: str) -> str:
    return text.strip(_BLANKS)


def is_blank(cells: list[Cell]) -> bool:
    return cells.count("") == len(cells)


def filled_width(cells: list[Cell]) -> int:
    width = len(cells)
    while width and cells[width - 1] == "":
        width -= 1
    return width


def plain_text(data: bytes, source: str, expected: str) -> str:
    """Decoded text with one kind of line end."""
    text = decode(data).rstrip("\0")
    if "\0" in text:
        raise InputError(f"{source}: is not {expected}: it holds binary data")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def declared_delimiter(text: str) -> tuple[str | None, str]:
    """The delimiter that an Excel ``sep=;`` line declares, and the text with that line left empty."""
    match = re.match(r'"?sep=([^\w"\n])"?[,;\t]*(?=\n)', text, re.IGNORECASE)
    return (match[1], text[match.end() :]) if match else (None, text)


def split_lines(text: str, delimiter: str, source: str, first_line: int = 1) -> Iterator[Line]:
    """The rows that hold anything. A space as the delimiter stands for any run of spaces."""
    if delimiter != " ":
        check_count(text.count(delimiter), MAX_CELLS, "cells", source)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    number = first_line
    try:
        for record in reader:
            cells: list[Cell] = [cell.strip(_BLANKS) for cell in record]
            if any(cells):
                yield Line(number, cells)
            number = first_line + reader.line_num
    except csv.Error as error:
        raise InputError(
            f"{source}, row {number}: a quotation mark is misplaced or never closed, or a cell is too long "
            f"({error})"
        ) from None


def split_leniently(line: str, delimiter: str) -> list[str]:
    """One line's cells, for telling which delimiter a file uses."""
    cells = next(csv.reader([line[:50_000]], delimiter=delimiter, skipinitialspace=True), [])
    return [trim(cell) for cell in cells]
