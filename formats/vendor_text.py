"""Text exports of Shimadzu, Chromeleon, EZChrom, PeakSimple and MassHunter, and plain tables."""

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..model.errors import InputError
from ..model.signals import Trace
from .dates import DateOrder, header_time
from .grid import Line, plain_text, trim
from .limits import MAX_TEXT_BYTES, MAX_TEXT_LINES, check_count, check_size
from .numerals import parse_number
from .numeric_table import NumericTable, from_text, from_workbook
from .text_traces import time_axis, traces_in
from .workbooks import is_workbook

_HEAD = 20_000  # characters in which a format shows itself
_EXPECTED = (
    "a signal file that Sparge knows (ANDI, Agilent, a vendor's text export, or columns of time and signal)"
)


def parse_text_signals(data: bytes, source: str, date_order: DateOrder | None) -> list[Trace]:
    if is_workbook(data):
        return traces_in(_required(from_workbook(data, source), source))
    check_size(len(data), MAX_TEXT_BYTES, source)
    text = plain_text(data, source, _EXPECTED)
    check_count(text.count("\n"), MAX_TEXT_LINES, "rows", source)
    for signature, parse in _FORMATS:
        if re.search(signature, text[:_HEAD], re.MULTILINE):
            return parse(text, source, date_order)
    return traces_in(_required(from_text(text, source), source))


def _required(table: NumericTable | None, source: str) -> NumericTable:
    if table is None:
        raise InputError(f"{source}: is not {_EXPECTED}: no row begins with two plain numbers")
    return table


def _field(text: str, *names: str) -> str:
    """The rest of the first line that holds one of these names and a delimiter."""
    for name in names:
        if match := re.search(rf"^{re.escape(name)}(?:[\t,;=]|(?<=:) )(.*)", text[:_HEAD], re.MULTILINE):
            return trim(match[1].rstrip(",;\t")).strip('"')
    return ""


def _header_number(text: str, name: str, source: str) -> float:
    try:
        return parse_number(text, "," if "," in text else ".")
    except ValueError as error:
        raise InputError(f"{source}: the header's {name}, {text[:60]!r}, {error}") from None


def _check_points(found: int, declared: str, source: str) -> None:
    digits = re.sub(r"\D", "", declared)[:15]
    if digits and found != int(digits):
        fault = "is truncated" if found < int(digits) else "is damaged"
        raise InputError(f"{source}: {fault}: it has {found:,} points where its header says {int(digits):,}")


def _table_after(text: str, start: int, end: int, source: str) -> NumericTable:
    table = from_text(text[start:end], source, first_line=text.count("\n", 0, start) + 1)
    if table is None:
        raise InputError(f"{source}: is truncated: no points follow its header")
    return table


def _blocks(text: str, title: str) -> list[tuple[str, int, int]]:
    """Each block's title, and where its body starts and ends."""
    titles = list(re.finditer(title, text, re.MULTILINE))
    ends = [match.start() for match in titles[1:]] + [len(text)]
    return [(match[1], match.end(), end) for match, end in zip(titles, ends, strict=False)]


def _shimadzu(text: str, source: str, date_order: DateOrder | None) -> list[Trace]:
    other_dates = [_field(text, name) for name in ("Output Date", "Generated", "Modified")]
    injected_at = header_time(_field(text, "Acquired"), date_order, other_dates)
    traces = []
    for title, start, end in _blocks(text, r"^\[(.+)\][\t,;]*$"):
        section = text[start:end]
        points = _field(section, "# of Points")
        if "Chromatogram" not in title or points == "0":
            continue  # peak tables, and traces of pressure and temperature
        columns_at = re.search(r"^R(?:et)?\. ?Time", section, re.MULTILINE)
        table = _table_after(text, start + columns_at.start() if columns_at else end, end, source)
        if table.width > len(table.preamble[0] if table.preamble else ()):
            raise InputError(f"{source}: commas both part the columns and mark decimals; export with tabs")
        minutes, values = table.columns(0, 1)
        _check_points(len(values), points, f"{source}, [{title}]")
        scale = _header_number(_field(section, "Intensity Multiplier") or "1", "Intensity Multiplier", source)
        channel = re.search(r"\((.+)\)", title)
        name, unit = channel[1] if channel else title, _field(section, "Intensity Units")
        times_s = time_axis(table, minutes, 0) * 60
        traces.append(Trace(times_s, values * scale, unit, name, _field(text, "Sample Name"), injected_at))
    if not traces:
        raise InputError(f"{source}: this Shimadzu export has no [Chromatogram] section; export it with one")
    return traces


def _chromeleon(text: str, source: str, date_order: DateOrder | None) -> list[Trace]:
    marker = re.search(r"^(?:Chromatogram|Raw) Data:\s*$", text, re.MULTILINE)
    table = _table_after(text, marker.end() if marker else len(text), len(text), source)
    _check_points(len(table.lines), _field(text, "Data Points"), source)
    stamp = (
        f"{_field(text, 'Injection Date', 'Date')} {_field(text, 'Injection Time', 'Inject Time', 'Time')}"
    )
    return [
        replace(
            trace,
            name=_field(text, "Channel") or trace.name,
            sample_name=_field(text, "Injection", "Sample"),
            injected_at=header_time(stamp, date_order),
        )
        for trace in traces_in(table)
    ]


def _ezchrom(text: str, source: str, date_order: DateOrder | None) -> list[Trace]:
    """One value a line, one channel after another; the header has a cell for each channel."""
    last_header = re.search(r"^Y Axis Multiplier:(.).*", text, re.MULTILINE)
    if last_header is None:
        raise InputError(f"{source}: is truncated: its header has no Y Axis Multiplier")

    def cells(name: str) -> list[str]:
        row = re.split(re.escape(last_header[1]) + "+", _field(text, f"{name}:"))
        return [value for cell in row if (value := re.sub(r"Hz$|Pts\.$", "", cell).strip())]

    def numbers(name: str) -> list[float]:
        return [_header_number(cell, name, source) for cell in cells(name)]

    counts, rates, scales = (
        numbers("Total Data Points"),
        numbers("Sampling Rate"),
        numbers("Y Axis Multiplier"),
    )
    if not 0 < len(counts) == len(rates) == len(scales) or min(counts) < 0 or not any(counts):
        raise InputError(f"{source}: the header does not give each channel its points, rate and multiplier")
    lines = _value_lines(text, last_header.end(), len(text), r"\S+")
    _check_points(len(lines), f"{sum(counts):.0f}", source)
    (values,) = NumericTable(source, [], lines).columns(0)
    channels = np.split(values, np.cumsum(counts[:-1]).astype(int))
    units = cells("Y Axis Title")
    units = units if len(units) == len(counts) else [" ".join(units)] * len(counts)
    sample = _field(text, "Sample ID:")
    injected_at = header_time(_field(text, "Acquisition Date and Time:"), date_order)
    return [
        Trace(np.arange(len(raw)) / rate, raw * scale, unit, f"Channel {number}", sample, injected_at)
        for number, (raw, rate, scale, unit) in enumerate(zip(channels, rates, scales, units, strict=True), 1)
        if len(raw)
    ]


def _peaksimple(text: str, source: str, date_order: DateOrder | None) -> list[Trace]:
    """Of the two integers on a line, the second has had the vendor's baseline taken off."""
    rate = _header_number(_field(text, "<RATE>").lower().removesuffix("hz"), "<RATE>", source)
    start = max(match.end() for match in re.finditer(r"^<.+>=.*", text[:_HEAD], re.MULTILINE))
    end = text.find("\nIPOINT=", start)
    lines = _value_lines(text, start, len(text) if end < 0 else end, r"[^,]+")
    _check_points(len(lines), _field(text, "<SIZE>"), source)
    if not lines:
        raise InputError(f"{source}: is truncated: no points follow its header")
    (values,) = NumericTable(source, [], lines).columns(0)
    injected_at = header_time(f"{_field(text, '<DATE>')} {_field(text, '<TIME>')}", date_order)
    name, sample = _field(text, "<DESCRIPTION>") or "signal", _field(text, "<SAMPLE>")
    return [Trace(np.arange(len(values)) / rate, values, "", name, sample, injected_at)]


def _value_lines(text: str, start: int, end: int, value: str) -> list[Line]:
    """The first value of each line that has one."""
    numbered = enumerate(text[start:end].split("\n"), text.count("\n", 0, start) + 1)
    find = re.compile(value).match
    return [Line(number, [match[0]]) for number, line in numbered if (match := find(line.strip()))]


def _masshunter(text: str, source: str, date_order: DateOrder | None) -> list[Trace]:
    """Each trace follows a title like #"FID1 - B:Signal #1 sample.D". There is no injection time."""
    traces = []
    for title, start, end in _blocks(text, r'^"?#(?!Point)(.*)\n(?="?#Point)'):
        title = title.strip('",;\t ')
        detector = re.match(r"([A-Z]+\d) - ([A-Z]):", title)
        sample = re.search(r"(?:#\d+ (.+)|(\S+))\.[dD]$", title[:300])
        sample_name = sample[1] or sample[2] if sample else ""
        for trace in traces_in(_table_after(text, start, end, source)):
            name = detector[1] + detector[2] if detector else title
            traces.append(replace(trace, name=name or "signal", sample_name=sample_name))
    return traces


_FORMATS: list[tuple[str, Callable[[str, str, DateOrder | None], list[Trace]]]] = [
    (r"^\[(Header\]|(\w+ )?Chromatogram ?\()", _shimadzu),
    (r"^(Chromatogram Data|Raw Data Header) Information:", _chromeleon),
    (r"^(Maxchannels|Total Data Points):", _ezchrom),
    (r"^<(TYPE|RATE)>=", _peaksimple),
    (r'^"?#(?!Point).*\n"?#Point', _masshunter),
]
