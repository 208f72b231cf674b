"""Share a group of fused peaks out: by perpendicular drop, valley to valley, or a skim."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from math import ceil, exp, sqrt
from typing import Self

import numpy as np

from .apexes import Apex
from .survey import Survey

# Data systems bunch points before they look for a valley, to about this share of a width.
VALLEY_SPAN = 0.2
# A rider is at most this share of the height of the peak on whose tail it sits.
RIDER_SHARE = 0.1
# A drop hands the rider the whole tail, and a skim cuts the corner of a curved one. They err equally
# when the tail takes about this many of the rider's widths to fall to 1/e.
SLOW_TAIL = 0.75
# A valley under this share of the rider's height leaves too little tail to matter.
LEAST_TAIL = 0.05
# A tail falls at least to this share of its level across a rider. What does not is unresolved peaks.
TAIL_DECAY = 0.8
# Neither test is needed beside a solvent: a peak of which the rider is this share, or one that takes this
# many usual widths to fall to half height.
SOLVENT_SHARE = 0.01
SOLVENT_WIDTHS = 2.0


@dataclass(slots=True)
class Line:
    """A baseline, as a level for each position."""

    at: float
    level: float
    slope: float

    @classmethod
    def through(cls, start: float, start_level: float, end: float, end_level: float) -> Self:
        return cls(start, start_level, (end_level - start_level) / (end - start))

    def __call__(self, at: float) -> float:
        return self.level + self.slope * (at - self.at)


@dataclass(slots=True)
class Group:
    """Peaks that share one straight baseline, from position ``start`` to position ``end``."""

    apexes: list[Apex]
    start: float
    end: float
    baseline: Line


@dataclass(slots=True)
class Outline:
    """One peak's limits and baseline, and the riders whose areas are not its own."""

    apex: Apex
    start: float
    end: float
    baseline: Line
    riders: tuple["Outline", ...] = ()
    skimmed: bool = False  # it is a rider itself


def pinned(trace: Survey, group: Group, at: int) -> list[Group]:
    """The parts of a group whose baseline is made to meet the signal at one more point."""
    start, end = group.start, group.end
    if not start <= at <= end:
        return [group]
    earlier = [apex for apex in group.apexes if apex.at < at]
    later = [apex for apex in group.apexes if apex.at > at]
    parts = []
    if earlier and start < at:
        parts.append(
            Group(earlier, start, at, Line.through(start, group.baseline(start), at, trace.floor(at)))
        )
    if later and at < end:
        parts.append(Group(later, at, end, Line.through(at, trace.floor(at), end, group.baseline(end))))
    return parts


def valley_to_valley(trace: Survey, group: Group) -> list[Group]:
    parts = [group]
    for left, right in pairwise(group.apexes):
        if parts and left.shoulder <= 0 <= right.shoulder:  # a shoulder has no valley
            parts[-1:] = pinned(trace, parts[-1], _bottom(trace, left, right))
    return parts


def without_crossings(trace: Survey, group: Group) -> Iterator[Group]:
    """Pin the baseline to the signal wherever it would pass above it, deepest point first."""
    waiting = [group]
    while waiting:
        group = waiting.pop()
        first, stop = ceil(group.start), int(group.end) + 1
        clearance = trace.ceiling[first:stop] - group.baseline.slope * np.arange(stop - first, dtype=float)
        deepest = first + int(clearance.argmin())
        if group.baseline(deepest) > trace.ceiling.item(deepest):
            waiting.extend(reversed(pinned(trace, group, deepest)))
        else:
            yield group


def outlines(trace: Survey, group: Group) -> list[Outline]:
    """Drop a perpendicular at each valley, except that small peaks on a slow tail are skimmed off it."""
    if len(group.apexes) == 1:
        return [Outline(group.apexes[0], group.start, group.end, group.baseline)]
    dropped = _dropped(trace, group)
    families = [[dropped[0]]]
    for outline in dropped[1:]:
        if _rides(trace, families[-1], outline):
            families[-1].append(outline)
        else:
            families.append([outline])
    return [_skimmed(trace, parent, children) if children else parent for parent, *children in families]


def _dropped(trace: Survey, group: Group, skimmed: bool = False) -> list[Outline]:
    partings = [parting(trace, left, right) for left, right in pairwise(group.apexes)]
    limits = pairwise([group.start, *partings, group.end])
    return [
        Outline(apex, *limit, group.baseline, (), skimmed)
        for apex, limit in zip(group.apexes, limits, strict=True)
    ]


def parting(trace: Survey, left: Apex, right: Apex) -> float:
    """The lowest stretch of the valley between two peaks, found between points, or a shoulder's neck."""
    if left.shoulder > 0:
        return left.neck
    if right.shoulder < 0:
        return right.neck
    smooth, at = trace.smooth_at, _bottom(trace, left, right)
    reach = min(int(VALLEY_SPAN / 2 * trace.width_at[at]), (at - left.at - 1) // 2, (right.at - at - 1) // 2)
    # A running mean turns upwards when the point that enters it is higher than the one that leaves.
    fall = smooth[at - 2 * reach - 1] - smooth[at]
    for middle in range(at - reach, at + reach + 1):
        rise = smooth[middle + reach + 1] - smooth[middle - reach]
        if rise > 0 and fall > 0:
            return middle - 0.5 + fall / (fall + rise)
        fall = -rise
    return at


def _bottom(trace: Survey, left: Apex, right: Apex) -> int:
    return left.at + 1 + int(trace.smooth[left.at + 1 : right.at].argmin())


def _rides(trace: Survey, family: list[Outline], child: Outline) -> bool:
    """Whether a peak is the smaller one, and sits on a tail of the family's first that outlasts it."""
    parent = family[0]

    def height(at: float) -> float:
        return trace.smooth_at[round(at)] - parent.baseline(at)

    top, valley, parent_top = height(child.apex.at), height(child.start), height(parent.apex.at)
    width = min(trace.width_at[child.apex.at], 2 * child.apex.width)
    if any(outline.apex.on_tail for outline in (*family[1:], child)):
        # The tail is in plain sight. It matters unless it is soon gone under a peak of the parent's size.
        return top < parent_top / 2 or abs(height(child.end) - valley) < valley / 2
    if top >= parent_top or valley < LEAST_TAIL * (top - valley):
        return False
    solvent = (
        top < SOLVENT_SHARE * parent_top or parent.apex.back > SOLVENT_WIDTHS * trace.width_at[child.apex.at]
    )
    small = top < RIDER_SHARE * parent_top and height(child.end) < TAIL_DECAY * valley
    nearer, farther = parent.end - width / 2, parent.end - 1.5 * width
    if not (solvent or small) or farther < parent.apex.at + min(parent.apex.back, width):
        return False
    return height(farther) < exp(1 / SLOW_TAIL) * height(nearer)


def _skimmed(trace: Survey, parent: Outline, children: list[Outline]) -> Outline:
    """The parent with its tail restored, and its children over tangents to that tail."""
    # On a falling tail a rider starts before the valley. The tangent finds where.
    first = children[0].apex
    foot = first.at - _foot_distance(trace, first)
    start = round(max(min(foot, children[0].start), (parent.apex.at + children[0].start) / 2))
    end = round(children[-1].end)
    # Where a larger peak follows, the valley before it is above the tail, which has not been rising.
    unfallen = trace.smooth_at[start] + parent.baseline(end) - parent.baseline(start)
    chord = Line.through(start, trace.smooth_at[start], end, min(trace.smooth_at[end], unfallen))
    parts = list(without_crossings(trace, Group([child.apex for child in children], start, end, chord)))
    riders = []
    for number, part in enumerate(parts):
        clear_from = parts[number - 1].end if number else parent.apex.at + parent.apex.back
        clear_to = parts[number + 1].start if number + 1 < len(parts) else end
        riders += _dropped(
            trace, _along_curve(trace, part, clear_from, clear_to, parent.baseline), skimmed=True
        )
    return replace(parent, end=children[-1].end, riders=tuple(riders))


def _along_curve(
    trace: Survey, riders: Group, clear_from: float, clear_to: float, parent_baseline: Line
) -> Group:
    """Where the tail shows a steady curve on both sides, the straight baseline of the same area as it.

    A tangent passes above a curved tail, and can cost a small rider a tenth of its area.
    """
    first, last = riders.apexes[0], riders.apexes[-1]
    start = round(min(first.at - _foot_distance(trace, first), riders.start))
    end = round(max(last.at + _foot_distance(trace, last), riders.end))
    reach = int(trace.width_at[first.at]) + 1
    if start - reach < clear_from or end + reach > clear_to:
        return riders
    earlier, at_start, at_end, later = trace.smooth[[start - reach, start, end, end + reach]].tolist()
    slope = (at_end - at_start) / (end - start)
    turn_before, turn_after = slope - (at_start - earlier) / reach, (later - at_end) / reach - slope
    if not 0 < turn_before / 3 < turn_after < 3 * turn_before:
        return riders
    curvature = 2 * sqrt(turn_before * turn_after) / (end - start + reach)  # tails are exponential
    mean_sag = curvature * (end - start) ** 2 / 12
    if at_end - mean_sag < parent_baseline(end):
        return riders  # a tail that drops off a ledge, not an exponential one
    return Group(riders.apexes, start, end, Line(start, at_start - mean_sag, slope))


def _foot_distance(trace: Survey, apex: Apex) -> float:
    """A tail hides much of a rider's own width, so it is given at least the usual one."""
    return 1.5 * max(apex.width, trace.width_at[apex.at])
