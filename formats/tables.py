"""The one reader of worklists, area tables and run logs, and the writer of Sparge's own CSV files."""

import csv
import os
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import date, datetime, tzinfo
from functools import cached_property
from pathlib import Path
from typing import TypeVar

from ..model.errors import InputError
from .atomic import replacing
from .dates import MIDNIGHT, DateOrder, Moment, find_zone, infer_order, is_moment, localise, parse_moment
from .grid import Cell, Line, cell_text, quoted
from .headers import Vocabulary, column_unit, declared_order, unit_named
from .layout import Columns, Found, find_table, name_columns
from .limits import MAX_TABLE_BYTES, read_bytes
from .numerals import is_number, parse_number, proven_marks
from .shape import Shape

T = TypeVar("T")

_NOT_GIVEN = {"", "-", "--", "–", "—", "n/a", "na", "n.a."}
_YES = {"yes", "y", "true", "t", "1", "x", "✓", "ja", "wahr", "oui", "vrai"}
_NO = {"no", "n", "false", "f", "0", "nein", "falsch", "non", "faux"}
# Text that already begins with apostrophes gets one more, so that reading can always take one off.
_FORMULA = re.compile(r"'*[=+\-@\t\r\n]")
_NEGATIVE_NUMBER = re.compile(r"-\d+(\.\d+)?(e[+-]?\d+)?")
_MAX_PROBLEMS = 1000


def read_table(
    path: str | os.PathLike[str],
    columns: Mapping[str, Sequence[str]],
    required: Sequence[str],
    *,
    date_order: DateOrder | None = None,
    timezone: str | None = None,
) -> "Table":
    """Read CSV or a workbook. `columns` maps each canonical name to its synonyms.

    A fault in the header raises at once. Faults in rows are gathered: call `Table.raise_problems`
    after reading the cells and before using any.
    """
    if date_order not in (None, "dmy", "mdy"):
        raise InputError(f"--date-order: must be dmy or mdy, not {date_order!r}")
    source, vocabulary = str(path), Vocabulary(columns)
    found = find_table(read_bytes(Path(path), MAX_TABLE_BYTES), source, vocabulary)
    named = name_columns(found, source, vocabulary, required)
    shape = Shape(found, named.headers, [named.known[column] for column in required])
    return Table(source, found, named, shape, date_order, find_zone(timezone))


class Table:
    def __init__(
        self,
        source: str,
        found: Found,
        columns: Columns,
        shape: Shape,
        date_order: DateOrder | None,
        zone: tzinfo | None,
    ) -> None:
        self.source = source
        self._found, self._columns, self._zone = found, columns, zone
        self._given_order: DateOrder | None = date_order
        self._problems: dict[str, int] = {}  # with the row of each
        self._unreadable: set[tuple[int, str]] = set()
        self.rows = [Row(self, line) for line in found.body if self._is_row(line, shape)]

    def has(self, column: str) -> bool:
        return column in self._columns.known

    def raise_problems(self) -> None:
        """Raise one InputError with every problem recorded so far, in the order of the rows."""
        problems = sorted(self._problems, key=self._problems.__getitem__)
        if len(problems) > _MAX_PROBLEMS:
            problems[_MAX_PROBLEMS:] = [f"{self.source}: and {len(problems) - _MAX_PROBLEMS:,} more problems"]
        if problems:
            raise InputError(*problems)

    def _record(self, line: int, column: str, cause: str) -> None:
        self._problems[f"{self.source}, row {line}, column {column}: {cause}"] = line

    def _is_row(self, line: Line, shape: Shape) -> bool:
        if shape.is_passed_over(line):
            return False
        if fault := shape.fault(line):
            self._record(line.number, *fault)
        return fault is None

    def _texts(self, index: int) -> list[str]:
        return [cell for row in self.rows if isinstance(cell := row._cells[index], str) and cell]

    @cached_property
    def _date_order(self) -> DateOrder | None:
        if self._given_order:
            return self._given_order
        if len(declared := set(filter(None, map(declared_order, self._columns.headers)))) == 1:
            return "dmy" if "dmy" in declared else "mdy"
        texts = {text for index in range(len(self._columns.headers)) for text in self._texts(index)}
        return infer_order(text for text in texts if len(text) < 60 and is_moment(text))

    @cached_property
    def _decimal_marks(self) -> dict[str, str | None]:
        """For each known column, the mark that settles 1.234 and 1,234, or None if nothing does."""
        proven = {column: self._marks_in(column) for column in self._columns.known}
        of_file = set().union(*proven.values())
        return {column: self._settle(column, marks or of_file) for column, marks in proven.items()}

    def _marks_in(self, column: str) -> set[str]:
        texts = [_split_unit(text)[0] for text in self._texts(self._columns.known[column])]
        numbers = [text for text in texts if is_number(text)]
        if column == "name" or len(numbers) < len(texts) / 2:
            return set()  # a sample called 1.2 says nothing about numbers
        if column_unit(column) in ("min", "pct"):  # these never reach a thousand
            return proven_marks(numbers) or {mark for mark in ".," if mark in "".join(numbers)}
        return proven_marks(numbers)

    def _settle(self, column: str, proven: set[str]) -> str | None:
        if proven:
            return min(proven) if len(proven) == 1 else None
        # Commas separate cells where the point is the decimal mark, and semicolons where the comma is.
        # That is enough to read the expected mark as decimal, but not the other as a thousands mark.
        expected, other = {",": ".,", ";": ",."}.get(self._found.delimiter or "", (None, ""))
        return None if other in "".join(self._texts(self._columns.known[column])) else expected


class Row:
    """The typed getters give None for an empty cell, and also for a bad one, whose problem they record."""

    def __init__(self, table: Table, line: Line) -> None:
        self._table = table
        self._cells = line.cells + [""] * (len(table._columns.headers) - len(line.cells))
        self.line = line.number

    @property
    def extra(self) -> dict[str, str]:
        """Unknown columns, under their own headers."""
        return {header: _as_typed(self._cells[index]) for header, index in self._table._columns.extra.items()}

    def text(self, column: str) -> str:
        return _as_typed(self._cell(column))

    def word(self, column: str) -> str:
        """The text, unless it is n/a or a dash."""
        text = self.text(column)
        return "" if text.lower() in _NOT_GIVEN else text

    def number(self, column: str, without: str = "") -> float | None:
        """`without` is a pattern for what may stand beside the digits, such as the x of 10x."""
        return self._read(column, lambda column: self._number(column, without))

    def integer(self, column: str, without: str = "") -> int | None:
        return self._read(column, lambda column: self._integer(column, without))

    def flag(self, column: str) -> bool | None:
        return self._read(column, self._flag)

    def time(self, column: str) -> datetime | None:
        """Always with an offset. A date alone is the start of that day."""
        return self._read(column, self._time)

    def has_time_of_day(self, column: str) -> bool:
        moment = self._read(column, self._moment)
        return moment is not None and moment.has_time_of_day

    def problem(self, column: str, cause: str) -> None:
        """Record a complaint, unless it merely follows from the cell's being unreadable."""
        table = self._table
        if (self.line, column) not in table._unreadable:
            index = table._columns.known.get(column)
            table._record(self.line, column if index is None else table._columns.headers[index], cause)

    def _cell(self, column: str) -> Cell:
        index = self._table._columns.known.get(column)
        return "" if index is None else self._cells[index]

    def _read(self, column: str, parse: Callable[[str], T]) -> T | None:
        if not self.word(column):
            return None
        try:
            return parse(column)
        except ValueError as error:
            self.problem(column, f"{quoted(self.text(column))} {error}")
            self._table._unreadable.add((self.line, column))
            return None

    def _number(self, column: str, without: str) -> float:
        cell, expected = self._cell(column), column_unit(column)
        if not isinstance(cell, str):
            if expected == "pct" and 0 < cell <= 1 and not self._table._found.formats_known:
                raise ValueError(f"may be shown as {cell * 100:g} %; save the sheet as XLSX or CSV")
            return cell
        if cell.startswith("="):
            raise ValueError("is a formula without a value; open the file in a spreadsheet and save it")
        digits, unit = _split_unit(re.sub(without, "", self.text(column), flags=re.IGNORECASE))
        if unit and (expected is None or unit_named(unit) != expected):
            raise ValueError(f"is not a number in {expected}" if expected else "is not a plain number")
        return parse_number(digits, self._table._decimal_marks[column])

    def _integer(self, column: str, without: str) -> int:
        number = self._number(column, without)
        if not number.is_integer():
            raise ValueError("is not a whole number")
        return int(number)

    def _flag(self, column: str) -> bool:
        word = re.sub(r"(?<=[01])[.,]0+$", "", self.text(column).lower())
        if word not in _YES | _NO:
            raise ValueError("is neither yes nor no")
        return word in _YES

    def _moment(self, column: str) -> Moment:
        text = self.text(column)
        index = self._table._columns.clock.get(column)
        if index is None or (clock := cell_text(self._cells[index])).lower() in _NOT_GIVEN:
            return parse_moment(text, self._table._date_order)
        clock = re.sub(r"^(\d\d?)(\d\d)$", r"\1:\2", clock)  # 1430
        try:
            return parse_moment(f"{MIDNIGHT.sub('', text)} {clock}", self._table._date_order)
        except ValueError as error:
            raise ValueError(f"with the time {quoted(clock)} {error}") from None

    def _time(self, column: str) -> datetime:
        return localise(self._moment(column).value, self._table._zone)


def _as_typed(cell: Cell) -> str:
    text = unicodedata.normalize("NFC", cell_text(cell)).replace("\u00a0", " ")
    if text.startswith("'") and _FORMULA.match(text):
        return text[1:]
    kept_as_text = re.fullmatch(r'="([^"]*)"', text)  # how exports stop Excel from making 7 of 007
    return kept_as_text[1] if kept_as_text else text


def _split_unit(text: str) -> tuple[str, str]:
    match = re.fullmatch(r"(.{0,60}\d)\s?(%|°?[^\W\d_]+)", text)
    return (match[1], match[2]) if match else (text, "")


def write_csv(
    path: str | os.PathLike[str],
    header: Sequence[str],
    rows: Iterable[Iterable[object]],
    quote_all: bool = False,
) -> None:
    """Write UTF-8 CSV that a spreadsheet cannot mistake for formulas. It appears whole or not at all."""
    with replacing(Path(path)) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, quoting=csv.QUOTE_ALL if quote_all else csv.QUOTE_MINIMAL)
        writer.writerow(map(_written, header))
        writer.writerows(map(_written, row) for row in rows)


def _written(value: object) -> str:
    match value:
        case None:
            return ""
        case bool():
            return "yes" if value else "no"
        case float():
            return repr(float(value))  # numpy's floats have a repr of their own
        case datetime():
            return (value if value.tzinfo else value.astimezone()).isoformat()
        case date():
            return value.isoformat()
    text = str(value)
    return f"'{text}" if _FORMULA.match(text) and not _NEGATIVE_NUMBER.fullmatch(text) else text
