"""Checks on what callers pass in, and the few array operations that every step shares."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...model.errors import InputError
from ...model.signals import Floats

Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

# Arithmetic on this many points at a time stays in the processor's cache, however long the trace.
CHUNK = 8192
BEFORE_AT_AFTER = np.array([[-1], [0], [1]])
HALF_EACH_WAY = np.array([[-0.5], [0.5]])


def checked_series(numbers: ArrayLike, name: str) -> Floats:
    try:
        series = np.asarray(numbers, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"The {name} are not a series of numbers: {error}") from error
    if series.ndim != 1:
        raise InputError(f"The {name} must be one series of numbers, not of shape {series.shape}")
    finite = np.isfinite(series)
    if not finite.all():
        point = int(finite.argmin())
        raise InputError(f"Point {point + 1} of the {name} is {series[point]}, not a finite number")
    return series


def checked_trace(times_s: ArrayLike, values: ArrayLike) -> tuple[Floats, Floats]:
    times, signal = checked_series(times_s, "times"), checked_series(values, "values")
    if len(times) != len(signal):
        raise InputError(f"The trace has {len(times)} times but {len(signal)} values")
    stalled = times[1:] <= times[:-1]
    if stalled.any():
        point = int(stalled.argmax()) + 1
        fault = "runs backwards" if times[point] < times[point - 1] else "stands still"
        raise InputError(f"Time {fault} at point {point + 1}: {times[point]} s follows {times[point - 1]} s")
    return times, signal


def runs(mask: Mask) -> tuple[Indices, Indices]:
    """The first and last index of each unbroken run of true values."""
    padded = np.zeros(len(mask) + 2, dtype=bool)
    padded[1:-1] = mask
    edges = (padded[1:] != padded[:-1]).nonzero()[0]
    return edges[::2], edges[1::2] - 1


def spanned(firsts: Indices, counts: Indices) -> Indices:
    """So many indices from each of ``firsts``, laid end to end."""
    ends = counts.cumsum()
    return np.arange(ends[-1]) + (firsts + counts - ends).repeat(counts)


def by_point(values: Floats) -> Sequence[float]:
    """The same memory, read as plain floats: one at a time, numpy's own are several times slower."""
    return values.data


def quantile(numbers: Floats, share: float) -> float:
    """The nearest-rank quantile of some 500 evenly spread numbers, which is as close as any step needs."""
    sample = numbers[:: len(numbers) // 500 + 1].copy()
    sample.sort()
    return sample.item(int(share * len(sample)))


def running_median(numbers: Floats, count: int) -> Floats:
    """The median of each number's ``count`` nearest neighbours, itself among them."""
    count = min(count, len(numbers))
    windows = numbers[np.arange(len(numbers) - count + 1)[:, None] + np.arange(count)]
    windows.sort()
    return windows[:, (count - 1) // 2].take(np.arange(len(numbers)) - count // 2, mode="clip")


def slices(count: int) -> list[slice]:
    """The points of a trace, a chunk at a time."""
    return [slice(first, min(first + CHUNK, count)) for first in range(0, count, CHUNK)]


def chunks(count: int) -> Iterator[tuple[slice, Indices]]:
    """The same, both as slices and as indices."""
    return ((chunk, np.arange(chunk.start, chunk.stop)) for chunk in slices(count))


def interpolated(count: int, positions: Floats | Indices, levels: Floats) -> Floats:
    """A level for each of so many points, from those at a few positions."""
    result = np.empty(count)
    for chunk, points in chunks(count):
        result[chunk] = np.interp(points, positions, levels)
    return result


def around(values: Floats, points: Indices, steps: Indices) -> tuple[Floats, Floats]:
    """The values so many steps before and after each point, or at the ends of the trace."""
    return values.take(points - steps, mode="clip"), values.take(points + steps, mode="clip")


def whole_steps(reach: Floats) -> Indices:
    return np.ceil(reach).astype(np.intp)


def bend(values: Floats, points: Indices, steps: Indices) -> Floats:
    """The second difference across so many steps on either side of each point: zero on a straight line."""
    before, after = around(values, points, steps)
    return before + after - 2 * values.take(points, mode="clip")


def smoothed(values: Floats, spans: Floats) -> Floats:
    """Two passes of a moving average, whose span may differ from point to point and need not be whole."""
    count = len(values)
    # Each pass spoils half a span at the edges of a chunk, so chunks overlap by as much.
    margin = int(spans.max()) + 2
    length = max(CHUNK, 8 * margin)
    smooth = np.empty(count)
    for first in range(0, count, length):
        padded = slice(max(first - margin, 0), first + length + margin)
        part = _averaged_twice(values[padded], spans[padded])
        smooth[first : first + length] = part[first - padded.start :][:length]
    return smooth


def _averaged_twice(values: Floats, spans: Floats) -> Floats:
    centres = np.arange(0.5, len(values))
    spans = np.minimum(spans, 2 * np.minimum(centres, centres[::-1]))
    edges = centres + HALF_EACH_WAY * spans
    whole = edges.astype(np.intp)
    edges -= whole
    totals = np.zeros(len(values) + 1)
    for _ in range(2):
        values.cumsum(out=totals[1:])
        to_edges = totals.take(whole, mode="clip") + edges * values.take(whole, mode="clip")
        values = (to_edges[1] - to_edges[0]) / spans
    return values
