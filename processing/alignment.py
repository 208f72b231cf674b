"""Match a list of compounds to a run's peaks when all their times are off together."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np

# What finding one more compound is worth, beside the costs of a misfit in time or size.
FOUND = 4.0
# A peak within this factor of its expected size has nothing against it.
SIZE_LEEWAY = 3.0


@dataclass(frozen=True)
class Option:
    """A peak that might be a compound."""

    name: str
    expected_s: float
    apex_s: float
    worth: float  # FOUND, less what speaks against it
    signals: tuple[Hashable, ...]  # compounds that share one have peaks of their own, in the expected order


@dataclass(frozen=True)
class Tolerance:
    """How far a run may plausibly be from the expected times."""

    shift_s: float  # all together
    jitter_s: float  # one compound against its neighbour
    slack: float  # more of that, as a share of the time between them
    stretch: float = 1.0


def best_chain(options: Sequence[Option], tolerance: Tolerance) -> tuple[list[Option], float]:
    """The peaks, at most one a compound, that best keep the compounds' spacing, and their score.

    Costs grow only with the logarithm of a misfit, so one compound that has moved does not undo the rest.
    """
    if not options:
        return [], 0.0
    options = sorted(options, key=lambda option: (option.expected_s, option.name))
    expected = tolerance.stretch * np.array([option.expected_s for option in options])
    apexes = np.array([option.apex_s for option in options])
    offsets = apexes - expected
    scores = -0.5 * np.log1p((offsets / tolerance.shift_s) ** 2)
    previous = [-1] * len(options)
    columns = {signal: column for column, signal in enumerate({s for each in options for s in each.signals})}
    latest = np.full((len(options), len(columns)), -np.inf)  # each signal's last apex, in each option's chain
    earlier = 0  # options before this one belong to earlier compounds
    for number, option in enumerate(options):
        if option.name != options[earlier].name:
            earlier = number
        own = [columns[signal] for signal in option.signals]
        if earlier:
            allowed = tolerance.jitter_s + tolerance.slack * (expected[number] - expected[:earlier])
            onward = scores[:earlier] - 0.5 * np.log1p(((offsets[number] - offsets[:earlier]) / allowed) ** 2)
            onward[latest[:earlier, own].max(axis=1) >= option.apex_s] = -np.inf
            best = int(onward.argmax())
            if onward[best] > scores[number]:
                scores[number], previous[number], latest[number] = onward[best], best, latest[best]
        scores[number] += option.worth
        latest[number, own] = option.apex_s

    last = int(scores.argmax())
    score, chain = float(scores[last]), []
    while last >= 0 and score > 0:
        chain.append(options[last])
        last = previous[last]
    return chain[::-1], score


def carried(time_s: float, anchors: Sequence[tuple[float, float]]) -> float:
    """A time moved as its neighbours were. Each anchor is a time before and after."""
    if not anchors:
        return time_s
    before, after = np.array(sorted(anchors)).T
    return time_s + float(np.interp(time_s, before, after - before))


def signals_of(ions: Sequence[int]) -> tuple[Hashable, ...]:
    """Compounds share a signal if they have no ions, one quantitation ion, or the same two leading ions."""
    return (ions[0], frozenset(ions[:2])) if ions else ("trace",)


def decades_off(area: float, usual: float) -> float:
    """By how many powers of ten a peak is larger or smaller than it could well be."""
    return max(abs(math.log10(area / usual)) - math.log10(SIZE_LEEWAY), 0.0)
