"""Which bumps of the signal are peaks."""

from dataclasses import dataclass

import numpy as np

from .arrays import turning_points
from .survey import WIDEST_SHARE, Survey, half_widths

# A maximum counts when the smoothed signal falls this many deviations on both sides of it.
LEAST_SWING = 7.0
# A bump this many times the usual width is a hump in the background.
HUMP_WIDTHS = 15.0
# Two peaks show two maxima only when at least 0.85 widths apart: closer ones are one notched peak.
NOTCH_WIDTHS = 0.7


@dataclass(frozen=True)
class Apex:
    """The top of one peak. Positions and widths are in points."""

    at: int
    front: float  # from the half-height point before it
    back: float  # to the half-height point after it
    rise: float  # above the higher of the valleys beside it
    shoulder_of: int = 0  # -1 or 1 when it has no maximum of its own and leans on that neighbour
    parting: int = 0  # where a shoulder is parted from that neighbour

    @property
    def width(self) -> float:
        return self.front + self.back


def find_apexes(trace: Survey) -> list[Apex]:
    tops, valleys = (turns.tolist() for turns in turning_points(trace.smooth, LEAST_SWING * trace.noise))
    tops, valleys = _without_notches(trace, tops, valleys)
    apexes = [_apex(trace, top, valleys[number], valleys[number + 1]) for number, top in enumerate(tops)]
    widest = WIDEST_SHARE * len(trace.smooth)
    return [apex for apex in apexes if apex.width < min(HUMP_WIDTHS * trace.width[apex.at], widest)]


def _without_notches(trace: Survey, tops: list[int], valleys: list[int]) -> tuple[list[int], list[int]]:
    """Join maxima that are too close together to be two compounds."""
    smooth = trace.smooth
    kept_tops, kept_valleys = tops[:1], valleys[:1]
    for top, valley in zip(tops[1:], valleys[1:], strict=False):
        previous = kept_tops[-1]
        if top - previous >= NOTCH_WIDTHS * trace.width[valley]:
            kept_tops.append(top)
            kept_valleys.append(valley)
        elif smooth[top] > smooth[previous]:
            kept_tops[-1] = top
    return kept_tops, [*kept_valleys, valleys[-1]]


def _apex(trace: Survey, top: int, first: int, last: int) -> Apex:
    smooth = trace.smooth
    rise = float(smooth[top] - max(smooth[first], smooth[last]))
    front, back = half_widths(smooth, top, first, last, smooth[top] - rise / 2)
    if front + back > 3 * trace.width[top]:
        # A narrow peak that crowns a hump gives itself away by the steepness of its flanks.
        steepest_up = first + int(trace.slope[first : top + 1].argmax())
        steepest_down = top + int(trace.slope[top : last + 1].argmin())
        steepness = min(trace.slope[steepest_up], -trace.slope[steepest_down])
        if (
            steepness > LEAST_SWING * trace.slope_noise[top]
            and steepest_down - steepest_up < (front + back) / 3
        ):
            front = back = 0.6 * (steepest_down - steepest_up)
            rise = float(steepness * (front + back))
    least = np.float64(trace.width[top] / 3)  # a close neighbour hides most of a flank
    return Apex(top, float(max(front, least)), float(max(back, least)), rise)
