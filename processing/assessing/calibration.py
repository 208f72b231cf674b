"""The initial calibration: a curve for each analyte, and whether the whole is acceptable."""

import statistics
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

from ...methods.limits import Bounds
from ...methods.schema import Method
from ...model.errors import InputError
from ...model.results import Calibration, Check, Curve, Run
from .areas import Areas, calibrated, watched
from .curves import amount_at, regress
from .judging import Findings, Reading, compare, judge, kind_of

METERING = 0.05  # a metered volume this close to its setting is that volume, for limits that are stated


class Point(NamedTuple):
    stated: float  # the concentration as a report states it
    amount: float
    response: float
    height: float | None


def is_dropped(run: Run) -> bool:
    return any(edit.kind == "drop-level" for edit in run.edits)


def check_drop_level(
    method: Method, levels_present: Collection[int], already_dropped: Collection[int], level: int
) -> None:
    """Raise InputError unless this level may leave the curve."""
    left = sorted(set(levels_present) - set(already_dropped))
    listed = ", ".join(map(str, left))
    if level not in left:
        raise InputError(f"level {level} is not in this calibration, which has levels {listed}")
    if level not in (left[0], left[-1]):
        raise InputError(
            f"level {level} is in the middle of the curve; only level {left[0]} or {left[-1]} can be dropped"
        )
    if len(left) - 1 < method.standards.min_levels:
        raise InputError(
            f"dropping level {level} would leave {len(left) - 1} levels, and the method needs "
            f"{method.standards.min_levels} ({method.standards.clause})"
        )


def calibrate(method: Method, runs: Sequence[Run], baseline: Run | None) -> tuple[Calibration, Findings]:
    used = [run for run in runs if not is_dropped(run)]
    kept = {run.sample.level or 0 for run in used}
    dropped = sorted({run.sample.level or 0 for run in runs if is_dropped(run)} - kept)
    findings = _judge_drops(method, kept, dropped)
    standards = [Areas(method, run, baseline) for run in used]

    curves: list[Curve] = []
    wanted = expected(method, standards)
    for analyte, detector in calibrated(method):
        points = _points(standards, analyte, detector)
        findings.checks += _count_levels(
            method, analyte, detector, points if (analyte, detector) in wanted else None
        )
        if len(points) > 1:
            curve, fit = _best_curve(method, analyte, detector, points)
            curves.append(curve)
            findings += fit
    findings += _judge_factors(method, curves)
    for analyte, detector in watched(method):
        if len(points := _points(standards, analyte, detector)) > 1:
            curves.append(_mean_curve(method, analyte, detector, points))
    return Calibration(tuple(curves), tuple(dropped)), findings


def expected(method: Method, standards: Sequence[Areas]) -> list[tuple[str, str]]:
    """What every standard must show. An area table may leave an analyte out of all, if it keeps one."""
    pairs = calibrated(method)
    if any(areas.from_signals for areas in standards):
        return pairs
    parts = [part for name in method.sums for part in method.parts(name)]
    given = [pair for pair in pairs if pair[0] in parts or any(areas.find(*pair) for areas in standards)]
    return given if any(kind_of(method, name) != "surrogates" for name, _ in given) else pairs


def _judge_drops(method: Method, kept: set[int], dropped: list[int]) -> Findings:
    findings = Findings()
    for level in dropped:
        if kept and min(kept) < level < max(kept):
            name = f"Level {level}"
            findings.checks.append(
                Check("mid_curve", name, None, None, None, "fail", method.standards.clause)
            )
    return findings


def _points(standards: Sequence[Areas], analyte: str, detector: str) -> list[Point]:
    points = []
    for areas in standards:
        response, area = areas.find(analyte, detector), areas.net_area(analyte, detector)
        true, scale = areas.true(analyte, detector), areas.scale(analyte)
        if response and area and true and scale:
            height = response.peak.height if response.peak else None
            points.append(Point(_stated(areas, analyte, true), true / scale[0], area / scale[1], height))
    return sorted(points, key=lambda point: point.stated)


def _stated(areas: Areas, analyte: str, true: float) -> float:
    """A draw of 25.1 mL for 25 does not make the reporting limit 2.008."""
    method, sample = areas.method, areas.run.sample
    if given := areas.components(analyte):
        # Leaving a component out does not lower the range's reporting limit.
        return true * len(method.ranges[analyte].components) / len(given)
    if areas.from_signals and method.standards.volumes_ml and sample.volume_ml:
        for level in range(1, len(method.standards.levels) + 1):
            if abs(true / method.at_level(analyte, level) - 1) <= METERING:
                return method.at_level(analyte, level)
    return true


def _count_levels(method: Method, analyte: str, detector: str, points: list[Point] | None) -> list[Check]:
    """Only a shortfall is recorded. A surrogate may be at one concentration throughout (VPH 9.4.2.3)."""
    count = None
    if points is not None:
        is_surrogate = kind_of(method, analyte) == "surrogates"
        count = len(points if is_surrogate else {point.stated for point in points})
    needed = Bounds(low=max(method.standards.min_levels, 2))
    check = compare("levels", Reading(analyte, count, detector), needed, method.standards.clause)
    return [] if check.verdict == "pass" else [check]


def _mean_curve(method: Method, analyte: str, detector: str, points: list[Point]) -> Curve:
    factors = [point.response / point.amount for point in points]
    mean = statistics.fmean(factors)
    return Curve(
        analyte,
        detector,
        "mean",
        coefficients=(0.0, mean),
        points=tuple((point.amount, point.response) for point in points),
        mean_rf=mean,
        rsd_pct=100 * statistics.stdev(factors) / mean,
        rl=method.rl_from(analyte, points[0].stated),
        top=points[-1].stated,
        top_height=points[-1].height,
    )


def _best_curve(method: Method, analyte: str, detector: str, points: list[Point]) -> tuple[Curve, Findings]:
    """The mean factor if it serves; otherwise the first regression that the method allows and that fits."""
    curve = _mean_curve(method, analyte, detector, points)
    rule = method.limits.regression
    if rule is None or method.limits.rsd.bounds(analyte, kind_of(method, analyte)).holds(curve.rsd_pct):
        return curve, Findings()
    rejected = Findings()
    for model in rule.models:
        if model == "quadratic" and len({point.stated for point in points}) < rule.quadratic_levels:
            continue
        fitted = regress(curve, model)
        if fitted is None or fitted.r is None:
            continue
        name, value = ("r", fitted.r) if model == "linear" else ("r_squared", fitted.r**2)
        fit = compare(name, Reading(analyte, value, detector), Bounds(low=rule.min_r), rule.clause)
        findings = Findings([fit])
        if not findings.failures:
            fitted, low_point = _verify_low_point(method, fitted, points)
            findings += low_point
        if not findings.failures:
            if model == "quadratic":
                findings.notes.append(f"{analyte} is calibrated by quadratic regression ({rule.clause})")
            return fitted, findings
        rejected += findings
    return curve, rejected


def _verify_low_point(method: Method, curve: Curve, points: list[Point]) -> tuple[Curve, Findings]:
    """The RL rises to the lowest standard that reads back well."""
    limit = method.limits.low_point
    if limit is None:
        return curve, Findings()
    bounds = limit.bounds(curve.analyte, kind_of(method, curve.analyte))
    findings = Findings()
    for point in points[:-1]:
        recovery = 100 * amount_at(curve, point.response) / point.amount
        reading = Reading(curve.analyte, recovery, curve.detector)
        findings.checks.append(compare("low_point", reading, bounds, limit.clause, "advisory"))
        if bounds.holds(recovery):
            rl = method.rl_from(curve.analyte, point.stated)
            if rl > curve.rl:
                findings.notes.append(
                    f"{curve.analyte}: the RL is raised to {rl:g} {method.unit}, because lower standards do "
                    f"not read back within {bounds} % ({limit.clause})"
                )
            return replace(curve, rl=rl), findings
    return curve, Findings([replace(findings.checks[0], verdict="fail")])


def _judge_factors(method: Method, curves: list[Curve]) -> Findings:
    limits = method.limits
    findings = Findings(
        [
            Check("mean_rf", c.analyte, c.mean_rf, None, None, "pass", limits.rsd.clause, c.detector)
            for c in curves
        ]
    )
    scatter = [
        Reading(c.analyte, c.rsd_pct, c.detector, "" if c.model == "mean" else f"a {c.model} curve is used")
        for c in curves
    ]
    findings += judge(method, "rsd", scatter, limits.rsd)
    if limits.min_rrf:
        lowest = [Reading(c.analyte, min(y / x for x, y in c.points), c.detector) for c in curves]
        findings += judge(method, "min_rrf", lowest, limits.min_rrf)
    return findings
