"""Spikes and negative dips, which are neither peaks nor baseline."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...model.signals import Floats
from .arrays import Indices, Mask, bend, chunks, quantile, runs, slices, whole_steps
from .survey import Survey

# Noise does not stray this many deviations from its neighbours.
SPIKE_HEIGHT = 8.0
# Even a peak only 1.3 points wide lifts a neighbour by a fifth of its height.
SPIKE_NEIGHBOUR_SHARE = 0.15
# A dip goes this many deviations below the baseline on both sides of it.
DIP_DEPTH = 10.0
# The baseline on each side must be straight for this many widths: longer than any peak's top or flank.
DIP_RIM = 1.5
# Nor may the signal be as low for this many widths around, or the rims were only ledges on tails.
DIP_SURROUNDINGS = 15.0
# A sag that is this many usual widths across at half depth is the baseline's own.
WIDEST_DIP = 4.0


def without_spikes(values: Floats, noise: float) -> Floats:
    """Bridge excursions of one or two points that leave their neighbours undisturbed."""
    jumps = _kinks(values, 0.7 * SPIKE_HEIGHT * noise)
    if not len(jumps):
        return values
    cleaned = values
    for length in (1, 2):
        jumps = jumps[jumps + length + 2 < len(values)]
        before, onto, off, after = (
            cleaned[jumps + at + 1] - cleaned[jumps + at] for at in (-1, 0, length, length + 1)
        )
        trend = (before + after) / 2
        up, down = onto - trend, trend - off
        size = np.minimum(np.abs(up), np.abs(down))
        unrest = np.maximum(np.abs(before - after) / 2 - 2 * noise, 0)
        # On a steep flank, a kink smaller than the slope is more likely an unevenly timed point.
        spiked = (up * down > 0) & (size > np.maximum(SPIKE_HEIGHT * noise, np.abs(trend)))
        spiked &= unrest < SPIKE_NEIGHBOUR_SHARE / length**2 * size
        if spiked.any():
            cleaned = cleaned.copy()
        for last_good in jumps[spiked]:
            next_good = last_good + length + 1
            cleaned[last_good : next_good + 1] = np.linspace(
                cleaned[last_good], cleaned[next_good], length + 2
            )
    return cleaned


def _kinks(values: Floats, least: float) -> Indices:
    """Where a sudden bend is at once followed by the opposite one. A peak's bends fade before they turn."""
    found = []
    for chunk in slices(len(values)):
        first = max(chunk.start - 1, 0)
        piece = values[first : chunk.stop + 3]
        steps = piece[1:] - piece[:-1]
        bends = steps[1:] - steps[:-1]
        at = (bends[1:] * bends[:-1] < -(least**2)).nonzero()[0]
        found.append(first + 1 + at[np.abs(bends[at]) >= 1.5 * np.abs(bends.take(at - 1, mode="clip"))])
    return np.concatenate(found)


def without_dips(trace: Survey) -> Survey:
    """Bridge negative peaks, lest the baseline be drawn to their bottoms."""
    dips = list(_dips(trace, _straight(trace, 0), 0))
    # Beside a deep dip the baseline need not be straight within the noise, only straight by comparison.
    deepest = quantile(trace.smooth, 0.25) - trace.smooth.min()
    if deepest > 30 * DIP_DEPTH * trace.noise.min():
        dips += _dips(trace, _straight(trace, deepest / 30), deepest / 2)
    if not dips:
        return trace
    smooth, values = trace.smooth.copy(), trace.values.copy()
    for points, levels in dips:
        smooth[points] = values[points] = levels
    rims = sorted({int(points[end]) for points, _ in dips for end in (0, -1)})
    return replace(trace, smooth=smooth, values=values, dip_rims=tuple(rims))


def _straight(trace: Survey, leeway: float) -> Mask:
    """Where the signal bends by less than the faintest dip would, or than ``leeway``."""
    straight = np.empty(len(trace.smooth), dtype=bool)
    for chunk, points in chunks(len(straight)):
        bends = np.abs(bend(trace.smooth, points, whole_steps(trace.width[chunk] / 2)))
        straight[chunk] = bends < np.maximum(DIP_DEPTH * trace.noise[chunk], leeway)
    return straight


def _dips(trace: Survey, straight: Mask, least_depth: float) -> Iterator[tuple[Indices, Floats]]:
    """The points that sag between two straight stretches, with the levels of a line across them."""
    smooth, width = trace.smooth, trace.width
    firsts, lasts = runs(straight & ~trace.clipped)
    lengthy = lasts - firsts >= DIP_RIM * width[firsts]
    starts, ends = lasts[lengthy][:-1], firsts[lengthy][1:]
    lowest = np.minimum.reduceat(smooth, np.array([starts, ends]).ravel("F"))[::2]
    needed = np.maximum(DIP_DEPTH * trace.noise[(starts + ends) // 2], least_depth)
    deep = np.minimum(smooth[starts], smooth[ends]) - lowest >= needed
    for start, end in zip(starts[deep].tolist(), ends[deep].tolist(), strict=True):
        bottom = start + int(smooth[start : end + 1].argmin())
        surroundings = int(DIP_SURROUNDINGS * width[bottom])
        points = np.arange(max(start - surroundings, 0), min(end + surroundings + 1, len(smooth)))
        chord = smooth[start] + (smooth[end] - smooth[start]) / (end - start) * (points - start)
        sag, between = chord - smooth[points], (points > start) & (points < end)
        half_depth = sag[bottom - points[0]] / 2
        narrow = np.count_nonzero(between & (sag > half_depth)) <= WIDEST_DIP * width[bottom]
        if narrow and quantile(sag[~between], 0.85) < half_depth:
            for first, last in zip(*runs(between & (sag > 0)), strict=True):
                if sag[first : last + 1].max() > DIP_DEPTH * trace.noise[bottom]:
                    yield points[first : last + 1], chord[first : last + 1]
