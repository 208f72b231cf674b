"""One file's integration as a picture."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path

import numpy as np

from ..formats.atomic import replacing
from ..model.errors import InputError
from ..model.signals import Peak, Trace
from .drawing import BLUE, RED, decimated

LABELLED = 30  # the tallest peaks; more would hide one another


def plot_png(path: str | PathLike[str], trace: Trace, peaks: Sequence[Peak]) -> None:
    """The whole trace with its peaks filled, and below it the baseline magnified."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(14, 8), dpi=120, layout="constrained")
    whole, magnified = figure.subplots(2, 1, sharex=True)
    for axes, ticks in ((whole, {}), (magnified, {"marker": "|", "ms": 4, "mew": 0.4})):
        axes.plot(*decimated(trace.times_s / 60, trace.values, 4000), color=BLUE, linewidth=0.6)
        axes.set_ylabel(trace.unit or "signal", parse_math=False)
        axes.margins(x=0)
        for index, peak in enumerate(peaks):
            times_s, values, baseline = _under(trace, peak)
            axes.fill_between(times_s / 60, baseline, values, color=("#a9c8e6", "#f0d9a0")[index % 2], lw=0)
            axes.plot(times_s[[0, -1]] / 60, baseline[[0, -1]], color=RED, linewidth=0.7, **ticks)
    for peak in _worth_a_label(trace, peaks):
        apex = peak.apex_s / 60, np.interp(peak.apex_s, trace.times_s, trace.values)
        place = {"xytext": (0, 3), "textcoords": "offset points", "ha": "center", "rotation": 90}
        whole.annotate(f"{peak.apex_s / 60:.3f}", apex, fontsize=7, **place)
    whole.margins(y=0.15)
    magnified.set_ylim(_near_baseline(trace, peaks))
    magnified.set_xlabel("min")
    names = ", ".join(filter(None, (trace.sample_name, trace.name, f"{len(peaks)} peaks")))
    whole.set_title(names, loc="left", parse_math=False)
    try:
        with replacing(Path(path)) as draft:
            figure.savefig(draft, format="png")
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


def _under(trace: Trace, peak: Peak) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    first, last = trace.times_s.searchsorted([peak.start_s, peak.end_s])
    times_s = np.r_[peak.start_s, trace.times_s[first:last], peak.end_s]
    baseline = np.interp(times_s, [peak.start_s, peak.end_s], [peak.baseline_start, peak.baseline_end])
    return times_s, np.interp(times_s, trace.times_s, trace.values), baseline


def _worth_a_label(trace: Trace, peaks: Sequence[Peak]) -> list[Peak]:
    room_s = np.ptp(trace.times_s) / 120
    chosen: list[Peak] = []
    for peak in sorted(peaks, key=lambda each: -each.height):
        if len(chosen) < LABELLED and all(abs(peak.apex_s - other.apex_s) > room_s for other in chosen):
            chosen.append(peak)
    return chosen


def _near_baseline(trace: Trace, peaks: Sequence[Peak]) -> tuple[float, float]:
    low, high = np.percentile(trace.values, [1, 80])
    height = max(high - low, float(np.median([peak.height for peak in peaks] or [0.0]))) or 1.0
    return low - 0.2 * height, high + height
