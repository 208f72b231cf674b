"""The arithmetic of a peak, once its limits and baseline are known."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...model.errors import InputError
from ...model.signals import Floats, Peak
from .arrays import BEFORE_AT_AFTER, Indices, checked_trace, spanned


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
    limits_s, levels = np.array([[[start_s], [end_s]], [[baseline_start], [baseline_end]]], dtype=float)
    found = figures(times, values, limits_s, levels)
    return Peak(
        apex_s=found.apex_s.item(),
        start_s=float(start_s),
        end_s=float(end_s),
        height=found.height.item(),
        area=found.area.item(),
        baseline_start=float(baseline_start),
        baseline_end=float(baseline_end),
        width_s=found.width_s.item(),
    )


class Figures(NamedTuple):
    """One entry for each peak."""

    apex_s: Floats
    height: Floats
    area: Floats
    width_s: Floats


def figures(times: Floats, values: Floats, limits_s: Floats, levels: Floats) -> Figures:
    """Measure many peaks at once. Limits and baseline levels have a row of starts and a row of ends.

    The peaks' points are laid end to end, each peak's from its head to its tail.
    """
    start_s, end_s = limits_s
    firsts = times.searchsorted(start_s, "right") - 1
    counts = times.searchsorted(end_s) + 1 - firsts
    points = spanned(firsts, counts)
    tails = counts.cumsum() - 1
    heads = tails - counts + 1
    at, net = times.take(points, mode="clip"), values.take(points, mode="clip")
    at[heads], at[tails] = limits_s
    net[heads], net[tails] = np.interp(limits_s, times, values)
    drift = (levels[1] - levels[0]) / (end_s - start_s)
    net -= levels[0].repeat(counts) + drift.repeat(counts) * (at - start_s.repeat(counts))

    strips = (net[1:] + net[:-1]) * (at[1:] - at[:-1])
    strips[tails[:-1]] = 0  # from one peak to the next
    height = np.maximum.reduceat(net, heads)
    highest = (net == height.repeat(counts)).nonzero()[0]
    return Figures(
        apex_s=_apexes_s(at, net, highest[highest.searchsorted(heads)], heads, tails),
        height=height,
        area=np.add.reduceat(strips, heads) / 2,
        width_s=_widths_s(at, net, height, heads, tails),
    )


def _apexes_s(at: Floats, net: Floats, tops: Indices, heads: Indices, tails: Indices) -> Floats:
    """The vertex of the parabola through each highest point and its neighbours."""
    apex_s = at[tops]
    inner = (heads < tops) & (tops < tails)
    triples = tops[inner] + BEFORE_AT_AFTER
    (before, centre, after), (left, middle, right) = at[triples], net[triples]
    rise, fall = (middle - left) / (centre - before), (middle - right) / (after - centre)
    apex_s[inner] = (before + centre + rise / (rise + fall) * (after - before)) / 2
    return apex_s


def _widths_s(at: Floats, net: Floats, height: Floats, heads: Indices, tails: Indices) -> Floats:
    """Between the outermost half-height crossings, or the limits where a neighbour hides them."""
    half = np.minimum(height / 2, height)  # a top under the baseline still counts as above its own half
    above = (net >= half.repeat(tails + 1 - heads)).nonzero()[0]
    inside = above[np.array([above.searchsorted(heads), above.searchsorted(tails, "right") - 1])]
    outside = np.array([np.maximum(inside[0] - 1, heads), np.minimum(inside[1] + 1, tails)])
    levels, times = net[inside], at[inside]
    fall = levels - net[outside]
    share = np.divide(levels - half, fall, out=np.zeros(fall.shape), where=fall > 0)
    crossings = times + share * (at[outside] - times)
    return (crossings[1] - crossings[0]) * (height > 0)
