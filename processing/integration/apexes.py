"""Which bumps of the signal are peaks."""

from bisect import bisect, bisect_left
from collections.abc import Iterator
from dataclasses import dataclass
from statistics import median_high

import numpy as np

from .arrays import Indices
from .survey import WIDEST_SHARE, Survey
from .turns import half_widths, turning_points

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
# A flank that is steeper than the peak above it must level off further, or it is that peak's rounded top.
TWIN_SLOPE = 0.15
# A peak eases the slope for 0.7 of its width at most. What eases it for longer is a ledge in the tail.
LEDGE_WIDTHS = 0.8


@dataclass(slots=True, order=True)
class Apex:
    """The top of one peak. Positions and widths are in points."""

    at: int
    front: float  # from the half-height point before it
    back: float  # to the half-height point after it
    rise: float  # above the higher of the valleys beside it
    clipped: bool = False
    shoulder: int = 0  # for a peak without a maximum: -1 if it leans on the peak before, 1 on the one after
    neck: int = 0  # where a shoulder is parted from that peak
    on_tail: bool = False  # it rises from a smooth stretch of an earlier peak's tail

    @property
    def width(self) -> float:
        return self.front + self.back


def find_apexes(trace: Survey) -> list[Apex]:
    tops, valleys = _without_notches(
        trace, *turning_points(trace.smooth, lambda at: LEAST_SWING * trace.noise[at])
    )
    apexes = _without_humps(trace, _apexes(trace, tops, valleys))
    return sorted([*apexes, *_shoulders(trace, apexes)])


def _without_humps(trace: Survey, apexes: list[Apex]) -> list[Apex]:
    """Leave the broad, gentle swells of the background to the baseline."""
    usual, count = trace.width_at, len(trace.smooth)
    narrow, broad = [], []
    for apex in apexes:
        (narrow if apex.width < CARRIER_WIDTHS / 2 * usual[apex.at] else broad).append(apex)
    if not broad:
        return apexes
    tops = [apex.at for apex in narrow]
    usual_steepness = median_high(apex.rise / apex.width for apex in narrow) if narrow else 0.0

    def is_hump(apex: Apex) -> bool:
        if apex.width > WIDEST_SHARE * count:
            return True
        if apex.clipped or apex.rise / min(apex.front, apex.back) > usual_steepness:
            return False
        carried = narrow[
            bisect_left(tops, apex.at - 3 * apex.front) : bisect_left(tops, apex.at + 3 * apex.back)
        ]
        carries = any(CARRIER_WIDTHS * other.width < apex.width for other in carried)
        return carries or apex.width > max(HUMP_WIDTHS * usual[apex.at], HUMP_SHARE * count)

    return sorted([*narrow, *(apex for apex in broad if not is_hump(apex))])


def _without_notches(trace: Survey, tops: Indices, valleys: Indices) -> tuple[Indices, Indices]:
    """Join maxima that are too close together to be two compounds."""
    close = tops[1:] - tops[:-1] < NOTCH_WIDTHS * trace.width[valleys[1:-1]]
    if not close.any():
        return tops, valleys
    tops, kept = tops.copy(), np.ones(len(valleys), dtype=bool)
    for left in close.nonzero()[0].tolist():
        if _is_notch(trace, tops.item(left), valleys.item(left + 1), tops.item(left + 1)):
            kept[left + 1] = False
            tops[left + 1] = max(tops[left : left + 2], key=trace.smooth.item)
    return tops[kept[1:]], valleys[kept]


def _is_notch(trace: Survey, left: int, valley: int, right: int) -> bool:
    smooth, width = trace.smooth_at, trace.width_at[valley]
    if right - left >= NOTCH_WIDTHS * width:
        return False
    first, last = max(left - int(2 * width), 0), min(right + int(2 * width), len(smooth) - 1)
    foot = min(smooth[first], smooth[last])
    lower, higher = sorted((smooth[left] - foot, smooth[right] - foot))
    if higher > NOTCH_RATIO * lower:
        return foot + lower - smooth[valley] < 10 * LEAST_SWING * trace.noise_at[valley]
    start = next((at for at in range(left, first, -1) if smooth[at] <= foot + lower / 2), first)
    end = next((at for at in range(right, last) if smooth[at] <= foot + lower / 2), last)
    return right - left < NOTCH_SHARE * (end - start - 1)


def _apexes(trace: Survey, tops: Indices, valleys: Indices) -> list[Apex]:
    levels, floors = trace.smooth[tops], trace.smooth[valleys]
    rises = levels - np.maximum(floors[:-1], floors[1:])
    flat = trace.clipped.nonzero()[0]
    clipped = np.zeros(len(tops), dtype=bool)
    if len(flat):
        places = flat.searchsorted(valleys)
        clipped = places[1:] > places[:-1]
        tops[clipped] = (flat[places[:-1][clipped]] + flat[places[1:][clipped] - 1]) // 2
    fronts, backs = half_widths(trace.smooth, tops, valleys, levels - rises / 2)
    usual = trace.width[tops]
    least = usual / 3  # a close neighbour hides most of a flank
    columns = tops, np.maximum(fronts, least), np.maximum(backs, least), rises, clipped
    apexes = list(map(Apex, *(column.tolist() for column in columns)))
    for number in (fronts + backs > 1.5 * usual).nonzero()[0].tolist():
        whole = Apex(tops.item(number), fronts.item(number), backs.item(number), rises.item(number))
        apexes[number] = _crown(trace, whole, *valleys[number : number + 2].tolist()) or apexes[number]
    return apexes


def _crown(trace: Survey, whole: Apex, first: int, last: int) -> Apex | None:
    """A narrow peak on the crest of a hump, which gives itself away by where its flanks are steepest."""
    top = whole.at
    up = max(int(trace.slope[first : top + 1][::-1].argmax()), 1)
    down = max(int(trace.slope[top : last + 1].argmin()), 1)
    steepness = min(trace.slope.item(top - up), -trace.slope.item(min(top + down, last)))
    if (
        steepness < LEAST_SWING * trace.slope_noise(top)
        or min(whole.front / up, whole.back / down) < CROWN_RATIO
    ):
        return None
    half_width = max(0.6 * (up + down), trace.width_at[top] / 3)
    return Apex(top, half_width, half_width, 2 * half_width * steepness)


def _shoulders(trace: Survey, apexes: list[Apex]) -> Iterator[Apex]:
    """Peaks on a flank too steep to leave them a maximum: there the slope eases, then steepens again."""
    slope = trace.slope
    turns = np.concatenate(turning_points(slope, lambda at: 1.5 * LEAST_SWING * trace.slope_noise(at)))
    turns.sort()
    slopes = slope[turns]
    before, middle, after = slopes[:-2], slopes[1:-1], slopes[2:]
    eased = np.abs(middle) < SHOULDER_SLOPE * np.minimum(np.abs(before), np.abs(after))
    taken = [apex.at for apex in apexes]
    for number in (eased & (before * after > 0)).nonzero()[0].tolist():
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
    slope, width = trace.slope, trace.width_at[neck]
    side = 1 if slope[later] > 0 else -1
    outer = earlier if side > 0 else later
    steepening = float(slope[outer] - slope[neck])
    inner = later if side > 0 else earlier
    if abs(slope[inner]) < abs(slope[outer]) and slope[neck] / slope[inner] > TWIN_SLOPE:
        return None
    easing = np.count_nonzero(side * slope[earlier:later] < side * (slope[neck] + steepening / 4))
    if easing >= LEDGE_WIDTHS * width or not max(width / 4, 1) < abs(outer - neck) < 2 * width:
        return None
    return Apex(
        (neck + outer) // 2, width / 2, width / 2, abs(steepening) * width / 2, shoulder=side, neck=neck
    )
