"""From outlines to peaks, in the units of the recording."""

from dataclasses import dataclass, replace
from itertools import chain, groupby, islice

import numpy as np

from ...model.signals import Floats, Peak
from .area import figures
from .grid import Grid
from .groups import Outline

# Peaks are measured together, but only from this many points at a time, which the cache can hold.
BATCH = 32768
# The highest point is the apex when it is within this many points of the smoothed signal's.
NEAR_APEX = 2.0
# So it is when this many deviations higher, since smoothing moves the top of a lopsided peak.
CLEARLY_HIGHER = 4.0


@dataclass(frozen=True, eq=False)
class Recording:
    """The points as they were recorded. Areas come from these, never from the smoothed signal."""

    grid: Grid
    signal: Floats  # from 0 to 1
    offset: float
    scale: float
    noise: float

    def peaks(self, outlines: list[Outline]) -> list[Peak]:
        """Each outlined peak, then any that were skimmed off it."""
        everyone = [each for parent in outlines for each in (parent, *parent.riders)]
        batches = groupby(everyone, key=lambda outline: outline.start // BATCH)
        measured = chain.from_iterable(self._measured(list(batch)) for _, batch in batches)
        peaks = []
        for outline in outlines:
            parent, riders = next(measured), []
            if outline.riders:
                riders = [rider for rider in islice(measured, len(outline.riders)) if rider.area > 0]
                parent = replace(parent, area=parent.area - sum(rider.area for rider in riders))
            peaks += [parent, *riders] if parent.area > 0 else riders
        return peaks

    def _measured(self, outlines: list[Outline]) -> list[Peak]:
        apexes = [each.apex for each in outlines]
        table = np.array([_place(each) for each in outlines], dtype=float).T
        positions, (anchor, level, slope) = table[:3], table[3:]
        times_s, levels = self.grid.times_s(positions), level + slope * (positions - anchor)
        start_s, end_s, expected_s = times_s
        found = figures(self.grid.times, self.signal, times_s[:2], levels[:2])

        # The highest point says little about a flat top, a shoulder, or a top that is mostly noise.
        shoulder = np.array([apex.shoulder != 0 for apex in apexes])
        clipped = np.array([apex.clipped for apex in apexes])
        expected = np.interp(expected_s, self.grid.times, self.signal)
        highest = np.interp(found.apex_s, self.grid.times, self.signal)
        near = np.abs(found.apex_s - expected_s) < NEAR_APEX * self.grid.step_s
        on_crest = np.abs(found.apex_s - expected_s) < found.width_s / 2
        credible = near | (on_crest & (highest - expected > CLEARLY_HIGHER * self.noise))
        columns = (
            np.where(credible & ~(shoulder | clipped), found.apex_s, expected_s),
            start_s,
            end_s,
            np.where(shoulder, expected - levels[2], found.height) * self.scale,
            found.area * self.scale,
            *(levels[:2] * self.scale + self.offset),
            found.width_s,
        )
        return list(map(Peak, *(column.tolist() for column in columns), map(_flags, outlines)))


def _place(outline: Outline) -> tuple[float, ...]:
    line = outline.baseline
    return outline.start, outline.end, outline.apex.at, line.at, line.level, line.slope


def _flags(outline: Outline) -> tuple[str, ...]:
    flags = ("skimmed",) if outline.skimmed else ()
    if outline.apex.clipped:
        return (*flags, "clipped")
    return (*flags, "shoulder") if outline.apex.shoulder else flags
