"""Where the signal is back on its background, and so which peaks are fused into a group."""

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .apexes import Apex
from .arrays import Mask, runs, shifted
from .groups import Group, Line, parting
from .survey import Survey, bend

# No peak is over within this many half-widths of its apex: 3.3 sigma, or 99.9 % of a Gaussian.
NEAREST_FOOT = 2.8
# This many half-widths from every apex, any curve that is left belongs to the background or a tail.
FARTHEST_FOOT = 5.0
# The second difference of noise has a deviation of 2.4, and stays within three of those.
STRAIGHT_NOISE = 7.0
# A bend this small beside the height of a peak is no longer part of it.
BEND_SHARE = 1e-3
# A tail is over once it falls by less than this share of the peak's height in one width.
TAIL_SHARE = 1e-3
# A valley is background when it stays straight for this many widths; an inflection is straight for none.
SHORTEST_REST = 0.25
# A tail is followed further for the sake of a companion this many times lower than the peak it belongs to.
GIANT = 10.0
# A rest of this many widths is background beyond doubt.
CERTAIN_REST = 2.0
# Between two of those, this many peaks that leave less than this share of the time at rest are a crowd.
CROWD_PEAKS = 60
CROWD_REST_SHARE = 0.15


class Rest(NamedTuple):
    """A stretch of background between peaks."""

    first: int
    last: int


def find_groups(trace: Survey, apexes: list[Apex]) -> list[Group]:
    """Gather peaks until the signal comes to rest, and draw one baseline from rest to rest."""
    rests = _without_lulls(trace, _rests(trace, apexes))
    before = rests[0] or _lowest(trace, 0, apexes[0].at)
    groups, members = [], []
    for apex, (earlier, rest) in zip(apexes, pairwise(rests), strict=True):
        # A rest that did not close the group lay on its tail.
        members.append(replace(apex, on_tail=True) if members and earlier else apex)
        after = rest and _after_tail(trace, members, before, rest, apex.rise)
        if not after and apex is apexes[-1]:
            after = _lowest(trace, apex.at + 1, len(trace.smooth))
        if after:
            earlier_start = _before_front(trace, members, before, after)
            if earlier_start != before:
                before = earlier_start
                after = _after_tail(trace, members, before, after, apex.rise) or after
            groups += _closed(trace, members, before, after)
            before, members = after, []
    return groups


def _closed(trace: Survey, members: list[Apex], before: Rest, after: Rest) -> list[Group]:
    """The group between two rests, in two parts if its last peak ends too high up for the others.

    What is left of a giant's tail is nothing to the giant, but would lift the baseline under a small
    peak in front of it.
    """
    group = Group(members, before.last, after.first, _chord(trace, before, after))
    *companions, last = members
    if not companions:
        return [_levelled_if_cut_off(trace, group)]
    smallest = min(trace.smooth[apex.at] - group.baseline(apex.at) for apex in companions)
    if last.rise < GIANT * smallest or last.on_tail or companions[-1].shoulder > 0:
        return [group]
    lower = _after_tail(trace, members, before, after, smallest) or Rest(after.last, after.last)
    if lower.first == after.first:
        return [group]
    baseline, at = _chord(trace, before, lower), round(parting(trace, companions[-1], last))
    rising = Line.through(at, baseline(at), group.end, group.baseline(group.end))
    return [Group(companions, group.start, at, baseline), Group([last], at, group.end, rising)]


def _levelled_if_cut_off(trace: Survey, group: Group) -> Group:
    """Where the recording starts or stops on a peak, carry the baseline level from the other side."""
    top = group.apexes[0].at
    start_level, end_level = group.baseline(group.start), group.baseline(group.end)
    reach = NEAREST_FOOT / 2 * trace.width[top]
    if len(trace.smooth) - 1 - top < reach and end_level > start_level:
        return replace(group, baseline=Line(0, start_level, 0))
    if top < reach and start_level > end_level:
        return replace(group, baseline=Line(0, end_level, 0))
    return group


def _lowest(trace: Survey, first: int, stop: int) -> Rest:
    at = first + int(trace.smooth[first:stop].argmin())
    return Rest(at, at)


def _rests(trace: Survey, apexes: list[Apex]) -> list[Rest | None]:
    """The rest before each apex and after the last, where there is one."""
    count = len(trace.smooth)
    tops = np.array([apex.at for apex in apexes])
    widths = np.interp(np.arange(count), tops, [apex.width for apex in apexes])
    rises = np.array([apex.rise for apex in apexes])
    smaller_rise = np.minimum(np.append(rises[0], rises), np.append(rises, rises[-1]))
    gap_lengths = np.diff(tops, prepend=0, append=count)
    allowed = STRAIGHT_NOISE * trace.noise + BEND_SHARE * np.repeat(smaller_rise, gap_lengths)
    reach = np.ceil(widths / 2).astype(np.intp)
    bends = bend(trace.smooth, reach)
    calm = np.abs(bends) < allowed
    # A hump or bleed is not straight, but unlike the foot of a peak it bends steadily.
    calm |= np.abs(bends - shifted(bends, 2 * reach)) < allowed / 2
    calm |= np.abs(bends - shifted(bends, -2 * reach)) < allowed / 2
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


def _after_tail(trace: Survey, members: list[Apex], before: Rest, rest: Rest, height: float) -> Rest | None:
    """What is left of a rest once the group's tail no longer matters to a peak of this height."""
    smooth, start = trace.smooth, before.last
    tallest = max(members, key=lambda apex: apex.rise)
    reach = int(tallest.width) + 1
    steepness = min(tallest.rise, GIANT * height) / reach
    allowed = 2 * trace.noise[rest.first] / reach + TAIL_SHARE * steepness
    drift = _drift_before(trace, before, reach)

    for end in range(rest.first, rest.last + 1, reach // 4 + 1):
        onward = min(end + reach, rest.last)
        behind = max(onward - reach, rest.first)
        falling = drift - (smooth[onward] - smooth[behind]) / max(onward - behind, 1)
        step_up = (smooth[end] - smooth[start]) / (end - start) - drift
        # Over a hump the slope turns as much before the group as after it; a tail turns it only after.
        lopsided = step_up + falling > max(-2 * step_up, allowed)
        if falling <= allowed or not lopsided:
            return Rest(end, rest.last)
    return None


def _before_front(trace: Survey, members: list[Apex], rest: Rest, after: Rest) -> Rest:
    """What is left of a rest before the group's front begins. A front is a tail in the mirror."""
    end = len(trace.smooth) - 1

    def mirrored(stretch: Rest) -> Rest:
        return Rest(end - stretch.last, end - stretch.first)

    mirror = replace(trace, smooth=trace.smooth[::-1], noise=trace.noise[::-1])
    left = _after_tail(mirror, members, mirrored(after), mirrored(rest), members[0].rise)
    return mirrored(left) if left else rest


def _drift_before(trace: Survey, rest: Rest, reach: int) -> float:
    earlier = max(rest.last - 4 * reach, rest.first)
    if rest.last - earlier < 2 * reach:
        return 0.0  # too brief to tell drift from the feet of the peaks on either side
    return float(trace.smooth[rest.last] - trace.smooth[earlier]) / (rest.last - earlier)


def _chord(trace: Survey, before: Rest, after: Rest) -> Line:
    """The line between two rests, averaged over a width of each as far as that only removes noise."""
    start, end = before.last, after.first
    reach = int(trace.width[start])
    first, last = max(start - reach, before.first), min(end + reach, after.last)
    averaged = Line.through(
        (first + start) / 2,
        trace.values[first : start + 1].sum() / (start + 1 - first),
        (end + last) / 2,
        trace.values[end : last + 1].sum() / (last + 1 - end),
    )

    def level(at: int) -> float:
        leeway = 3 * trace.noise[at]
        return min(max(averaged(at), trace.smooth[at] - leeway), trace.smooth[at] + leeway)

    return Line.through(start, level(start), end, level(end))
