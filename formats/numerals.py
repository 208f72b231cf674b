"""Numbers as they are written with a decimal point or a decimal comma."""

import math
import re
from collections.abc import Iterable

_SPACES = re.compile(r"(?<=\d)[ \u00a0\u202f\u2009'’](?=\d{3}(?!\d))")  # 1 234 and 1'234
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_SPELLINGS = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group}]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?"
    )
    for mark, group in (".,", ",.")
}


def is_number(text: str) -> bool:
    return bool(_possible_marks(_tidy(text)))


def proven_marks(texts: Iterable[str]) -> set[str]:
    """The decimal marks that these cells prove to be in use. 1.234 proves nothing; 1.23 and 0.234 do."""
    possible = (_possible_marks(_tidy(text)) for text in texts if "." in text or "," in text)
    return {marks[0] for marks in possible if len(marks) == 1}


def parse_number(text: str, mark: str | None) -> float:
    """`mark` settles 1.234 and 1,234. Raises ValueError with a cause that reads on from the quoted text."""
    text = _tidy(text)
    marks = _possible_marks(text)
    if not marks:
        raise ValueError("is not a number")
    if mark is None and _EITHER_WAY.fullmatch(text):
        whole, decimal = re.sub("[.,]", "", text), text.replace(",", ".")
        raise ValueError(
            f"may be {decimal} or {whole}, and the file does not show its decimal mark; "
            f"write {text}0 or {whole}"
        )
    mark = mark if mark in marks else marks[0]
    number = float(text.replace("," if mark == "." else ".", "").replace(",", "."))
    if not math.isfinite(number):
        raise ValueError("is too large a number")
    return number


def _tidy(text: str) -> str:
    return _SPACES.sub("", text.strip().replace("\u2212", "-"))


def _possible_marks(text: str) -> list[str]:
    return [mark for mark, spelling in _SPELLINGS.items() if spelling.fullmatch(text)]
