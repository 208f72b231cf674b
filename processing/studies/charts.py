"""Control charts: how a check has gone over time, and the limits that a laboratory's own record gives."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from statistics import fmean, stdev

from ...model.errors import InputError
from ...model.results import Run
from ...model.samples import Type
from .table import Study

CHARTED = ("recovery", "percent_diff", "is_area")
# These share a chart with the type that they repeat.
SAME_KIND = {Type.LCSD: Type.LCS, Type.MSD: Type.MS, Type.DUP: Type.SAMPLE}
FEWEST_POINTS = 20
WARNING_DEVIATIONS, CONTROL_DEVIATIONS = 2, 3
RUN_OF_POINTS = 7  # this many in a row on one side of the mean is a shift
COLUMNS = (
    *("check", "analyte", "detector", "in", "matrix", "n", "mean", "SD"),
    *("lower control", "lower warning", "upper warning", "upper control", "low in force", "high in force"),
    *("outside", "latest"),
)


@dataclass(frozen=True)
class Point:
    at: datetime
    batch: str
    seq: int
    name: str
    value: float
    flag: str = ""  # "outside" the control limits, "warning", "shift", or none


@dataclass(frozen=True)
class ControlChart:
    """One check on one analyte in one kind of injection. With too few points it has no limits of its own."""

    check: str
    analyte: str
    detector: str
    type: str
    matrix: str
    points: tuple[Point, ...]
    mean: float
    sd: float | None
    warning: tuple[float, float] | None
    control: tuple[float, float] | None
    in_force: tuple[float | None, float | None]  # the method file's limits at the latest point


def control_charts(runs: Sequence[Run], established_by: int | None = None) -> list[ControlChart]:
    """Every chart that these runs of one method give. Failed runs count; those with no signal do not.

    Limits come from each chart's first `established_by` points, or from all of them.
    """
    if established_by is not None and established_by < FEWEST_POINTS:
        raise InputError(f"Control limits need at least {FEWEST_POINTS} points, not {established_by}")
    series: dict[tuple[str, str, str, str, str], list[tuple[Run, float]]] = {}
    in_force = {}
    for run in sorted(runs, key=lambda run: run.injected_at):
        if not run.assessment or run.assessment.no_signal or run.verdict == "aborted":
            continue
        kind = str(SAME_KIND.get(run.sample.type, run.sample.type))
        for check in run.assessment.checks:
            if check.check in CHARTED and check.value is not None:
                key = (check.check, check.analyte, check.detector, kind, run.sample.matrix)
                series.setdefault(key, []).append((run, check.value))
                in_force[key] = check.low, check.high
    return [_chart(key, series[key], in_force[key], established_by) for key in sorted(series)]


def control_limits(runs: Sequence[Run], established_by: int | None = None) -> Study:
    """The charts as a table."""
    charts = control_charts(runs, established_by)
    if not charts:
        raise InputError("These runs have no recoveries or check standards to chart")
    rows = []
    for chart in charts:
        lowest, highest = chart.control or (None, None)
        low, high = chart.warning or (None, None)
        outside = sum(point.flag == "outside" for point in chart.points) if chart.control else None
        latest = (chart.points[-1].flag or "in control") if chart.control else "no limits yet"
        head = (chart.check, chart.analyte, chart.detector, chart.type, chart.matrix, len(chart.points))
        rows.append(
            (*head, chart.mean, chart.sd, lowest, low, high, highest, *chart.in_force, outside, latest)
        )
    note = (
        f"Warning and control limits are {WARNING_DEVIATIONS} and {CONTROL_DEVIATIONS} SD from the mean, "
        f"and need {FEWEST_POINTS} points. They judge no run until the method file adopts them."
    )
    return Study("Control limits", COLUMNS, tuple(rows), None, (note,))


def _chart(
    key: tuple[str, str, str, str, str],
    series: Sequence[tuple[Run, float]],
    in_force: tuple[float | None, float | None],
    established_by: int | None,
) -> ControlChart:
    values = [value for _, value in series]
    basis = values[:established_by]
    mean, sd = fmean(basis), stdev(basis) if len(basis) > 1 else None
    warning = control = None
    flags = [""] * len(values)
    if sd and len(basis) >= FEWEST_POINTS:
        warning = mean - WARNING_DEVIATIONS * sd, mean + WARNING_DEVIATIONS * sd
        control = mean - CONTROL_DEVIATIONS * sd, mean + CONTROL_DEVIATIONS * sd
        flags = _flags([(value - mean) / sd for value in values])
    points = tuple(
        Point(run.injected_at, run.batch, run.seq, run.sample.name, value, flag)
        for (run, value), flag in zip(series, flags, strict=True)
    )
    return ControlChart(*key, points, mean, sd, warning, control, in_force)


def _flags(deviations: Sequence[float]) -> list[str]:
    flags = []
    for number, deviation in enumerate(deviations, start=1):
        recent = deviations[max(number - RUN_OF_POINTS, 0) : number]
        if abs(deviation) > CONTROL_DEVIATIONS:
            flags.append("outside")
        elif number >= RUN_OF_POINTS and (min(recent) > 0 or max(recent) < 0):
            flags.append("shift")
        else:
            flags.append("warning" if abs(deviation) > WARNING_DEVIATIONS else "")
    return flags
