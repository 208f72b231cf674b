"""The steps of integration, in order."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ...model.errors import InputError
from ...model.signals import Peak, TimedEvent
from .apexes import find_apexes
from .area import peak_between
from .arrays import checked_trace
from .artefacts import without_dips, without_spikes
from .baseline import find_groups, pinned, without_crossings
from .noise import resolution, scatter
from .survey import survey


def integrate(
    times_s: ArrayLike,
    values: ArrayLike,
    *,
    baseline: Literal["drop", "valley"] = "drop",
    events: Sequence[TimedEvent] = (),
) -> list[Peak]:
    """The peaks of a trace in order of time, with areas in signal unit x seconds."""
    times, signal = checked_trace(times_s, values)
    if baseline not in ("drop", "valley"):
        raise InputError(f"The baseline must be 'drop' or 'valley', not {baseline!r}")
    if len(times) < 8 or np.ptp(signal) == 0:
        return []
    offset = float(signal.min())
    signal = signal - offset
    floor = resolution(signal)
    noise = max(scatter(signal), floor)
    signal = without_spikes(signal, noise)
    trace = survey(signal, noise, floor)
    if trace is None:
        return []
    trace = without_dips(trace)
    apexes = find_apexes(trace)
    if not apexes:
        return []
    peaks = []
    for whole in find_groups(trace, apexes):
        parts = [whole]
        if baseline == "valley":
            for a, b in pairwise(whole.apexes):
                at = a.at + int(trace.smooth[a.at : b.at].argmin())
                parts[-1:] = pinned(parts[-1], at, float(trace.smooth[at]))
        for group in (group for part in parts for group in without_crossings(trace, part)):
            valleys = [a.at + int(trace.smooth[a.at : b.at].argmin()) for a, b in pairwise(group.apexes)]
            for apex, (a, b) in zip(group.apexes, pairwise([group.start, *valleys, group.end]), strict=True):
                if b <= a or trace.smooth[apex.at] - group.level(apex.at) < 6 * trace.noise[apex.at]:
                    continue
                peak = peak_between(times, signal, times[a], times[b], group.level(a), group.level(b))
                levels = peak.baseline_start + offset, peak.baseline_end + offset
                peaks.append(replace(peak, baseline_start=levels[0], baseline_end=levels[1]))
    inhibited = [event for event in events if event.kind == "inhibit"]
    return [peak for peak in peaks if not any(e.start_s <= peak.apex_s <= e.end_s for e in inhibited)]
