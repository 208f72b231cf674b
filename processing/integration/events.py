"""A method's timed events, which overrule what the integrator would have done."""

import math
from collections.abc import Sequence
from dataclasses import replace

from ...model.errors import InputError
from ...model.signals import Peak, TimedEvent
from .grid import Grid
from .groups import Group, Line, parting
from .survey import Survey


def check_events(events: Sequence[TimedEvent]) -> None:
    for event in events:
        if event.kind not in ("inhibit", "hold", "force"):
            raise InputError(f"A timed event must be 'inhibit', 'hold' or 'force', not {event.kind!r}")
        if not (math.isfinite(event.start_s) and event.start_s <= event.end_s):
            raise InputError(f"The {event.kind} event cannot run from {event.start_s} s to {event.end_s} s")


def uninhibited(peaks: list[Peak], events: Sequence[TimedEvent]) -> list[Peak]:
    """Leave out the peaks whose apexes are inhibited. Their neighbours keep their own limits."""
    for event in events:
        if event.kind == "inhibit":
            peaks = [peak for peak in peaks if not event.start_s <= peak.apex_s <= event.end_s]
    return peaks


def forced_points(grid: Grid, events: Sequence[TimedEvent]) -> list[int]:
    return [round(grid.position(event.start_s)) for event in events if event.kind == "force"]


def held(trace: Survey, groups: list[Group], grid: Grid, events: Sequence[TimedEvent]) -> list[Group]:
    """Give the peaks of each held stretch a level baseline, until it ends or the baseline is forced."""
    for event in sorted(events, key=lambda event: event.start_s):
        if event.kind != "hold":
            continue
        forces = [
            other.start_s for other in events if other.kind == "force" and other.start_s > event.start_s
        ]
        first, last = grid.position(event.start_s), grid.position(min([event.end_s, *forces]))
        level = Line(0, _baseline_level(trace, groups, first), 0)
        groups = [part for group in groups for part in _held_group(trace, group, first, last, level)]
    return groups


def _baseline_level(trace: Survey, groups: list[Group], position: float) -> float:
    for group in groups:
        if group.start <= position <= group.end:
            return group.baseline(position)
    at = min(max(round(position), 0), len(trace.smooth) - 1)
    reach = int(trace.width[at])
    # Averaged only over what no peak covers, since every later area inherits this one level's noise.
    first = round(max([at - reach, 0, *(group.end for group in groups if group.end <= at)]))
    last = round(min([at + reach, *(group.start for group in groups if group.start >= at)]))
    return float(trace.values[first : last + 1].mean())


def _held_group(trace: Survey, group: Group, first: float, last: float, level: Line) -> list[Group]:
    """Split a group into the peaks before, within and after a held stretch."""
    before = [apex for apex in group.apexes if apex.at < first]
    within = [apex for apex in group.apexes if first <= apex.at <= last]
    after = [apex for apex in group.apexes if apex.at > last]
    if not within:
        return [group]
    start = round(parting(trace, before[-1], within[0])) if before else group.start
    end = round(parting(trace, within[-1], after[0])) if after else group.end
    parts = (
        replace(group, apexes=before, end=start),
        Group(within, start, end, level),
        replace(group, apexes=after, start=end),
    )
    return [part for part in parts if part.apexes]
