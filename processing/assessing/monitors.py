"""What is added to every sample to watch over it: surrogates and internal standards."""

from ...methods.limits import Recovery, exceeds
from ...methods.vials import MATRIX_SPIKES
from ...model.results import Context, Result
from ...model.samples import BLANKS
from .areas import Areas
from .curves import concentration, find_curve
from .judging import Findings, Reading, judge


def missing_monitors(areas: Areas, context: Context) -> str:
    """Why this run cannot be trusted to have been purged or injected at all; empty if it can."""
    method = areas.method
    internal = method.having("internal")
    if internal and not any(areas.find(name) for name in internal):
        return "no internal standard was found"
    for detector in method.detectors:
        expected = [
            name
            for name in method.having("surrogate")
            if name in areas.contents
            and detector in method.compounds[name].detectors[: None if areas.from_signals else 1]
            and not areas.omits(name, detector)
            and not _diluted_out(areas, context, name, detector)
            and not _interfered(areas, method.limits.surrogate, name, detector)
        ]
        if expected and not any(areas.find(name, detector) for name in expected):
            return f"no surrogate was found on the {detector.upper()}"
    return ""


def check_surrogates(areas: Areas, context: Context, results: list[Result]) -> Findings:
    method, sample = areas.method, areas.run.sample
    limit = method.limits.surrogate
    if limit is None:
        return Findings()
    solid = method.matrices[sample.matrix].solid
    readings, notes = [], []
    for name in method.having("surrogate"):
        if name not in areas.contents:
            continue
        for detector in method.compounds[name].detectors:
            recovery = _recovery(areas, context, name, detector)
            if _diluted_out(areas, context, name, detector):
                recovery = None
                notes.append(f"{name} was diluted below its lowest standard ({limit.clause})")
            elif limit.interference_voids and _interfered(areas, limit, name, detector):
                recovery = None
            reading = Reading(name, recovery, detector)
            detected = any(result.detected and result.detector == detector for result in results)
            high = limit.bounds(name, "surrogates", solid).high
            excuse = _excuse(areas, limit, reading, high, detected) or _wet_soil(areas, limit, recovery)
            readings.append(reading._replace(excuse=excuse))
    return judge(method, "recovery", readings, _in_force(areas, limit), solid=solid) + Findings(notes=notes)


def check_internal_standards(areas: Areas, context: Context, results: list[Result]) -> Findings:
    method, limits = areas.method, areas.method.limits
    reference = Areas(method, context.reference) if context.reference else None
    sizes, shifts = [], []
    for name in method.having("internal"):
        own, day = areas.find(name), reference.find(name) if reference else None
        size = Reading(name, None, areas.detector(name))
        if own is None:
            sizes.append(size if areas.omits(name) else size._replace(value=0.0))
            continue
        if day and limits.is_area:
            size = size._replace(value=100 * own.area / day.area)
            detected = any(r.detected and areas.internal_standard(r.analyte) == name for r in results)
            high = limits.is_area.bounds(name).high
            size = size._replace(excuse=_excuse(areas, limits.is_area, size, high, detected))
        sizes.append(size)
        shift = (own.rt_s - day.rt_s) / 60 if day and day.rt_s and own.rt_s else None
        shifts.append(Reading(name, shift, size.detector))
    findings = Findings()
    if limits.is_area:
        findings += judge(method, "is_area", sizes, _in_force(areas, limits.is_area))
    if limits.is_retention:
        findings += judge(method, "is_retention", shifts, limits.is_retention, signed=True)
    return findings


def _recovery(areas: Areas, context: Context, name: str, detector: str) -> float | None:
    if not areas.from_signals and detector != areas.detector(name) and not areas.find(name, detector):
        return None  # the table has nothing from this detector
    found = concentration(areas, find_curve(context.calibration, name, detector))
    added = areas.true(name, detector)
    return 100 * found / added if found is not None and added else None


def _in_force(areas: Areas, limit: Recovery) -> Recovery:
    """A blank has no allowance."""
    if areas.run.sample.type not in BLANKS:
        return limit
    return limit.model_copy(
        update={"may_fail": 0, "may_fail_pct": 0.0, "clause": limit.blank_clause or limit.clause}
    )


def _diluted_out(areas: Areas, context: Context, name: str, detector: str) -> bool:
    sample = areas.run.sample
    if "surrogates" not in areas.method.matrices[sample.matrix].added_before_dilution:
        return False
    curve = find_curve(context.calibration, name, detector)
    # Standards that all hold it at one concentration say nothing of how low it can be measured.
    lowest = min(curve.rl, areas.method.rl(name)) if curve else areas.method.rl(name)
    return exceeds(lowest, areas.true(name, detector) or 0.0)


def _interfered(areas: Areas, limit: Recovery | None, name: str, detector: str) -> str:
    """The analyst's word that something else elutes with it, where the method accepts that."""
    if limit and limit.interference_excuses:
        for edit in areas.run.edits:
            if edit.kind == "interference" and edit.analyte in ("", name) and edit.detector in ("", detector):
                return f"{edit.by} found obvious interference: {edit.reason}"
    return ""


def _excuse(areas: Areas, limit: Recovery, reading: Reading, high: float | None, detected: bool) -> str:
    if interference := _interfered(areas, limit, reading.analyte, reading.detector):
        return interference
    if limit.advisory_in_spikes and areas.run.sample.type in MATRIX_SPIKES:
        return "a matrix spike is not repeated for this"
    is_high = high is not None and reading.value is not None and reading.value > high
    if limit.high_excused_if_undetected and is_high and not detected:
        return "it is high and none of its analytes was detected"
    return ""


def _wet_soil(areas: Areas, limit: Recovery, recovery: float | None) -> str:
    sample = areas.run.sample
    if limit.wet_above_pct is None or recovery is None or not areas.method.matrices[sample.matrix].solid:
        return ""
    wet = exceeds(sample.moisture_pct or 0.0, limit.wet_above_pct)
    if wet and exceeds(recovery, limit.wet_recovery_above_pct):
        return f"the soil is {sample.moisture_pct:g} % water"
    return ""
