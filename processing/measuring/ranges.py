"""Hydrocarbon ranges: summed components in a standard, everything above the baseline in a sample."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ...methods.schema import Edge, Method
from ...model.results import Context, Edit, Response
from ...model.samples import BLANKS, Sample
from ...model.signals import Peak
from ..integration.area import peak_between
from .channels import Channel, Found, coincide
from .day import Day
from .floor import Baseline, Usual, following, horizontal
from .windows import ions_on

# A blank may have this many times the tail and bleed of the day's standard. Any more counts as dirt.
BLANK_GROWTH = 2.0


@dataclass(frozen=True)
class Identified:
    """What is known of one detector's signal once its compounds have their peaks."""

    channel: Channel
    found: Mapping[str, Found]
    excluded: Sequence[Peak] = ()  # peaks of the whole signal that an analyst took out of the ranges
    redrawn: Mapping[str, Edit] = field(default_factory=dict)  # by range
    rejected: frozenset[str] = frozenset()  # compounds that lost their peaks to an edit


def range_window_s(method: Method, name: str, day: Day) -> tuple[float, float]:
    definition = method.ranges[name]

    def edge_s(edge: Edge) -> float:
        offset_min = edge.offset_min + edge.offset_windows * method.window_min(edge.marker)
        return day.time_s(edge.marker, definition.detector) + 60 * offset_min

    return edge_s(definition.start), edge_s(definition.end)


def usual_lift(method: Method, sample: Sample, context: Context, name: str) -> Usual | None:
    """What tail and bleed did to this range in the method blank, or else in a standard with no hump."""
    is_blank = sample.type in BLANKS
    clean = [] if is_blank else [context.method_blank]
    if context.reference and method.ranges[name].components:
        clean.append(context.reference)
    for run in filter(None, clean):
        for response in run.measurement.responses:
            if response.analyte == name and response.baseline_lift is not None:
                return Usual(response.baseline_lift, BLANK_GROWTH if is_blank else 1.0)
    return None


def summed_components(
    method: Method,
    name: str,
    identified: Identified,
    areas: Mapping[str, float],
    window_s: tuple[float, float],
    day: Day,
) -> Response | None:
    """A range in a standard. `areas` are the compounds' on the range's own signal."""
    definition, channel = method.ranges[name], identified.channel
    present = {each: identified.found[each] for each in definition.components if each in identified.found}
    if not present:
        return None
    area = sum(areas[each] for each in present)
    # On summed ions a component keeps its shape, so its height grows as its area does.
    heights = {each: found.peak.height * areas[each] / found.peak.area for each, found in present.items()}
    tallest = max(heights, key=lambda each: heights[each])
    baseline = _baseline(method, name, channel, window_s, day, None)
    flags = ("clipped",) * any("clipped" in found.peak.flags for found in present.values())
    apex_s = present[tallest].peak.apex_s
    peak = Peak(apex_s, *window_s, heights[tallest], area, baseline.start, baseline.end, flags=flags)
    manual = any(found.manual for found in present.values()) or not identified.rejected.isdisjoint(
        definition.components
    )
    return Response(name, channel.detector, area, peak=peak, manual=manual, baseline_lift=baseline.lift)


def whole_window(
    method: Method,
    name: str,
    identified: Identified,
    added: Mapping[str, float],
    window_s: tuple[float, float],
    day: Day,
    usual: Usual | None,
) -> Response:
    """A range in a sample. `added` are the areas, on the range's signal, of what the laboratory put in."""
    definition, channel = method.ranges[name], identified.channel
    values = channel.values(definition.ions)
    baseline = _baseline(method, name, channel, window_s, day, usual)
    levels = baseline.start, baseline.end
    edit = identified.redrawn.get(name)
    if edit:
        levels = (
            levels[0] if edit.baseline_start is None else edit.baseline_start,
            levels[1] if edit.baseline_end is None else edit.baseline_end,
        )
    gross = peak_between(channel.times_s, values, *window_s, *levels)

    area, manual, removed = gross.area, edit is not None, []
    for compound, compound_area in added.items():
        found = identified.found[compound]
        if share := _share_inside(channel, ions_on(method, compound, channel)[:1], found.peak, window_s):
            area -= share * compound_area
            manual |= found.manual
            removed.append(found.peak)
    for peak in _excluded_on(channel, definition.ions, identified.excluded):
        if share := _share_inside(channel, definition.ions, peak, window_s):
            area -= share * peak.area
            manual = True
            removed.append(peak)
    # The area may be below zero: a blank's subtraction and its noise study need noise in both directions.
    peak = _with_tallest(channel, definition.ions, replace(gross, area=area, width_s=0.0), removed)
    return Response(name, channel.detector, area, peak=peak, manual=manual, baseline_lift=baseline.lift)


def _baseline(
    method: Method,
    name: str,
    channel: Channel,
    window_s: tuple[float, float],
    day: Day,
    usual: Usual | None,
) -> Baseline:
    definition = method.ranges[name]
    values = channel.values(definition.ions)
    first_s = min(day.time_s(compound, channel.detector) for compound in method.compounds)
    if definition.subtract_blank:
        return horizontal(channel.times_s, values, first_s)
    front_s = first_s - 60 * method.identification.window_min
    return following(channel.times_s, values, front_s, window_s, usual)


def _excluded_on(channel: Channel, ions: tuple[int, ...], excluded: Sequence[Peak]) -> list[Peak]:
    if not ions:
        return list(excluded)
    return [peak for peak in channel.peaks(ions) if any(coincide(peak, each) for each in excluded)]


def _share_inside(
    channel: Channel, ions: tuple[int, ...], peak: Peak, window_s: tuple[float, float]
) -> float:
    start_s, end_s = max(peak.start_s, window_s[0]), min(peak.end_s, window_s[1])
    if start_s >= end_s:
        return 0.0
    if (start_s, end_s) == (peak.start_s, peak.end_s):
        return 1.0
    limits_s, levels = [peak.start_s, peak.end_s], [peak.baseline_start, peak.baseline_end]
    inside = peak_between(
        channel.times_s, channel.values(ions), start_s, end_s, *np.interp([start_s, end_s], limits_s, levels)
    )
    return min(max(inside.area / peak.area, 0.0), 1.0)


def _with_tallest(channel: Channel, ions: tuple[int, ...], window: Peak, removed: Sequence[Peak]) -> Peak:
    """The window with its tallest point, which decides over-range, among what it still counts."""
    inside = channel.span(window.start_s, window.end_s)
    times_s = channel.times_s[inside]
    if not len(times_s):
        return window
    line = np.interp(times_s, [window.start_s, window.end_s], [window.baseline_start, window.baseline_end])
    heights = channel.values(ions)[inside] - line
    for peak in removed:
        heights[(times_s >= peak.start_s) & (times_s <= peak.end_s)] = 0
    top = int(heights.argmax())
    clipped = any(
        "clipped" in peak.flags and window.start_s <= peak.apex_s <= window.end_s
        for peak in channel.peaks(ions)
    )
    return replace(
        window, apex_s=float(times_s[top]), height=float(heights[top]), flags=("clipped",) * clipped
    )
