"""A report as plain data, which `html` and `pdf` both draw. Every string is text, never markup."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from .drawing import Drawing

Tone = Literal["", "good", "warn", "bad", "strong", "quiet"]

SIMULATED = "SIMULATED DATA: no real sample was analysed"


@dataclass(frozen=True)
class Cell:
    text: str
    tone: Tone = ""


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Text:
    """A paragraph. With the tone good, warn or bad it stands in a coloured box."""

    text: str
    tone: Tone = ""


@dataclass(frozen=True)
class Bullets:
    items: Sequence[str]


@dataclass(frozen=True)
class Facts:
    """Labelled values, `across` to a line."""

    pairs: Sequence[tuple[str, str]]
    across: int = 1


@dataclass(frozen=True)
class Column:
    title: str
    numeric: bool = False


@dataclass(frozen=True)
class Table:
    columns: Sequence[Column]
    rows: Sequence[Sequence[Cell]]


@dataclass(frozen=True)
class Figures:
    """Drawings that fill lines, as words do."""

    drawings: Sequence[Drawing]


@dataclass(frozen=True)
class Blanks:
    """Lines for a person to fill in."""

    labels: Sequence[str]


@dataclass(frozen=True)
class Group:
    """Blocks that share a page if they can."""

    blocks: Sequence["Block"]


Block = Heading | Text | Bullets | Facts | Table | Figures | Blanks | Group


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]
    new_page: bool = False


@dataclass(frozen=True)
class Document:
    title: str
    subtitle: str
    letterhead: Sequence[str]  # the laboratory's name, then its address
    footer: str
    simulated: bool
    sections: Sequence[Section]


def table(titles: Sequence[str], rows: Sequence[Sequence[str | Cell]], *, sparse: bool = False) -> Table:
    """A title that begins with > heads numbers. `sparse` leaves out the columns that hold nothing."""
    cells = [[each if isinstance(each, Cell) else Cell(each) for each in row] for row in rows]
    kept = [i for i in range(len(titles)) if not sparse or any(row[i].text for row in cells)]
    columns = [Column(titles[i].removeprefix(">"), titles[i].startswith(">")) for i in kept]
    return Table(columns, [[row[i] for i in kept] for row in cells])


def facts(pairs: Sequence[tuple[str, str]], across: int = 1) -> Facts:
    """Without those that have no value."""
    return Facts([(label, value) for label, value in pairs if value], across)


def titled(title: str, *blocks: Block) -> Group:
    return Group([Heading(title), *blocks])
