"""Vector drawings simple enough for SVG and PDF alike. Lengths are points, measured from the top left."""

import math
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ..model.signals import Floats

PAGE_WIDTH = 504.0  # fits inside the margins of both Letter and A4
INK, GREY, FAINT = "#1b2733", "#5d6b79", "#c3ccd5"
BLUE, RED, GREEN = "#1d5c96", "#b3261e", "#1f7a4d"
LETTER_WIDTH = 0.55  # of the font's size, on average


@dataclass(frozen=True, eq=False)
class Line:
    points: Floats  # a row of x and y for each
    colour: str = INK
    width: float = 0.4
    fill: str = ""
    broken: bool = False  # each two points are a stroke of their own


@dataclass(frozen=True)
class Dot:
    x: float
    y: float
    colour: str = BLUE


@dataclass(frozen=True)
class Label:
    x: float
    y: float
    text: str
    anchor: Literal["start", "middle", "end"] = "start"
    size: float = 6.0
    colour: str = GREY
    upright: bool = False  # reads from the bottom up


@dataclass
class Drawing:
    width: float
    height: float
    description: str
    shapes: list[Line | Dot | Label] = field(default_factory=list)


@dataclass(frozen=True)
class Axes:
    """A rectangle of a drawing, and the values that it spans. What lies outside is drawn on its edge."""

    drawing: Drawing
    left: float
    top: float
    right: float
    bottom: float
    x_span: tuple[float, float]
    y_span: tuple[float, float]

    def x(self, value: float) -> float:
        return float(np.interp(value, self.x_span, (self.left, self.right)))

    def y(self, value: float) -> float:
        return float(np.interp(value, self.y_span, (self.bottom, self.top)))

    def points(self, xs: ArrayLike, ys: ArrayLike) -> Floats:
        across = np.interp(np.asarray(xs, float), self.x_span, (self.left, self.right))
        down = np.interp(np.asarray(ys, float), self.y_span, (self.bottom, self.top))
        return np.column_stack((across, down))

    def frame(self, x_title: str, *, y_ticks: bool = True) -> None:
        shapes = self.drawing.shapes
        marks = [(self.left, self.top), (self.left, self.bottom)]
        marks += [(self.left, self.bottom), (self.right, self.bottom)]
        for value, text in ticks(*self.x_span, (self.right - self.left) / 26):
            x = self.x(value)
            marks += [(x, self.bottom), (x, self.bottom + 2)]
            shapes.append(Label(x, self.bottom + 8, text, "middle", 5.5))
        for value, text in ticks(*self.y_span, (self.bottom - self.top) / 14) if y_ticks else ():
            y = self.y(value)
            marks += [(self.left - 2, y), (self.left, y)]
            shapes.append(Label(self.left - 3, y + 2, text, "end", 5.5))
        shapes.append(Line(np.array(marks), GREY, broken=True))
        shapes.append(Label(self.right, self.bottom + 15, x_title, "end", 5.5))


def ticks(low: float, high: float, most: float) -> list[tuple[float, str]]:
    """Round values between two ends, with their labels."""
    rough = (high - low) / max(most, 2)
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(power * each for each in (1, 2, 5, 10) if power * each >= rough)
    values = [step * n for n in range(math.ceil(low / step), math.floor(high / step) + 1)]
    scale, prefix = next(((s, p) for s, p in ((1e9, "G"), (1e6, "M"), (1e3, "k")) if step >= s), (1, ""))
    return [(value, f"{value / scale:.8g}{prefix}" if value else "0") for value in values]


def padded(low: float, high: float, share: float = 0.04) -> tuple[float, float]:
    margin = (high - low) * share or abs(high) * share or 1.0
    return low - margin, high + margin


def decimated(xs: Floats, ys: Floats, columns: int) -> tuple[Floats, Floats]:
    """The lowest and highest point of each column, in their order, so that no peak loses its height."""
    if len(xs) <= 2 * columns:
        return xs, ys
    size = -(-len(ys) // columns)
    blocks = np.pad(ys, (0, -len(ys) % size), mode="edge").reshape(-1, size)
    starts = np.arange(len(blocks)) * size
    kept = np.unique(np.r_[0, starts + blocks.argmin(axis=1), starts + blocks.argmax(axis=1), len(ys) - 1])
    return xs[kept], ys[kept]


def spread(wanted: list[float], gap: float, low: float, high: float) -> list[float]:
    """Places at least `gap` apart and as near as can be to those wanted, which are in order."""
    groups: list[list[float]] = []  # of neighbours that touch: where each would have the group begin
    for index, place in enumerate(wanted):
        groups.append([place - index * gap])
        while len(groups) > 1 and np.mean(groups[-2]) > np.mean(groups[-1]):
            last = groups.pop()
            groups[-1] += last
    latest = high - gap * (len(wanted) - 1)
    starts = [max(min(float(np.mean(group)), latest), low) for group in groups for _ in group]
    return [start + index * gap for index, start in enumerate(starts)]


def shortened(text: str, letters: int) -> str:
    return text if len(text) <= letters else text[: letters - 1] + "…"
