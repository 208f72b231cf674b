"""What must pass before a sample may be injected. One answer serves the planner and the audit."""

from dataclasses import dataclass
from datetime import datetime

from ..methods.order import Requirement
from ..model.samples import Sample, Type
from .record import Breach, Record, Series, hours


@dataclass(frozen=True)
class Need:
    """A QC injection that is missing, and the rule that asks for it."""

    type: Type
    breach: Breach
    level: int | None = None


def needs(record: Record, sample: Sample, at: datetime, *, planning: bool = False) -> list[Need]:
    """In running order. `planning` adds what is good practice now but would be accepted later."""
    calibration = _calibration_needs(record, sample, at, planning)
    recalibrating = any(need.type is Type.ICAL for need in calibration)
    return [
        *_instrument_needs(record, at),
        *calibration,
        *([] if recalibrating else _opening_needs(record, sample, at, planning)),
        *_period_needs(record, sample),
        *_batch_needs(record, sample, at, planning),
    ]


def required(record: Record, per: str) -> list[tuple[Type, Requirement]]:
    return [(kind, rule) for kind, rule in record.method.order.qc.items() if rule.per == per]


def gating(record: Record) -> list[Type]:
    """The QC that must precede a batch's samples."""
    return [
        kind for kind, rule in required(record, "batch") if rule.planned == "before" and not rule.may_follow
    ]


def following(record: Record) -> list[tuple[Type, Requirement]]:
    """The QC of a batch that may come after its samples."""
    return [(kind, rule) for kind, rule in required(record, "batch") if kind not in gating(record)]


def starts_lot(record: Record, matrix: str) -> bool:
    """Whether the next sample of this matrix begins an analytical batch: all of its QC is fresh."""
    kinds = gating(record)
    return bool(kinds) and not any(record.track(kind, matrix).samples for kind in kinds)


def tune_problem(record: Record, at: datetime) -> Breach | None:
    order = record.method.order
    if Type.TUNE not in order.qc:
        return None
    if not order.opening.from_tune:
        return _problem(record, Type.TUNE, "", at)
    if hours(record.clock_started_at, at) <= order.opening.period_h:
        return None
    if record.clock_started_at:
        return Breach(
            order.qc[Type.TUNE].clause, f"outside the {order.opening.period_h:g} h period of the tune"
        )
    return Breach(order.qc[Type.TUNE].clause, "no passing tune opens this period")


def _problem(record: Record, kind: Type, matrix: str, at: datetime | None = None) -> Breach | None:
    rule = record.method.order.qc[kind]
    track = record.track(kind, matrix)
    if track.passed is None:
        if track.failed:
            return Breach(rule.clause, f"{kind} {track.failed[-1].sample.name} failed")
        owner = "" if rule.per == "instrument" else f" of this {rule.per}"
        of_matrix = f" {matrix}" if rule.per in ("period", "batch") else ""
        return Breach(rule.clause, f"no passing{of_matrix} {kind}{owner} before it")
    if at and rule.every_h and hours(track.passed.injected_at, at) > rule.every_h:
        return Breach(rule.clause, f"more than {rule.every_h:g} h after {kind} {track.passed.sample.name}")
    return None


def _instrument_needs(record: Record, at: datetime) -> list[Need]:
    problems = {
        kind: tune_problem(record, at) if kind is Type.TUNE else _problem(record, kind, "", at)
        for kind, _ in required(record, "instrument")
    }
    return [Need(kind, breach) for kind, breach in problems.items() if breach]


def _calibration_needs(record: Record, sample: Sample, at: datetime, planning: bool) -> list[Need]:
    method = record.method
    series = record.series.get(method.calibration_of(sample.matrix))
    checks = [
        (rule.planned, Need(kind, breach))
        for kind, rule in required(record, "calibration")
        if (breach := _problem(record, kind, sample.matrix))
    ]
    if series and series.stored and not series.void:  # but the blank that sets the baseline is run anew
        return [need for planned, need in checks if planning and planned == "before"]
    if series and not series.void and not series.growing:
        return [need for _, need in checks]
    breach = (series and series.void) or Breach(
        method.order.calibration_clause, "no valid initial calibration"
    )
    if not planning:
        return [Need(Type.ICAL, breach)]
    return [
        *(need for planned, need in checks if planned == "before"),
        *(Need(Type.ICAL, breach, level) for level in missing_levels(record, series, at)),
        *(need for planned, need in checks if planned == "after"),
    ]


def missing_levels(record: Record, series: Series | None, at: datetime) -> list[int]:
    """The levels still to run: all of them, unless a calibration is under way."""
    standards = series.standards if series and is_continued(record, series, at) else {}
    levels = range(1, len(record.method.standards.levels) + 1)
    return [level for level in levels if level not in standards or standards[level].verdict == "fail"]


def is_continued(record: Record, series: Series, at: datetime) -> bool:
    return series.growing and hours(series.started_at, at) <= record.method.order.opening.period_h


def _opening_needs(record: Record, sample: Sample, at: datetime, planning: bool) -> list[Need]:
    rule = record.method.order.opening
    bracket = record.bracket(sample)
    counted = bracket.samples if sample.type is Type.SAMPLE else 0
    if bracket.opening is None:
        message = "no passing opening CCV or initial calibration before it"
    elif not rule.from_tune and hours(bracket.opened_at, at) > rule.period_h:
        message = f"more than {rule.period_h:g} h after the calibration was last verified"
    elif rule.max_samples and counted >= rule.max_samples:
        message = f"more than {rule.max_samples} samples since the last CCV"
    elif planning and rule.mid_batch_after and counted >= rule.mid_batch_after:
        message = f"the laboratory checks the calibration after every {rule.mid_batch_after} samples"
    else:
        return []
    return [Need(Type.CCV, Breach(rule.clause, message))]


def _period_needs(record: Record, sample: Sample) -> list[Need]:
    problems = {kind: _problem(record, kind, sample.matrix) for kind, _ in required(record, "period")}
    return [Need(kind, breach) for kind, breach in problems.items() if breach]


def _batch_needs(record: Record, sample: Sample, at: datetime, planning: bool) -> list[Need]:
    order = record.method.order
    kinds = gating(record)
    if planning:
        kinds = [kind for kind, rule in required(record, "batch") if rule.planned == "before"]
    tracks = {kind: record.track(kind, sample.matrix) for kind in kinds}
    problems = {kind: _problem(record, kind, sample.matrix, at) for kind in kinds}
    for kind, track in tracks.items():
        if not problems[kind] and sample.type is Type.SAMPLE and track.samples >= order.batch_size:
            message = f"more than {order.batch_size} samples on one {kind}"
            problems[kind] = Breach(order.qc[kind].clause, message)
    if planning and any(problems[kind] or not track.samples for kind, track in tracks.items()):
        for kind, track in tracks.items():  # a new batch gets all of its own QC
            if track.samples and not problems[kind]:
                problems[kind] = Breach(order.qc[kind].clause, f"a new batch needs its own {kind}")
    return [Need(kind, breach) for kind, breach in problems.items() if breach]
