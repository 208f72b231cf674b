"""Which peaks are fused into a group, where its front and tail end, and the baseline under it."""

from dataclasses import replace
from itertools import pairwise
from operator import attrgetter

from .apexes import Apex
from .arrays import by_point
from .groups import Group, Line, parting
from .rests import NEAREST_FOOT, Rest, find_rests
from .survey import Survey

# A tail is over once it falls by less than this share of the peak's height in one width.
TAIL_SHARE = 1e-3
# A level stretch this far up the peak may be a ledge in its tail, so the signal beyond it is looked at too.
LEDGE_SHARE = 0.02
# A tail is followed further for the sake of a companion this many times lower than the peak it belongs to.
GIANT = 10.0
# A baseline can be carried level for this many widths before drift makes that the worse guess.
LEVEL_WIDTHS = 6.0


def find_groups(trace: Survey, apexes: list[Apex]) -> list[Group]:
    """Gather peaks until the signal comes to rest, and draw one baseline from rest to rest."""
    rests = find_rests(trace, apexes)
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
                after = _after_tail(trace, members, before, after, apex.rise) or Rest(after.last, after.last)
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
    if levelled := _levelled_if_cut_off(trace, group):
        return [levelled]
    if not companions:
        return [group]
    smallest = min(trace.smooth_at[apex.at] - group.baseline(apex.at) for apex in companions)
    if last.rise < GIANT * smallest or last.on_tail or companions[-1].shoulder > 0:
        return [group]
    lower = _after_tail(trace, members, before, after, smallest) or Rest(after.last, after.last)
    if lower == after:
        return [group]
    baseline, at = _chord(trace, before, lower), parting(trace, companions[-1], last)
    rising = Line.through(at, baseline(at), group.end, group.baseline(group.end))
    return [Group(companions, group.start, at, baseline), Group([last], at, group.end, rising)]


def _levelled_if_cut_off(trace: Survey, group: Group) -> Group | None:
    """Where the recording starts or stops on a peak, carry the baseline level from the other side."""
    first, last = group.apexes[0].at, group.apexes[-1].at
    width = trace.width_at[first]
    if last - first > LEVEL_WIDTHS * width:
        return None
    start_level, end_level = group.baseline(group.start), group.baseline(group.end)
    reach = NEAREST_FOOT / 2 * width
    if len(trace.smooth) - 1 - last < reach and end_level > start_level:
        return replace(group, baseline=Line(0, start_level, 0))
    if first < reach and start_level > end_level:
        return replace(group, baseline=Line(0, end_level, 0))
    return None


def _lowest(trace: Survey, first: int, stop: int) -> Rest:
    at = first + int(trace.smooth[first:stop].argmin())
    return Rest(at, at)


def _after_tail(trace: Survey, members: list[Apex], before: Rest, rest: Rest, height: float) -> Rest | None:
    """What is left of a rest once the group's tail no longer matters to a peak of this height."""
    smooth, start = trace.smooth_at, before.last
    tallest = max(members, key=attrgetter("rise"))
    reach = int(tallest.width) + 1
    steepness = min(tallest.rise, GIANT * height) / reach
    allowed = 2 * trace.noise_at[rest.first] / reach + TAIL_SHARE * steepness
    drift = _drift_before(trace, before, reach)

    def fall(at: int, span: int) -> float:
        last = min(at + span, rest.last)
        first = max(last - span, rest.first)
        return drift - (smooth[last] - smooth[first]) / max(last - first, 1)

    for end in range(rest.first, rest.last + 1, reach // 4 + 1):
        step_up = (smooth[end] - smooth[start]) / (end - start) - drift
        falling = fall(end, reach)
        if min(step_up * (end - start), smooth[end] - smooth[start]) > LEDGE_SHARE * tallest.rise:
            falling = max(falling, fall(end, 3 * reach))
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

    left = _after_tail(trace.mirror, members, mirrored(after), mirrored(rest), members[0].rise)
    return mirrored(left) if left else rest


def _drift_before(trace: Survey, rest: Rest, reach: int) -> float:
    """The slope at the end of a rest, as far as it has been steady."""
    length = min(4 * reach, rest.last - rest.first)
    if length < 2 * reach:
        return 0.0  # too brief to tell drift from the feet of the peaks on either side
    slopes = [
        (trace.smooth_at[rest.last] - trace.smooth_at[rest.last - span]) / span for span in (length, reach)
    ]
    return sorted([*slopes, 0.0])[1]


def _chord(trace: Survey, before: Rest, after: Rest) -> Line:
    """The line between two rests, averaged over a width of each as far as that only removes noise."""
    start, end = before.last, after.first
    reach = int(trace.width_at[start])
    first, last = max(start - reach, before.first), min(end + reach, after.last)
    values = by_point(trace.values)
    averaged = Line.through(
        (first + start) / 2,
        sum(values[first : start + 1]) / (start + 1 - first),
        (end + last) / 2,
        sum(values[end : last + 1]) / (last + 1 - end),
    )

    def level(at: int) -> float:
        leeway = 3 * trace.noise_at[at]
        return min(max(averaged(at), trace.smooth_at[at] - leeway), trace.smooth_at[at] + leeway)

    return Line.through(start, level(start), end, level(end))
