"""How much of a signal is noise."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...model.signals import Floats
from .arrays import checked_series, quantile, runs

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
# Noise is as often low as high. Peaks all point up, and give a block a skewness over this, chance apart.
NOISE_SKEWNESS = 0.3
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
    finest = np.ptp(values) / DYNAMIC_RANGE
    at_first_lag = level = _quiet_deviation(values)
    headroom = quantile(values, 0.25) - values.min()  # peaks rise from a floor, whereas noise has none
    lag, growth = 1, math.inf
    while headroom > 0 and len(values) >= 4 * BLOCK * lag:
        wider = _quiet_deviation(values[:: 2 * lag])
        if level > finest:
            last_growth, growth = growth, wider / level
            # Growth should slow at every step. If it picks up, the lag has begun to reach the peaks.
            leeway = PLATEAU_GROWTH if last_growth < 2 else 2
            if not PLATEAU_GROWTH < growth <= leeway * last_growth:
                break
        level, lag = wider, 2 * lag
    spaced = values[::lag]
    if lag > 1 and headroom > level / 3 and level <= _most_noise(spaced, floor) and _symmetric(spaced):
        return level, lag
    return min(at_first_lag, _most_noise(values, floor)), 1


def _most_noise(values: Floats, floor: float) -> float:
    """Noise bends the signal nearly everywhere, so the straightest triples of points put a bound on it."""
    middles = np.arange(1, len(values) - 1, len(values) // 500 + 1)
    bends = np.abs(values[middles - 1] - 2 * values[middles] + values[middles + 1])
    # A sixth of pure noise's bends are under half a deviation; ten times that leaves room for chance.
    return max(10 * quantile(bends, 1 / 6), 3 * floor)


def _resolution(values: Floats) -> float:
    """The noise that rounding or a recording threshold hides, which no smoothing can remove."""
    lowest, span = values.min(), np.ptp(values)
    if span == 0:
        return 0.0
    steps = np.diff(values)
    hidden = np.abs(steps, out=steps).min(where=steps > 0, initial=span) / 2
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
    steps = np.diff(values[:: noise.lag])
    blocks = steps[: len(steps) // size * size].reshape(-1, size)
    power = np.einsum("ij,ij->i", blocks, blocks)
    # Successive steps of noise tend to undo each other, whereas those of a peak agree.
    noisy = np.flatnonzero(np.einsum("ij,ij->i", blocks[:, 1:], blocks[:, :-1]) < -0.1 * power)
    if len(noisy) < 5:
        return np.ones(len(values))
    excess = running_median(np.sqrt(power[noisy] / (2 * size)), 5) / noise.level
    return np.interp(np.arange(len(values)), (noisy + 0.5) * size * noise.lag, np.maximum(excess, 1))


def running_median(numbers: Floats, count: int) -> Floats:
    """The median of each number's ``count`` nearest neighbours, itself among them."""
    count = min(count, len(numbers))
    firsts = np.clip(np.arange(len(numbers)) - count // 2, 0, len(numbers) - count)
    return np.sort(numbers[firsts[:, None] + np.arange(count)], axis=1)[:, (count - 1) // 2]


def quiet_deviation_of(bends: Floats) -> float:
    """The noise behind a series of second differences, from the blocks of it that hold nothing else."""
    return _deviation(_blocks(bends))


def _deviation(blocks: Floats) -> float:
    powers = np.sort(np.einsum("ij,ij->i", blocks, blocks)) / blocks.shape[1]
    totals = powers.cumsum()
    power = powers[int(QUIET_SHARE * len(powers))]
    for _ in range(5):
        count = int(powers.searchsorted(QUIET_POWER * power, "right"))
        power = totals[count - 1] / count
    return math.sqrt(power / 6)  # a second difference has six times the variance


def _quiet_deviation(values: Floats) -> float:
    before, here, after = _blocks(values[:-2]), _blocks(values[1:-1]), _blocks(values[2:])
    return _deviation(before - 2 * here + after)


def _symmetric(values: Floats) -> bool:
    """Whether the quietest blocks stray as far below their own trend as above it."""
    blocks = _blocks(values)
    ramp = np.arange(blocks.shape[1]) - (blocks.shape[1] - 1) / 2
    strays = blocks - blocks.mean(axis=1, keepdims=True) - np.outer(blocks @ ramp / (ramp @ ramp), ramp)
    powers = (strays**2).mean(axis=1)
    quiet = (powers > 0) & (powers <= QUIET_POWER * quantile(powers, 2 * QUIET_SHARE))
    if not quiet.any():
        return False
    skewness = (strays[quiet] ** 3).mean(axis=1) / powers[quiet] ** 1.5
    return bool(skewness.mean() < NOISE_SKEWNESS + 1 / np.sqrt(len(skewness)))


def _blocks(numbers: Floats) -> Floats:
    size = min(BLOCK, max(len(numbers) // 4, 6), len(numbers))
    count = len(numbers) // size
    return numbers[: count * size].reshape(-1, size)[:: count // MOST_BLOCKS + 1]
