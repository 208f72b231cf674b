"""A table that is all numbers below its header: a trace, or a spectrum."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..model.errors import InputError
from ..model.signals import Floats
from .grid import Cell, Line, cell_text, declared_delimiter, filled_width, split_leniently, split_lines
from .limits import MAX_COLUMNS, check_count
from .numerals import is_number, parse_number, proven_marks
from .workbooks import read_sheets

# The comma comes last, because beside any other delimiter it is a decimal mark.
_DELIMITERS = "\t;| ,"
_PREAMBLE_LINES = 500
_EVIDENCE_ROWS = 500
_MAX_PROBLEMS = 20


@dataclass(frozen=True)
class NumericTable:
    source: str
    preamble: list[list[str]]  # the rows above the numbers; the header, if any, is the last
    lines: list[Line]
    delimiter: str | None = None

    @property
    def width(self) -> int:
        first = self.lines[0].cells
        header = filled_width(list(self.preamble[-1])) if self.preamble else 0
        return max(filled_width(first), min(header, len(first)))

    def numeric_columns(self) -> list[int]:
        """All but those that hold only remarks or nothing."""
        rows = [line.cells for line in self._sample()]
        return [
            i for i in range(self.width) if any(is_number(cell_text(row[i])) for row in rows if i < len(row))
        ]

    def _sample(self) -> list[Line]:
        return self.lines[:: 1 + len(self.lines) // _EVIDENCE_ROWS]

    def columns(self, *indices: int) -> list[Floats]:
        """These columns as numbers. The first is a time or a mass, and so shows the decimal mark."""
        width = self.width
        for line in self.lines:
            if len(line.cells) != width and not filled_width(line.cells) <= width < len(line.cells):
                raise InputError(
                    f"{self.source}, row {line.number}: has {filled_width(line.cells)} values where the "
                    f"first row has {width}; the file is truncated, or more than one table"
                )
        mark = self._decimal_mark(indices)
        return [self._numbers(index, mark) for index in indices]

    def _decimal_mark(self, indices: Sequence[int]) -> str | None:
        sample = self._sample()
        texts = [[cell for line in sample if isinstance(cell := line.cells[i], str)] for i in indices]
        marks = proven_marks(text for column in texts for text in column)
        if not marks and texts[0] and all("." in text or "," in text for text in texts[0]):
            marks = {mark for mark in ".," if mark in "".join(texts[0])}
        if not marks and self.delimiter == ",":
            return None if any("," in text for column in texts for text in column) else "."
        return marks.pop() if len(marks) == 1 else None

    def _numbers(self, index: int, mark: str | None) -> Floats:
        cells = [line.cells[index] for line in self.lines]
        if (numbers := _all_at_once(cells, mark)) is not None:
            return numbers
        values, problems = [], []
        for line, cell in zip(self.lines, cells, strict=True):
            try:
                values.append(parse_number(cell, mark) if isinstance(cell, str) else cell)
            except ValueError as error:
                where = f"{self.source}, row {line.number}, column {index + 1}"
                problems.append(f"{where}: {cell_text(cell)[:60]!r} {error}")
                if len(problems) == _MAX_PROBLEMS:
                    break
        if problems:
            raise InputError(*problems)
        return np.array(values)


def from_text(text: str, source: str, first_line: int = 1) -> NumericTable | None:
    """None where the text has no row of two or more numbers."""
    declared, text = declared_delimiter(text)
    top = text.split("\n", _PREAMBLE_LINES)[:_PREAMBLE_LINES]
    for index, line in enumerate(top):
        for delimiter in declared or _DELIMITERS:
            if _is_data(split_leniently(line, delimiter)):
                preamble = [_header_cells(above, delimiter) for above in top[:index]]
                body = text.split("\n", index)[-1]
                lines = list(split_lines(body, delimiter, source, first_line + index))
                return _table(source, [row for row in preamble if any(row)], lines, delimiter)
    return None


def from_workbook(data: bytes, source: str) -> NumericTable | None:
    tables = []
    for sheet in read_sheets(data, source):
        top = [list(map(cell_text, line.cells)) for line in sheet.lines[:_PREAMBLE_LINES]]
        if (index := next((i for i, row in enumerate(top) if _is_data(row)), None)) is not None:
            tables.append(_table(source, top[:index], sheet.lines[index:], None))
    if len(tables) > 1:
        raise InputError(f"{source}: {len(tables)} sheets hold columns of numbers; hide all but one")
    return tables[0] if tables else None


def _table(source: str, preamble: list[list[str]], lines: list[Line], delimiter: str | None) -> NumericTable:
    check_count(len(lines[0].cells), MAX_COLUMNS, "columns", source)
    margin = next(index for index, cell in enumerate(lines[0].cells) if cell != "")
    if margin and not any(cell != "" for line in lines for cell in line.cells[:margin]):
        lines = [Line(line.number, line.cells[margin:]) for line in lines]
        preamble = [row if any(row[:margin]) else row[margin:] for row in preamble]
    if preamble and len(preamble[-1]) > 1 and is_number(preamble[-1][0]):
        row = ", ".join(preamble[-1])[:60]
        raise InputError(f"{source}, row {lines[0].number - 1}: {row!r} is neither a header nor all numbers")
    return NumericTable(source, preamble, lines, delimiter)


def _is_data(cells: list[str]) -> bool:
    """Two numbers lead the row. Chromeleon's first step is "n.a.", and a NaN is refused later by its row."""
    filled = [cell for cell in cells if cell]
    return len(filled) > 1 and all(is_number(cell) or cell.lower() in ("n.a.", "nan") for cell in filled[:2])


def _header_cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":  # keep "Time (min)" together
        cells = re.split(r"\s{2,}|\t", line.strip("# "))
        return cells if len(cells) > 1 else re.findall(r"[^\s(\[]+(?:\s?[(\[][^)\]]*[)\]])?", cells[0])
    return split_leniently(line, delimiter)


def _all_at_once(cells: list[Cell], mark: str | None) -> Floats | None:
    """The quick way, for a column with nothing in it but digits, signs and the decimal mark."""
    text = "\n".join(map(cell_text, cells))
    if re.search(rf"[^0-9eE+\n{mark or ''}-]", text):
        return None
    try:
        numbers = np.array(text.replace(",", ".").split("\n"), dtype=float)
    except ValueError:
        return None
    return numbers if len(numbers) == len(cells) and np.isfinite(numbers).all() else None
