"""Where, between the peaks, the signal shows nothing but its background."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ...model.signals import Floats
from .apexes import Apex
from .arrays import BEFORE_AT_AFTER, Indices, bend, runs, slices, spanned, whole_steps
from .survey import Survey

# No peak is over within this many half-widths of its apex: 3.3 sigma, or 99.9 % of a Gaussian.
NEAREST_FOOT = 2.8
# This many half-widths from every apex, any curve that is left belongs to the background or a tail.
FARTHEST_FOOT = 5.0
# The second difference of noise has a deviation of 2.4, and stays within three of those.
STRAIGHT_NOISE = 7.0
# A bend this small beside the height of a peak is no longer part of it.
BEND_SHARE = 1e-3
# A peak of this share of its neighbour's height is faint.
FAINT_SHARE = 0.01
# A valley is background when it stays straight for this many widths; an inflection is straight for none.
SHORTEST_REST = 0.25
# A rest of this many widths is background beyond doubt.
CERTAIN_REST = 2.0
# Between two of those, this many peaks that leave less than this share of the time at rest are a crowd.
CROWD_PEAKS = 60
CROWD_REST_SHARE = 0.15


@dataclass(slots=True)
class Rest:
    """A stretch of background between peaks."""

    first: int
    last: int


def find_rests(trace: Survey, apexes: list[Apex]) -> list[Rest | None]:
    """The rest before each apex and after the last, where there is one."""
    return _without_lulls(trace, _calm_stretches(trace, apexes))


def _calm_stretches(trace: Survey, apexes: list[Apex]) -> list[Rest | None]:
    count = len(trace.smooth)
    tops, fronts, backs, rises = _extents(trace, apexes)
    opens, closes = _gaps(tops - NEAREST_FOOT * fronts, tops + NEAREST_FOOT * backs, count)
    clears, ends = _gaps(tops - FARTHEST_FOOT * fronts, tops + FARTHEST_FOOT * backs, count)
    calm = np.zeros(count, dtype=bool)
    for gap in (clears < ends).nonzero()[0].tolist():
        calm[clears[gap] : ends[gap]] = True
    # Only the points between a nearest and a farthest foot are in doubt.
    points = spanned(opens, np.maximum(closes - opens, 0))
    points = points[~calm[points]]
    widths = fronts + backs
    for part in (points[chunk] for chunk in slices(len(points))):
        gaps = tops.searchsorted(part)
        smaller_rise = np.minimum(rises.take(gaps - 1, mode="clip"), rises.take(gaps, mode="clip"))
        allowed = STRAIGHT_NOISE * trace.noise[part] + BEND_SHARE * smaller_rise
        calm[part] = _unrest(trace.smooth, part, np.interp(part, tops, widths)) < allowed

    firsts, lasts = runs(calm)
    lengthy = lasts - firsts >= SHORTEST_REST * np.interp(firsts, tops, widths)
    firsts, lasts = firsts[lengthy], lasts[lengthy]
    rests: list[Rest | None] = [None] * (len(apexes) + 1)
    for gap, first, last in zip(
        tops.searchsorted(firsts).tolist(), firsts.tolist(), lasts.tolist(), strict=True
    ):
        earlier = rests[gap]
        rests[gap] = Rest(earlier.first if earlier else first, last)
    return rests


def _extents(trace: Survey, apexes: list[Apex]) -> Floats:
    """Rows of tops, half-widths before and after, and rises.

    A faint, broad swell must not deny the giant beside it a rest, so on that side its foot gives way.
    """
    fronts, backs = [apex.front for apex in apexes], [apex.back for apex in apexes]
    for number, (left, right) in enumerate(pairwise(apexes)):
        room = (right.at - left.at) / FARTHEST_FOOT
        if right.rise < FAINT_SHARE * left.rise:
            fronts[number + 1] = min(right.front, max(room - 1.5 * left.back, trace.width_at[right.at] / 2))
        elif left.rise < FAINT_SHARE * right.rise:
            backs[number] = min(left.back, max(room - 1.5 * right.front, trace.width_at[left.at] / 2))
    return np.array([[apex.at for apex in apexes], fronts, backs, [apex.rise for apex in apexes]])


def _gaps(starts: Floats, ends: Floats, count: int) -> tuple[Indices, Indices]:
    """Before each peak and after the last: the first point beyond all earlier feet, and the next foot."""
    opens = np.maximum.accumulate(np.concatenate(([0], np.rint(ends) + 1)))
    closes = np.minimum.accumulate(np.concatenate(([count], np.rint(starts[::-1]))))
    return opens.astype(np.intp), closes[::-1].astype(np.intp)


def _unrest(smooth: Floats, points: Indices, widths: Floats) -> Floats:
    """The bend, or its change: a hump is not straight, but unlike the foot of a peak it bends steadily."""
    steps = whole_steps(widths)
    before, bends, after = bend(smooth, points + BEFORE_AT_AFTER * steps, (steps + 1) // 2)
    change = np.minimum(np.abs(bends - before), np.abs(bends - after))
    return np.minimum(np.abs(bends), 2 * change)


def _without_lulls(trace: Survey, rests: list[Rest | None]) -> list[Rest | None]:
    """In a crowd as dense as gasoline a brief lull is chance: unresolved peaks that happen to add up flat."""
    if len(rests) <= CROWD_PEAKS:
        return rests
    lengths = [rest.last - rest.first if rest else 0 for rest in rests]
    certain = [
        (gap, rest)
        for gap, rest in enumerate(rests[1:-1], start=1)
        if rest and lengths[gap] >= CERTAIN_REST * trace.width_at[rest.first]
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
