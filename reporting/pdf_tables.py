"""The PDF's tables. Cells are plain strings, wrapped here, so nothing in them is ever read as markup."""

from collections.abc import Sequence
from typing import Any

from reportlab.platypus import Flowable, Table

from . import document as doc
from .drawing import GREY, INK, PAGE_WIDTH
from .pdf_text import BOLD, REGULAR, printable, width_of, wrap

BACKGROUNDS = {"good": "#e7f3ea", "warn": "#fcf1d4", "bad": "#fbe3e0"}
SIZE = 6.8
PADDING = 3.0
LONGEST_WORD = 125.0  # points; a longer one is broken
WHOLE = (0, 0), (-1, -1)
PLAIN: list[Any] = [
    ("FONT", *WHOLE, REGULAR, SIZE, 1.22 * SIZE),
    ("TEXTCOLOR", *WHOLE, INK),
    ("VALIGN", *WHOLE, "TOP"),
    ("LEFTPADDING", *WHOLE, PADDING),
    ("RIGHTPADDING", *WHOLE, PADDING),
    ("TOPPADDING", *WHOLE, 1.1),
    ("BOTTOMPADDING", *WHOLE, 1.4),
]


def data_table(table: doc.Table) -> Table:
    rows = [[doc.Cell(column.title, "strong") for column in table.columns], *table.rows]
    style = [
        *PLAIN,
        ("BACKGROUND", (0, 0), (-1, 0), "#eef2f6"),
        ("VALIGN", (0, 0), (-1, 0), "BOTTOM"),
        ("LINEBELOW", *WHOLE, 0.3, "#dde3e9"),
        *(("ALIGN", (x, 0), (x, -1), "RIGHT") for x, column in enumerate(table.columns) if column.numeric),
    ]
    return _fitted(rows, _widths(rows, headed=True), style, repeatRows=1)


def facts_table(facts: doc.Facts) -> Table:
    cells = [cell for label, value in facts.pairs for cell in (doc.Cell(label, "quiet"), doc.Cell(value))]
    length = 2 * facts.across
    cells += [doc.Cell("")] * (-len(cells) % length)
    rows = [cells[start : start + length] for start in range(0, len(cells), length)]
    widths = [110.0, PAGE_WIDTH - 110] if facts.across == 1 else _widths(rows, headed=False)
    return _fitted(rows, widths, list(PLAIN))


def blanks_table(labels: Sequence[str]) -> Table:
    pairs = [[*labels[start : start + 2], ""][:2] for start in range(0, len(labels), 2)]
    rows = [row for left, right in pairs for row in (["", "", ""], [left, "", right])]
    lines = [("LINEABOVE", (x, y), (x, y), 0.5, INK) for y, row in enumerate(rows) for x in (0, 2) if row[x]]
    widths = [PAGE_WIDTH / 2 - 15, 30, PAGE_WIDTH / 2 - 15]
    return Table(rows, widths, [18, 12] * len(pairs), style=[*PLAIN, ("TEXTCOLOR", *WHOLE, GREY), *lines])


def letterhead(left: Sequence[Flowable], right: Sequence[Flowable]) -> Table:
    style = [*PLAIN, ("LEFTPADDING", *WHOLE, 0), ("RIGHTPADDING", *WHOLE, 0)]
    return Table([[left, right or ""]], [0.62 * PAGE_WIDTH, 0.38 * PAGE_WIDTH], style=style)


def _fitted(
    rows: Sequence[Sequence[doc.Cell]], widths: list[float], style: list[Any], **options: Any
) -> Table:
    texts = []
    for y, row in enumerate(rows):
        room = [width - 2 * PADDING + 0.01 for width in widths]
        texts.append(["\n".join(wrap(cell.text, room[x], _font(cell), SIZE)) for x, cell in enumerate(row)])
        for x, cell in enumerate(row):
            if _font(cell) == BOLD:
                style.append(("FONTNAME", (x, y), (x, y), BOLD))
            if cell.tone == "quiet":
                style.append(("TEXTCOLOR", (x, y), (x, y), GREY))
            if cell.tone in BACKGROUNDS:
                style.append(("BACKGROUND", (x, y), (x, y), BACKGROUNDS[cell.tone]))
    taller_than_half_a_page = any(text.count("\n") > 35 for row in texts for text in row)
    return Table(
        texts,
        widths,
        style=style,
        splitInRow=int(taller_than_half_a_page),
        spaceBefore=2,
        spaceAfter=5,
        **options,
    )


def _font(cell: doc.Cell) -> str:
    return BOLD if cell.tone in ("strong", "bad") else REGULAR


def _widths(rows: Sequence[Sequence[doc.Cell]], *, headed: bool) -> list[float]:
    """Each column gets room for its longest word if it can. The rest goes first to those that need least."""
    columns = list(zip(*rows, strict=True))
    words = [_widest(column, " ") for column in columns]
    longest = LONGEST_WORD
    while sum(min(word, longest) for word in words) > PAGE_WIDTH:
        longest *= 0.95
    widths = [min(word, longest) for word in words]
    for skipped in (int(headed), 0):  # titles wrap sooner than values
        wanted = [_widest(column[skipped:], "\n") for column in columns]
        needy = sorted(range(len(columns)), key=lambda x: wanted[x] - widths[x])
        for served, x in enumerate(needy):
            share = (PAGE_WIDTH - sum(widths)) / (len(needy) - served)
            widths[x] += max(min(wanted[x] - widths[x], share), 0)
    scale = PAGE_WIDTH / sum(widths)
    return [width * scale for width in widths]


def _widest(cells: Sequence[doc.Cell], separator: str) -> float:
    widths = (
        width_of(printable(part), _font(cell), SIZE)
        for cell in cells
        for line in cell.text.splitlines()
        for part in line.split(separator)
    )
    return max(widths, default=0.0) + 2 * PADDING
