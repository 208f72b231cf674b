"""A field sample's age, condition and preparation. A miss qualifies the results and fails nothing."""

from dataclasses import replace
from datetime import timedelta

from ...methods.limits import Bounds
from ...methods.schema import Method
from ...model.results import Run
from ...model.samples import Sample
from .calibration import METERING
from .judging import Findings, Reading, compare, describe, rpd
from .preparation import initial_psig

DAY = timedelta(days=1)


def check_holding(method: Method, run: Run, parent: Run | None) -> Findings:
    sample, matrix = run.sample, method.matrices[run.sample.matrix]
    if not matrix.holding_days:
        return Findings()
    if parent and method.holding_ends(sample) is None:
        sample = replace(parent.sample, matrix=sample.matrix)
    start = sample.collected if matrix.holding_from == "collected" else sample.received
    end = method.holding_ends(sample)
    age, allowed = None, matrix.holding_days
    if start and end:
        age, allowed = (run.injected_at - start) / DAY, (end - start) / DAY
    check = compare("holding_time", Reading("", age), Bounds(high=allowed), matrix.holding_clause, "advisory")
    return Findings(
        [check], [f"Holding time exceeded: {describe(check)}"] if check.verdict == "advisory" else []
    )


def check_receipt(method: Method, sample: Sample) -> Findings:
    findings = Findings(notes=_gaps(method, sample))
    for name, value in _observations(method, sample).items():
        criterion = getattr(method.receipt, name)
        if criterion is None or value is None:
            continue
        check = compare(name, Reading("", value), criterion, criterion.clause, "advisory")
        findings.checks.append(check)
        if check.verdict == "advisory":
            findings.notes.append(describe(check))
    return findings


def _observations(method: Method, sample: Sample) -> dict[str, float | None]:
    """By the keys of the method's `receipt` table."""
    seen = {
        "temperature_c": sample.receipt_temperature_c,
        "extract_ul": sample.extract_ul,
        "final_psig": sample.final_psig,
        "volume_ml": _as_set(sample.volume_ml, method.receipt.volume_ml),
    }
    if not method.matrices[sample.matrix].solid:
        seen["ph"] = sample.ph
    if sample.methanol_ml and sample.weight_g:
        seen["methanol_ml_per_g"] = sample.methanol_ml / sample.weight_g
    if sample.receipt_vacuum_inhg is not None:
        seen["vacuum_inhg"] = abs(sample.receipt_vacuum_inhg)
        if sample.field_vacuum_inhg is not None:
            seen["vacuum_change_inhg"] = abs(abs(sample.receipt_vacuum_inhg) - abs(sample.field_vacuum_inhg))
    if sample.flow_before_ml_min is not None and sample.flow_after_ml_min is not None:
        seen["flow_rpd"] = rpd(sample.flow_before_ml_min, sample.flow_after_ml_min)
    return seen


def _as_set(volume_ml: float | None, bounds: Bounds | None) -> float | None:
    """A draw of 250.4 mL for 250 has not left the calibrated volumes."""
    for end in (bounds.low, bounds.high) if bounds else ():
        if volume_ml and end and abs(volume_ml / end - 1) <= METERING:
            return end
    return volume_ml


def _gaps(method: Method, sample: Sample) -> list[str]:
    """What the worklist did not say, and what was assumed instead."""
    matrix = method.matrices[sample.matrix]
    notes = []
    if matrix.solid and not sample.field_qc:
        if sample.weight_g is None:
            notes.append(f"No weight was given; the nominal {matrix.weight_g:g} g is assumed")
        if sample.moisture_pct is None:
            notes.append("No moisture was given, so results are on a wet-weight basis")
    if sample.final_psig is not None and initial_psig(sample) is None:
        notes.append("No initial pressure was given, so the pressurisation is not corrected for")
    vacuum = method.receipt.vacuum_inhg
    if vacuum and sample.final_psig is None and not vacuum.holds(abs(sample.receipt_vacuum_inhg or 0.0)):
        notes.append("The canister arrived under high vacuum and was not pressurised")
    if not sample.preserved and not matrix.unpreserved_holding_days and matrix.unit != "ug/m3":
        notes.append("The sample was not preserved")
    return notes
