"""The report as a PDF, with its font embedded."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

from reportlab.lib.colors import HexColor
from reportlab.lib.pagesizes import A4, LETTER
from reportlab.lib.styles import ParagraphStyle
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import (
    BaseDocTemplate,
    CondPageBreak,
    Flowable,
    Frame,
    KeepTogether,
    PageBreak,
    PageTemplate,
    Paragraph,
    Spacer,
)  # fmt: skip

from ..formats.atomic import replacing
from . import document as doc
from .drawing import BLUE, GREY, INK, PAGE_WIDTH, RED, Dot, Drawing, Label, Line
from .pdf_tables import BACKGROUNDS, blanks_table, data_table, facts_table, letterhead
from .pdf_text import BOLD, REGULAR, printable, register_fonts, wrap

MARGIN = 52.0
LONG_GROUP = 56  # rows; a longer table starts where it can, and runs on


def write_pdf(path: Path, document: doc.Document, paper: str) -> None:
    register_fonts()
    size = A4 if paper == "a4" else LETTER
    left = (size[0] - PAGE_WIDTH) / 2
    frame = Frame(left, MARGIN, PAGE_WIDTH, size[1] - 2 * MARGIN, 0, 0, 0, 0)
    page = PageTemplate(frames=[frame], onPageEnd=lambda canvas, _: _margins(canvas, document, left, size[1]))
    with replacing(path) as draft:
        BaseDocTemplate(
            str(draft),
            pagesize=size,
            pageTemplates=[page],
            title=f"{document.title}, {document.subtitle}",
            author=document.letterhead[0] if document.letterhead else "",
            subject=doc.SIMULATED if document.simulated else "",
            creator="Sparge",
            initialFontName=REGULAR,
        ).build(list(_story(document)), canvasmaker=_CountingCanvas)


class _CountingCanvas(Canvas):
    """Each footer refers to a form, which is filled in once the number of pages is known."""

    def save(self) -> None:
        self.beginForm("pages")
        self.setFont(REGULAR, 6.5)
        self.setFillColor(GREY)
        self.drawString(0, 2, str(self.getPageNumber() - 1))
        self.endForm()
        super().save()


def _margins(canvas: Canvas, document: doc.Document, left: float, height: float) -> None:
    right = left + PAGE_WIDTH
    canvas.saveState()
    canvas.setFont(REGULAR, 6.5)
    canvas.setFillColor(GREY)
    if canvas.getPageNumber() > 1:
        for row, text in enumerate([document.subtitle, *document.letterhead[:1]]):
            canvas.drawString(left, height - 38 + 8 * row, wrap(text, PAGE_WIDTH / 2, REGULAR, 6.5)[0])
    canvas.drawString(left, 32, printable(document.footer))
    canvas.drawRightString(right - 14, 32, f"Page {canvas.getPageNumber()} of ")
    if document.simulated:
        canvas.setFont(BOLD, 8)
        canvas.setFillColor(RED)
        canvas.drawRightString(right, height - 38, doc.SIMULATED)
    canvas.translate(right - 14, 30)
    canvas.doForm("pages")
    canvas.restoreState()


def _story(document: doc.Document) -> Iterator[Flowable]:
    title = [_paragraph(document.title, 18, BOLD), _paragraph(document.subtitle, 9.5, textColor=GREY)]
    address = [
        _paragraph(line, 8, REGULAR if index else BOLD, alignment=2, spaceAfter=0)
        for index, line in enumerate(document.letterhead)
    ]
    yield letterhead(title, address)
    for number, section in enumerate(document.sections, 1):
        yield PageBreak() if section.new_page else CondPageBreak(150)
        heading = _SectionTitle(f"{number}  {section.title}")
        first, *others = section.blocks
        # A title must not be left behind when its first group moves to the next page.
        yield from _group(first, [heading]) if isinstance(first, doc.Group) else [heading, *_flow([first])]
        yield from _flow(others)


def _flow(blocks: Sequence[doc.Block]) -> Iterator[Flowable]:
    for block in blocks:
        match block:
            case doc.Heading(text):
                yield _paragraph(text, 9.5, BOLD, spaceBefore=10, spaceAfter=3)
            case doc.Text(text, tone) if tone in BACKGROUNDS:
                box = {"backColor": BACKGROUNDS[tone], "borderPadding": 6, "leftIndent": 6, "rightIndent": 6}
                yield _paragraph(text, 8.5, spaceBefore=10, spaceAfter=11, **box)
            case doc.Text(text, "quiet"):
                yield _paragraph(text, 7, textColor=GREY)
            case doc.Text(text):
                yield _paragraph(text, 8)
            case doc.Bullets(items):
                yield from (_paragraph(item, 8, bullet="•", leftIndent=10, spaceAfter=2) for item in items)
            case doc.Facts() if block.pairs:
                yield facts_table(block)
            case doc.Table():
                yield data_table(block)
            case doc.Figures(drawings):
                yield from map(_Pictures, _lines_of(drawings))
            case doc.Blanks(labels):
                yield from (Spacer(1, 4), blanks_table(labels), Spacer(1, 12))
            case doc.Group():
                yield from _group(block, [])


def _group(group: doc.Group, before: list[Flowable]) -> list[Flowable]:
    flowables = [*before, *_flow(group.blocks)]
    rows = sum(len(block.rows) for block in group.blocks if isinstance(block, doc.Table))
    rows += sum(len(block.drawings) for block in group.blocks if isinstance(block, doc.Figures))
    rows += sum(3 * len(block.items) for block in group.blocks if isinstance(block, doc.Bullets))
    return [CondPageBreak(200), *flowables] if rows > LONG_GROUP else [KeepTogether(flowables)]


def _paragraph(
    text: str, size: float, font: str = REGULAR, bullet: str | None = None, **style: Any
) -> Paragraph:
    style = {"textColor": INK, "spaceAfter": 4, "bulletFontName": REGULAR, "bulletFontSize": size, **style}
    markup = "<br/>".join(escape(printable(line)) for line in text.splitlines())
    return Paragraph(
        markup, ParagraphStyle("", fontName=font, fontSize=size, leading=1.3 * size, **style), bullet
    )


def _lines_of(drawings: Sequence[Drawing]) -> list[list[Drawing]]:
    lines: list[list[Drawing]] = []
    for drawing in drawings:
        if not lines or sum(each.width for each in lines[-1]) + drawing.width > PAGE_WIDTH:
            lines.append([])
        lines[-1].append(drawing)
    return lines


class _SectionTitle(Flowable):
    def __init__(self, text: str) -> None:
        super().__init__()
        self.text, self.width, self.height = text, PAGE_WIDTH, 22
        self.spaceBefore = 16

    def draw(self) -> None:
        canvas = self.canv
        canvas.bookmarkHorizontal(self.text, 0, self.height)
        canvas.addOutlineEntry(self.text, self.text)
        canvas.setFont(BOLD, 12)
        canvas.setFillColor(BLUE)
        canvas.setStrokeColor(BLUE)
        canvas.drawString(0, 10, self.text)
        canvas.line(0, 6, self.width, 6)


class _Pictures(Flowable):
    """Drawings side by side."""

    def __init__(self, drawings: list[Drawing]) -> None:
        super().__init__()
        self.drawings, self.width, self.height = drawings, PAGE_WIDTH, max(each.height for each in drawings)

    def draw(self) -> None:
        self.canv.translate(0, self.height)
        self.canv.setLineJoin(1)
        for drawing in self.drawings:
            for shape in drawing.shapes:
                _draw(self.canv, shape)
            self.canv.translate(drawing.width, 0)


def _draw(canvas: Canvas, shape: Line | Dot | Label) -> None:
    canvas.saveState()
    match shape:
        case Line(points, colour, width, fill, broken) if len(points):
            canvas.setStrokeColor(HexColor(colour or fill))
            canvas.setFillColor(HexColor(fill or colour))
            canvas.setLineWidth(width)
            # Written as operators, since reportlab's own path takes several times as long.
            steps = (
                f"{x:.2f} {-y:.2f} {'m' if index == 0 or (broken and index % 2 == 0) else 'l'}"
                for index, (x, y) in enumerate(points.tolist())
            )
            canvas.addLiteral("\n".join([*steps, "f" if fill else "S"]))
        case Dot(x, y, colour):
            canvas.setFillColor(HexColor(colour))
            canvas.circle(x, -y, 1.5, stroke=0, fill=1)
        case Label(x, y, text, anchor, size, colour, upright):
            canvas.setFillColor(HexColor(colour))
            canvas.setFont(REGULAR, size)
            canvas.translate(x, -y)
            canvas.rotate(90 * upright)
            write = {
                "start": canvas.drawString,
                "middle": canvas.drawCentredString,
                "end": canvas.drawRightString,
            }
            write[anchor](0, 0, printable(text))
    canvas.restoreState()
