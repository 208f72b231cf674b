"""Which checks each kind of injection gets, and the verdict that they add up to."""

from dataclasses import replace

from ...methods.schema import Method
from ...methods.vials import CONTROL_SPIKES, MATRIX_SPIKES, STANDARDS
from ...model.results import Assessment, Check, Context, Result, Run
from ...model.samples import BLANKS, FROM_FIELD, Type
from .areas import Areas, calibrated
from .blanks import check_blank
from .calibration import calibrate, expected, is_dropped
from .judging import Findings, Reading, compare, describe
from .monitors import check_internal_standards, check_surrogates, missing_monitors
from .preparation import preparation
from .quantitation import Amount, quantify
from .receipt import check_holding, check_receipt
from .results import analyte_results, surrogate_results, tentative_results
from .spikes import check_control, check_duplicate, check_matrix_spike
from .standards import check_ccv, check_icv, check_peaks, check_performance
from .tabled import check_table

# These may run before there is a calibration.
UNCALIBRATED = frozenset({Type.TUNE, Type.IPC, Type.ICAL, Type.IBLK})
# These must show their surrogates and internal standards.
MONITORED = FROM_FIELD | BLANKS | CONTROL_SPIKES


def assess(method: Method, run: Run, context: Context) -> Assessment:
    """Judge one injection from its measurement and the earlier runs that it depends on."""
    roles = set(run.sample.types)
    areas = Areas(method, run, context.baseline, None if Type.ICAL in roles else context.calibration)
    findings = Findings(list(run.measurement.checks)) + _tune_shown(areas)
    assessment = Assessment("pass")
    if not roles <= {Type.TUNE, *STANDARDS}:
        assessment = replace(assessment, dilution=preparation(method, run.sample).dilution)

    if is_dropped(run) and Type.ICAL in roles:
        findings = Findings(notes=[f"Level {run.sample.level} was dropped from the calibration"])
    elif silence := _silence(areas, context):
        return _without_signal(areas, context, replace(assessment, checks=tuple(findings.checks)), silence)
    elif Type.ICAL in roles:
        others = [Areas(method, each) for each in context.standards or () if not is_dropped(each)]
        findings += check_peaks(areas, expected(method, [areas, *others]))

    if Type.ICAL in roles and context.standards is not None:
        calibration, curves = calibrate(method, (*context.standards, run), context.baseline)
        assessment = replace(assessment, calibration=calibration)
        findings += curves + _unfit_levels(method, context.standards, run)
    if Type.IPC in roles:
        findings += check_performance(areas, context)
    if Type.ICV in roles:
        findings += check_icv(areas, context)
    if Type.CCV in roles:
        drift, opens = check_ccv(areas, context)
        assessment = replace(assessment, opens=opens)
        findings += drift
    if run.sample.type not in {Type.TUNE, *STANDARDS}:
        assessment, quality = _quantified(areas, context, assessment)
        findings += quality
    if not is_dropped(run):
        findings += check_table(areas, monitored=bool(roles & MONITORED))
    return _concluded(areas, context, assessment, findings)


def _without_signal(areas: Areas, context: Context, assessment: Assessment, silence: str) -> Assessment:
    """Nothing is a non-detect. What a table does give is still worked out, though it has no standing."""
    results: tuple[Result, ...] = ()
    if not areas.from_signals and areas.run.sample.type in MONITORED:
        results = tuple(r for r in _quantified(areas, context, assessment)[0].results if r.detected)
    return replace(
        assessment,
        verdict="fail",
        reason=f"No signal: {silence}",
        checks=(*assessment.checks, *_lost_monitors(areas, context)),
        results=results,
        no_signal=True,
        opens=False,
    )


def _unfit_levels(method: Method, standards: tuple[Run, ...], last: Run) -> Findings:
    """A curve is no better than the standards in it."""
    findings = Findings()
    needed = expected(method, [Areas(method, run) for run in (*standards, last) if not is_dropped(run)])
    for run in standards:
        if not is_dropped(run):
            own = Findings(list(run.measurement.checks)) + check_peaks(Areas(method, run), needed)
            # A failed tune is the sequencer's to judge, against the order of the runs.
            findings.checks += [check for check in own.failures if check.check != "tune"]
    return findings


def _concluded(areas: Areas, context: Context, assessment: Assessment, findings: Findings) -> Assessment:
    reasons = [_unjudgeable(areas, context), findings.reason]
    reason = "; ".join(filter(None, reasons))
    return replace(
        assessment,
        verdict="fail" if reason else "pass",
        reason=reason,
        checks=tuple(findings.checks),
        notes=tuple(dict.fromkeys(findings.notes)),
        opens=assessment.opens and not reason,
    )


def _unjudgeable(areas: Areas, context: Context) -> str:
    """What could not be evaluated is never a pass."""
    method, run = areas.method, areas.run
    if set(run.sample.types) <= UNCALIBRATED:
        return ""
    if context.calibration is None:
        return f"There is no calibration to judge it by ({method.order.calibration_clause})"
    if lost := [name for name in method.having("internal") if not (areas.find(name) or areas.omits(name))]:
        return f"What is measured against {' and '.join(lost)} cannot be quantified"
    have = {(curve.analyte, curve.detector) for curve in context.calibration.curves}
    lost = [name for name, on in calibrated(method) if on == areas.detector(name) and (name, on) not in have]
    if lost and (areas.from_signals or not have):
        return f"The calibration has no curve for {', '.join(lost)} ({method.order.calibration_clause})"
    return ""


def _tune_shown(areas: Areas) -> Findings:
    """An area table holds no spectrum."""
    tune, run = areas.method.tune, areas.run
    if (
        not tune
        or Type.TUNE not in run.sample.types
        or any(c.check == "tune" for c in run.measurement.checks)
    ):
        return Findings()
    unseen = Check("tune", tune.compound, None, None, None, "not-evaluable", tune.clause)
    return Findings([unseen], [f"The tune could not be checked without its spectrum ({tune.clause})"])


def _silence(areas: Areas, context: Context) -> str:
    measurement, roles = areas.run.measurement, set(areas.run.sample.types)
    if measurement.flat:
        return f"the {' and '.join(name.upper() for name in measurement.flat)} trace is flat"
    if roles & MONITORED:
        return missing_monitors(areas, context)
    if roles == {Type.TUNE}:
        return ""
    seen = [r for r in measurement.responses if r.analyte in areas.method.compounds or not areas.from_signals]
    has_compounds = any(name in areas.method.compounds for name in areas.contents)
    return "none of the standard's peaks was found" if has_compounds and not seen else ""


def _lost_monitors(areas: Areas, context: Context) -> list[Check]:
    """The checks that show a missing surrogate or internal standard, for the QC table."""
    if not set(areas.run.sample.types) & MONITORED:
        return []
    monitors = check_surrogates(areas, context, []) + check_internal_standards(areas, context, [])
    return monitors.failures


def _quantified(areas: Areas, context: Context, assessment: Assessment) -> tuple[Assessment, Findings]:
    """A field sample, blank or spike."""
    method, run = areas.method, areas.run
    kind = run.sample.type
    prepared = preparation(method, run.sample)
    amounts = quantify(areas, context)
    findings = check_holding(method, run, context.parent) if kind in FROM_FIELD - BLANKS else Findings()
    late = any(check.verdict == "advisory" for check in findings.checks)
    results = analyte_results(areas, context, amounts, prepared, late)

    if kind in MONITORED:
        findings += check_surrogates(areas, context, results)
        findings += check_internal_standards(areas, context, results)
    if kind in BLANKS:
        findings += check_blank(areas, results)
    elif kind in CONTROL_SPIKES or kind is Type.DLC:
        findings += check_control(areas, context, results)
    else:
        findings += check_receipt(method, run.sample) + _remarks(areas, amounts)
    if kind in MATRIX_SPIKES:
        findings += check_matrix_spike(areas, context, results)
    elif kind is Type.DUP:
        findings += check_duplicate(areas, context, results)
    elif kind is Type.SAMPLE and prepared.diluted:
        findings += _over_dilution(method, amounts)

    unreported = {(check.analyte, check.detector) for check in findings.checks if check.value is None}
    results += [
        r for r in surrogate_results(areas, context, prepared) if (r.analyte, r.detector) not in unreported
    ]
    results += tentative_results(areas, prepared, late)
    over = {a.analyte: a.load or 0.0 for a in amounts.values() if a.over_range and a.kind != "unadjusted"}
    return replace(assessment, results=tuple(results), over_range=over), findings


def _remarks(areas: Areas, amounts: dict[str, Amount]) -> Findings:
    """What the reader of a field sample's ranges must be told."""
    method = areas.method
    notes = [
        f"{edit.analyte} is excluded from the ranges by {edit.by}: {edit.reason}"
        for edit in areas.run.edits
        if edit.kind == "exclude"
    ]
    if areas.baseline is None and any(map(areas.wants_baseline, method.ranges)):
        notes.append("There was no instrument blank, so no baseline is subtracted")
    for name, amount in amounts.items():
        if amount.load is None and amount.kind == "range" and (amount.value or 0.0) > method.top(name):
            notes.append(
                f"{name} is above its top standard, and its peak heights are not known "
                f"({method.order.reanalysis.dilution_clause})"
            )
    return Findings(notes=notes)


def _over_dilution(method: Method, amounts: dict[str, Amount]) -> Findings:
    criterion = method.limits.diluted_to
    loads = {name: amount.load for name, amount in amounts.items() if amount.load is not None}
    if criterion is None or not loads:
        return Findings()
    largest = max(loads, key=lambda name: loads[name])
    reading = Reading(largest if loads[largest] else "", 100 * loads[largest])
    check = compare("diluted_to", reading, criterion, criterion.clause, "advisory")
    return Findings([check], [f"Over-diluted: {describe(check)}"] if check.verdict == "advisory" else [])
