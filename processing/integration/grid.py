"""Evenly spaced points on which to look for peaks, whatever the spacing of the recording."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ...model.signals import Floats
from .arrays import chunks, quantile

# Time stamps within this share of a step of an even grid were only rounded for printing.
ROUNDING = 0.05
# The grid follows the faster parts of a recording, but a long gap must not multiply its points.
MOST_POINTS = 8


@dataclass(frozen=True, eq=False)
class Grid:
    times: Floats  # as recorded
    step_s: float
    points: Floats | None  # None when the recorded times are even already

    @classmethod
    def under(cls, times: Floats) -> Self:
        count, duration_s = len(times), float(times[-1] - times[0])
        step_s = duration_s / (count - 1)
        starts_s = (times[chunk] - step_s * points for chunk, points in chunks(count))
        if all(np.abs(implied_s - times[0]).max() <= ROUNDING * step_s for implied_s in starts_s):
            return cls(times, step_s, None)
        usual_s = min(quantile(np.diff(times), 0.5), step_s)
        steps = round(min(duration_s / usual_s, MOST_POINTS * count))
        return cls(times, duration_s / steps, np.linspace(times[0], times[-1], steps + 1))

    def resampled(self, values: Floats) -> Floats:
        return values if self.points is None else np.interp(self.points, self.times, values)

    def times_s(self, positions: Floats) -> Floats:
        return np.minimum(self.times[0] + positions * self.step_s, self.times[-1])

    def position(self, time_s: float) -> float:
        return float((time_s - self.times[0]) / self.step_s)
