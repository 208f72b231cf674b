"""Propose a laboratory's retention times from one run of its standard, for an analyst to confirm."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import median

import numpy as np

from ..methods.schema import Method
from ..model.errors import InputError
from ..model.signals import Peak, Signal
from .alignment import FOUND, Option, Tolerance, best_chain, decades_off, signals_of
from .measuring.channels import Channel, nearest_peak
from .measuring.ions import ion_percentages, missing_ions
from .measuring.windows import UNIVERSAL_DETECTORS, ions_on, sought_on, unlikeness

# From a fast narrow-bore column to a long thick-film one.
STRETCHES = np.geomspace(1 / 4, 4, 21).tolist()
# Another oven programme changes the gap between two neighbours by about this share.
SLACK = 0.15
# A rival reading that scores within this of the best is worth a look.
CLOSE_CALL = 1.5
# Ions under this share of a spectrum are more likely another compound's fragments.
MINOR_SHARE = 0.1
MOST_ON_ONE_ION = 10


@dataclass(frozen=True)
class Proposal:
    """Times are as a method file has them, before any `speed_up`."""

    compound: str
    detector: str
    old_rt_min: float
    rt_min: float | None
    evidence: str
    doubt: str = ""  # empty where nothing speaks against it


def propose_retention(method: Method, signals: Mapping[str, Signal]) -> list[Proposal]:
    """A time for each compound on each of its detectors, in the method's order of elution."""
    channels = {name: Channel(name, signals[name], ()) for name in method.detectors if name in signals}
    if not channels:
        raise InputError(f"The standard has no signal from {' or '.join(method.detectors)}")
    readings: dict[str, _Reading] = {}
    # The detector that sees every compound has the most pattern to go by, and then guides the others.
    for detector in sorted(channels, key=lambda name: name not in UNIVERSAL_DETECTORS):
        guide = next((reading for reading in readings.values() if reading.chosen), None)
        readings[detector] = _read(method, channels, detector, guide)

    proposals = []
    for name, compound in sorted(method.compounds.items(), key=lambda each: each[1].rt_min):
        for detector in compound.detectors:
            blank = Proposal(name, detector, compound.rt_min * method.speed_up, None, "")
            if detector in readings:
                proposals.append(_proposal(method, readings[detector], blank))
            else:
                proposals.append(replace(blank, doubt=f"the standard has no {detector} signal"))
    return proposals


@dataclass(frozen=True)
class _Reading:
    channel: Channel
    options: list[Option]
    tolerance: Tolerance
    chosen: dict[str, Option]
    score: float
    guide: "_Reading | None"


def _read(method: Method, channels: Mapping[str, Channel], detector: str, guide: _Reading | None) -> _Reading:
    channel = channels[detector]
    options = _options(method, channel, [each for each in channels.values() if each is not channel])
    run_s = 60 * method.cycle.run_min
    tolerances = [Tolerance(run_s / 4, stretch * run_s / 500, SLACK, stretch) for stretch in STRETCHES]
    if guide:
        options = [
            replace(option, expected_s=guide.chosen[option.name].apex_s)
            for option in options
            if option.name in guide.chosen
        ]
        tolerances = [Tolerance(run_s / 1000, run_s / 2000, 0.0)]
    tolerance = max(tolerances, key=lambda each: best_chain(options, each)[1])
    chain, score = best_chain(options, tolerance)
    return _Reading(channel, options, tolerance, {option.name: option for option in chain}, score, guide)


def _options(method: Method, channel: Channel, others: Sequence[Channel]) -> list[Option]:
    names = sought_on(method, channel.detector)
    options = []
    for name in names:
        compound, ions = method.compounds[name], ions_on(method, name, channel)
        peaks = sorted(channel.peaks(ions[:1]), key=lambda peak: -peak.area)
        peaks = peaks[: MOST_ON_ONE_ION if ions else 2 * len(names) + 10]
        if not peaks:
            continue
        usual = peaks[0].area if ions else median(peak.area for peak in peaks[: len(names)])
        for peak in peaks:
            worth = FOUND - (1 if ions else 3) * decades_off(peak.area, usual)
            if len(ions) > 1:
                worth -= 1.5 * unlikeness(channel, ions, peak, {})
            if any(other.detector in compound.detectors and not _sees(other, peak) for other in others):
                worth -= FOUND / 2
            if worth > 0:
                options.append(Option(name, 60 * compound.rt_min, peak.apex_s, worth, signals_of(ions)))
    return options


def _sees(channel: Channel, peak: Peak) -> bool:
    other = nearest_peak(channel.peaks(), peak.apex_s)
    return other is not None and abs(other.apex_s - peak.apex_s) <= 2 * peak.width_s


def _proposal(method: Method, reading: _Reading, blank: Proposal) -> Proposal:
    name, channel = blank.compound, reading.channel
    to_min = method.speed_up / 60
    ions = ions_on(method, name, channel)
    option, doubts = reading.chosen.get(name), []
    if option is None and len(ions) > 1 and (option := _stray(reading, name)):
        doubts.append("out of the method's order of elution")
    if option is None:
        return replace(
            blank, doubt="no peak fits" + (f" with m/z {_listed(ions)}" if ions else " the pattern")
        )

    if ions:
        peak = next(peak for peak in channel.peaks(ions[:1]) if peak.apex_s == option.apex_s)
        percentages = ion_percentages(channel, ions, peak)
        evidence = "m/z " + ", ".join(f"{ion} ({pct:.0f} %)" for ion, pct in percentages.items())
        if absent := missing_ions(percentages, {}, 0):
            doubts.append(f"lacks m/z {_listed(absent)}")
        if _is_minor(channel, ions, peak):
            doubts.append("these ions are a small part of the spectrum there")
    else:
        place = list(reading.chosen).index(name) + 1
        evidence = f"peak {place} of {len(reading.chosen)}, by order and spacing"
        doubts += _pattern_doubts(method, reading, option)
    leading = reading.guide or reading
    if name in leading.chosen:
        doubts += _close_calls(leading, leading.chosen[name], to_min)
    return replace(blank, rt_min=round(option.apex_s * to_min, 3), evidence=evidence, doubt="; ".join(doubts))


def _is_minor(channel: Channel, ions: tuple[int, ...], peak: Peak) -> bool:
    if not channel.scans:
        return False
    spectrum = channel.scans.spectrum_of(peak)
    return bool(sum(spectrum[ion] for ion in ions if ion < len(spectrum)) < MINOR_SHARE * spectrum.sum())


def _pattern_doubts(method: Method, reading: _Reading, option: Option) -> list[str]:
    """Without ions, all rests on the pattern, so whatever weakens that is said."""
    doubts = []
    if option.worth < FOUND - 1:
        doubts.append("its size, or its absence from the other detector, does not fit")
    leading = reading.guide or reading
    sought = sought_on(method, leading.channel.detector)
    if len(leading.chosen) < 0.75 * len(sought):
        doubts.append(f"only {len(leading.chosen)} of {len(sought)} compounds were matched")
    elif len({each.apex_s for each in leading.options if each.worth == FOUND}) > 2 * len(sought):
        doubts.append("the run has many more peaks than the method has compounds")
    return doubts


def _close_calls(reading: _Reading, chosen: Option, to_min: float) -> list[str]:
    """What the next best reading makes of this compound and its peak, if that reading is nearly as good."""
    chain, score = best_chain([each for each in reading.options if each is not chosen], reading.tolerance)
    if reading.score - score >= CLOSE_CALL:
        return []
    for option in chain:
        if option.name == chosen.name:
            return [f"could also be the peak at {option.apex_s * to_min:.2f} min"]
    for option in chain:
        if option.apex_s == chosen.apex_s:
            return [f"the peak could also be {option.name}"]
    return ["it fits the pattern poorly"]


def _stray(reading: _Reading, name: str) -> Option | None:
    """The one unclaimed peak with all of a compound's ions, on a column that elutes it elsewhere."""
    near_s = reading.tolerance.jitter_s / 2
    free = [
        option
        for option in reading.options
        if option.name == name
        and option.worth > FOUND - 1
        and not any(abs(option.apex_s - taken.apex_s) < near_s for taken in reading.chosen.values())
    ]
    return free[0] if len(free) == 1 else None


def _listed(ions: Sequence[int]) -> str:
    return ", ".join(map(str, ions))
