"""How much of a signal is noise."""

import math
from bisect import bisect
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from ...model.signals import Floats
from .arrays import by_point, checked_series, interpolated, quantile, running_median, runs

# Short enough to fit between the peaks of a crowded run, long enough for a usable deviation.
BLOCK = 16
# More blocks than this, evenly spread, would not improve the estimate.
MOST_BLOCKS = 1000
# The search for empty blocks starts from the quietest twentieth, so the rest may all hold peaks.
QUIET_SHARE = 0.05
# Blocks of noise seldom exceed three times their mean power; those that do hold something else.
QUIET_POWER = 3.0
# Filtered noise grows by at least 1.4 each time the lag doubles, until the filter has forgotten.
PLATEAU_GROWTH = 1.25
# A smooth curve grows fourfold, so what still grows by this much has shown no sign of being noise.
SMOOTH_GROWTH = 3.0
# Noise is as often low as high. Peaks all point up, and give a block a skewness over this, chance apart.
NOISE_SKEWNESS = 0.3
SIXTH_DIFFERENCE = np.array([1.0, -6, 15, -20, 15, -6, 1])
# White noise is this many times larger in its sixth differences than in its second.
SIXTH_OVER_SECOND = math.sqrt(924 / 6)
# A detector's filter takes no more than this factor out of that ratio.
MOST_FILTERING = 2.0
# The median step of noise is 0.95 deviations, and in one block is seldom a quarter less.
MEDIAN_STEP_BOUND = 1.3
# No detector spans more than seven decades: anything finer is arithmetic, not signal.
DYNAMIC_RANGE = 1e8


@dataclass(frozen=True)
class Noise:
    level: float  # the standard deviation in the quietest stretches
    floor: float  # the part of it that no smoothing can remove
    lag: int  # points this far apart are independent
    live: slice  # the part of the trace in which the detector was being read


def noise_level(values: ArrayLike) -> float:
    """A robust standard deviation of the short-term noise, whatever peaks and drift lie under it."""
    signal = checked_series(values, "values")
    return estimate_noise(signal).level if len(signal) >= 3 else 0.0


def estimate_noise(values: Floats) -> Noise:
    live = _live_part(values)
    recorded = values[live]
    floor = _resolution(values)
    level, lag = scatter(recorded[recorded < recorded.max()], floor)  # a clipped top has no noise
    return Noise(max(level, floor), floor, lag, live)


def scatter(values: Floats, floor: float) -> tuple[float, int]:
    """The deviation of the random noise, and the lag at which it stops growing.

    Detectors filter their signals, so neighbouring points agree far better than the noise warrants.
    """
    if len(values) < 4:
        return 0.0, 1
    headroom = quantile(values, 0.25) - values.min()  # peaks rise from a floor, whereas noise has none
    levels = _levels_by_lag(values) if headroom > 0 else [quiet_deviation(values)]
    level, lag = levels[-1], 2 ** (len(levels) - 1)
    spaced = values[::lag]
    if lag > 1 and headroom > level and level <= _most_noise(spaced, floor) and _symmetric(spaced):
        return level, lag
    level = min(levels[0], _most_noise(values, floor))
    if len(values) > 8:
        # Peaks a few points wide and close together leave no block empty, but fade from high differences.
        level = min(
            level,
            MOST_FILTERING
            * quiet_deviation_of(np.convolve(values, SIXTH_DIFFERENCE, "valid"))
            / SIXTH_OVER_SECOND,
        )
    return level, 1


def _levels_by_lag(values: Floats) -> list[float]:
    """The deviation at lags of 1, 2, 4 and so on, for as long as it grows as filtered noise does."""
    finest = (values.max() - values.min()) / DYNAMIC_RANGE
    levels, growths = [quiet_deviation(values)], [math.inf]
    while len(values) >= 2 * BLOCK * 2 ** len(levels):
        wider = quiet_deviation(values[:: 2 ** len(levels)])
        growth = wider / levels[-1] if levels[-1] > finest else math.inf
        if growth <= PLATEAU_GROWTH:
            return levels
        # Growth should slow at every step. If it picks up, the lag has begun to reach the peaks.
        if growth > (PLATEAU_GROWTH if growths[-1] < 2 else 2) * growths[-1]:
            break
        levels.append(wider)
        growths.append(growth)
    # With no plateau in sight, trust only the steps that were slowing, and only if they had slowed enough.
    slowing = next(
        (step for step in range(1, len(growths)) if growths[step] > growths[step - 1]), len(growths)
    )
    return levels[:slowing] if growths[slowing - 1] < SMOOTH_GROWTH else levels[:1]


def _most_noise(values: Floats, floor: float) -> float:
    """Noise bends the signal nearly everywhere, so the straightest triples of points put a bound on it."""
    stride = len(values) // 500 + 1
    bends = np.abs(values[:-2:stride] - 2 * values[1:-1:stride] + values[2::stride])
    # A sixth of pure noise's bends are under half a deviation; ten times that leaves room for chance.
    return max(10 * quantile(bends, 1 / 6), 3 * floor)


def _resolution(values: Floats) -> float:
    """The noise that rounding or a recording threshold hides, which no smoothing can remove."""
    lowest = values.min()
    span = values.max() - lowest
    if span == 0:
        return 0.0
    steps = values[1:] - values[:-1]
    steps[steps == 0] = span
    hidden = np.abs(steps, out=steps).min() / 2
    recorded = values > lowest
    if np.count_nonzero(recorded) < 0.75 * len(values):
        # A mass spectrometer stores nothing below its threshold, and noise shows as stray counts.
        threshold = values[recorded].min()
        first, last = runs(recorded)
        strays = first[last - first < 2]
        if len(strays) >= 3:
            threshold = quantile(values[strays], 0.75)
        hidden = (threshold - lowest) / 3  # thresholds are set near three deviations
    return float(max(hidden, span / DYNAMIC_RANGE))


def _live_part(values: Floats) -> slice:
    """The trace without a value held before its start or after its end, which would pass for silence."""
    moving = values[1:] != values[:-1]
    first, last = int(moving.argmax()), len(values) - int(moving[::-1].argmax())
    # A short or often still remainder is the peaks of a trace that really is silent between them.
    if last - first < 16 * BLOCK or np.count_nonzero(moving) < (last - first) / 2:
        return slice(None)
    return slice(first, last)


def local_excess(values: Floats, noise: Noise) -> Floats:
    """How many times noisier each point is than the quietest stretches: bleed brings its own noise."""
    size = 2 * BLOCK
    spaced = values[:: noise.lag]
    blocks = (spaced[1:] - spaced[:-1])[: (len(spaced) - 1) // size * size].reshape(-1, size)
    power = np.vecdot(blocks, blocks)
    # Successive steps of noise tend to undo each other, whereas those of a broad peak agree.
    noisy = (np.vecdot(blocks[:, 1:], blocks[:, :-1]) < -0.1 * power).nonzero()[0]
    if len(noisy) < 5:
        return np.ones(len(values))
    # A narrow peak or two inflate the power, but not the median step. Sparse counts have only their power.
    deviations = np.sqrt(power[noisy] / (2 * size))
    np.abs(blocks, out=blocks).sort()
    medians = blocks[noisy, size // 2]
    np.minimum(deviations, MEDIAN_STEP_BOUND * medians, out=deviations, where=medians > noise.floor)
    excess = np.maximum(running_median(deviations, 5) / noise.level, 1)
    return interpolated(len(values), (noisy + 0.5) * (size * noise.lag), excess)


def quiet_deviation_of(bends: Floats) -> float:
    """The noise behind a series of second differences, from the blocks of it that hold nothing else."""
    return _deviation(_blocks(bends))


def _deviation(blocks: Floats) -> float:
    sums = np.vecdot(blocks, blocks)
    sums.sort()
    powers, totals = by_point(sums), by_point(sums.cumsum())
    power = powers[int(QUIET_SHARE * len(powers))]
    for _ in range(5):
        count = bisect(powers, QUIET_POWER * power)
        power = totals[count - 1] / count
    return math.sqrt(power / blocks.shape[1] / 6)  # a second difference has six times the variance


def quiet_deviation(values: Floats) -> float:
    """The noise between neighbouring points."""
    return _deviation(_blocks(values[:-2]) + _blocks(values[2:]) - 2 * _blocks(values[1:-1]))


def _symmetric(values: Floats) -> bool:
    """Whether the quietest blocks stray as far below their own trend as above it."""
    blocks = _blocks(values)
    size = blocks.shape[1]
    strays = blocks @ _detrender(size)
    squares = strays * strays
    powers = squares.sum(axis=1)
    quiet = (powers > 0) & (powers <= QUIET_POWER * quantile(powers, 2 * QUIET_SHARE))
    skewness = math.sqrt(size) * np.vecdot(squares, strays)[quiet] / powers[quiet] ** 1.5
    return bool(skewness.sum() < NOISE_SKEWNESS * len(skewness) + math.sqrt(len(skewness)))


@cache
def _detrender(size: int) -> Floats:
    """The matrix that takes the best straight line out of so many points."""
    ramp = np.arange(size) - (size - 1) / 2
    return np.eye(size) - 1 / size - np.outer(ramp, ramp) / (ramp @ ramp)


def _blocks(numbers: Floats) -> Floats:
    size = min(BLOCK, max(len(numbers) // 4, 6), len(numbers))
    count = len(numbers) // size
    return numbers[: count * size].reshape(-1, size)[:: count // MOST_BLOCKS + 1]
