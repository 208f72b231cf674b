"""A first look at the trace: how wide its peaks are, and how it looks when smoothed to match."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...model.signals import Floats
from .arrays import Indices, Mask, across, bend, moving_average, runs, turning_points
from .noise import BLOCK, Noise, local_excess, quiet_deviation_of, running_median, scatter

# Noise alone swings over about eight deviations in a long trace; a peak that sets widths is beyond doubt.
CERTAIN_SWING = 12.0
# Two passes of a third of the width broaden a peak by 5 % and never ring at the foot of a tall one.
SMOOTHING_SHARE = 1 / 3
# Smoothing may move a point by this many deviations of the noise, and no more.
MOST_SMOOTHING = 20.0
# The usual width is the median of this many neighbours, so that a solvent or a doublet does not set it.
WIDTH_NEIGHBOURS = 7
# A quarter of its length beyond a level top, a Gaussian has fallen 2.3 times as far and a doublet 5.
CORNER = 7.0
# A feature wider than this share of the run is background, even when nothing narrower is in sight.
WIDEST_SHARE = 1 / 3


@dataclass(frozen=True, eq=False)
class Survey:
    """An evenly sampled trace as detection sees it. Positions and widths are in points."""

    values: Floats
    smooth: Floats
    width: Floats  # the usual width at half height, around each point
    noise: Floats  # the deviation of ``smooth``
    raw_noise: Floats  # the deviation of ``values``
    clipped: Mask  # where the detector was at the end of its range
    dip_rims: tuple[int, ...] = ()  # where a negative dip leaves or rejoins the baseline

    def floor(self, at: int) -> float:
        """The level at the bottom of a valley, which smoothing alone would overstate."""
        return float(min(self.smooth[at], self.values[at] + 2 * self.raw_noise[at]))

    @cached_property
    def slope(self) -> Floats:
        """The change per point, measured across a third of the usual width."""
        reach = np.ceil(self.width * SMOOTHING_SHARE / 2)
        return across(self.smooth, reach, lambda before, _, after: (after - before) / 2) / reach

    @cached_property
    def slope_noise(self) -> Floats:
        return self.noise * np.sqrt(2) / np.maximum(self.width * SMOOTHING_SHARE, 2)


def survey(values: Floats, noise: Noise) -> Survey | None:
    """None when nothing in the trace stands out from its noise."""
    excess = local_excess(values, noise)
    width = _usual_width(values, noise, excess)
    if width is None:
        return None
    spans = np.maximum(width * SMOOTHING_SHARE, 1)
    smooth = moving_average(moving_average(values, spans), spans)
    smooth_noise = _noise_after_smoothing(smooth, spans, noise)
    raw_noise = noise.level * excess
    # Smoothing is there to remove noise, not to smear a giant over the small peak in front of it.
    most = MOST_SMOOTHING * raw_noise
    smeared = np.flatnonzero(np.abs(smooth - values) > most)
    smooth[smeared] = np.clip(
        smooth[smeared], values[smeared] - most[smeared], values[smeared] + most[smeared]
    )
    smooth_noise *= excess
    smooth_noise[smeared] = raw_noise[smeared]
    for edge in (slice(int(spans[0] / 2) + 1), slice(-int(spans[-1] / 2) - 1, None)):
        smooth_noise[edge] = raw_noise[edge]  # there is no room to smooth at the ends
    np.maximum(smooth_noise, noise.floor, out=smooth_noise)
    return Survey(values, smooth, width, smooth_noise, raw_noise, _clipped(values, noise))


def half_widths(values: Floats, apex: int, first: int, last: int, level: float) -> tuple[float, float]:
    """How far before and after the apex the signal first falls to ``level``."""
    return _reach(values[first : apex + 1][::-1], level), _reach(values[apex : last + 1], level)


def _reach(flank: Floats, level: float) -> float:
    below = int((flank <= level).argmax())
    if below == 0:
        return len(flank) - 1.0
    return below - float((level - flank[below]) / (flank[below - 1] - flank[below]))


def _usual_width(values: Floats, noise: Noise, excess: Floats) -> Floats | None:
    """Follow the widths of the clear peaks along the run, bunching points until some stand out."""
    bunch = 1
    bunched, level = values, noise.level
    while True:
        least_swing = CERTAIN_SWING * level * excess[::bunch][: len(bunched)]
        apexes, widths = _clear_peaks(bunched, least_swing)
        if len(apexes):
            usual = running_median(widths, WIDTH_NEIGHBOURS)
            return np.interp(np.arange(len(values)), apexes * bunch, usual * bunch)
        if len(bunched) < 16 * BLOCK:
            return None
        bunch *= 3
        bunched = bunched[: len(bunched) // 3 * 3].reshape(-1, 3).mean(axis=1)
        level = max(scatter(bunched, noise.floor)[0], level / np.sqrt(3), noise.floor)


def _clear_peaks(values: Floats, least_swing: Floats) -> tuple[Indices, Floats]:
    """The positions and widths of peaks that are well parted from their neighbours."""
    if np.ptp(values) < least_swing.min():
        return np.empty(0, np.intp), np.empty(0)
    tops, valleys = turning_points(values, least_swing)
    levels, floors = values[tops].tolist(), values[valleys].tolist()
    left = _bases(levels, floors[:-1], ties_stop=True)
    right = _bases(levels[::-1], floors[:0:-1], ties_stop=False)[::-1]
    found = []
    for number, apex in enumerate(tops.tolist()):
        (left_floor, left_skips), (right_floor, right_skips) = left[number], right[number]
        prominence = levels[number] - max(left_floor, right_floor)
        relief = levels[number] - min(floors[number], floors[number + 1])
        first, last = valleys[number - left_skips], valleys[number + 1 + right_skips]
        front, back = half_widths(values, apex, first, last, levels[number] - prominence / 2)
        if front + back < WIDEST_SHARE * len(values):
            width = min(front + back, 3 * min(front, back))  # a long tail is not the column's doing
            found.append((apex, width, prominence, prominence > relief / 2))
    if not found:
        return np.empty(0, np.intp), np.empty(0)
    apexes, widths, prominences, parted = map(np.array, zip(*found, strict=True))
    # Ripples that barely pass the test are too many and too misshapen to have a say beside real peaks.
    strong = prominences >= np.minimum(10 * least_swing[apexes], prominences.max() / 10)
    chosen = strong & parted if (strong & parted).any() else strong
    if np.count_nonzero(chosen) < 3:
        # A solvent may be the only peak that stands alone. Its riders show about half of their width.
        distances = np.abs(apexes[:, None] - apexes[chosen]).min(axis=1)
        riders = strong & (widths >= 4) & (distances > 8 * widths)
        widths[riders] *= 2
        chosen |= riders
    return apexes[chosen], widths[chosen]


def _bases(levels: list[float], floors: list[float], ties_stop: bool) -> list[tuple[float, int]]:
    """For each top, the lowest valley back to a higher top, and how many lower tops lie on the way."""
    bases: list[tuple[float, int]] = []
    higher: list[int] = []
    for number, (level, floor) in enumerate(zip(levels, floors, strict=True)):
        while higher and (levels[higher[-1]] < level or (levels[higher[-1]] == level and not ties_stop)):
            floor = min(floor, bases[higher.pop()][0])
        bases.append((floor, number - (higher[-1] + 1 if higher else 0)))
        higher.append(number)
    return bases


def _noise_after_smoothing(smooth: Floats, spans: Floats, noise: Noise) -> Floats:
    """Smoothing averages white noise away, but not filtered noise or wander: measure what is left."""
    gain = 1 / np.sqrt(np.maximum(1.5 * spans - 0.5, 1))
    stride = int(spans.min())
    measured = quiet_deviation_of(bend(smooth, 2 * spans)[noise.live][::stride] / gain[noise.live][::stride])
    # A run with no empty stretch offers only peaks to measure, so its short-term noise sets a bound.
    return np.minimum(max(measured, noise.level) * gain, 2 * noise.level)


def _clipped(values: Floats, noise: Noise) -> Mask:
    """Flat tops at the trace's maximum, with corners that no natural top has."""
    clipped = np.zeros(len(values), dtype=bool)
    ceiling = values.max()
    # A converter clips exactly. An amplifier that saturates still has noise added after it.
    for leeway in (noise.floor, 8 * noise.level):
        firsts, lasts = runs(values >= ceiling - leeway)
        for first, last in zip(firsts.tolist(), lasts.tolist(), strict=True):
            reach = (last - first) // 4 + 1
            if last - first < 2 or first < reach or last + reach >= len(values):
                continue
            if ceiling - max(values[first - reach], values[last + reach]) > CORNER * leeway:
                clipped[first : last + 1] = True
    return clipped
