"""The PDF's font, and fitting text to it."""

from functools import cache, lru_cache
from importlib.util import find_spec
from pathlib import Path

from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFont

REGULAR, BOLD = "DejaVuSans", "DejaVuSans-Bold"


@cache
def register_fonts() -> frozenset[int]:
    """Returns the characters that can be printed. The files are matplotlib's, which is slow to import."""
    spec = find_spec("matplotlib")
    assert spec is not None and spec.origin is not None
    folder = Path(spec.origin).parent / "mpl-data" / "fonts" / "ttf"
    regular, bold = (TTFont(name, str(folder / f"{name}.ttf")) for name in (REGULAR, BOLD))
    pdfmetrics.registerFont(regular)
    pdfmetrics.registerFont(bold)
    return frozenset(regular.face.charToGlyph or ()) & frozenset(bold.face.charToGlyph or ())


def printable(text: str) -> str:
    """A character that the font lacks is given by number, so that two names never print as the same boxes."""
    if text.isascii() and text.isprintable():
        return text
    known = register_fonts()
    return "".join(
        " "
        if each.isspace()
        else each
        if ord(each) in known and each.isprintable()
        else f"[U+{ord(each):04X}]"
        for each in text
    )


@lru_cache(maxsize=20_000)
def width_of(text: str, font: str, size: float) -> float:
    return pdfmetrics.stringWidth(text, font, size)


def wrap(text: str, width: float, font: str, size: float) -> list[str]:
    """Lines that fit. A word that is too long by itself is broken."""
    lines = []
    for paragraph in text.splitlines() or [""]:
        line = ""
        for word in printable(paragraph).split(" "):
            longer = f"{line} {word}" if line else word
            if width_of(longer, font, size) <= width:
                line = longer
                continue
            lines += [line] if line else []
            *whole, line = _pieces(word, width, font, size)
            lines += whole
        lines.append(line)
    return lines


def _pieces(word: str, width: float, font: str, size: float) -> list[str]:
    pieces = [""]
    for letter in word:
        if pieces[-1] and width_of(pieces[-1] + letter, font, size) > width:
            # A chemical name breaks best after a hyphen.
            head, hyphen, tail = pieces[-1].rpartition("-")
            pieces[-1:] = [head + hyphen, tail] if head else [pieces[-1], ""]
        pieces[-1] += letter
    return pieces
