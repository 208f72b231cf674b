"""Which bumps of the signal are peaks."""

from bisect import bisect
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .arrays import quantile, turning_points
from .survey import WIDEST_SHARE, Survey, half_widths

# A maximum counts when the smoothed signal falls this many deviations on both sides of it.
LEAST_SWING = 7.0
# A bump this many times the usual width, and this share of the run, is a hump in the background.
HUMP_WIDTHS = 15.0
HUMP_SHARE = 0.05
# So is one this many times as wide as a peak that sits on it, unless it is steep enough to be a solvent.
CARRIER_WIDTHS = 4.0
# A Gaussian reaches half height 1.2 times as far out as its steepest point. Much further out is a hump's.
CROWN_RATIO = 1.7
# Two peaks show two maxima only when at least 0.85 widths apart: closer ones are one notched peak.
NOTCH_WIDTHS = 0.7
# A lone pair sets the usual width itself, so they must also be closer than this share of their joint width.
NOTCH_SHARE = 0.45
# That does not hold for a peak this many times lower than its neighbour, if the valley is beyond doubt.
NOTCH_RATIO = 10.0
# A shoulder is a peak of its own when the flank all but levels off: to this share of its slope beyond.
SHOULDER_SLOPE = 0.3
# A peak eases the slope for 0.7 of its width. What eases it for this long is a ledge in the tail.
LEDGE_WIDTHS = 1.2


@dataclass(frozen=True)
class Apex:
    """The top of one peak. Positions and widths are in points."""

    at: int
    front: float  # from the half-height point before it
    back: float  # to the half-height point after it
    rise: float  # above the higher of the valleys beside it
    shoulder: int = 0  # for a peak without a maximum: -1 if it leans on the peak before, 1 on the one after
    neck: int = 0  # where a shoulder is parted from that peak
    clipped: bool = False
    on_tail: bool = False  # it rises from a smooth stretch of an earlier peak's tail

    @property
    def width(self) -> float:
        return self.front + self.back


def find_apexes(trace: Survey) -> list[Apex]:
    tops, valleys = (turns.tolist() for turns in turning_points(trace.smooth, LEAST_SWING * trace.noise))
    tops, valleys = _without_notches(trace, tops, valleys)
    apexes = [_apex(trace, top, valleys[number], valleys[number + 1]) for number, top in enumerate(tops)]
    apexes = _without_humps(trace, apexes)
    return sorted([*apexes, *_shoulders(trace, apexes)], key=lambda apex: apex.at)


def _without_humps(trace: Survey, apexes: list[Apex]) -> list[Apex]:
    """Leave the broad, gentle swells of the background to the baseline."""
    narrow = [apex for apex in apexes if apex.width < CARRIER_WIDTHS / 2 * trace.width[apex.at]]
    if len(narrow) == len(apexes):
        return apexes
    tops, widths, rises = np.array([(apex.at, apex.width, apex.rise) for apex in narrow]).reshape(-1, 3).T
    usual_steepness = quantile(rises / widths, 0.5) if narrow else 0.0

    def is_hump(apex: Apex) -> bool:
        if apex.width < CARRIER_WIDTHS / 2 * trace.width[apex.at]:
            return False
        if apex.width > WIDEST_SHARE * len(trace.smooth):
            return True
        if apex.clipped or apex.rise / min(apex.front, apex.back) > usual_steepness:
            return False
        carried = slice(*tops.searchsorted([apex.at - 3 * apex.front, apex.at + 3 * apex.back]))
        carries = (CARRIER_WIDTHS * widths[carried] < apex.width).any()
        return bool(
            carries or apex.width > max(HUMP_WIDTHS * trace.width[apex.at], HUMP_SHARE * len(trace.smooth))
        )

    return [apex for apex in apexes if not is_hump(apex)]


def _without_notches(trace: Survey, tops: list[int], valleys: list[int]) -> tuple[list[int], list[int]]:
    """Join maxima that are too close together to be two compounds."""
    kept_tops, kept_valleys = tops[:1], valleys[:1]
    for top, valley in zip(tops[1:], valleys[1:], strict=False):
        if not _is_notch(trace, kept_tops[-1], valley, top):
            kept_tops.append(top)
            kept_valleys.append(valley)
        elif trace.smooth[top] > trace.smooth[kept_tops[-1]]:
            kept_tops[-1] = top
    return kept_tops, [*kept_valleys, valleys[-1]]


def _is_notch(trace: Survey, left: int, valley: int, right: int) -> bool:
    smooth, width = trace.smooth, trace.width[valley]
    if right - left >= NOTCH_WIDTHS * width:
        return False
    first, last = max(left - int(2 * width), 0), min(right + int(2 * width), len(smooth) - 1)
    foot = min(smooth[first], smooth[last])
    lower, higher = sorted((smooth[left] - foot, smooth[right] - foot))
    if higher > NOTCH_RATIO * lower:
        return foot + lower - smooth[valley] < 10 * LEAST_SWING * trace.noise[valley]
    front = half_widths(smooth, left, first, last, foot + lower / 2)[0]
    back = half_widths(smooth, right, first, last, foot + lower / 2)[1]
    return right - left < NOTCH_SHARE * (front + right - left + back)


def _apex(trace: Survey, top: int, first: int, last: int) -> Apex:
    smooth = trace.smooth
    rise = float(smooth[top] - max(smooth[first], smooth[last]))
    flat = first + trace.clipped[first:last].nonzero()[0]
    if len(flat):
        top = int(flat[0] + flat[-1]) // 2
    front, back = half_widths(smooth, top, first, last, smooth[top] - rise / 2)
    if front + back > 1.5 * trace.width[top] and (
        crown := _crown(trace, Apex(top, front, back, rise), first, last)
    ):
        return crown
    least = float(trace.width[top] / 3)  # a close neighbour hides most of a flank
    return Apex(top, max(front, least), max(back, least), rise, clipped=len(flat) > 0)


def _crown(trace: Survey, whole: Apex, first: int, last: int) -> Apex | None:
    """A narrow peak on the crest of a hump, which gives itself away by where its flanks are steepest."""
    top = whole.at
    up = max(int(trace.slope[first : top + 1][::-1].argmax()), 1)
    down = max(int(trace.slope[top : last + 1].argmin()), 1)
    steepness = float(min(trace.slope[top - up], -trace.slope[min(top + down, last)]))
    if (
        steepness < LEAST_SWING * trace.slope_noise[top]
        or min(whole.front / up, whole.back / down) < CROWN_RATIO
    ):
        return None
    half_width = max(0.6 * (up + down), float(trace.width[top] / 3))
    return Apex(top, half_width, half_width, 2 * half_width * steepness)


def _shoulders(trace: Survey, apexes: list[Apex]) -> Iterator[Apex]:
    """Peaks on a flank too steep to leave them a maximum: there the slope eases, then steepens again."""
    slope = trace.slope
    turns = np.sort(np.concatenate(turning_points(slope, 1.5 * LEAST_SWING * trace.slope_noise)))
    before, middle, after = slope[turns[:-2]], slope[turns[1:-1]], slope[turns[2:]]
    eased = np.abs(middle) < SHOULDER_SLOPE * np.minimum(np.abs(before), np.abs(after))
    taken = [apex.at for apex in apexes]
    for number in np.flatnonzero(eased & (before * after > 0)).tolist():
        shoulder = _shoulder(trace, *turns[number : number + 3].tolist())
        if shoulder is None:
            continue
        place = bisect(taken, shoulder.at)
        neighbours = taken[max(place - 1, 0) : place + 1]
        if all(abs(shoulder.at - other) >= max(NOTCH_WIDTHS * shoulder.width, 3) for other in neighbours):
            taken.insert(place, shoulder.at)
            yield shoulder


def _shoulder(trace: Survey, earlier: int, neck: int, later: int) -> Apex | None:
    """The peak between two steep points and the easing between them, if it has a peak's proportions."""
    slope, width = trace.slope, float(trace.width[neck])
    side = 1 if slope[later] > 0 else -1
    outer = earlier if side > 0 else later
    steepening = float(slope[outer] - slope[neck])
    easing = np.count_nonzero(side * slope[earlier:later] < side * (slope[neck] + steepening / 4))
    if easing >= LEDGE_WIDTHS * width or not max(width / 4, 1) < abs(outer - neck) < 2 * width:
        return None
    return Apex((neck + outer) // 2, width / 2, width / 2, abs(steepening) * width / 2, side, neck)
