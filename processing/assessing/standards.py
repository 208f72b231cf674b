"""Checks on standards: a calibration level alone, the ICV, the CCV and the performance check."""

from ...methods.limits import Bounds, Limit
from ...model.results import Check, Context
from ...model.samples import Type
from .areas import Areas, calibrated, watched
from .calibration import METERING
from .curves import concentration, find_curve
from .judging import Findings, Reading, compare, either_way, judge, kind_of


def check_peaks(areas: Areas, needed: list[tuple[str, str]]) -> Findings:
    """Everything in a standard must be found, and on scale. Only the misses are recorded."""
    method = areas.method
    clause = method.standards.clause
    if areas.from_signals:
        compounds = [name for name in areas.contents if name in method.compounds]
        mixture = [name for name in compounds if method.compounds[name].role != "tune"]
        needed = needed + [(name, on) for name in mixture for on in method.compounds[name].detectors]
    else:
        needed = [(name, on) for name, on in needed if on == areas.detector(name)]
        internal = filter(None, [areas.internal_standard(name) for name, _ in needed])
        needed += [(name, areas.detector(name)) for name in internal]
    findings = Findings()
    for name, detector in dict.fromkeys(needed):
        response = areas.find(name, detector)
        if response is None or response.area <= 0:
            findings.checks.append(Check("present", name, None, None, None, "fail", clause, detector))
        elif areas.saturates(response):
            on_scale = method.standards.saturation_clause or clause
            findings.checks.append(Check("saturation", name, None, None, None, "fail", on_scale, detector))
    return findings


def check_icv(areas: Areas, context: Context) -> Findings:
    limit = areas.method.limits.icv
    if limit is None:
        return Findings()
    return judge(areas.method, "recovery", _recoveries(areas, context, calibrated(areas.method)), limit)


def check_ccv(areas: Areas, context: Context) -> tuple[Findings, bool]:
    """Against the limits of its place in the sequence; and whether it would also open a period."""
    method, limits = areas.method, areas.method.limits
    covered = [pair for pair in calibrated(method) if kind_of(method, pair[0]) in limits.ccv.covers]
    covered = [pair for pair in covered if not areas.omits(*pair)]
    common = check_peaks(areas, covered) + _check_level(areas, context)
    if limits.retention and (context.closing or limits.retention.opening):
        common += check_retention(areas, context)
    opening = common + _against_curve(areas, context, limits.ccv, limits.min_rrf)
    if not (context.closing and limits.closing_ccv):
        return opening, not opening.failures
    closing = common + _against_curve(areas, context, limits.closing_ccv, limits.closing_rrf)
    return closing, not opening.failures


def check_performance(areas: Areas, context: Context) -> Findings:
    method = areas.method
    ratios = method.limits.response_ratio
    markers = [edge.marker for each in method.ranges.values() for edge in (each.start, each.end)]
    compared = [name for pair in ratios.against.items() for name in pair] if ratios else []
    findings = check_peaks(areas, [(name, areas.detector(name)) for name in markers + compared])
    if ratios:
        readings = []
        for name, reference in ratios.against.items():
            own, other = _factor(areas, name), _factor(areas, reference)
            readings.append(Reading(name, own / other if own and other else None, areas.detector(name)))
        findings += judge(method, "response_ratio", readings, ratios)
    return findings + check_retention(areas, context)


def check_retention(areas: Areas, context: Context) -> Findings:
    """Each peak against the window centred on the standard before."""
    method = areas.method
    rule = method.limits.retention
    if rule is None:
        return Findings()
    is_ipc = Type.IPC in areas.run.sample.types
    runs = (context.markers, context.reference) if is_ipc else (context.reference, context.markers)
    earlier = [Areas(method, run) for run in runs if run]
    findings = Findings()
    for name in method.having(*rule.roles):
        if name not in areas.contents or areas.find(name) is None:
            continue
        now, before = areas.rt_s(name), next((rt for each in earlier if (rt := each.rt_s(name))), None)
        shift = Reading(name, (now - before) / 60 if now and before else None, areas.detector(name))
        window = either_way(Bounds(high=method.window_min(name)))
        findings.checks.append(compare("retention", shift, window, rule.clause))
    return findings


def _check_level(areas: Areas, context: Context) -> Findings:
    """The texts put no figure on "near the middle", so only the two ends of the curve are refused."""
    clause = areas.method.standards.mid_level_clause
    pairs = calibrated(areas.method)
    name, detector = next((pair for pair in pairs if not areas.omits(*pair)), pairs[0])
    curve, true, scale = find_curve(context.calibration, name, detector), areas.true(name), areas.scale(name)
    if not (clause and curve and true and scale):
        return Findings()
    if curve.points[0][0] * (1 + METERING) < true / scale[0] < curve.points[-1][0] * (1 - METERING):
        return Findings()
    return Findings([Check("mid_level", "CCV", true, None, None, "fail", clause)])


def _against_curve(areas: Areas, context: Context, drift: Limit, min_rrf: Limit | None) -> Findings:
    """With a mean factor, the percent difference of factors and the percent drift are the same number."""
    method = areas.method
    pairs = calibrated(method) + [pair for pair in watched(method) if areas.find(*pair)]
    differences = [
        reading._replace(value=None if reading.value is None else reading.value - 100)
        for reading in _recoveries(areas, context, pairs)
    ]
    findings = judge(method, "percent_diff", differences, drift, signed=True)
    if min_rrf:
        factors = [Reading(name, _factor(areas, name, on), on) for name, on in calibrated(method)]
        findings += judge(method, "min_rrf", factors, min_rrf)
    return findings


def _recoveries(areas: Areas, context: Context, pairs: list[tuple[str, str]]) -> list[Reading]:
    readings = []
    for name, detector in pairs:
        found = concentration(areas, find_curve(context.calibration, name, detector))
        true = areas.true(name, detector)
        if not areas.from_signals and detector != areas.detector(name) and not areas.find(name, detector):
            found = None  # the table has nothing from this detector
        readings.append(Reading(name, 100 * found / true if found is not None and true else None, detector))
    return readings


def _factor(areas: Areas, name: str, detector: str = "") -> float | None:
    area, true, scale = areas.net_area(name, detector), areas.true(name, detector), areas.scale(name)
    return (area / scale[1]) / (true / scale[0]) if area and true and scale else None
