"""The arithmetic of one peak, once its limits and baseline are known."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ...model.errors import InputError
from ...model.signals import Floats, Peak
from .arrays import checked_trace


def measure(
    times_s: ArrayLike,
    values: ArrayLike,
    start_s: float,
    end_s: float,
    baseline_start: float | None = None,
    baseline_end: float | None = None,
) -> Peak:
    """The peak between two limits, over a straight baseline that by default meets the signal at both.

    Signal below the baseline counts as negative area.
    """
    times, signal = checked_trace(times_s, values)
    if len(times) < 2:
        raise InputError("A trace needs at least two points to be measured")
    if not start_s < end_s:
        raise InputError(f"A peak must start before it ends, not run from {start_s} s to {end_s} s")
    # Limits that were rounded for printing may overshoot the ends of the trace by part of a step.
    if start_s < 2 * times[0] - times[1] or end_s > 2 * times[-1] - times[-2]:
        raise InputError(
            f"The limits {start_s:g} s to {end_s:g} s lie outside the trace, "
            f"which runs from {times[0]:g} s to {times[-1]:g} s"
        )
    if baseline_start is None:
        baseline_start = float(np.interp(start_s, times, signal))
    if baseline_end is None:
        baseline_end = float(np.interp(end_s, times, signal))
    if not (math.isfinite(baseline_start) and math.isfinite(baseline_end)):
        raise InputError(f"The baseline must have finite levels, not {baseline_start} and {baseline_end}")
    return peak_between(times, signal, start_s, end_s, baseline_start, baseline_end)


def peak_between(
    times: Floats, values: Floats, start_s: float, end_s: float, baseline_start: float, baseline_end: float
) -> Peak:
    """``measure`` without the checks, at a cost that does not depend on the length of the trace."""
    first = max(int(times.searchsorted(start_s, "right")) - 1, 0)
    near = slice(first, max(int(times.searchsorted(end_s)), first + 1) + 1)
    at = times[near].copy()
    at[0], at[-1] = start_s, end_s
    drift = (baseline_end - baseline_start) / (end_s - start_s)
    net = np.interp(at, times[near], values[near]) - baseline_start - drift * (at - start_s)
    top = int(net.argmax())
    return Peak(
        apex_s=_apex_s(at, net, top),
        start_s=float(start_s),
        end_s=float(end_s),
        height=float(net[top]),
        area=float(((net[1:] + net[:-1]) * (at[1:] - at[:-1])).sum() / 2),
        baseline_start=float(baseline_start),
        baseline_end=float(baseline_end),
        width_s=_half_height_width_s(at, net, top),
    )


def _apex_s(at: Floats, net: Floats, top: int) -> float:
    """The vertex of the parabola through the highest point and its neighbours."""
    if not 0 < top < len(net) - 1:
        return float(at[top])
    before, centre, after = at[top - 1 : top + 2].tolist()
    left, middle, right = net[top - 1 : top + 2].tolist()
    rise, fall = (middle - left) / (centre - before), (middle - right) / (after - centre)
    return (before + centre) / 2 + rise / (rise + fall) * (after - before) / 2


def _half_height_width_s(at: Floats, net: Floats, top: int) -> float:
    """Between the outermost half-height crossings, or the limits where a neighbour hides them."""
    half = net[top] / 2
    if half <= 0:
        return 0.0
    above = (net >= half).nonzero()[0]

    def crossing(inside: int, outside: int) -> float:
        if not 0 <= outside < len(net):
            return at[inside]
        share = (net[inside] - half) / (net[inside] - net[outside])
        return at[inside] + share * (at[outside] - at[inside])

    return float(crossing(above[-1], above[-1] + 1) - crossing(above[0], above[0] - 1))
