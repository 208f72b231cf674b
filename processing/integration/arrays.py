"""Checks on what callers pass in, and the few array operations that every step shares."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...model.errors import InputError
from ...model.signals import Floats

Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]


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
    """The nearest-rank quantile, by sorting: selection is many times slower on a trace of mostly zeros."""
    return float(np.sort(numbers)[int(share * len(numbers))])


def shifted(values: Floats, by: Indices) -> Floats:
    """Each point's neighbour ``by`` points later, or the trace's end where there is none."""
    return values.take(np.arange(len(values)) + by, mode="clip")


def moving_average(values: Floats, spans: Floats) -> Floats:
    """The mean over a span that may differ from point to point and need not be whole."""
    count = len(values)
    edges = np.arange(count + 1.0)
    centres = edges[:-1] + 0.5
    reach = np.minimum(spans / 2, np.minimum(centres, count - centres))
    total = np.concatenate(([0.0], np.cumsum(values)))
    return (np.interp(centres + reach, edges, total) - np.interp(centres - reach, edges, total)) / (2 * reach)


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
