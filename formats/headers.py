"""Which column a header names, whatever its case, punctuation or synonym."""

import difflib
import re
import unicodedata
from collections.abc import Mapping, Sequence

from .dates import DateOrder

# By the suffix of a canonical column name.
_UNITS = {
    "g": "g gram grams",
    "mg": "mg",
    "ug": "ug",
    "kg": "kg",
    "l": "l liter liters litre litres",
    "ml": "ml cc",
    "ul": "ul",
    "pct": "pct percent",
    "psig": "psig",
    "psia": "psia",
    "kpa": "kpa",
    "inhg": "inhg",
    "torr": "torr mmhg",
    "c": "c degc celsius",
    "h": "h hr hrs hour hours",
    "min": "min mins minute minutes",
    "s": "s sec secs second seconds",
    "ms": "ms msec millisecond milliseconds",
}
_UNIT_OF_WORD = {word: unit for unit, words in _UNITS.items() for word in words.split()}
# What may stand in brackets after a column that has no unit, without changing its meaning.
_REMARKS = {"", "x", "fold", "optional", "required", "yn", "yesno", "counts", "pas", "su"}
_DATE_PATTERN = re.compile(r"(mmdd|ddmm|yyyymmdd)y*(hhmm(ss)?)?")
# Words that often head something else, so they yield to any other header for the same column.
_VAGUE = {"date", "time", "datetime", "timestamp", "status", "qc", "medium", "port", "path", "signal"}


def key(text: str) -> str:
    text = unicodedata.normalize("NFKC", text).casefold().replace("μ", "u").replace("%", "pct")
    return re.sub(r"[\W_]+", "", text)


def unit_named(word: str) -> str | None:
    return _UNIT_OF_WORD.get(key(word))


def column_unit(column: str) -> str | None:
    stem, _, suffix = column.rpartition("_")
    return suffix if stem and suffix in _UNITS and stem != "file" else None  # file_ms is not milliseconds


def split_bracket(header: str) -> tuple[str, str | None]:
    """Weight (g) as Weight and g."""
    match = re.fullmatch(r"([^(\[]+)[(\[]([^)\]]*)[)\]]\W*", header)
    return (match[1].strip(), match[2].strip()) if match else (header, None)


def declared_order(header: str) -> DateOrder | None:
    """The order that a header such as Collected (mm/dd/yyyy) states."""
    pattern = _DATE_PATTERN.fullmatch(key(split_bracket(header)[1] or ""))
    orders: dict[str, DateOrder] = {"mmdd": "mdy", "ddmm": "dmy"}
    return orders.get(pattern[1]) if pattern else None


class Vocabulary:
    def __init__(self, columns: Mapping[str, Sequence[str]]) -> None:
        self._names = {key(name): column for column, names in columns.items() for name in names}
        self._names |= {key(column): column for column in columns}
        for name, column in list(self._names.items()):
            self._names.setdefault(name.replace("date", "datetime"), column)  # Date/Time Collected
        self._identifiers = [key(name) for name in ("name", *columns.get("name", ()))]
        self._stems = dict(self._names)
        for name, column in self._names.items():
            if unit := column_unit(column):
                self._stems.setdefault(name.removesuffix(unit), column)

    def column(self, header: str) -> str | None:
        if key(header) in self._names:
            return self._names[key(header)]
        column, unit = self.resembled(header) or (None, "")
        if column is None:
            return None
        expected = column_unit(column)
        if expected:
            return column if unit_named(unit) == expected else None
        return column if key(unit) in _REMARKS or _DATE_PATTERN.fullmatch(key(unit)) else None

    def rank(self, header: str) -> int:
        """Of two headers for one column the lower is read. A sample often has several identifiers."""
        word = key(header)
        return self._identifiers.index(word) if word in self._identifiers else int(word in _VAGUE)

    def misspelt(self, header: str) -> str | None:
        """The column that an unknown header is a slip or two away from."""
        close = difflib.get_close_matches(key(split_bracket(header)[0]), self._names, n=1, cutoff=0.85)
        return self._names[close[0]] if close else None

    def resembled(self, header: str) -> tuple[str, str] | None:
        """The column that a header would name but for its unit, and that unit."""
        stem, bracket = split_bracket(header)
        if bracket is not None:
            return (self._stems[key(stem)], bracket) if key(stem) in self._stems else None
        words = re.findall(r"%|[^\W_]+", header)
        if len(words) < 2:
            return None
        for unit, rest in ((words[-1], words[:-1]), (words[0], words[1:])):  # Weight mg, % Moisture
            column = self._stems.get(key("".join(rest)))
            if column and column_unit(column) and unit_named(unit):
                return column, unit
        return None

    def count(self, headers: Sequence[str]) -> int:
        """How many different columns these cells name or nearly name."""
        named = {self.column(header) or (self.resembled(header) or [None])[0] for header in headers if header}
        return len(named - {None})
