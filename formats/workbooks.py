"""XLSX, XLS and ODS sheets as rows of cells.

Calamine gives values without their formats, and gives an error or an uncalculated formula as an empty cell.
So 12 % would arrive as 0.12 and #DIV/0! as "use the default". For XLSX the sheet's XML supplies the rest.
"""

import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from itertools import accumulate
from xml.etree import ElementTree

from ..model.errors import InputError
from .grid import Cell, Line, cell_text, is_blank, trim
from .limits import MAX_CELLS, MAX_TABLE_BYTES, MAX_TABLE_ROWS, check_count, check_size, unzip

_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_BUILT_IN_FORMATS = {"9": "0%", "10": "0.00%"}
_LITERALS = re.compile(r'"[^"]*"|\\.|\[[^]]*]')

_Shown = dict[tuple[int, int], str]  # by row and column, counted from 1


@dataclass(frozen=True)
class Sheet:
    name: str
    lines: list[Line]
    formats_known: bool


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _OLE))


def read_sheets(data: bytes, source: str) -> list[Sheet]:
    """The visible sheets."""
    check_size(len(data), MAX_TABLE_BYTES, source)
    parts = unzip(data, source, lambda name: name.endswith((".xml", ".rels"))) if data[:4] == _ZIP else {}
    try:
        if "content.xml" in parts:
            _check_ods_extent(parts["content.xml"], source)
        shown = _shown_differently(parts, source) if "xl/workbook.xml" in parts else {}
        return [
            Sheet(name, _lines(rows, shown.get(name, {})), name in shown)
            for name, rows in _sheet_values(data, source)
        ]
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in calamine's Rust is not an Exception
        raise InputError(f"{source}: is not a readable XLSX, XLS or ODS workbook ({error})") from None


def _sheet_values(data: bytes, source: str) -> Iterator[tuple[str, list[list]]]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
    for about in workbook.sheets_metadata:
        if about.visible == SheetVisibleEnum.Visible and about.typ == SheetTypeEnum.WorkSheet:
            sheet = workbook.get_sheet_by_name(about.name)
            last_row, last_column = sheet.end or (0, 0)
            _check_extent(last_row + 1, last_column + 1, source)
            yield about.name, sheet.to_python(skip_empty_area=False)


def _check_extent(rows: int, columns: int, source: str) -> None:
    check_count(rows, MAX_TABLE_ROWS, "rows", source)
    check_count(rows * columns, MAX_CELLS, "cells", source)


def _check_ods_extent(xml: bytes, source: str) -> None:
    """A few bytes of ODS can repeat a cell a billion times, and calamine would build each one."""
    rows = columns = 0
    for _, element in ElementTree.iterparse(io.BytesIO(xml)):
        if element.tag.endswith("}table"):
            rows = columns = 0
        elif element.tag.endswith("}table-row"):
            rows += _repeats(element)
            ends = accumulate(map(_repeats, element))
            filled = [end for end, cell in zip(ends, element, strict=True) if _has_value(cell)]
            if filled:
                columns = max(columns, filled[-1])
                _check_extent(rows, columns, source)
            element.clear()


def _repeats(element: ElementTree.Element) -> int:
    return next((abs(int(value)) for key, value in element.items() if key.endswith("-repeated")), 1)


def _has_value(cell: ElementTree.Element) -> bool:
    return len(cell) > 0 or any("value" in key or key.endswith("}formula") for key in cell.attrib)


def _lines(rows: list[list], shown: _Shown) -> list[Line]:
    cells = [[_cell(value) for value in row] for row in rows]
    for (row, column), text in shown.items():
        cells.extend([] for _ in range(row - len(cells)))
        cells[row - 1].extend([""] * (column - len(cells[row - 1])))
        cells[row - 1][column - 1] = text
    width = max(map(len, cells), default=0)
    return [Line(n, row + [""] * (width - len(row))) for n, row in enumerate(cells, 1) if not is_blank(row)]


def _cell(value: object) -> Cell:
    match value:
        case bool():
            return str(value).upper()
        case int() | float():
            return float(value)
        case datetime():  # stored as a fraction of a day, so 08:00 may come back as 07:59:59.999
            return (value + timedelta(milliseconds=500)).isoformat(timespec="seconds")
        case date() | time():
            return value.isoformat()
        case _:
            return trim(str(value))


def _shown_differently(parts: dict[str, bytes], source: str) -> dict[str, _Shown]:
    """For each sheet, the cells that the user sees as something other than their bare value."""
    formats = _number_formats(parts.get("xl/styles.xml", b"<none/>"))
    links = ElementTree.fromstring(parts["xl/_rels/workbook.xml.rels"])
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    shown = {}
    for sheet in ElementTree.fromstring(parts["xl/workbook.xml"]).iterfind("{*}sheets/{*}sheet"):
        target = next(targets[value] for key, value in sheet.items() if key.endswith("}id"))
        xml = parts.get(target[1:] if target.startswith("/") else f"xl/{target}")
        if xml and sheet.get("state", "visible") == "visible":
            shown[sheet.get("name", "")] = _scan_sheet(xml, formats, source)
    return shown


def _number_formats(styles: bytes) -> dict[str, str]:
    """Each cell style's number format, less its literal text."""
    root = ElementTree.fromstring(styles)
    own = root.iterfind("{*}numFmts/{*}numFmt")
    codes = _BUILT_IN_FORMATS | {code.get("numFmtId", ""): code.get("formatCode", "") for code in own}
    return {
        str(index): _LITERALS.sub("", codes.get(style.get("numFmtId", ""), ""))
        for index, style in enumerate(root.iterfind("{*}cellXfs/{*}xf"))
    }


def _scan_sheet(xml: bytes, formats: dict[str, str], source: str) -> _Shown:
    shown, rows, columns = {}, 0, 0
    for row, column, cell in _filled_cells(xml):
        if row > rows or column > columns:
            # Calamine would allocate the whole rectangle, however empty.
            rows, columns = max(rows, row), max(columns, column)
            _check_extent(rows, columns, source)
        if text := _as_shown(cell, formats.get(cell.get("s", "0"), "")):
            shown[row, column] = text
    return shown


def _filled_cells(xml: bytes) -> Iterator[tuple[int, int, ElementTree.Element]]:
    row = 0
    for _, element in ElementTree.iterparse(io.BytesIO(xml)):
        if element.tag.rpartition("}")[2] != "row":
            continue
        row, column = int(element.get("r", row + 1)), 0
        for cell in element:
            place = re.fullmatch(r"([A-Z]+)(\d+)", cell.get("r", "").upper())
            row, column = (int(place[2]), _column_number(place[1])) if place else (row, column + 1)
            if len(cell):
                yield row, column, cell
        element.clear()


def _column_number(letters: str) -> int:
    return sum((ord(letter) - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))


def _as_shown(cell: ElementTree.Element, number_format: str) -> str | None:
    kind, value = cell.get("t", "n"), cell.findtext("{*}v")
    if kind == "e":
        return value
    if kind != "n":
        return None
    if not value:
        formula = cell.findtext("{*}f")
        return None if formula is None else f"={formula}"
    if "%" in number_format:
        return f"{cell_text(float(value) * 100)}%"
    if re.fullmatch("00+", number_format) and value.isdecimal():
        return value.zfill(len(number_format))
    return None
