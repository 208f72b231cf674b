"""Traces from columns of numbers: which column is time, and in what unit."""

import re

import numpy as np

from ..model.errors import InputError
from ..model.signals import Floats, Trace
from .checks import first
from .grid import cell_text
from .headers import key, split_bracket, unit_named
from .numeric_table import NumericTable

_SECONDS_IN = {"ms": 0.001, "s": 1.0, "min": 60.0, "h": 3600.0}
_TIME_WORDS = {"time", "t", "rt", "tr", "x", "retention", "rtime", "rettime", "elapsed", "zeit", "temps"}
_COUNTERS = {"", "point", "points", "index", "scan", "no", "n", "row", "step"}
_NOT_TIME = {"mz", "mass", "wavelength", "point", "index", "scan"}
# "Time unit: s", "# time in seconds", "# time_s signal"; but not "Time (s): 600".
_UNIT_NOTE = re.compile(
    r"\W*(?:time|x)(?:[\W_]+(?:axis|units?|is|in))*[\W_]+([a-z]+)(?!\W*\d)\b", re.IGNORECASE
)
_SIGNAL_UNITS = {"pa", "na", "fa", "v", "mv", "uv", "au", "mau", "counts"}


def traces_in(table: NumericTable) -> list[Trace]:
    """Two columns are minutes and signal unless the header says otherwise. More need a header."""
    headers, numeric = _headers(table), table.numeric_columns()
    if len(numeric) < 2:
        raise InputError(f"{table.source}: needs a column of time and a column of signal")
    time_index = numeric[_time_column([headers[index] for index in numeric], table.source)]
    indices = [index for index in numeric if index != time_index]
    if len(indices) > 1:
        indices = [index for index in indices if key(split_bracket(headers[index])[0]) not in _COUNTERS]
    if not indices:
        raise InputError(f"{table.source}: has no column of signal beside the time")
    times, *columns = table.columns(time_index, *indices)
    times_s = time_axis(table, times, time_index) * _seconds_in_unit(headers[time_index], table)
    return [_trace(times_s, values, headers[index]) for index, values in zip(indices, columns, strict=True)]


def time_axis(table: NumericTable, times: Floats, column: int) -> Floats:
    """Undo the rounding of an even axis that was printed with too few digits; keep any other as it is."""
    steps = np.diff(times)
    if len(times) > 20 and steps.min() >= 0 and times[-1] > times[0]:
        even = np.linspace(times[0], times[-1], len(times))
        last_digit = _last_digit(table, column)
        # Rounding disturbs steps all along the run; a lost or repeated row disturbs only one.
        disturbed = np.count_nonzero(np.abs(steps - np.median(steps)) > last_digit / 2)
        if disturbed > max(2, len(steps) / 50) and np.abs(times - even).max() <= last_digit:
            return even
    if (index := first(steps <= 0)) is not None:
        before, after = table.lines[index : index + 2]
        raise InputError(
            f"{table.source}, row {after.number}, column {column + 1}: "
            f"time {'runs backwards' if steps[index] < 0 else 'stands still'}: "
            f"{cell_text(after.cells[column])} follows {cell_text(before.cells[column])}"
        )
    return times


def _last_digit(table: NumericTable, column: int) -> float:
    texts = " ".join(cell_text(line.cells[column]) for line in table.lines[:200])
    return 10.0 ** -max(map(len, re.findall(r"[.,](\d+)", texts)), default=0)


def _headers(table: NumericTable) -> list[str]:
    rows = [row[: table.width] for row in table.preamble]
    named = [index for index, row in enumerate(rows) if len(row) == table.width and _is_header(row)]
    if not named:
        return rows[-1] if rows and len(rows[-1]) == table.width else [""] * table.width
    names, *below = rows[named[-1] :]
    if below and _is_units_row(names, below[0]):
        units = [unit.strip("()[]") for unit in below.pop(0)]
        names = [f"{name} ({unit})" if unit else name for name, unit in zip(names, units, strict=True)]
    # A spoilt first row must not pass for the header, or the real header's time unit would be lost.
    if spoilt := [row for row in below if len(row) > 1 and any(map(str.isalnum, "".join(row)))]:
        raise InputError(
            f"{table.source}: the row {', '.join(spoilt[0])[:60]!r} under the header is not numbers"
        )
    return names


def _is_header(row: list[str]) -> bool:
    return any(map(_is_time, row)) and sum(bool(re.match(r"[\W_]*[^\W\d]", cell)) for cell in row) > 1


def _is_units_row(names: list[str], units: list[str]) -> bool:
    pairs = zip(names, units, strict=False)
    return len(names) == len(units) and any(_is_time(name) and unit_named(unit) for name, unit in pairs)


def _words(header: str) -> list[str]:
    return [word.lower() for word in re.findall(r"[A-ZÀ-Þ]*[a-zß-ÿµμ]+|[A-Z]+", header)]


def _time_units(header: str) -> list[str]:
    return [unit for word in _words(header) if (unit := unit_named(word)) in _SECONDS_IN]


def _is_time(header: str) -> bool:
    words = _words(split_bracket(header)[0])
    return bool(words) and (words[0] in _TIME_WORDS or "time" in words)


def _time_column(headers: list[str], source: str) -> int:
    named = [index for index, header in enumerate(headers) if _is_time(header)]
    named = named or [index for index, header in enumerate(headers) if unit_named(header) in ("min", "s")]
    if len(headers) == 2 and named != [1]:
        if key(split_bracket(headers[0])[0]) in _NOT_TIME:
            raise InputError(f"{source}: is not a chromatogram: its first column is {headers[0]!r}, not time")
        return 0
    if len(named) != 1:
        raise InputError(
            f"{source}: has {len(headers)} columns of numbers, and no header that names just one as time; "
            "give it a header such as time_min,FID,PID (decimal commas need semicolons between the columns)"
        )
    return named[0]


def _seconds_in_unit(header: str, table: NumericTable) -> float:
    if units := _time_units(header):
        return _SECONDS_IN[units[-1]]
    if bracket := split_bracket(header)[1]:
        raise InputError(f"{table.source}: the time unit {bracket!r} is not one of ms, s, min and h")
    for row in table.preamble:
        note = _UNIT_NOTE.match(" ".join(row))
        if note and (unit := unit_named(note[1])) in _SECONDS_IN:
            return _SECONDS_IN[unit]
    return _SECONDS_IN["min"]


def _trace(times_s: Floats, values: Floats, header: str) -> Trace:
    name, unit = split_bracket(header)
    if (
        unit is None
        and (match := re.fullmatch(r"(?:(.*)[ _/])?(\w+)", header))
        and key(match[2]) in _SIGNAL_UNITS
    ):
        name, unit = match[1] or "", match[2]
    return Trace(times_s, values, unit or "", name.strip() or "signal")
