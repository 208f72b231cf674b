"""Agilent ChemStation and OpenLab ``.ch`` files: one detector's trace."""

import math
import re
import struct
from dataclasses import dataclass
from pathlib import PureWindowsPath

import numpy as np

from ..model.errors import InputError
from ..model.signals import Floats, Trace
from .dates import DateOrder, header_time
from .limits import MAX_TRACE_POINTS, check_count


@dataclass(frozen=True)
class _Header:
    """Byte offsets of a header's fields."""

    size: int
    encoding: str
    kind: int
    sample: int
    date: int
    unit: int
    signal: int
    scale: int


_SHORT = _Header(0x400, "latin-1", kind=0x4, sample=0x18, date=0xB2, unit=0x244, signal=0x254, scale=0x284)
_LONG = _Header(
    0x1800, "utf-16-le", kind=0x15B, sample=0x35A, date=0x957, unit=0x104C, signal=0x1075, scale=0x127C
)
_HEADERS = {8: _SHORT, 30: _SHORT, 81: _SHORT, 130: _LONG, 179: _LONG, 181: _LONG}
_FIRST_DIFFERENCES = (8, 30, 130)
_TIMES_AT = 0x11A
_ROUND_STEPS = (1, 1.25, 2, 2.5, 4, 5, 8, 10)  # times a power of ten


def file_version(data: bytes) -> int | None:
    """Every ChemStation file opens with its version as a counted string."""
    match = re.match(rb"\x01(\d)\0|\x02(\d\d)\0|\x03(\d\d\d)", data)
    return int(match[match.lastindex or 0]) if match else None


def counted_string(data: bytes, offset: int, encoding: str = "latin-1") -> str:
    size = data[offset] * len("x".encode(encoding))
    text = data[offset + 1 : offset + 1 + size].decode(encoding, errors="replace")
    return text.partition("\0")[0].strip()


def parse_ch(data: bytes, source: str, date_order: DateOrder | None) -> Trace:
    version = file_version(data)
    if version not in _HEADERS:
        known = ", ".join(map(str, _HEADERS))
        raise InputError(f"{source}: Agilent file version {version} is not supported; known are {known}")
    header = _HEADERS[version]
    if len(data) <= header.size:
        raise InputError(f"{source}: is truncated: it holds no points after its header")

    def text(offset: int) -> str:
        return counted_string(data, offset, header.encoding)

    name = _signal_name(text(header.signal), source)
    body = data[header.size :]
    if version in _FIRST_DIFFERENCES:
        counts = _first_differences(body, source)
        start_ms, end_ms = struct.unpack_from(">ii", data, _TIMES_AT)
        times_ms = np.linspace(start_ms, end_ms, len(counts))
    else:
        from_gc = text(header.kind).startswith("GC") or name.startswith(("FID", "TCD"))
        span_ms = struct.unpack_from(">ff", data, _TIMES_AT)
        times_ms, counts = _timed_counts(version, body, span_ms, from_gc, source)
    (scale,) = struct.unpack_from(">d", data, header.scale)
    injected_at = header_time(text(header.date), date_order)
    values = counts * (scale or 1)
    return Trace(times_ms / 1000, values, text(header.unit), name, text(header.sample), injected_at)


def _signal_name(description: str, source: str) -> str:
    """FID1A, from the header where it says so and else from the file's name."""
    if match := re.match(r"([A-Z]{3,4}\d) ?([A-Z])\b", description):
        return match[1] + match[2]
    return PureWindowsPath(source).stem


def _timed_counts(
    version: int, body: bytes, span_ms: tuple[float, float], from_gc: bool, source: str
) -> tuple[Floats, Floats]:
    """No field counts the points, and writers differ on whether the end time is that of the last one.

    A GC samples at a round rate, which tells the writers apart and gives a truncated file away.
    """
    counts = _doubles(body, source) if version == 179 else _second_differences(body, source)
    n = len(counts)
    readings = [(n, n - 1)] if version == 179 else [(n, n), (n, n - 1)]  # points, and steps in the span
    if version == 181 and body.endswith(b"\0\0"):
        readings.insert(0, (n - 1, n - 2))  # the zero word may close the file and not be a point
    start_ms, end_ms = span_ms
    if not (math.isfinite(end_ms - start_ms) and end_ms > start_ms and n > 2):
        raise InputError(
            f"{source}: is truncated or damaged: {n:,} points from {start_ms / 1000:g} to {end_ms / 1000:g} s"
        )
    for points, steps in readings:
        if step_ms := _round_step(end_ms - start_ms, steps):
            return start_ms + np.arange(points, dtype=float) * step_ms, counts[:points]
    if from_gc:
        raise InputError(
            f"{source}: is truncated: its {n:,} points do not fill "
            f"{(end_ms - start_ms) / 60_000:.3f} min at any rate that a GC uses"
        )
    return np.linspace(start_ms, end_ms, n), counts


def _round_step(span_ms: float, steps: int) -> float | None:
    step = span_ms / steps
    decade = 10.0 ** math.floor(math.log10(step))
    nearest = decade * min(_ROUND_STEPS, key=lambda candidate: abs(candidate * decade - step))
    return nearest if abs(nearest * steps - span_ms) < 0.3 * nearest else None


def _doubles(body: bytes, source: str) -> Floats:
    if len(body) % 8:
        raise InputError(f"{source}: is truncated: it ends in the middle of a point")
    check_count(len(body) // 8, MAX_TRACE_POINTS, "points", source)
    return np.frombuffer(body, "<f8")


def _second_differences(body: bytes, source: str) -> Floats:
    """Each word changes the slope; 0x7FFF brings a 48-bit absolute value instead and resets the slope."""
    check_count(len(body) // 8, MAX_TRACE_POINTS, "points", source)
    words = np.frombuffer(body, ">i2", len(body) // 2).astype(np.int64)
    marks, free = [], 0
    for candidate in np.flatnonzero(words == 0x7FFF).tolist():
        if candidate >= free:  # otherwise it is part of an absolute value
            marks.append(candidate)
            free = candidate + 4
    if len(body) % 2 or free > len(words):
        raise InputError(f"{source}: is truncated: it ends in the middle of a point")

    at = np.array(marks, dtype=np.int64)
    absolute = (words[at + 1] << 32) + ((words[at + 2] & 0xFFFF) << 16) + (words[at + 3] & 0xFFFF)
    changes = np.delete(words, np.concatenate([at + 1, at + 2, at + 3]))
    resets = at - 3 * np.arange(len(at))
    lengths = np.diff(resets, prepend=0, append=len(changes))

    def since_reset(sums: np.ndarray, start: np.ndarray | int) -> np.ndarray:
        return sums + np.repeat(np.concatenate([[0], start - sums[resets]]), lengths)

    slopes = since_reset(np.cumsum(changes), 0)
    return since_reset(np.cumsum(slopes), absolute).astype(float)


def _first_differences(body: bytes, source: str) -> Floats:
    """Counted blocks of steps, where 0x8000 brings a 32-bit absolute value. An empty block ends them."""
    check_count(len(body) // 8, MAX_TRACE_POINTS, "points", source)
    words = (word for (word,) in struct.iter_unpack(">h", body[: len(body) // 2 * 2]))
    values, value = [], 0
    try:
        while head := next(words):
            if head >> 12 != 1:
                raise InputError(f"{source}: is damaged after point {len(values):,}")
            for _ in range(head & 0xFFF):
                word = next(words)
                value = (next(words) << 16) + (next(words) & 0xFFFF) if word == -0x8000 else value + word
                values.append(value)
    except StopIteration:
        raise InputError(f"{source}: is truncated after point {len(values):,}") from None
    return np.array(values, dtype=float)
