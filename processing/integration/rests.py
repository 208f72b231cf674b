"""Where, between the peaks, the signal shows nothing but its background."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...model.signals import Floats
from .apexes import Apex
from .arrays import Mask, across, bend, runs
from .survey import Survey

# No peak is over within this many half-widths of its apex: 3.3 sigma, or 99.9 % of a Gaussian.
NEAREST_FOOT = 2.8
# This many half-widths from every apex, any curve that is left belongs to the background or a tail.
FARTHEST_FOOT = 5.0
# The second difference of noise has a deviation of 2.4, and stays within three of those.
STRAIGHT_NOISE = 7.0
# A bend this small beside the height of a peak is no longer part of it.
BEND_SHARE = 1e-3
# A valley is background when it stays straight for this many widths; an inflection is straight for none.
SHORTEST_REST = 0.25
# A rest of this many widths is background beyond doubt.
CERTAIN_REST = 2.0
# Between two of those, this many peaks that leave less than this share of the time at rest are a crowd.
CROWD_PEAKS = 60
CROWD_REST_SHARE = 0.15


class Rest(NamedTuple):
    """A stretch of background between peaks."""

    first: int
    last: int


def find_rests(trace: Survey, apexes: list[Apex]) -> list[Rest | None]:
    """The rest before each apex and after the last, where there is one."""
    return _without_lulls(trace, _calm_stretches(trace, apexes))


def _calm_stretches(trace: Survey, apexes: list[Apex]) -> list[Rest | None]:
    count = len(trace.smooth)
    tops = np.array([apex.at for apex in apexes])
    widths = np.interp(np.arange(count), tops, [apex.width for apex in apexes])
    rises = np.array([apex.rise for apex in apexes])
    smaller_rise = np.minimum(np.append(rises[0], rises), np.append(rises, rises[-1]))
    gap_lengths = np.diff(tops, prepend=0, append=count)
    allowed = STRAIGHT_NOISE * trace.noise + BEND_SHARE * np.repeat(smaller_rise, gap_lengths)
    calm = across(bend(trace.smooth, widths / 2), widths, _unrest) < allowed
    calm &= ~_within(apexes, NEAREST_FOOT, count)
    firsts, lasts = runs(calm | ~_within(apexes, FARTHEST_FOOT, count))
    lengthy = lasts - firsts >= SHORTEST_REST * widths[firsts]
    firsts, lasts = firsts[lengthy], lasts[lengthy]
    rests: list[Rest | None] = [None] * (len(apexes) + 1)
    gaps = tops.searchsorted(firsts)
    for gap, first, last in zip(gaps.tolist(), firsts.tolist(), lasts.tolist(), strict=True):
        earlier = rests[gap]
        rests[gap] = Rest(earlier.first if earlier else first, last)
    return rests


def _unrest(before: Floats, bends: Floats, after: Floats) -> Floats:
    """The bend, or its change: a hump is not straight, but unlike the foot of a peak it bends steadily."""
    change = np.minimum(np.abs(bends - before), np.abs(bends - after))
    return np.minimum(np.abs(bends), 2 * change)


def _without_lulls(trace: Survey, rests: list[Rest | None]) -> list[Rest | None]:
    """In a crowd as dense as gasoline a brief lull is chance: unresolved peaks that happen to add up flat."""
    lengths = [rest.last - rest.first if rest else 0 for rest in rests]
    certain = [
        (gap, rest)
        for gap, rest in enumerate(rests[1:-1], start=1)
        if rest and lengths[gap] >= CERTAIN_REST * trace.width[rest.first]
    ]
    ends = (
        (0, rests[0] or Rest(0, 0)),
        (len(rests) - 1, rests[-1] or Rest(len(trace.smooth), len(trace.smooth))),
    )
    trusted = list(rests)
    for (first, before), (last, after) in pairwise([ends[0], *certain, ends[1]]):
        at_rest = sum(lengths[first + 1 : last]) / (after.first - before.last)
        if last - first >= CROWD_PEAKS and at_rest < CROWD_REST_SHARE:
            trusted[first + 1 : last] = [None] * (last - first - 1)
    return trusted


def _within(apexes: list[Apex], half_widths: float, count: int) -> Mask:
    near = np.zeros(count, dtype=bool)
    for apex in apexes:
        first = max(round(apex.at - half_widths * apex.front), 0)
        near[first : round(apex.at + half_widths * apex.back) + 1] = True
    return near
