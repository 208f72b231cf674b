"""The shape of a peak: a Gaussian with an exponential tail, its apex at the retention time."""

from collections.abc import Iterator

import numpy as np

from ...model.signals import Floats

_STEP = 0.02


def _tailing(tail: float) -> tuple[Floats, Floats]:
    """Distances from the apex in standard deviations, and the density there."""
    distances = np.arange(-5.0, 5.0 + 12 * tail, _STEP)
    decay = np.exp(-np.arange(len(distances)) * _STEP / tail)
    density = np.convolve(np.exp(-(distances**2) / 2), decay)[: len(distances)]
    return distances - distances[density.argmax()], density / density.sum() / _STEP


_DISTANCES, _DENSITY = _tailing(0.5)
_CUMULATIVE = (np.cumsum(_DENSITY) - _DENSITY / 2) * _STEP
APEX = float(_DENSITY.max())  # the height of a peak of unit area and unit standard deviation


def density(distances: Floats) -> Floats:
    return np.interp(distances, _DISTANCES, _DENSITY, left=0.0, right=0.0)


def share_between(start_s: float, end_s: float, rt_s: Floats, sigma_s: Floats) -> Floats:
    """How much of each peak elutes in this window."""
    before, until = (np.interp((edge - rt_s) / sigma_s, _DISTANCES, _CUMULATIVE) for edge in (start_s, end_s))
    return until - before


def profiles(
    times_s: Floats, rt_s: Floats, sigma_s: Floats, areas: Floats
) -> Iterator[tuple[int, slice, Floats]]:
    """For each peak that has an area: its index, the points that it covers, and its signal there."""
    firsts = np.searchsorted(times_s, rt_s + _DISTANCES[0] * sigma_s)
    lasts = np.searchsorted(times_s, rt_s + _DISTANCES[-1] * sigma_s)
    for index in np.flatnonzero(areas > 0).tolist():
        points, width_s = slice(firsts[index], lasts[index]), sigma_s[index]
        yield index, points, areas[index] / width_s * density((times_s[points] - rt_s[index]) / width_s)


def solvent_front(times_s: Floats, at_s: float, sigma_s: float, tail_s: float) -> Floats:
    """Of unit height: a steep rise and a long tail."""
    since_s = times_s - at_s
    rise = np.exp(-((np.minimum(since_s, 0) / sigma_s) ** 2) / 2)
    return rise * np.exp((sigma_s - np.hypot(np.maximum(since_s, 0), sigma_s)) / tail_s)


def bleed(times_s: Floats, run_s: float) -> Floats:
    """From 0 to 1, as the oven nears the top of its programme."""
    return 1 / (1 + np.exp(-(times_s / run_s - 0.85) / 0.06))
