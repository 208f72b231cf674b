"""The baseline under a range: where the signal would lie without the sample."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...model.signals import Floats
from ..integration import noise_level

# The run is seen as this many blocks, each a few peaks wide, whatever its length in minutes.
BLOCKS = 200
# A level is baseline, and no passing dip, if the signal holds it for this many blocks.
HELD_BLOCKS = 5
# A swell that outlasts this many blocks is a hump. A single peak, tail and all, is shorter.
HUMP_BLOCKS = 9
# A block this many deviations of its own noise above the baseline holds something.
QUIET_NOISE = 5.0


@dataclass(frozen=True)
class Baseline:
    start: float
    end: float
    lift: float = 0.0  # its mean height above the run's lowest level: solvent tail and bleed


def horizontal(times_s: Floats, values: Floats, first_s: float) -> Baseline:
    """The lowest level held ahead of `first_s`. It cannot depend on what elutes afterwards."""
    ahead = values[: max(int(times_s.searchsorted(first_s)), 1)]
    medians, tolerance = _blocks(ahead, BLOCKS // 4)
    lowest = _lowest_held(medians)
    # The lowest of many noisy levels is too low: take the middle of all that cannot be told from it.
    level = float(np.median(medians[np.abs(medians - lowest) <= tolerance]))
    return Baseline(level, level)


@dataclass(frozen=True)
class Usual:
    """The lift that a clean run of the day had, and how many times that this run may have."""

    lift: float
    growth: float


def following(
    times_s: Floats, values: Floats, front_s: float, window_s: tuple[float, float], usual: Usual | None
) -> Baseline:
    """A level baseline, lifted by the solvent's tail and by bleed, but not by a hump.

    A tail only falls and bleed only rises, so the most that they can be is the basin that fits under the
    signal. Under a hump some of that basin is the hump's own foot. A clean run says how much is not; without
    one, the basin is lowered by the hump's height. The solvent is sought ahead of `front_s`.
    """
    medians, tolerance = _blocks(values, BLOCKS)
    centres = _in_blocks(times_s, BLOCKS).mean(axis=1)
    lowest = _lowest_held(medians)
    medians = np.maximum(medians, lowest - tolerance)
    lowest = float(np.median(medians[medians <= lowest + tolerance]))
    solvent = int(medians[: max(int(centres.searchsorted(front_s)), 1)].argmax())

    tail, sure_tail = _falling(medians[solvent:], tolerance)
    bleed, sure_bleed = (levels[::-1] for levels in _falling(medians[solvent:][::-1], tolerance))
    inside = np.linspace(*window_s, 2 * BLOCKS + 1)[1::2]

    def lifted(levels: Floats) -> Floats:
        # Quiet blocks are their own baseline, so that noise adds nothing to a blank.
        levels = np.where(medians[solvent:] - levels <= tolerance, medians[solvent:], levels.clip(lowest))
        return np.interp(inside, centres[solvent:], levels) - lowest

    most, least = lifted(np.maximum(tail, bleed)), lifted(np.maximum(sure_tail, sure_bleed).clip(lowest))
    lift = least
    if usual:
        wanted = max(usual.lift, 0.0)
        ceiling = usual.growth * wanted + tolerance
        if least.mean() > ceiling:
            lift = least * ceiling / least.mean()
        elif least.mean() < min(most.mean(), wanted):
            lift = least + (most - least) * min((wanted - least.mean()) / (most - least).mean(), 1)

    # A report shows a straight line: the one of equal area that leans the same way.
    mean = float(lift.mean())
    lean = float(np.clip(np.polyfit(np.linspace(-1, 1, BLOCKS), lift, 1)[0], -abs(mean), abs(mean)))
    return Baseline(lowest + mean - lean, lowest + mean + lean, mean)


def _falling(medians: Floats, tolerance: float) -> tuple[Floats, Floats]:
    """The highest curve under the signal that never rises, and that less any hump that came before."""
    curve = np.minimum.accumulate(medians)
    without_peaks = _around(_around(medians, HUMP_BLOCKS).min(axis=1), HUMP_BLOCKS).max(axis=1)
    hump = np.maximum.accumulate(without_peaks - curve - tolerance).clip(0)
    return curve, curve - hump


def _blocks(values: Floats, count: int) -> tuple[Floats, float]:
    """Each block's median, and how far noise alone can put one above another."""
    blocks = _in_blocks(values, count)
    medians = np.median(blocks, axis=1)
    # Filtered noise averages out more slowly than white noise, so measure what is left of it too.
    white = noise_level(values)
    left = np.clip(noise_level(medians), 1.25 * white / np.sqrt(blocks.shape[1]), 1.25 * white)
    return medians, QUIET_NOISE * float(left)


def _in_blocks(values: Floats, count: int) -> Floats:
    size = max(len(values) // count, 1)
    return values[: len(values) // size * size].reshape(-1, size)


def _lowest_held(medians: Floats) -> float:
    return float(
        np.median(sliding_window_view(medians, min(HELD_BLOCKS, len(medians) - 1 | 1)), axis=1).min()
    )


def _around(numbers: Floats, count: int) -> Floats:
    return sliding_window_view(np.pad(numbers, count // 2, mode="edge"), count)
