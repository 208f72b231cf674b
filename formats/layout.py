"""Find a table in a file: its sheet or delimiter, its header row, and the meaning of each column."""

import logging
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import islice

from ..model.errors import InputError
from ..model.text import foreign_line
from .dates import MIDNIGHT, is_moment
from .grid import (
    Cell,
    Line,
    cell_text,
    declared_delimiter,
    filled_width,
    plain_text,
    split_leniently,
    split_lines,
)
from .headers import Vocabulary, column_unit, key, split_bracket
from .limits import MAX_COLUMNS, MAX_TABLE_ROWS, check_count
from .workbooks import is_workbook, read_sheets

_DELIMITERS = ",;\t|"
_NO_DELIMITER = "\x1f"
_TITLE_LINES = 100
_TIME_OF_DAY = re.compile(r"(\d\d?:\d\d(:\d\d)?|\d{4})\s?([ap]\.?m\.?)?", re.IGNORECASE)
_log = logging.getLogger("sparge.input")


@dataclass(frozen=True)
class Found:
    header: Line
    body: list[Line]
    delimiter: str | None = None  # None in a workbook
    formats_known: bool = True
    ends_in_mid_line: bool = False

    def cells(self, index: int) -> list[Cell]:
        return [line.cells[index] if index < len(line.cells) else "" for line in self.body]


@dataclass
class Columns:
    """Positions in a row."""

    headers: list[str]
    known: dict[str, int] = field(default_factory=dict)
    extra: dict[str, int] = field(default_factory=dict)
    clock: dict[str, int] = field(default_factory=dict)  # "Time Collected", beside "Date Collected"


def find_table(data: bytes, source: str, vocabulary: Vocabulary) -> Found:
    found = (_in_workbook if is_workbook(data) else _in_text)(data, source, vocabulary)
    check_count(len(found.body), MAX_TABLE_ROWS, "rows", source)
    check_count(filled_width(found.header.cells), MAX_COLUMNS, "columns", source)
    return found


def _in_text(data: bytes, source: str, vocabulary: Vocabulary) -> Found:
    declared, text = declared_delimiter(plain_text(data, source, "a CSV file or a workbook"))
    check_count(text.count("\n") - _TITLE_LINES, MAX_TABLE_ROWS, "rows", source)
    if row := foreign_line(data):
        raise InputError(f"{source}, row {row}: is neither Unicode nor Western text; save it as CSV UTF-8")
    top = text.split("\n", _TITLE_LINES)[:_TITLE_LINES]
    guesses = []
    for delimiter in declared or _DELIMITERS:
        rows = [split_leniently(line, delimiter) for line in top]
        score, index = _find_header(rows, vocabulary)
        guesses.append((score, len(rows[index]), index, delimiter))
    *_, index, delimiter = max(guesses, key=lambda guess: guess[:2])
    while index and top[index].count('"') % 2 and "".join(top[:index]).count('"') % 2:
        index -= 1  # the header began earlier, in a cell with a line break
    # Titles are left unparsed, because their quotation marks need not pair up.
    text = text.split("\n", index)[-1]
    found = _split(text, delimiter, source, index + 1)
    if len(found.header.cells) == 1 and any(filled_width(line.cells) > 1 for line in found.body):
        return _split(text, _NO_DELIMITER, source, index + 1)  # a list of names such as MW-1, deep
    return found


def _split(text: str, delimiter: str, source: str, first_line: int) -> Found:
    lines = split_lines(text, delimiter, source, first_line)
    header = next(lines, None)
    if header is None:
        raise InputError(f"{source}: is empty")
    body = list(islice(lines, MAX_TABLE_ROWS + 1))
    return Found(header, body, delimiter, ends_in_mid_line=not text.endswith("\n"))


def _in_workbook(data: bytes, source: str, vocabulary: Vocabulary) -> Found:
    sheets = [sheet for sheet in read_sheets(data, source) if sheet.lines]
    if not sheets:
        raise InputError(f"{source}: is empty")
    tops = ([list(map(cell_text, line.cells)) for line in sheet.lines[:_TITLE_LINES]] for sheet in sheets)
    guesses = [(*_find_header(top, vocabulary), sheet) for top, sheet in zip(tops, sheets, strict=True)]
    best, index, sheet = max(guesses, key=lambda guess: guess[0])
    rivals = [repr(rival.name) for score, _, rival in guesses if score == best]
    if best and len(rivals) > 1:
        raise InputError(f"{source}: sheets {' and '.join(rivals)} each hold such a table; hide all but one")
    return Found(sheet.lines[index], sheet.lines[index + 1 :], formats_known=sheet.formats_known)


def _find_header(rows: list[list[str]], vocabulary: Vocabulary) -> tuple[int, int]:
    """The first row that names the most columns: their number and its index."""
    scores = [vocabulary.count(row[:MAX_COLUMNS]) for row in rows]
    best = max(scores)
    widths = [len(row) - row.count("") for row in rows]
    if best == 0:
        return 0, widths.index(max(widths))
    index = scores.index(best)
    if best == 1 and widths[index] > 1 and widths[index] in widths[:index]:
        return 0, widths.index(widths[index])  # a cell such as "Sample" under a header that we do not know
    return best, index


def name_columns(found: Found, source: str, vocabulary: Vocabulary, required: Sequence[str]) -> Columns:
    header = found.header
    headers = [" ".join(cell_text(cell).split()) for cell in header.cells[: filled_width(header.cells)]]
    columns = Columns(headers)
    columns.clock = _clock_columns(found, headers, vocabulary)
    problems = []
    for index, text in sorted(enumerate(headers), key=lambda each: vocabulary.rank(each[1])):
        is_spacer = not text and set(found.cells(index)) <= {""}
        if is_spacer or index in columns.clock.values():
            continue
        column = vocabulary.column(text) if text else None
        first = columns.known.setdefault(column, index) if column else None
        if first is None or vocabulary.rank(headers[first]) < vocabulary.rank(text):
            is_distinct = text and text not in columns.extra
            columns.extra[text if is_distinct else f"{text} column {index + 1}".strip()] = index
        elif first != index and found.cells(first) != found.cells(index):
            problems.append(f"column {text}: repeats column {headers[first]}; remove or rename one")
    columns.extra = dict(sorted(columns.extra.items(), key=lambda each: each[1]))

    # Ignoring "Weight (mg)" would be as wrong as reading it as grams.
    misnamed = set()
    for text in columns.extra:
        column, unit = vocabulary.resembled(text) or (None, "")
        if column and column not in columns.known:
            misnamed.add(column)
            problems.append(f"column {text}: {_wrong_unit(column, unit)}")
        elif (meant := vocabulary.misspelt(text)) and meant not in (*columns.known, *required):
            _log.warning(
                "Warning: %s: column %r is not read as %s; rename it if it is that", source, text, meant
            )
    for column in required:
        if column not in columns.known and column not in misnamed:
            seen = ", ".join(filter(None, headers))[:300]
            problems.append(f"column {column}: is required but missing; the header has: {seen}")
    if problems:
        raise InputError(*(f"{source}, row {header.number}, {problem}" for problem in problems))
    return columns


def _wrong_unit(column: str, unit: str) -> str:
    if expected := column_unit(column):
        return f"must be in {expected}, not {unit}; convert the values and name the column {column}"
    return (
        f"Sparge cannot honour {unit!r}; name the column {column} if it is that, or else something unlike it"
    )


def _clock_columns(found: Found, headers: list[str], vocabulary: Vocabulary) -> dict[str, int]:
    """Columns that give the time of day for a date column, as chain-of-custody forms do."""
    keys = [key(split_bracket(header)[0]) for header in headers]
    columns = [vocabulary.column(header) for header in headers]
    clocks: dict[str, int] = {}
    for index, name in enumerate(keys):
        if "time" not in name or "date" in name:
            continue
        twin = name.replace("time", "date")
        if twin in keys:
            dated = [keys.index(twin)]
        elif _holds(found, index, _TIME_OF_DAY.fullmatch):
            # A bare Time belongs to the date on its left, and Collection Time to Date Sampled.
            named = [at for at, column in enumerate(columns) if column == vocabulary.column(twin)]
            near = [index - 1] if name == "time" and index else named
            dated = [at for at in near if _holds(found, at, _is_date_alone)]
        else:
            continue
        if dated and (column := columns[dated[0]]):
            clocks.setdefault(column, index)
    return clocks


def _is_date_alone(text: str) -> bool:
    return is_moment(text) and ":" not in MIDNIGHT.sub("", text)


def _holds(found: Found, index: int, fits: Callable[[str], object]) -> bool:
    """Judged by the column's first value, so that a slip further down is reported in its row."""
    return bool(fits(cell_text(next((cell for cell in found.cells(index) if cell != ""), ""))))
