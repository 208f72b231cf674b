"""Where in this run each compound is to be sought."""

from collections.abc import Mapping
from dataclasses import dataclass
from statistics import median

from ...methods.schema import Method
from ...methods.vials import STANDARDS
from ...model.samples import FROM_FIELD, Sample
from ...model.signals import Peak
from ..alignment import FOUND, Option, Tolerance, best_chain, carried, decades_off, signals_of
from .channels import Channel
from .day import Day
from .ions import ion_percentages, missing_ions, worst_difference

# A flame burns everything, so on it even the compounds measured elsewhere claim their own peaks.
UNIVERSAL_DETECTORS = ("fid",)
# The wide search reaches this share of the run plus this share of the compound's own time.
WIDE_OF_RUN, WIDE_OF_TIME = 0.03, 0.05
# With only the file's times to go by, what the vial is not known to hold gets this many windows.
UNSURE_WINDOWS = 3.0
MOST_OPTIONS = 12


@dataclass(frozen=True)
class Window:
    centre_s: float  # the likeliest time; a peak anywhere between the limits is eligible
    low_s: float
    high_s: float


def sought_on(method: Method, detector: str) -> list[str]:
    """The compounds that may own a peak on this detector."""
    ranges = [each for each in method.ranges.values() if each.detector == detector]
    needed = {name for each in ranges for name in each.components}
    return [
        name
        for name, compound in method.compounds.items()
        if detector in compound.detectors or detector in UNIVERSAL_DETECTORS or name in needed
    ]


def ions_on(method: Method, name: str, channel: Channel) -> tuple[int, ...]:
    return method.compounds[name].ions if channel.scans else ()


def find_windows(method: Method, sample: Sample, channel: Channel, day: Day) -> dict[str, Window]:
    """Find what the vial is known to hold, as a pattern, and place every window by that and the day."""
    expected = {name: day.time_s(name, channel.detector) for name in sought_on(method, channel.detector)}
    held = {name: amount for name, amount in method.contents(sample).items() if name in expected}
    finds_own = bool(STANDARDS & set(sample.types)) or not day.times_s
    # Ions make a drifted internal standard recognisable, and its drift is then a check of its own.
    added = method.having("internal", "surrogate", "tune") if channel.scans else []
    free = set(held) if finds_own else set(held) & set(added)

    seen = _pattern(method, sample, channel, day, {name: expected[name] for name in held}, free)
    anchors = [(expected[name], apex_s) for name, apex_s in seen.items()]
    windows = {}
    for name, expected_s in expected.items():
        centre_s = seen.get(name) or carried(expected_s, anchors)
        middle_s, half_s = expected_s, 60 * method.window_min(name)
        standard = method.compounds[name].internal_standard
        if name in free:
            middle_s = centre_s
        elif not day.times_s:
            middle_s, half_s = centre_s, UNSURE_WINDOWS * half_s
        elif method.identification.relative_retention and standard in seen:
            middle_s = expected_s * seen[standard] / expected[standard]
            half_s = method.identification.relative_retention * seen[standard]
        windows[name] = Window(centre_s, middle_s - half_s, middle_s + half_s)
    return windows


def _pattern(
    method: Method, sample: Sample, channel: Channel, day: Day, expected: Mapping[str, float], free: set[str]
) -> dict[str, float]:
    """The apex of each compound that the vial holds. Those in `free` may have left their windows."""
    run_s = 60 * method.cycle.run_min
    near: dict[str, list[Peak]] = {}
    for name, expected_s in expected.items():
        reach_s = 60 * method.window_min(name)
        if name in free:
            reach_s = max(2 * reach_s, WIDE_OF_RUN * run_s + WIDE_OF_TIME * expected_s)
        peaks = channel.peaks(ions_on(method, name, channel)[:1])
        if within := [peak for peak in peaks if abs(peak.apex_s - expected_s) <= reach_s]:
            near[name] = within

    contents = method.contents(sample)
    crowded = sample.type in FROM_FIELD or not contents.keys() <= method.compounds.keys()
    largest = {name: max(peak.area for peak in peaks) for name, peaks in near.items()}
    options = []
    for name, peaks in near.items():
        ions = ions_on(method, name, channel)
        known = day.area(name, channel.detector, contents[name])
        if channel.detector in UNIVERSAL_DETECTORS:
            known = known or day.usual_area(channel.detector, contents[name])
        # Ions differ too much in strength for one compound to say how large another should be.
        usual = known or (largest[name] if ions else median(largest.values()))
        weight = 1.0 if crowded and not known else 2.0
        sized = [(FOUND - weight * decades_off(peak.area, usual), peak) for peak in peaks]
        sized.sort(key=lambda each: (-each[0], abs(each[1].apex_s - expected[name])))
        for worth, peak in sized[:MOST_OPTIONS]:
            if worth > 0 and len(ions) > 1:
                worth -= unlikeness(channel, ions, peak, day.ion_pct(name, channel.detector))
            options.append(Option(name, expected[name], peak.apex_s, worth, signals_of(ions)))
    tolerance = Tolerance(shift_s=run_s / 400, jitter_s=run_s / 1000, slack=0.02)
    chain, _ = best_chain([option for option in options if option.worth > 0], tolerance)
    return {option.name: option.apex_s for option in chain}


def unlikeness(channel: Channel, ions: tuple[int, ...], peak: Peak, standard: Mapping[int, float]) -> float:
    """What a spectrum costs a peak: up to half of FOUND for absent ions, and a quarter for wrong ratios."""
    seen = ion_percentages(channel, ions, peak)
    absent = len(missing_ions(seen, standard, 10.0)) / (len(ions) - 1)
    return FOUND * (absent / 2 + worst_difference(seen, standard, 10.0) / 400)
