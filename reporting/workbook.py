"""Tables as an XLSX workbook in which text is never a formula."""

import math
import re
from collections.abc import Mapping
from datetime import datetime
from pathlib import Path

from openpyxl import Workbook
from openpyxl.styles import Font, PatternFill
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.header_footer import HeaderFooterItem
from openpyxl.worksheet.worksheet import Worksheet

from ..formats.atomic import replacing
from .tables import Sheet, Value

NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
WIDEST = 60  # characters


def write_workbook(path: Path, sheets: Mapping[str, Sheet], notice: str) -> None:
    """`notice` heads every printed page."""
    workbook = Workbook()
    workbook.remove(workbook.worksheets[0])
    for name, sheet in sheets.items():
        worksheet: Worksheet = workbook.create_sheet(name)
        _fill(worksheet, sheet)
        worksheet.HeaderFooter.oddHeader = header = HeaderFooterItem()
        header.center.text = notice or None
    with replacing(path) as draft:
        workbook.save(draft)


def _fill(worksheet: Worksheet, sheet: Sheet) -> None:
    rows = [[_stored(value) for value in row] for row in (sheet.header, *sheet.rows)]
    for y, row in enumerate(rows, 1):
        for x, value in enumerate(row, 1):
            cell = worksheet.cell(y, x, value)
            if isinstance(value, str):
                cell.data_type = "s"
                if value.startswith(("=", "+", "-", "@")):
                    cell.quotePrefix = True  # or editing the cell would make a formula of it
    for x, column in enumerate(zip(*rows, strict=True), 1):
        longest = max(len(value) if isinstance(value, str) else 10 for value in column)
        worksheet.column_dimensions[get_column_letter(x)].width = min(longest, WIDEST) + 3
        worksheet.cell(1, x).font = Font(bold=True)
        worksheet.cell(1, x).fill = PatternFill("solid", fgColor="EEF2F6")
    worksheet.freeze_panes = "A2"
    worksheet.auto_filter.ref = worksheet.dimensions


def _stored(value: Value) -> str | float | None:
    match value:
        case bool():
            return "yes" if value else "no"
        case datetime():  # a spreadsheet's own times have no offset
            return value.isoformat(timespec="seconds")
        case float() if not math.isfinite(value):
            return None
        case str():
            return NOT_IN_XML.sub("\ufffd", value) or None
    return value
