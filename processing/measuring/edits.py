"""An analyst's changes, laid over the automatic identification in the order they were made."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from ...methods.schema import Method
from ...model.errors import InputError
from ...model.results import Edit
from ...model.samples import Sample
from ...model.settings import nearest
from ...model.signals import Peak
from ..integration import measure
from .channels import Channel, Found, coincide, nearest_peak
from .identification import share_a_signal
from .ions import ion_percentages
from .ranges import Identified
from .windows import ions_on, sought_on


def edited(
    method: Method, sample: Sample, detectors: Mapping[str, Identified], edits: Sequence[Edit]
) -> dict[str, Identified]:
    result = dict(detectors)
    for edit in edits:
        if edit.kind in ("interference", "drop-level"):  # judgements on results, not on signals
            continue
        try:
            name = edit.analyte if edit.kind == "exclude" else _analyte(method, edit)
            detector = _detector(method, edit, name)
            if detector not in result:
                raise InputError(f"the run has no signal on {detector}")
            if edit.kind == "exclude":
                result[detector] = _exclude(method, sample, result[detector], edit)
            elif name in method.ranges:
                result[detector] = _redraw_range(method, sample, result[detector], edit, name)
            else:
                result[detector] = _edit_compound(method, result[detector], edit, name)
        except InputError as error:
            raise InputError(f"{sample.name}: cannot {edit.kind} {edit.analyte!r}: {error}") from None
    return result


def _analyte(method: Method, edit: Edit) -> str:
    name = method.find_analyte(edit.analyte)
    if name is None:
        choices = [*method.compounds, *method.ranges]
        raise InputError(f"the method has no such analyte; {nearest(edit.analyte, choices)}")
    if name in method.sums:
        raise InputError(f"it is a sum; change its parts, {' and '.join(method.parts(name))}")
    return name


def _detector(method: Method, edit: Edit, name: str) -> str:
    if edit.kind == "exclude":
        choices = list(dict.fromkeys(each.detector for each in method.ranges.values()))
        if not choices:
            raise InputError("the method has no ranges")
    elif name in method.ranges:
        choices = [method.ranges[name].detector]
    else:
        others = [detector for detector in method.detectors if name in sought_on(method, detector)]
        choices = list(dict.fromkeys([*method.compounds[name].detectors, *others]))
    if edit.detector and edit.detector.casefold() not in choices:
        raise InputError(f"it is measured on {' and '.join(choices)}, not on {edit.detector!r}")
    return edit.detector.casefold() or choices[0]


def _edit_compound(method: Method, identified: Identified, edit: Edit, name: str) -> Identified:
    channel = identified.channel
    found = {other: each for other, each in identified.found.items() if other != name}
    if edit.kind == "reject":
        return replace(identified, found=found, rejected=identified.rejected | {name})
    ions = ions_on(method, name, channel)
    if edit.kind == "assign":
        peak = _peak_at(method, channel, ions[:1], edit)
    else:
        peak = _drawn(channel, ions[:1], edit)
        if peak.area <= 0:
            raise InputError("there is no area above that baseline; reject the peak instead")
    robbed = {
        other
        for other, each in found.items()
        if share_a_signal(ions, ions_on(method, other, channel)) and _covers(peak, each.peak)
    }
    found = {other: each for other, each in found.items() if other not in robbed}
    ion_pct = ion_percentages(channel, ions, peak) if ions else {}
    found[name] = Found(replace(peak, flags=(*peak.flags, "manual")), ion_pct, manual=True)
    excluded = [each for each in identified.excluded if not coincide(each, peak)]
    return replace(identified, found=found, excluded=excluded, rejected=identified.rejected | robbed)


def _redraw_range(
    method: Method, sample: Sample, identified: Identified, edit: Edit, name: str
) -> Identified:
    if edit.kind != "redraw":
        raise InputError("a range can only be redrawn")
    if method.ranges[name].components and method.made_of_components(sample):
        raise InputError("in this standard it is the sum of its components' peaks; redraw those")
    _drawn(identified.channel, method.ranges[name].ions, edit)
    return replace(identified, redrawn={**identified.redrawn, name: edit})


def _exclude(method: Method, sample: Sample, identified: Identified, edit: Edit) -> Identified:
    if not edit.analyte.strip():
        raise InputError("name the compound that is to leave the ranges")
    if method.made_of_components(sample) and all(each.components for each in method.ranges.values()):
        raise InputError("in this standard a range is the sum of its components' peaks alone")
    peak = _peak_at(method, identified.channel, (), edit)
    for name, each in identified.found.items():
        if method.compounds[name].role != "component" and coincide(peak, each.peak):
            raise InputError(f"the peak at {peak.apex_s / 60:.2f} min is, or coelutes with, {name}")
    return replace(identified, excluded=[*(each for each in identified.excluded if each != peak), peak])


def _drawn(channel: Channel, ions: tuple[int, ...], edit: Edit) -> Peak:
    if edit.start_s is None or edit.end_s is None:
        raise InputError("give the time at which it starts and the time at which it ends")
    levels = edit.baseline_start, edit.baseline_end
    peak = measure(channel.times_s, channel.values(ions), edit.start_s, edit.end_s, *levels)
    # Drawing round a flat top does not bring it back on scale.
    clipped = any("clipped" in each.flags and _covers(peak, each) for each in channel.peaks(ions))
    return replace(peak, flags=("clipped",) * clipped)


def _peak_at(method: Method, channel: Channel, ions: tuple[int, ...], edit: Edit) -> Peak:
    if edit.apex_s is None:
        raise InputError("give the time of the peak's apex")
    peak = nearest_peak(channel.peaks(ions), edit.apex_s)
    if peak is None:
        raise InputError("the signal has no peaks")
    if not abs(peak.apex_s - edit.apex_s) <= max(2 * peak.width_s, 60 * method.cycle.run_min / 400):
        raise InputError(
            f"no peak is near {edit.apex_s / 60:.2f} min; the nearest is at {peak.apex_s / 60:.2f} min"
        )
    return peak


def _covers(peak: Peak, other: Peak) -> bool:
    return peak.start_s < other.apex_s < peak.end_s
