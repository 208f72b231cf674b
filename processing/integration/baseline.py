"""Where the signal is back on its baseline, and so which peaks are fused into a group."""

from dataclasses import dataclass

import numpy as np

from .apexes import Apex
from .arrays import Mask, runs
from .survey import Survey, bend

# No peak is over within this many half-widths of its apex: 3.3 sigma, or 99.9 % of a Gaussian.
NEAREST_FOOT = 2.8
# This many half-widths from every apex, any curve that is left belongs to the background or a tail.
FARTHEST_FOOT = 7.0
# The second difference of noise has a deviation of 2.4, and stays within three of those.
STRAIGHT_NOISE = 7.0
# A bend or slope this small beside the height of a peak no longer adds to its area.
NEGLIGIBLE_SHARE = 3e-4
# A valley is baseline when it stays straight for this many widths; an inflection is straight for none.
SHORTEST_REST = 0.5


@dataclass(frozen=True)
class Group:
    """Peaks that share one straight baseline, from point ``start`` to point ``end``."""

    apexes: list[Apex]
    start: int
    end: int
    start_level: float
    end_level: float

    def level(self, at):
        return self.start_level + (self.end_level - self.start_level) * (at - self.start) / (
            self.end - self.start
        )


def find_groups(trace: Survey, apexes: list[Apex]) -> list[Group]:
    rests = _rests(trace, apexes)
    groups = []
    first = 0
    start = rests[0][1] if rests[0] else int(trace.smooth[: apexes[0].at + 1].argmin())
    start_level = _level(trace, start, rests[0])
    for number, apex in enumerate(apexes, start=1):
        rest = rests[number]
        members = apexes[first:number]
        end = _landing(trace, members, start, rest) if rest else None
        if end is None and number == len(apexes):
            end, rest = apex.at + int(trace.smooth[apex.at :].argmin()), None
        if end is None:
            continue
        groups.append(Group(members, start, end, start_level, _level(trace, end, rest and (end, rest[1]))))
        if rest:
            first, start = number, rest[1]
            start_level = _level(trace, start, (end, start))
    return groups


def _rests(trace: Survey, apexes: list[Apex]) -> list[tuple[int, int] | None]:
    """The stretch of background before each apex and after the last, where there is one."""
    count = len(trace.smooth)
    tops = np.array([apex.at for apex in apexes])
    widths = np.interp(np.arange(count), tops, [apex.width for apex in apexes])
    rises = np.array([apex.rise for apex in apexes])
    smaller_rise = np.minimum(np.append(rises[0], rises), np.append(rises, rises[-1]))
    gap_lengths = np.diff(tops, prepend=0, append=count)
    allowed = STRAIGHT_NOISE * trace.noise + NEGLIGIBLE_SHARE * np.repeat(smaller_rise, gap_lengths)
    straight = np.abs(bend(trace.smooth, np.ceil(widths / 2).astype(np.intp))) < allowed
    straight &= ~_within(apexes, NEAREST_FOOT, count)
    firsts, lasts = runs(straight | ~_within(apexes, FARTHEST_FOOT, count))
    lengthy = lasts - firsts >= SHORTEST_REST * widths[firsts]
    firsts, lasts = firsts[lengthy], lasts[lengthy]
    rests: list[tuple[int, int] | None] = [None] * (len(apexes) + 1)
    for gap, first, last in zip(
        tops.searchsorted(firsts).tolist(), firsts.tolist(), lasts.tolist(), strict=True
    ):
        earlier = rests[gap]
        rests[gap] = (earlier[0] if earlier else first, last)
    return rests


def _within(apexes: list[Apex], half_widths: float, count: int) -> Mask:
    near = np.zeros(count, dtype=bool)
    for apex in apexes:
        near[
            max(round(apex.at - half_widths * apex.front), 0) : round(apex.at + half_widths * apex.back) + 1
        ] = True
    return near


def _landing(trace: Survey, members: list[Apex], start: int, rest: tuple[int, int]) -> int | None:
    """The first point of a rest at which the group's tail has died away, if it does."""
    smooth = trace.smooth
    tallest = max(members, key=lambda apex: apex.rise)
    reach = int(tallest.width) + 1
    ends = np.arange(rest[0], rest[1] + 1)
    onward = np.minimum(ends + reach, rest[1])
    behind = np.maximum(onward - reach, rest[0])
    after = (smooth[onward] - smooth[behind]) / np.maximum(onward - behind, 1)
    before = (smooth[start] - smooth[max(start - reach, 0)]) / reach
    across = (smooth[ends] - smooth[start]) / (ends - start)
    allowed = (2 * trace.noise[rest[0]] + NEGLIGIBLE_SHARE * tallest.rise) / reach
    falling = after < min(before, 0) - allowed
    # Over a hump the slope turns as much before the group as after it; a tail turns it only after.
    lopsided = across - after > np.maximum(2 * (before - across), allowed)
    landed = ~(falling & lopsided)
    return rest[0] + int(landed.argmax()) if landed.any() else None


def _level(trace: Survey, at: int, rest: tuple[int, int] | None) -> float:
    """The baseline's level at one end of a rest, from a line through as much as is straight."""
    return float(trace.smooth[at])


def without_crossings(trace: Survey, group: Group) -> list[Group]:
    """Pin the baseline to the signal wherever it would pass above it, deepest point first."""
    done, waiting = [], [group]
    while waiting:
        group = waiting.pop()
        points = np.arange(group.start, group.end + 1)
        inside = slice(group.start, group.end + 1)
        sag = group.level(points) - trace.smooth[inside] - 4 * trace.noise[inside]
        deepest = int(sag.argmax())
        tallest = max(apex.rise for apex in group.apexes) if len(group.apexes) == 1 else 0
        if sag[deepest] <= NEGLIGIBLE_SHARE * tallest or deepest in (0, len(points) - 1):
            done.append(group)
        else:
            at = group.start + deepest
            waiting.extend(reversed(pinned(group, at, float(trace.smooth[at]))))
    return done


def pinned(group: Group, at: int, level: float) -> list[Group]:
    """The group as it is with its baseline through one more point."""
    before = Group([apex for apex in group.apexes if apex.at < at], group.start, at, group.start_level, level)
    after = Group([apex for apex in group.apexes if apex.at > at], at, group.end, level, group.end_level)
    return [part for part in (before, after) if part.apexes]
