"""A first look at the trace: how wide its peaks are, and how it looks when smoothed to match."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...model.signals import Floats
from .arrays import (
    Indices,
    Mask,
    around,
    bend,
    by_point,
    chunks,
    interpolated,
    quantile,
    running_median,
    runs,
    slices,
    smoothed,
    whole_steps,
)
from .noise import BLOCK, Noise, local_excess, quiet_deviation_of, scatter
from .turns import bases, half_widths, turning_points

# Noise alone swings over about eight deviations in a long trace; a peak that sets widths is beyond doubt.
CERTAIN_SWING = 12.0
# Two passes of a third of the width broaden a peak by 5 % and never ring at the foot of a tall one.
SMOOTHING_SHARE = 1 / 3
# Smoothing may move a point by this many deviations of the noise, and no more.
MOST_SMOOTHING = 20.0
# The usual width is the median of this many neighbours, so that a solvent or a doublet does not set it.
WIDTH_NEIGHBOURS = 7
# The signal may pass this many deviations under a baseline before the baseline is wrong.
CROSSING_NOISE = 4.0
# A quarter of its length beyond a level top, a Gaussian has fallen 2.3 times as far and a doublet 5.
CORNER = 7.0
# Beside narrower peaks, a feature wider than this share of the run is background.
WIDEST_SHARE = 1 / 3
# Alone it may be this wide: a Gaussian whose feet are still in sight. A wave or an arch takes half or more.
WIDEST_LONE_SHARE = 0.47
# Four fifths of a trace lie above this share of its range only if it has dips far deeper than its peaks.
DIPS_SHARE = 0.9
# What is narrower than this many points may be one stray point, and must be twice as high.
NARROWEST = 2.0


@dataclass(frozen=True, eq=False)
class Survey:
    """An evenly sampled trace as detection sees it. Levels run from 0 to 1; positions are in points."""

    values: Floats
    smooth: Floats
    width: Floats  # the usual width at half height, around each point
    noise: Floats  # the deviation of ``smooth``
    raw_noise: Floats  # the deviation of ``values``
    clipped: Mask  # where the detector was at the end of its range
    dip_rims: tuple[int, ...] = ()  # where a negative dip leaves or rejoins the baseline

    @cached_property
    def smooth_at(self) -> Sequence[float]:
        return by_point(self.smooth)

    @cached_property
    def width_at(self) -> Sequence[float]:
        return by_point(self.width)

    @cached_property
    def noise_at(self) -> Sequence[float]:
        return by_point(self.noise)

    @cached_property
    def mirror(self) -> "Survey":
        """The trace read backwards."""
        series = self.values, self.smooth, self.width, self.noise, self.raw_noise
        values, smooth, width, noise, raw_noise = (each[::-1] for each in series)
        return Survey(values, smooth, width, noise, raw_noise, self.clipped[::-1])

    @cached_property
    def ceiling(self) -> Floats:
        """The highest that a baseline may pass."""
        return CROSSING_NOISE * self.noise + self.smooth

    def floor(self, at: int) -> float:
        """The level at the bottom of a valley, which smoothing alone would overstate."""
        return min(self.smooth_at[at], self.values.item(at) + 2 * self.raw_noise.item(at))

    @cached_property
    def slope(self) -> Floats:
        """The change per point, measured across a third of the usual width."""
        slope = np.empty(len(self.smooth))
        for chunk, points in chunks(len(slope)):
            reach = np.ceil(self.width[chunk] * (SMOOTHING_SHARE / 2))
            before, after = around(self.smooth, points, reach.astype(np.intp))
            np.divide(after - before, 2 * reach, out=slope[chunk])
        return slope

    def slope_noise(self, points: int | Indices) -> Floats:
        return self.noise[points] / np.maximum(self.width[points] * (SMOOTHING_SHARE / 2**0.5), 2**0.5)


def survey(values: Floats, noise: Noise) -> Survey | None:
    """None when nothing in the trace stands out from its noise."""
    clipped = _clipped(values, noise)
    if clipped.any():
        values = np.where(clipped, values.max(), values)  # ripple on a flat top is no peak
    excess = local_excess(values, noise)
    width = _usual_width(values, noise, excess)
    if width is None:
        return None
    spans = width * SMOOTHING_SHARE
    np.maximum(spans, 1, out=spans)
    smooth = smoothed(values, spans)
    smooth_noise = _noise_after_smoothing(smooth, spans, noise)
    smooth_noise *= excess
    raw_noise = np.multiply(excess, noise.level, out=excess)
    # Smoothing is there to remove noise, not to smear a giant over the small peak in front of it.
    for chunk in slices(len(values)):
        most = MOST_SMOOTHING * raw_noise[chunk]
        limited = np.minimum(np.maximum(smooth[chunk], values[chunk] - most), values[chunk] + most)
        np.copyto(smooth_noise[chunk], raw_noise[chunk], where=limited != smooth[chunk])
        smooth[chunk] = limited
    for edge in (slice(int(spans[0] / 2) + 1), slice(-int(spans[-1] / 2) - 1, None)):
        smooth_noise[edge] = raw_noise[edge]  # there is no room to smooth at the ends
    np.maximum(smooth_noise, noise.floor, out=smooth_noise)
    return Survey(values, smooth, width, smooth_noise, raw_noise, clipped)


def _usual_width(values: Floats, noise: Noise, excess: Floats) -> Floats | None:
    """Follow the widths of the clear peaks along the run, bunching points until some stand out."""
    bunch = 1
    bunched, level = values, noise.level
    # The stretches between deep dips would pass for peaks.
    if (rim := quantile(values, 0.2)) > DIPS_SHARE:
        bunched = np.maximum(values, rim)
    while True:
        apexes, widths = _clear_peaks(bunched, CERTAIN_SWING * level, excess[::bunch])
        if len(apexes):
            usual = running_median(widths, WIDTH_NEIGHBOURS)
            return interpolated(len(values), apexes * bunch, usual * bunch)
        if len(bunched) < 16 * BLOCK:
            return None
        bunch *= 3
        bunched = bunched[: len(bunched) // 3 * 3].reshape(-1, 3).mean(axis=1)
        level = max(scatter(bunched, noise.floor)[0], level / np.sqrt(3), noise.floor)


def _clear_peaks(values: Floats, swing: float, excess: Floats) -> tuple[Indices, Floats]:
    """The positions and widths of peaks that are well parted from their neighbours."""
    tops, valleys = turning_points(values, lambda at: swing * excess[at])
    least_swing = swing * excess[tops]
    levels, floors = values[tops], values[valleys]
    left = bases(levels.tolist(), floors[:-1].tolist(), ties_stop=True)
    right = bases(levels[::-1].tolist(), floors[:0:-1].tolist(), ties_stop=False)
    prominences = levels - np.maximum(left, right[::-1])
    parted = prominences > (levels - np.minimum(floors[:-1], floors[1:])) / 2
    fronts, backs = half_widths(values, tops, valleys, levels - prominences / 2)
    widths = fronts + backs
    widest = (WIDEST_LONE_SHARE if len(tops) == 1 else WIDEST_SHARE) * len(values)
    peaked = (widths < widest) & ((widths > NARROWEST) | (prominences > 2 * least_swing))
    if not peaked.any():
        return tops[peaked], widths[peaked]
    widths = np.minimum(widths, 3 * np.minimum(fronts, backs))  # a long tail is not the column's doing
    # Ripples that barely pass the test are too many and too misshapen to have a say beside real peaks.
    strong = peaked & (prominences >= np.minimum(10 * least_swing, prominences[peaked].max() / 10))
    chosen = strong & parted if (strong & parted).any() else strong
    if np.count_nonzero(chosen) < 3:
        # A solvent may be the only peak that stands alone. Its riders show about half of their width.
        distances = np.abs(tops[:, None] - tops[chosen]).min(axis=1)
        riders = strong & (widths >= 4) & (distances > 8 * widths)
        widths[riders] *= 2
        chosen |= riders
    return tops[chosen], widths[chosen]


def _noise_after_smoothing(smooth: Floats, spans: Floats, noise: Noise) -> Floats:
    """Smoothing averages white noise away, but not filtered noise or wander: measure what is left."""
    thinning = 1.5 * spans
    thinning -= 0.5
    np.sqrt(thinning, out=thinning)
    points = np.arange(*noise.live.indices(len(smooth))[:2], int(spans.min()))
    measured = quiet_deviation_of(bend(smooth, points, whole_steps(2 * spans[points])) * thinning[points])
    left = np.divide(max(measured, noise.level), thinning, out=thinning)
    # A run with no empty stretch offers only peaks to measure, so its short-term noise sets a bound.
    return np.minimum(left, 2 * noise.level, out=left)


def _clipped(values: Floats, noise: Noise) -> Mask:
    """Flat tops at the trace's maximum, with corners that no natural top has."""
    clipped = np.zeros(len(values), dtype=bool)
    ceiling = values.max()
    crest = values[values > 0.9 * ceiling]
    ripple = quantile(np.abs(np.diff(crest, 3)), 0.5) / 3 if len(crest) > BLOCK else 0.0
    # A converter clips exactly. An amplifier that saturates still has noise, and may have more than usual.
    for leeway in (noise.floor, 8 * max(noise.level, ripple)):
        level = values >= ceiling - leeway
        if np.count_nonzero(level) < 3:
            continue
        firsts, lasts = runs(level)
        for first, last in zip(firsts.tolist(), lasts.tolist(), strict=True):
            reach = (last - first) // 4 + 1
            if last - first < 2 or first < reach or last + reach >= len(values):
                continue
            if ceiling - max(values[first - reach], values[last + reach]) > CORNER * leeway:
                clipped[first : last + 1] = True
    return clipped
