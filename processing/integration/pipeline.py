"""The steps of integration, in order."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ...model.errors import InputError
from ...model.signals import Floats, Peak, TimedEvent
from .apexes import find_apexes
from .area import peak_between
from .arrays import checked_trace
from .artefacts import without_dips, without_spikes
from .baseline import find_groups
from .events import check_events, forced_points, held, uninhibited
from .grid import Grid
from .groups import Outline, outlines, pinned, valley_to_valley, without_crossings
from .noise import estimate_noise
from .survey import Survey, survey

# Fewer points than this cannot show a peak with baseline on both sides.
FEWEST_POINTS = 8
# In a million points, noise does not rise this many deviations above its mean.
LEAST_HEIGHT = 6.0


def integrate(
    times_s: ArrayLike,
    values: ArrayLike,
    *,
    baseline: Literal["drop", "valley"] = "drop",
    events: Sequence[TimedEvent] = (),
) -> list[Peak]:
    """The peaks of a trace in order of time, with areas in signal unit x seconds.

    Fused peaks are parted by a perpendicular to their common baseline (``drop``), or each is given a
    baseline of its own from valley to valley (``valley``).
    """
    times, signal = checked_trace(times_s, values)
    if baseline not in ("drop", "valley"):
        raise InputError(f"The baseline must be 'drop' or 'valley', not {baseline!r}")
    check_events(events)
    if len(times) < FEWEST_POINTS or signal.min() == signal.max():
        return []

    # Working between 0 and 1 keeps offset and scale out of every decision.
    offset, scale = float(signal.min()), float(np.ptp(signal))
    signal = (signal - offset) / scale
    grid = Grid.under(times)
    noise = estimate_noise(grid.resampled(signal))
    signal = without_spikes(signal, noise.level)
    trace = survey(grid.resampled(signal), noise)
    if trace is None:
        return []
    found = _outline_peaks(without_dips(trace), grid, baseline, events)
    recording = _Recording(grid, signal, offset, scale)
    peaks = [peak for outline in found for peak in recording.peaks(outline)]
    return uninhibited(peaks, events)


def _outline_peaks(trace: Survey, grid: Grid, baseline: str, events: Sequence[TimedEvent]) -> list[Outline]:
    apexes = find_apexes(trace)
    if not apexes:
        return []
    groups = find_groups(trace, apexes)
    if baseline == "valley":
        groups = [part for group in groups for part in valley_to_valley(trace, group)]
    for at in (*trace.dip_rims, *forced_points(grid, events)):
        groups = [part for group in groups for part in pinned(trace, group, at)]
    groups = [part for group in groups for part in without_crossings(trace, group)]
    groups = held(trace, groups, grid, events)
    return [outline for group in groups for outline in outlines(trace, group) if _stands_out(trace, outline)]


def _stands_out(trace: Survey, outline: Outline) -> bool:
    at = outline.apex.at
    return trace.smooth[at] - outline.baseline(at) >= LEAST_HEIGHT * trace.noise[at]


@dataclass(frozen=True, eq=False)
class _Recording:
    """The points as they were recorded. Areas come from these, never from the smoothed signal."""

    grid: Grid
    signal: Floats
    offset: float
    scale: float

    def peaks(self, outline: Outline) -> list[Peak]:
        """The outlined peak, then any that were skimmed off it."""
        riders = [self._peak(rider, "skimmed") for rider in outline.riders]
        riders = [rider for rider in riders if rider.area > 0]
        peak = self._peak(outline)
        if riders:
            peak = replace(peak, area=peak.area - sum(rider.area for rider in riders))
        return [peak, *riders] if peak.area > 0 else riders

    def _peak(self, outline: Outline, *flags: str) -> Peak:
        apex, start, end = outline.apex, outline.start, outline.end
        limits_s = self.grid.time_s(start), self.grid.time_s(end)
        peak = peak_between(
            self.grid.times, self.signal, *limits_s, outline.baseline(start), outline.baseline(end)
        )
        if apex.clipped:
            flags = (*flags, "clipped")
        if apex.shoulder:
            flags = (*flags, "shoulder")
        # The highest point says little about a flat top, a shoulder, or a top that is mostly noise.
        apex_s = self.grid.time_s(apex.at)
        if not (apex.clipped or apex.shoulder) and abs(peak.apex_s - apex_s) < 2 * self.grid.step_s:
            apex_s = peak.apex_s
        height = peak.height
        if apex.shoulder:  # its highest point is on the flank that it leans on
            height = float(np.interp(apex_s, self.grid.times, self.signal)) - outline.baseline(apex.at)
        return Peak(
            apex_s=apex_s,
            start_s=peak.start_s,
            end_s=peak.end_s,
            height=height * self.scale,
            area=peak.area * self.scale,
            baseline_start=peak.baseline_start * self.scale + self.offset,
            baseline_end=peak.baseline_end * self.scale + self.offset,
            width_s=peak.width_s,
            flags=flags,
        )
