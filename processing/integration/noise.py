"""How much of a signal is noise."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ...model.signals import Floats
from .arrays import checked_series, quantile, runs

# Short enough to fit between the peaks of a crowded run, long enough for a usable deviation.
BLOCK = 16
# Noise is read from the quietest quarter of the blocks, so three quarters may hold peaks.
QUIET_SHARE = 0.25
# For white noise, that quartile of the blocks' deviations is this share of the true deviation.
QUIET_BIAS = 0.80
# Filtered noise grows by at least 1.4 each time the lag doubles, until the filter has forgotten.
PLATEAU_GROWTH = 1.25
# No detector spans more than seven decades: anything finer is arithmetic, not signal.
DYNAMIC_RANGE = 1e8


def noise_level(values: ArrayLike) -> float:
    """A robust standard deviation of the short-term noise, whatever peaks and drift lie under it."""
    signal = checked_series(values, "values")
    if len(signal) < 3:
        return 0.0
    return max(scatter(signal), resolution(signal))


def scatter(values: Floats) -> float:
    """The deviation of the random noise, measured between points far enough apart to be independent."""
    values = values[live_part(values)]
    at_first_lag = level = _quiet_deviation(values)
    while len(values) >= 8 * BLOCK:
        values = values[::2]
        wider = _quiet_deviation(values)
        if wider <= PLATEAU_GROWTH * level:
            return level
        level = wider
    return at_first_lag  # what never levels off is the chromatogram itself


def resolution(values: Floats) -> float:
    """The noise that rounding or a recording threshold hides, which no smoothing can remove."""
    steps = np.abs(values[1:] - values[:-1])
    lowest, span = values.min(), np.ptp(values)
    steps = steps[steps > span / DYNAMIC_RANGE / 1e3]
    if not len(steps):
        return 0.0
    smallest = steps.min()
    recorded = values > lowest
    if np.count_nonzero(recorded) < 0.75 * len(values):
        # A mass spectrometer stores nothing below its threshold, and noise shows as stray counts.
        smallest = values[recorded].min() - lowest
        first, last = runs(recorded)
        strays = first[last - first < 2]
        if len(strays) >= 3:
            smallest = quantile(values[strays], 0.75) - lowest
    return float(max(smallest / 2, span / DYNAMIC_RANGE))


def live_part(values: Floats) -> slice:
    """The trace without a value held before its start or after its end, which would pass for silence."""
    moving = values[1:] != values[:-1]
    first, last = int(moving.argmax()), len(values) - int(moving[::-1].argmax())
    # A short or often still remainder is the peaks of a trace that really is silent between them.
    if last - first < 16 * BLOCK or np.count_nonzero(moving) < (last - first) / 2:
        return slice(None)
    return slice(first, last)


def local_excess(values: Floats, noise: float) -> Floats:
    """How many times noisier each point is than the quietest stretches: bleed brings its own noise."""
    size = 2 * BLOCK
    steps = values[1:] - values[:-1]
    blocks = steps[: len(steps) // size * size].reshape(-1, size)
    power = np.einsum("ij,ij->i", blocks, blocks)
    # Successive steps of noise tend to undo each other, whereas those of a peak agree.
    noisy = np.flatnonzero(np.einsum("ij,ij->i", blocks[:, 1:], blocks[:, :-1]) < -0.1 * power)
    if len(noisy) < 5:
        return np.ones(len(values))
    deviations = running_median(np.sqrt(power[noisy] / (2 * size)), 5)
    return np.interp(np.arange(len(values)), (noisy + 0.5) * size, np.maximum(deviations / noise, 1))


def running_median(numbers: Floats, count: int) -> Floats:
    """The median of each number's ``count`` nearest neighbours, itself among them."""
    count = min(count, len(numbers))
    firsts = np.clip(np.arange(len(numbers)) - count // 2, 0, len(numbers) - count)
    return np.sort(numbers[firsts[:, None] + np.arange(count)], axis=1)[:, (count - 1) // 2]


def quiet_deviation_of(bends: Floats, size: int) -> float:
    """The noise behind a series of second differences, judged in blocks of ``size``."""
    size = max(min(size, len(bends) // 8), 1)
    blocks = bends[: len(bends) // size * size].reshape(-1, size)
    power = np.einsum("ij,ij->i", blocks, blocks) / size
    return math.sqrt(quantile(power, QUIET_SHARE) / 6) / QUIET_BIAS  # a second difference has 6 variances


def _quiet_deviation(values: Floats) -> float:
    return quiet_deviation_of(values[2:] - 2 * values[1:-1] + values[:-2], BLOCK)
