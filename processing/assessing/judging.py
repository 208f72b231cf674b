"""Comparing numbers with limits, and the allowances that forgive a few misses."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from ...methods.limits import RECEIPT_WORDS, Bounds, Limit, exceeds
from ...methods.schema import Method
from ...model.results import Check, CheckVerdict

WORDS = {
    "blank": "in the blank",
    "holding_time": "age in days",
    "is_area": "area, as % of the day's standard's,",
    "is_retention": "retention shift in min",
    "levels": "number of levels",
    "low_point": "% recovery of the lowest standard",
    "min_rrf": "RRF",
    "percent_diff": "%D",
    "recovery": "% recovery",
    "response_ratio": "response ratio",
    "retention": "retention shift in min",
    "rpd": "RPD",
    "rsd": "%RSD",
    "tune": "% abundance",
    "resolution": "% valley",
    "diluted_to": "as % of its top standard",
    "rls_apart": "difference, in RLs,",
    "r_squared": "r²",
    **RECEIPT_WORDS,
}
# Checks whose failure is a fact and not a number.
FACTS = {
    "present": "was not found",
    "saturation": "saturates the detector",
    "mid_level": "is not near the middle of the curve",
    "mid_curve": "was dropped from the middle of the curve",
    "other_detector": "has an area only on another detector",
    "uncalibrated": "is in none of the table's standards, so there is no surrogate recovery",
    "undivided": "needs an area for each of its sub-ranges",
}
SHOWN = 4  # failures spelt out in a reason; the checks hold them all


@dataclass
class Findings:
    checks: list[Check] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def __add__(self, other: "Findings") -> "Findings":
        return Findings(self.checks + other.checks, self.notes + other.notes)

    @property
    def failures(self) -> list[Check]:
        return [check for check in self.checks if check.verdict == "fail"]

    @property
    def reason(self) -> str:
        words = [describe(check) for check in self.failures]
        more = [f"and {len(words) - SHOWN} more"] if len(words) > SHOWN else []
        return "; ".join(words[:SHOWN] + more)


class Reading(NamedTuple):
    """`value` is None where it could not be worked out. `excuse` forgives a miss, and says why."""

    analyte: str
    value: float | None
    detector: str = ""
    excuse: str = ""


def kind_of(method: Method, analyte: str) -> str:
    if analyte not in method.compounds:
        return "ranges"
    return "surrogates" if method.compounds[analyte].role == "surrogate" else "targets"


def either_way(bounds: Bounds) -> Bounds:
    """A limit on the size of a difference."""
    if bounds.low is not None or bounds.high is None:
        return bounds
    return bounds.model_copy(update={"low": -bounds.high})


def compare(
    name: str, reading: Reading, bounds: Bounds, clause: str, otherwise: CheckVerdict = "fail"
) -> Check:
    if reading.value is None:
        verdict = "not-evaluable"
    else:
        verdict = "pass" if bounds.holds(reading.value) else otherwise
    return Check(
        name, reading.analyte, reading.value, bounds.low, bounds.high, verdict, clause, reading.detector
    )


def judge(
    method: Method,
    name: str,
    readings: Iterable[Reading],
    limit: Limit,
    *,
    solid: bool = False,
    signed: bool = False,
) -> Findings:
    """Check each reading that the limit covers, then apply its excuses and its allowance."""
    findings = Findings()
    for reading in readings:
        kind = kind_of(method, reading.analyte)
        if kind not in limit.covers:
            continue
        bounds = limit.bounds(reading.analyte, kind, solid)
        check = compare(name, reading, either_way(bounds) if signed else bounds, limit.clause)
        excuse = reading.excuse
        if not excuse and {reading.analyte, kind} & set(limit.advisory):
            excuse = "this limit is advisory"
        findings.checks.append(_forgive(check, excuse, findings) if excuse else check)
    _apply_allowance(findings, limit, signed)
    return findings


def _apply_allowance(findings: Findings, limit: Limit, signed: bool) -> None:
    failed = {check.analyte for check in findings.failures}
    checked = {check.analyte for check in findings.checks if check.value is not None}
    allowed = max(limit.may_fail, limit.may_fail_pct / 100 * len(checked))
    if not failed or exceeds(len(failed), allowed):
        return
    floor = limit.floor or Bounds()
    floor = either_way(floor) if signed else floor
    if all(floor.holds(check.value or 0.0) for check in findings.failures):
        excuse = f"the method allows {int(allowed)} to miss"
        findings.checks = [_forgive(check, excuse, findings) for check in findings.checks]


def _forgive(check: Check, excuse: str, findings: Findings) -> Check:
    if check.verdict != "fail":
        return check
    findings.notes.append(f"{describe(check)}; {excuse}")
    return replace(check, verdict="advisory")


def describe(check: Check) -> str:
    """A missed check in a chemist's words."""
    subject = (
        f"{check.analyte} ({check.detector.upper()})" if check.detector in ("fid", "pid") else check.analyte
    )
    if check.check in FACTS:
        return f"{subject} {FACTS[check.check]} ({check.clause})"
    what = f"{subject} {WORDS.get(check.check, check.check.replace('_', ' '))}".strip()
    if check.value is None:
        return f"{what} could not be worked out ({check.clause})"
    if check.low is not None and check.high is not None:
        miss = f"outside {check.low:.4g} to {check.high:.4g}"
    elif check.high is not None:
        miss = f"against a limit of {check.high:.5g}"
    else:
        miss = f"below {check.low:.4g}" if check.low is not None else "out of limits"
    return f"{what} is {check.value:.5g}, {miss} ({check.clause})"


def rpd(first: float, second: float) -> float | None:
    """The relative percent difference."""
    total = first + second
    return 200 * abs(first - second) / total if total > 0 else None
