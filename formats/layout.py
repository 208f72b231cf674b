"""Find a table in a file: its sheet or delimiter, its header row, and the meaning of each column."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import islice

from ..model.errors import InputError
from ..model.text import foreign_line
from .grid import Line, cell_text, declared_delimiter, filled_width, plain_text, split_leniently, split_lines
from .headers import Vocabulary, column_unit, key
from .limits import MAX_COLUMNS, MAX_TABLE_ROWS, check_count
from .workbooks import is_workbook, read_sheets

_DELIMITERS = ",;\t|"
_TITLE_LINES = 100


@dataclass(frozen=True)
class Found:
    header: Line
    body: list[Line]
    delimiter: str | None = None  # None in a workbook
    formats_known: bool = True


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
    lines = split_lines(text.split("\n", index)[-1], delimiter, source, first_line=index + 1)
    header = next(lines, None)
    if header is None:
        raise InputError(f"{source}: is empty")
    return Found(header, list(islice(lines, MAX_TABLE_ROWS + 1)), delimiter)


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
    clocks = _clock_columns(headers, vocabulary)
    problems = []
    for index, text in enumerate(headers):
        if not text and all(line.cells[index : index + 1] in ([], [""]) for line in found.body):
            continue  # a margin or a spacer
        column = vocabulary.column(text) if text else None
        if index in clocks:
            columns.clock[clocks[index]] = index
            continue
        places, name = (columns.known, column) if column else (columns.extra, text or f"column {index + 1}")
        if name in places:
            problems.append(f"column {text}: repeats column {headers[places[name]]}; remove or rename one")
        places.setdefault(name, index)

    # Ignoring "Weight (mg)" would be as wrong as reading it as grams.
    misnamed = set()
    for text in columns.extra:
        column, unit = vocabulary.resembled(text) or (None, "")
        if column and column not in columns.known:
            misnamed.add(column)
            problems.append(f"column {text}: {_wrong_unit(column, unit)}")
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


def _clock_columns(headers: list[str], vocabulary: Vocabulary) -> dict[int, str]:
    """Columns that give the time of day for a date column, as chain-of-custody forms do."""
    keys = [key(header) for header in headers]
    clocks = {}
    for header, name in zip(headers, keys, strict=True):
        twin = name.replace("date", "time")
        if twin != name and twin in keys and (column := vocabulary.column(header)):
            clocks[keys.index(twin)] = column
    return clocks
