"""The steps of measuring one run, in order."""

from collections.abc import Mapping, Sequence

from ...methods.schema import Method
from ...methods.vials import STANDARDS
from ...model.errors import InputError
from ...model.results import Check, Context, Edit, Measurement, Response, Unknown
from ...model.samples import BLANKS, Sample, Type
from ...model.signals import Signal, Spectrum
from ..tune import check_tune
from .channels import Channel
from .day import Day
from .edits import edited
from .fused import parted
from .identification import identify
from .life import is_flat
from .ranges import Identified, range_window_s, summed_components, usual_lift, whole_window
from .resolution import check_resolution
from .totals import compound_areas
from .unknowns import find_unknowns

SEARCHED = BLANKS | {Type.SAMPLE, Type.DUP}


def measure_run(
    method: Method,
    sample: Sample,
    signals: Mapping[str, Signal],
    context: Context,
    edits: Sequence[Edit] = (),
    library: Sequence[Spectrum] = (),
) -> Measurement:
    """The area of every compound and range that the signals hold. Raises InputError for an unusable edit."""
    day = Day.of(method, context)
    checks: list[Check] = []
    detectors: dict[str, Identified] = {}
    for channel in _live_channels(method, sample, signals):
        found, doubts = identify(method, sample, channel, day)
        detectors[channel.detector] = Identified(channel, parted(method, channel, found))
        checks += doubts
    detectors = edited(method, sample, detectors, edits)
    settled = {method.find_analyte(edit.analyte) for edit in edits}
    checks = [check for check in checks if check.analyte not in settled]

    if method.tune and Type.TUNE in sample.types:
        checks += check_tune(method, detectors["ms"].channel.scans if "ms" in detectors else None)
    checks += check_resolution(method, sample, detectors)

    is_standard = not STANDARDS.isdisjoint(sample.types)
    edges = _day_of_ranges(method, sample, day, detectors) if is_standard or not day.times_s else day
    responses: list[Response] = []
    unknowns: list[Unknown] = []
    for identified in detectors.values():
        totals = compound_areas(
            method, identified.channel, identified.found, day=None if is_standard else day
        )
        responses += _compounds(method, identified, totals)
        if sample.types != (Type.TUNE,):  # a tune of its own often has a shorter programme
            checks += _check_length(method, identified, edges)
        responses += _ranges(method, sample, identified, totals, edges, context)
        if sample.type in SEARCHED:
            unknowns += find_unknowns(method, identified, totals, library)
    _check_exclusions(method, sample, detectors, responses)
    flat = tuple(detector for detector in method.detectors if detector not in detectors)
    return Measurement(tuple(responses), tuple(checks), tuple(unknowns), flat)


def _live_channels(method: Method, sample: Sample, signals: Mapping[str, Signal]) -> list[Channel]:
    recorded = [name for name in method.detectors if name in signals and len(signals[name].times_s)]
    channels = [Channel(name, signals[name], method.events) for name in recorded]
    return [channel for channel in channels if not is_flat(method, sample, channel)]


def _day_of_ranges(method: Method, sample: Sample, day: Day, detectors: Mapping[str, Identified]) -> Day:
    """The day's times, brought up to date by what this vial is known to hold."""
    held = method.contents(sample)
    return day.with_times(
        {
            (name, detector): found.peak.apex_s
            for detector, identified in detectors.items()
            for name, found in identified.found.items()
            if name in held
        }
    )


def _compounds(method: Method, identified: Identified, totals: Mapping[str, float]) -> list[Response]:
    channel = identified.channel
    return [
        Response(
            name,
            channel.detector,
            found.peak.area,
            found.peak.apex_s,
            peak=found.peak,
            ion_pct=found.ion_pct,
            manual=found.manual,
            total_area=totals[name] if channel.scans else None,
        )
        for name, compound in method.compounds.items()
        if channel.detector in compound.detectors and (found := identified.found.get(name))
    ]


def _ranges(
    method: Method,
    sample: Sample,
    identified: Identified,
    totals: Mapping[str, float],
    day: Day,
    context: Context,
) -> list[Response]:
    channel = identified.channel
    held = method.contents(sample)
    put_in = [name for name in method.having("surrogate", "internal", "tune") if name in held]
    responses = []
    for name, definition in method.ranges.items():
        if definition.detector != channel.detector:
            continue
        start_s, end_s = range_window_s(method, name, day)
        edit = identified.redrawn.get(name)
        if edit and edit.start_s is not None and edit.end_s is not None:
            start_s, end_s = edit.start_s, edit.end_s
        window_s = max(start_s, float(channel.times_s[0])), min(end_s, float(channel.times_s[-1]))
        if window_s[0] >= window_s[1]:
            continue
        areas = (
            compound_areas(method, channel, identified.found, definition.ions) if definition.ions else totals
        )
        if definition.components and method.made_of_components(sample):
            responses.append(summed_components(method, name, identified, areas, window_s, day))
        else:
            added = {each: areas[each] for each in put_in if each in areas}
            usual = usual_lift(method, sample, context, name)
            responses.append(whole_window(method, name, identified, added, window_s, day, usual))
    return [response for response in responses if response]


def _check_length(method: Method, identified: Identified, day: Day) -> list[Check]:
    """A recording that stops early would make all that elutes later a non-detect."""
    channel = identified.channel
    analytes = [
        name for name in method.having("target") if channel.detector in method.compounds[name].detectors
    ]
    due_s = {name: day.time_s(name, channel.detector) for name in analytes if name not in identified.found}
    for name, definition in method.ranges.items():
        if definition.detector == channel.detector:
            due_s[name] = range_window_s(method, name, day)[1]
    end_s = float(channel.times_s[-1])
    clause = method.identification.clause
    return [
        Check("run_length", name, end_s / 60, time_s / 60, None, "fail", clause, channel.detector)
        for name, time_s in due_s.items()
        if time_s > end_s
    ]


def _check_exclusions(
    method: Method, sample: Sample, detectors: Mapping[str, Identified], responses: Sequence[Response]
) -> None:
    for detector, identified in detectors.items():
        windows = [
            each.peak for each in responses if each.analyte in method.ranges and each.detector == detector
        ]
        for peak in identified.excluded:
            if not any(window and window.start_s <= peak.apex_s <= window.end_s for window in windows):
                raise InputError(
                    f"{sample.name}: cannot exclude the peak at {peak.apex_s / 60:.2f} min: it is in no range"
                )
