"""Single-point screening on an FID, to choose dilutions for a later GC/MS batch (EPA 8015C, 7.8)."""

import math
from collections.abc import Mapping, Sequence
from statistics import median

from ...methods.limits import exceeds
from ...model.errors import InputError
from ...model.signals import Peak, Trace
from ..integration import integrate
from .table import Cell, Study

COLUMNS = (
    "sample",
    "worst peak (min)",
    "height / standard's",
    "tallest other / standard's",
    "dilution",
    "remark",
)
# A peak under this share of the standard's usual height is an impurity.
IMPURITY = 0.02
# A dilution aims this far up the calibrated range, since an FID only estimates what an MS will see.
AIM = 0.8
# The solvent front is this many times as wide as the standard's usual peak, or ten times that as tall.
FRONT = 2.0


def screen(standard: Trace, samples: Mapping[str, Trace], blank: Trace | None = None) -> Study:
    """Set each sample's peak heights against the high standard's at the same times.

    What `blank` holds as well (solvent, surrogates, internal standards) is left out. Without one, only a
    solvent front is.
    """
    peaks = _peaks(standard)
    ignored = _in_blank(peaks, _peaks(blank)) if blank else _front(peaks)
    peaks = [peak for peak in peaks if peak not in ignored]
    if not peaks:
        raise InputError("The high standard has no peaks to compare with")
    usual = _usual(peaks).height
    targets = [peak for peak in peaks if peak.height >= IMPURITY * usual]
    if any("clipped" in peak.flags for peak in targets):
        raise InputError("The high standard is off scale, so its heights cannot be compared")
    rows = tuple(_row(name, trace, targets, ignored) for name, trace in samples.items())
    notes = (
        f"The standard has {len(targets)} peaks. A dilution aims at {100 * AIM:g} % of their heights.",
        "An FID is far less sensitive than an MS to halogenated compounds, which may need more dilution.",
    )
    return Study("Screening for GC/MS", COLUMNS, rows, None, notes, "7.8")


def dilution_for(ratio: float) -> int:
    """1 if it is within the range, or else the first of 2, 5, 10, 20 and so on that reaches the aim."""
    if not exceeds(ratio, 1):
        return 1
    decade = 10 ** math.floor(math.log10(ratio / AIM))
    return next(step * decade for step in (1, 2, 5, 10) if not exceeds(ratio / AIM, step * decade))


def _row(name: str, trace: Trace, targets: Sequence[Peak], ignored: Sequence[Peak]) -> tuple[Cell, ...]:
    found = _peaks(trace)
    if not found and ignored:
        return (name, None, None, None, None, "no peaks, not even the blank's: check the injection")
    found = [peak for peak in found if not any(_together(peak, each) for each in ignored)]
    pairs = [
        (peak.height / target.height, peak) for target in targets for peak in found if _together(peak, target)
    ]
    ratio, worst = max(pairs, key=lambda pair: pair[0], default=(0.0, None))
    others = [peak for peak in found if not any(_together(peak, target) for target in targets)]
    other_ratio = max((peak.height for peak in others), default=0.0) / max(peak.height for peak in targets)
    remarks = []
    if any("clipped" in peak.flags for peak in found):
        remarks.append("off scale: dilute at least this much, and screen again")
    if exceeds(other_ratio, dilution_for(ratio)):
        remarks.append(f"a peak that is no target would need a dilution of {dilution_for(other_ratio)}")
    return (
        name,
        worst.apex_s / 60 if worst else None,
        ratio,
        other_ratio,
        dilution_for(ratio),
        "; ".join(remarks),
    )


def _peaks(trace: Trace) -> list[Peak]:
    return integrate(trace.times_s, trace.values)


def _together(peak: Peak, other: Peak) -> bool:
    """An overloaded peak is wide and its apex wanders, so the wider of the two sets the tolerance."""
    return abs(peak.apex_s - other.apex_s) <= max(peak.width_s, other.width_s)


def _usual(peaks: Sequence[Peak]) -> Peak:
    """A middling one of the peaks that matter. The tallest may be a solvent, so it sets no scale."""
    by_height = sorted(peaks, key=lambda peak: -peak.height)
    scale = by_height[min(1, len(peaks) - 1)].height
    large = [peak for peak in by_height if peak.height >= IMPURITY * scale]
    return large[len(large) // 2]


def _front(peaks: Sequence[Peak]) -> list[Peak]:
    usual = _usual(peaks) if peaks else None
    large = [peak for peak in peaks if usual and peak.height >= IMPURITY * usual.height]
    if not usual or len(large) < 2:
        return []
    first, width_s = large[0], median(peak.width_s for peak in large[1:])
    stands_out = first.width_s > FRONT * width_s or first.height > 10 * FRONT * usual.height
    return [first] if stands_out or "clipped" in first.flags else []


def _in_blank(peaks: Sequence[Peak], blank_peaks: Sequence[Peak]) -> list[Peak]:
    """The standard's peaks that the blank has at over a tenth of the size, which is no carryover."""
    return [
        peak
        for peak in peaks
        if any(_together(peak, each) and each.height > peak.height / 10 for each in blank_peaks)
    ]
