"""Whether a trace is noise from end to end.

Noise that is slow for the length of the trace, or that changes along it, is underestimated, and its swells
then pass for peaks. But real peaks rise from a floor, or stand out from a quiet stretch beside them.
"""

import numpy as np

from ...model.signals import Floats
from .arrays import bend, quantile, whole_steps
from .noise import quiet_deviation
from .survey import Survey
from .turns import turning_points

# A quarter of a chromatogram lies within this share of its range from the bottom. In noise it takes 0.3.
FLOOR_SHARE = 0.06
# On a noisy floor, its lower half still takes up less than this share. In noise it takes 0.4.
LONE_SHARE = 0.15
# With no room for that, most valleys between this many peaks still come down to this share of their height.
PACKED_PEAKS = 6
PACKED_VALLEY_SHARE = 0.2
# The bends within this many widths of an apex are the peak's own.
OWN_WIDTHS = 2.5
# Widths of quiet, and how many times its bends a peak's must be: a brief quiet may be chance.
CONTRASTS = ((2, 50.0), (6, 12.0), (16, 6.5), (40, 5.0))
# A bend of this many point-to-point deviations is more than a detector's filter could hide.
CERTAIN_BEND = 400.0
# Even so, tops must be this much sharper than valleys. In noise they are alike.
SHARPER = 1.4


def is_blank(trace: Survey) -> bool:
    smooth = trace.smooth
    if _has_floor(smooth):
        return False
    bends = bend(smooth, np.arange(len(smooth)), whole_steps(trace.width))
    if -bends.min() > max(CERTAIN_BEND * quiet_deviation(trace.values), SHARPER * bends.max()):
        return False
    return not (
        _has_contrast(trace, bends) or _has_floor(smooth - np.linspace(smooth[0], smooth[-1], len(smooth)))
    )


def _has_floor(smooth: Floats) -> bool:
    heights = smooth - smooth.min()
    if quantile(heights, 0.25) < FLOOR_SHARE * heights.max():
        return True
    bottom = quantile(heights, 0.05)
    if quantile(heights, 0.5) - bottom < LONE_SHARE * (heights.max() - bottom):
        return True
    tops, valleys = turning_points(heights, lambda at: np.full(len(at), heights.max() / 10))
    if len(tops) < PACKED_PEAKS:
        return False
    return quantile(heights[valleys], 0.75) < PACKED_VALLEY_SHARE * quantile(heights[tops], 0.5)


def _has_contrast(trace: Survey, bends: Floats) -> bool:
    """Whether the signal anywhere bends over far more sharply than it does on one side of that place."""
    totals = np.concatenate(([0], np.cumsum(bends**2)))
    tops = (bends < -5 * trace.noise).nonzero()[0]
    near = whole_steps(OWN_WIDTHS * trace.width[tops])
    for widths, contrast in CONTRASTS:
        length = whole_steps(widths * trace.width[tops])
        for first in (tops - near - length, tops + near):
            fits = (first >= 0) & (first + length <= len(bends))
            power = (totals.take(first + length, mode="clip") - totals.take(first, mode="clip")) / length
            if (fits & (bends[tops] ** 2 > contrast**2 * power)).any():
                return True
    return False
