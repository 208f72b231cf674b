"""Numbers, limits, units and lists as a report prints them."""

import math
from collections.abc import Iterable
from datetime import datetime
from decimal import ROUND_HALF_EVEN, Decimal

from ..model.clock import local_text
from ..model.results import Check, Result

NONE = "–"
CORRELATIONS = ("r", "r_squared")


def rounded(value: float, figures: int = 3) -> str:
    """To significant figures, half to even, without an exponent.

    The tie is judged on the decimal value: 2.675 is a tie, though its binary form lies just below.
    """
    if value == 0 or not math.isfinite(value):
        return f"{abs(value):g}"
    exact = Decimal(f"{value:.13g}")
    result = _to_figures(_to_figures(exact, figures), figures)  # 9.996 gains a digit on its way to 10.0
    return f"{result:f}"


def _to_figures(value: Decimal, figures: int) -> Decimal:
    return value.quantize(Decimal(1).scaleb(value.adjusted() - figures + 1), ROUND_HALF_EVEN)


def plain(value: float | None, figures: int = 4) -> str:
    """A setting or a limit, without trailing zeros."""
    if value is None:
        return ""
    text = rounded(value, figures)
    return text.rstrip("0").rstrip(".") if "." in text else text


def concentration(result: Result, figures: int) -> str:
    if result.detected and result.value is not None:
        return rounded(result.value, figures)
    return f"< {rounded(result.rl, figures)}" if result.rl else "not detected"


def check_value(check: Check) -> str:
    """With enough figures that a miss never prints as the limit that it missed, or a pass as a miss."""
    value = check.value
    if value is None:
        return NONE
    if check.check == "levels":
        return plain(value)
    ends = [end for end in (check.low, check.high) if end is not None]
    if abs(value) < 1 and any(abs(end) >= 5 for end in ends):  # a percentage near zero
        candidates = [f"{round(value, places) + 0.0:.{places}f}" for places in range(2, 9)]
    elif abs(value) < 0.1 and check.low is not None and check.low < 0:  # a shift in minutes
        candidates = [f"{round(value, places) + 0.0:.{places}f}" for places in range(3, 9)]
    else:
        candidates = [
            rounded(value, figures) for figures in range(4 if check.check in CORRELATIONS else 3, 10)
        ]

    def side(number: float, end: float) -> int:
        return int(number > end) - int(number < end)

    tolerated = 1 if check.verdict == "pass" else 0  # a pass may print as its limit
    for text in candidates:
        sides = [(side(float(text), float(plain(end, 6))), side(value, end)) for end in ends]
        if all(abs(shown - true) <= tolerated for shown, true in sides):
            return text
    return candidates[0]


def limits(check: Check) -> str:
    """A check does not say whether its upper limit is itself allowed, so the words claim neither."""
    low, high = plain(check.low, 6), plain(check.high, 6)
    if low == high:
        return low
    if low and high:
        return f"±{high}" if low == f"-{high}" else f"{low} to {high}"
    return f"min {low}" if low else f"max {high}" if high else ""


def unit_text(unit: str) -> str:
    return unit.replace("ug", "µg").replace("m3", "m³")


def when(at: datetime | None) -> str:
    return local_text(at) if at else ""


def minutes(time_s: float | None) -> str:
    return "" if time_s is None else f"{time_s / 60:.3f}"


def counted(number: int, noun: str, plural: str = "") -> str:
    return f"{number} {noun if number == 1 else plural or noun + 's'}"


def listed(words: Iterable[str]) -> str:
    *others, last = list(dict.fromkeys(words)) or [""]
    return f"{', '.join(others)} and {last}" if others else last


def run_numbers(seqs: Iterable[int]) -> str:
    """As in "runs 3, 7 to 12 and 15"."""
    spans: list[list[int]] = []
    for seq in sorted(set(seqs)):
        if spans and spans[-1][-1] == seq - 1:
            spans[-1].append(seq)
        else:
            spans.append([seq])
    words = [word for s in spans for word in ([f"{s[0]} to {s[-1]}"] if len(s) > 2 else map(str, s))]
    return f"{'run' if sum(map(len, spans)) == 1 else 'runs'} {listed(words)}"


def stopped(text: str) -> str:
    """With a full stop. The first letter keeps its case, since it may begin a name such as n-Pentane."""
    return text if text.endswith((".", "?", "!")) else f"{text}."
