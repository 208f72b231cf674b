"""Blanks of every kind, and the certification of a cleaned canister."""

from collections.abc import Iterable
from dataclasses import replace

from ...methods.limits import Blank, Bounds
from ...methods.schema import Method
from ...model.errors import InputError
from ...model.results import Assessment, Check, Result, Run
from ...model.samples import Type
from .areas import Areas
from .judging import Findings, Reading, compare, describe, kind_of
from .results import results_of


def check_blank(areas: Areas, results: list[Result]) -> Findings:
    method, sample = areas.method, areas.run.sample
    limit = method.limits.blank
    if sample.type is Type.IBLK:
        limit = method.limits.instrument_blank or limit
    findings = Findings()
    for check in _against_rl(method, limit, sample.matrix, results):
        if check.verdict == "fail" and sample.type is Type.IBLK and _sets_baseline(areas, check.analyte):
            findings.notes.append(f"{describe(check)}; this blank is the baseline, and is subtracted")
            check = replace(check, verdict="advisory")
        findings.checks.append(check)
    if limit.undiluted_clause and sample.dilution != 1:
        undiluted = Bounds(low=1, high=1)
        findings.checks.append(
            compare("dilution", Reading("", sample.dilution), undiluted, limit.undiluted_clause)
        )
    return findings


def certify_canister(method: Method, run: Run) -> Assessment:
    """Whether a cleaned canister, analysed as a blank, may go to the field (APH Appendix 4)."""
    limit = method.limits.canister_blank
    if limit is None:
        raise InputError(f"{method.name} has no limits.canister_blank, so it cannot certify a canister")
    results = results_of(run)
    findings = Findings(_against_rl(method, limit, run.sample.matrix, results.values()))
    reason = findings.reason
    if not reason and (run.verdict != "pass" or not results):
        cause = run.assessment.reason if run.assessment else ""
        reason = f"the run itself is not valid: {cause or 'it has no results'}"
    return Assessment("fail" if reason else "pass", reason, tuple(findings.checks), tuple(results.values()))


def _against_rl(method: Method, limit: Blank, matrix: str, results: Iterable[Result]) -> list[Check]:
    checks = []
    for result in results:
        kind = kind_of(method, result.analyte)
        if result.kind == "unadjusted" or result.rl is None or kind not in limit.covers:
            continue
        multiple = limit.bounds(result.analyte, kind, method.matrices[matrix].solid)
        high = None if multiple.high is None else multiple.high * result.rl
        if cleanup := _cleanup_limit(limit, matrix, result.analyte):
            high = max(cleanup, result.rl)  # below the RL it is not detected
        reading = Reading(result.analyte, result.value or 0.0, result.detector)
        miss = "advisory" if {result.analyte, kind} & set(limit.advisory) else "fail"
        checks.append(
            compare("blank", reading, Bounds(high=high, less_than=multiple.less_than), limit.clause, miss)
        )
    return checks


def _cleanup_limit(limit: Blank, matrix: str, analyte: str) -> float | None:
    if limit.cleanup is None or analyte not in limit.cleanup.standards.get(matrix, {}):
        return None
    return limit.cleanup.standards[matrix][analyte] * limit.cleanup.share_pct[matrix] / 100


def _sets_baseline(areas: Areas, analyte: str) -> bool:
    """With no earlier blank to subtract, its area is the column's bleed and not contamination."""
    parts = areas.method.parts(analyte) or [analyte]
    return areas.baseline is None and any(areas.wants_baseline(part) for part in parts)
