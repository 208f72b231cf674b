"""Checks on what callers pass in, and the few array operations that every step shares."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...model.errors import InputError
from ...model.signals import Floats

Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

# Arithmetic on this many points at a time stays in the processor's cache, however long the trace.
CHUNK = 8192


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
    padded = np.concatenate(([False], mask, [False]))
    edges = np.flatnonzero(padded[1:] != padded[:-1])
    return edges[::2], edges[1::2] - 1


def quantile(numbers: Floats, share: float) -> float:
    """The nearest-rank quantile of some 500 evenly spread numbers, which is as close as any step needs."""
    sample = np.sort(numbers[:: len(numbers) // 500 + 1])
    return float(sample[int(share * len(sample))])


def by_chunks(count: int, work: Callable[[slice, Indices], Floats]) -> Floats:
    """Fill an array from ``work``, which is given each chunk's points both as a slice and as indices."""
    result = np.empty(count)
    for first in range(0, count, CHUNK):
        stop = min(first + CHUNK, count)
        result[first:stop] = work(slice(first, stop), np.arange(first, stop))
    return result


def across(values: Floats, reach: Floats, combine: Callable[[Floats, Floats, Floats], Floats]) -> Floats:
    """Combine each value with those ``reach`` points before and after it, or the ends of the trace."""

    def work(chunk: slice, points: Indices) -> Floats:
        steps = np.ceil(reach[chunk]).astype(np.intp)
        before, after = values.take(points - steps, mode="clip"), values.take(points + steps, mode="clip")
        return combine(before, values[chunk], after)

    return by_chunks(len(values), work)


def bend(values: Floats, reach: Floats) -> Floats:
    """The second difference across ``reach`` points on either side: zero on any straight line."""
    return across(values, reach, lambda before, here, after: before - 2 * here + after)


def moving_average(values: Floats, spans: Floats) -> Floats:
    """The mean over a span that may differ from point to point and need not be whole."""
    count = len(values)
    totals = np.zeros(count + 1)
    np.cumsum(values, out=totals[1:])

    def total_to(edges: Floats) -> Floats:
        whole = edges.astype(np.intp)
        return totals.take(whole) + (edges - whole) * values.take(whole, mode="clip")

    def work(chunk: slice, points: Indices) -> Floats:
        centres: Floats = points + np.float64(0.5)
        reach = np.minimum(spans[chunk] / 2, np.minimum(centres, count - centres))
        return (total_to(centres + reach) - total_to(centres - reach)) / (2 * reach)

    return by_chunks(count, work)


def turning_points(values: Floats, least_swing: Floats) -> tuple[Indices, Indices]:
    """Maxima that stand ``least_swing`` above the minima beside them, and those minima.

    Maximum i lies between minima i and i + 1. The smallest wiggles are cancelled first, so what
    survives is the highest point of each peak and the lowest of each valley.
    """
    # Walls at both ends make the sequence start and finish with a minimum.
    walled = np.concatenate(([np.inf], values, [np.inf]))
    rising = walled[1:] > walled[:-1]
    turns = np.flatnonzero(rising[1:] != rising[:-1])
    while len(turns) > 1:
        levels = values[turns]
        swings = np.abs(levels[1:] - levels[:-1])
        needed = least_swing[turns]
        small = swings < np.maximum(needed[1:], needed[:-1])
        if not small.any():
            break
        rivals = np.concatenate(([np.inf], np.where(small, swings, np.inf), [np.inf]))
        cancelled = small & (swings <= rivals[:-2]) & (swings <= rivals[2:])
        # Equal neighbours share a turning point, so only every other one can go in this round.
        even, odd = cancelled[::2], cancelled[1::2]
        odd &= ~even & ~np.append(even[1:], False)
        kept = np.ones(len(turns), dtype=bool)
        kept[:-1] &= ~cancelled
        kept[1:] &= ~cancelled
        turns = turns[kept]
    return turns[1::2], turns[::2]
