"""Accuracy and precision: control samples, matrix spikes and duplicates."""

from ...methods.limits import Bounds, Duplicate, Limit, exceeds
from ...methods.schema import UNADJUSTED, Method
from ...model.results import Check, Context, Result
from ...model.samples import Type
from .areas import Areas
from .judging import Findings, Reading, compare, describe, judge, kind_of, rpd
from .quantitation import subtracted
from .results import results_of

MATRIX = "a matrix spike describes the sample, and calls for no reanalysis"


def check_control(areas: Areas, context: Context, results: list[Result]) -> Findings:
    """An LCS, its duplicate, or a detection limit check."""
    method, sample = areas.method, areas.run.sample
    limit = method.limits.dlc if sample.type is Type.DLC else method.limits.lcs
    spiked = [result for result in results if result.added]
    recoveries = [Reading(r.analyte, 100 * (r.value or 0.0) / (r.added or 1.0), r.detector) for r in spiked]
    findings = _judge(areas, "recovery", recoveries, limit)
    if sample.type is Type.LCSD:
        first = {name: result.value or 0.0 for name, result in results_of(context.partner).items()}
        second = [Reading(result.analyte, result.value or 0.0, result.detector) for result in spiked]
        findings += _judge(areas, "rpd", _differences(first, second), method.limits.lcs_rpd)
    return findings


def check_matrix_spike(areas: Areas, context: Context, results: list[Result]) -> Findings:
    limits = areas.method.limits
    own, native = {result.analyte: result for result in results}, results_of(context.parent)
    voids = limits.matrix_spike is not None and limits.matrix_spike.void_if_native_exceeds_spike
    recoveries = []
    for name, result in own.items():
        if not result.added:
            continue
        found, before = _net(areas, context, own, name), _net(areas, context, native, name)
        recovery = None
        if found is not None and before is not None and not (voids and exceeds(before, result.added)):
            recovery = 100 * (found - before) / result.added
        recoveries.append(Reading(name, recovery, result.detector, MATRIX))
    findings = _judge(areas, "recovery", recoveries, limits.matrix_spike)
    if context.parent and context.parent.sample.field_qc:
        findings.notes.append("Its parent is field QC, which says nothing of the samples' matrix")

    precision = limits.matrix_spike_rpd
    if areas.run.sample.type is not Type.MSD or precision is None:
        return findings
    if precision.of == "recoveries":
        earlier = context.partner.assessment.checks if context.partner and context.partner.assessment else ()
        first = {c.analyte: c.value for c in earlier if c.check == "recovery" and c.value is not None}
        second = recoveries
    else:
        first = {name: result.value or 0.0 for name, result in results_of(context.partner).items()}
        second = [reading._replace(value=own[reading.analyte].value or 0.0) for reading in recoveries]
    return findings + _judge(areas, "rpd", _differences(first, second), precision)


def check_duplicate(areas: Areas, context: Context, results: list[Result]) -> Findings:
    method = areas.method
    limit = method.limits.duplicate
    if limit is None:
        return Findings()
    original = results_of(context.parent)
    if not original:
        return Findings([compare("rpd", Reading("", None), limit, limit.clause)])
    findings = Findings()
    solid = method.matrices[areas.run.sample.matrix].solid
    for result in results:
        other = original.get(result.analyte)
        if other and result.kind != "unadjusted" and (result.detected or other.detected):
            findings += _compare_pair(method, limit, solid, other, result)
    return findings


def _compare_pair(method: Method, limit: Duplicate, solid: bool, first: Result, second: Result) -> Findings:
    """VPH 10.3.1 and APH 10.2.7, and with `within_rl` BC's rule for low results."""
    name, pair = second.analyte, (first, second)
    bounds = limit.bounds(name, kind_of(method, name), solid)
    one, two = first.value or 0.0, second.value or 0.0
    reading = Reading(name, rpd(one, two), second.detector)
    large = [r.detected and exceeds(r.value or 0.0, limit.above_rl * (r.rl or 0.0)) for r in pair]
    both_detected = first.detected and second.detected
    if not both_detected and not any(large):
        return Findings([compare("rpd", reading._replace(value=None), bounds, limit.clause)])

    checks: list[Check] = []
    binding = all(large) or not both_detected
    if limit.within_rl and not bounds.holds(reading.value or 0.0):
        apart = reading._replace(value=abs(one - two) / max(first.rl or 0.0, second.rl or 0.0))
        checks.append(compare("rls_apart", apart, Bounds(high=limit.within_rl), limit.clause))
        binding = checks[0].verdict == "fail"
    check = compare("rpd", reading, bounds, limit.clause, "fail" if binding else "advisory")
    noted = check.verdict == "advisory" and any(large) and not limit.within_rl
    notes = [f"{describe(check)}; only one result is above {limit.above_rl:g} RL"] if noted else []
    return Findings([check, *checks], notes)


def _judge(areas: Areas, name: str, readings: list[Reading], limit: Limit | None) -> Findings:
    if limit is None:
        return Findings()
    return judge(
        areas.method, name, readings, limit, solid=areas.method.matrices[areas.run.sample.matrix].solid
    )


def _differences(first: dict[str, float], second: list[Reading]) -> list[Reading]:
    return [
        reading._replace(
            value=rpd(first[reading.analyte], reading.value)
            if reading.analyte in first and reading.value is not None
            else None
        )
        for reading in second
    ]


def _net(areas: Areas, context: Context, results: dict[str, Result], name: str) -> float | None:
    """A range less all that it counts twice, even below the RL, where the spike itself may lie."""
    if name not in results:
        return None
    if UNADJUSTED + name not in results:
        return results[name].value or 0.0
    others = [results[other].value or 0.0 for other in subtracted(areas, context, name) if other in results]
    return max((results[UNADJUSTED + name].value or 0.0) - sum(others), 0.0)
