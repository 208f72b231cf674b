"""Whether a line under the header is a row of the table, with each cell in its own column."""

import re
from collections.abc import Collection

from .grid import Line, cell_text, filled_width, quoted
from .layout import Found
from .numerals import is_number

_TOTALS = re.compile(r"(grand )?totals?:?|sum(me)?:?", re.IGNORECASE)
_NOTE = re.compile(
    r"""[-=_*`~.]{3,}$ | (notes?|comments?|analyst): | (printed|exported|generated)[ :] | \w+ed\ by\b
    | end\ of\ (report|list|file|data) | page\ \d+\ of""",
    re.IGNORECASE | re.VERBOSE,
)
_HABIT = 3  # so many complete rows show that the file's writer leaves no cell out


class Shape:
    def __init__(self, found: Found, headers: list[str], required: Collection[int]) -> None:
        self._found, self._headers, self._required = found, headers, required
        self._complete = [line for line in found.body if len(line.cells) >= len(headers)]

    def is_passed_over(self, line: Line) -> bool:
        """A comment, or the header again."""
        is_alone = filled_width(line.cells) == 1 < len(self._headers)
        is_comment = is_alone and cell_text(line.cells[0]).startswith("# ")
        return is_comment or line.cells == self._found.header.cells

    def fault(self, line: Line) -> tuple[str, str] | None:
        """The column and the cause."""
        headers, delimiter, filled = self._headers, self._found.delimiter, filled_width(line.cells)
        if filled > len(headers):
            cause = f"{quoted(line.cells[filled - 1])} has no header: the header has {len(headers)} columns"
            hint = f"; put quotes round a value that contains {delimiter!r}"
            return str(filled), cause + (hint if delimiter else "")
        label, *others = (cell_text(cell) for cell in line.cells if cell != "")
        if line is self._found.body[-1] and _TOTALS.fullmatch(label) and all(map(is_number, others)):
            return headers[0], "looks like a row of totals; delete it, or rename the sample"
        if not others and _NOTE.match(label):
            return headers[0], f"{quoted(label)} looks like a note; delete it, or rename the sample"
        if len(line.cells) < len(headers) and (doubt := self._doubt(line)):
            cause = f"the row ends after {len(line.cells)} of the header's {len(headers)} columns"
            return headers[len(line.cells)], f"{cause}, {doubt}; give each empty cell its {delimiter!r}"
        return None

    def _doubt(self, line: Line) -> str | None:
        """Why a short row cannot be taken to leave out only empty cells at its end."""
        width, last = len(line.cells), cell_text(line.cells[-1])
        is_only_one = len(self._complete) == len(self._found.body) - 1
        if any(index >= width for index in self._required):
            return "without one that is required"
        if width == 1 and re.search(r"[,;\t|]", last):
            return "and may use another delimiter"
        if is_only_one and self._complete and line is self._found.body[-1] and self._found.ends_in_mid_line:
            return "and the file may have been cut off"
        if is_only_one and len(self._complete) >= _HABIT and width > 1 and self._fits_next(last, width):
            return f"so {quoted(last)} may belong further right"
        return None

    def _fits_next(self, text: str, width: int) -> bool:
        """Whether a short row's last cell is as much at home in the next column as in its own."""
        own, following = ([cell_text(line.cells[at]) for line in self._complete] for at in (width - 1, width))
        return text not in own and (any(map(is_number, following)) if is_number(text) else text in following)
