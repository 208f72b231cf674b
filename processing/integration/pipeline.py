"""The steps of integration, in order."""

from collections.abc import Sequence
from typing import Literal

from numpy.typing import ArrayLike

from ...model.errors import InputError
from ...model.signals import Peak, TimedEvent
from .apexes import find_apexes
from .arrays import checked_trace
from .artefacts import without_dips, without_spikes
from .baseline import find_groups
from .blank import is_blank
from .events import check_events, forced_points, held, uninhibited
from .grid import Grid
from .groups import Outline, outlines, pinned, valley_to_valley, without_crossings
from .noise import estimate_noise
from .recording import Recording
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
    if len(times) < FEWEST_POINTS:
        return []

    # Working between 0 and 1 keeps offset and scale out of every decision.
    offset = float(signal.min())
    scale = float(signal.max()) - offset
    if scale == 0:
        return []
    signal = signal - offset
    signal /= scale
    grid = Grid.under(times)
    noise = estimate_noise(grid.resampled(signal))
    signal = without_spikes(signal, noise.level)
    trace = survey(grid.resampled(signal), noise)
    if trace is None or is_blank(trace):
        return []
    found = _outline_peaks(without_dips(trace), grid, baseline, events)
    peaks = Recording(grid, signal, offset, scale, noise.level).peaks(found)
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
    return trace.smooth_at[at] - outline.baseline(at) >= LEAST_HEIGHT * trace.noise_at[at]
