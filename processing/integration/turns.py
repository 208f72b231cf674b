"""The tops and valleys of a signal, and how wide each top is."""

from bisect import bisect
from collections.abc import Callable, Sequence
from math import inf

import numpy as np

from ...model.signals import Floats
from .arrays import Indices, by_point

# The swing that counts at each of some points.
Swing = Callable[[Indices], Floats]

# Fewer turns than this are followed one by one sooner than they are thinned out.
FEW_TURNS = 250


def turning_points(values: Floats, least_swing: Swing) -> tuple[Indices, Indices]:
    """Maxima that stand ``least_swing`` above the minima beside them, and those minima.

    Maximum i lies between minima i and i + 1. They are the highest point of each peak and the lowest
    of each valley.
    """
    # Walls at both ends make the sequence start and finish with a minimum.
    rising = np.empty(len(values) + 1, dtype=bool)
    rising[0], rising[-1] = False, True
    np.greater(values[1:], values[:-1], out=rising[1:-1])
    turns = _thinned((rising[1:] != rising[:-1]).nonzero()[0], values, least_swing)
    turns = turns[_zigzag(values[turns].tolist(), least_swing(turns).tolist())]
    return turns[1::2], turns[::2]


def _thinned(turns: Indices, values: Floats, least_swing: Swing) -> Indices:
    """Cancel the wiggles that are too small to count and lie within the swings on both sides of them."""
    while len(turns) > FEW_TURNS:
        levels = values[turns]
        swings = np.abs(levels[1:] - levels[:-1])
        inner = swings[1:-1]
        stays = (inner > swings[:-2]) | (inner >= swings[2:]) | (inner >= least_swing(turns[1:-2]))
        kept = np.ones(len(turns), dtype=bool)
        kept[1:-2] = stays
        kept[2:-1] &= stays
        turns = turns.compress(kept)
        if len(turns) > 0.8 * len(levels):
            break
    return turns


def _zigzag(levels: list[float], needed: list[float]) -> list[int]:
    """Follow each rise or fall to its extreme, until the signal has turned back by as much as is needed."""
    kept = []
    direction, extreme, farthest = -1.0, 0, -inf
    for number, level in enumerate(levels):
        retreat = farthest - direction * level
        if retreat < 0:
            extreme, farthest = number, direction * level
        elif retreat < needed[extreme]:
            # An extreme in a noisy spot, such as an unsmoothed end, yields to its like in a quiet one.
            if 2 * needed[number] < needed[extreme] and (number - extreme) % 2 == 0:
                extreme, farthest = number, direction * level
        elif retreat >= needed[number]:
            kept.append(extreme)
            direction, extreme, farthest = -direction, number, -direction * level
    return [*kept, extreme] if direction < 0 else kept


def half_widths(values: Floats, tops: Indices, valleys: Indices, levels: Floats) -> tuple[Floats, Floats]:
    """How far before and after each top the signal falls to that top's level."""
    last = len(values) - 1
    forwards, heights, places, floors = by_point(values), levels.tolist(), tops.tolist(), valleys.tolist()
    fronts = _climbs(forwards, places, floors, heights)
    places, floors = (last - tops[::-1]).tolist(), (last - valleys[::-1]).tolist()
    backs = _climbs(forwards[::-1], places, floors, heights[::-1])
    return np.array(fronts), np.array(backs[::-1])


def _climbs(values: Sequence[float], tops: list[int], valleys: list[int], levels: list[float]) -> list[float]:
    """The distance to each top from where the signal last rose through its level."""
    climbs = []
    for flank, level in enumerate(levels):
        top = tops[flank]
        while flank and values[valleys[flank]] > level:
            flank -= 1
        above = bisect(values, level, valleys[flank] + 1, tops[flank])
        high, low = values[above], values[above - 1]
        climbs.append(top - above + ((high - level) / (high - low) if low <= level < high else 1.0))
    return climbs


def bases(levels: list[float], floors: list[float], ties_stop: bool) -> list[float]:
    """For each top, the lowest valley on the way back to a higher top."""
    lowest = []
    higher: list[tuple[float, float]] = [(inf, inf)]
    for level, floor in zip(levels, floors, strict=True):
        while higher[-1][0] < level or (higher[-1][0] == level and not ties_stop):
            floor = min(floor, higher.pop()[1])
        lowest.append(floor)
        higher.append((level, floor))
    return lowest
