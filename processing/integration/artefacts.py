"""Spikes and negative dips, which are neither peaks nor baseline."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from ...model.signals import Floats
from .arrays import runs
from .survey import Survey, bend

# Noise does not stray this many deviations from its neighbours.
SPIKE_HEIGHT = 8.0
# Even a peak only 1.3 points wide lifts a neighbour by a fifth of its height.
SPIKE_NEIGHBOUR_SHARE = 0.15
# A dip goes this many deviations below the baseline on both sides of it.
DIP_DEPTH = 10.0
# A sag that is this many usual widths across at half depth is the baseline's own.
WIDEST_DIP = 4.0


def without_spikes(values: Floats, noise: float) -> Floats:
    """Bridge excursions of one or two points that leave their neighbours undisturbed."""
    cleaned = values.copy()
    for length in (1, 2):
        steps = cleaned[1:] - cleaned[:-1]
        count = len(steps) - length - 2
        before, onto, off, after = (steps[at : at + count] for at in (0, 1, length + 1, length + 2))
        trend = (before + after) / 2
        up, down = onto - trend, trend - off
        size = np.minimum(np.abs(up), np.abs(down))
        unrest = np.maximum(np.abs(before - after) / 2 - 2 * noise, 0)
        spiked = (up * down > 0) & (size > SPIKE_HEIGHT * noise)
        spiked &= unrest < SPIKE_NEIGHBOUR_SHARE / length**2 * size
        for last_good in np.flatnonzero(spiked) + 1:
            next_good = last_good + length + 1
            cleaned[last_good : next_good + 1] = np.linspace(
                cleaned[last_good], cleaned[next_good], length + 2
            )
    return cleaned


def without_dips(trace: Survey) -> Survey:
    """Bridge negative peaks, lest the baseline be drawn to their bottoms."""
    smooth, width = trace.smooth, trace.width
    straight = np.abs(bend(smooth, np.ceil(width / 2).astype(np.intp))) < 10 * trace.noise
    firsts, lasts = runs(straight)
    lengthy = lasts - firsts >= 1.5 * width[firsts]
    bridged, values = smooth.copy(), trace.values.copy()
    for (_, start), (end, _) in pairwise(zip(firsts[lengthy].tolist(), lasts[lengthy].tolist(), strict=True)):
        bottom = start + int(smooth[start : end + 1].argmin())
        depth = min(smooth[start], smooth[end]) - smooth[bottom]
        if depth < DIP_DEPTH * trace.noise[bottom]:
            continue
        chord = np.linspace(smooth[start], smooth[end], end - start + 1)
        sag = chord - smooth[start : end + 1]
        if np.count_nonzero(sag > sag.max() / 2) <= WIDEST_DIP * width[bottom]:
            under = np.flatnonzero(sag > 0)
            bridged[start + under] = values[start + under] = chord[under]
    return replace(trace, smooth=bridged, values=values)
