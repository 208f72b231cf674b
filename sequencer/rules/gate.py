"""What must pass before a sample may be injected. One answer serves the planner and the audit."""

from dataclasses import dataclass
from datetime import datetime

from ...model.results import Run
from ...model.samples import Sample, Type
from .record import Breach, Record, Series, Track, hours

INTERRUPTED_BATCH_H = 24  # after a break in the work, a blank or spike this old is run again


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
        *_instrument_needs(record, sample, at, planning),
        *calibration,
        *([] if recalibrating else _opening_needs(record, sample, at, planning)),
        *_period_needs(record, sample),
        *_batch_needs(record, sample, at, planning),
    ]


def tune_problem(record: Record, at: datetime) -> Breach | None:
    order = record.order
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
    rule = record.order.qc[kind]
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


def _instrument_needs(record: Record, sample: Sample, at: datetime, planning: bool) -> list[Need]:
    found = []
    for kind in record.required("instrument"):
        if kind is Type.TUNE:
            in_period = record.order.opening.from_tune and record.is_open(record.bracket(sample), at)
            breach = None if in_period else tune_problem(record, at)
            tune = record.track(kind, "").passed
            if planning and tune and tune.verdict == "fail":  # a run log would show no passing tune
                breach = Breach(record.order.qc[kind].clause, f"{tune.sample.name} failed as a standard")
        elif kind is Type.IBLK and not (planning or record.track(kind, "").failed):
            breach = None  # it only sets the baseline, so its absence is advice and voids no sample
        else:
            breach = _problem(record, kind, "", at)
        if breach:
            found.append(Need(kind, breach))
    return found


def _calibration_needs(record: Record, sample: Sample, at: datetime, planning: bool) -> list[Need]:
    series = record.series.get(record.method.calibration_of(sample.matrix))
    rules = record.required("calibration")
    checks = [Need(kind, breach) for kind in rules if (breach := _problem(record, kind, sample.matrix))]
    before = [need for need in checks if rules[need.type].planned == "before"]
    after = [need for need in checks if rules[need.type].planned == "after"]
    if series and series.stored and not series.void:  # but the blank that sets the baseline is run anew
        failed = [need for need in after if record.track(need.type, sample.matrix).failed]
        return [*before, *failed] if planning else failed
    if series and not series.void and not series.growing:
        return checks
    breach = (series and series.void) or Breach(
        record.order.calibration_clause, "no valid initial calibration"
    )
    if not planning:
        return [Need(Type.ICAL, breach)]
    return [
        *before,
        *(Need(Type.ICAL, breach, level) for level in missing_levels(record, series, at)),
        *after,
    ]


def standards_so_far(record: Record, series: Series | None, at: datetime) -> dict[int, Run]:
    """Those of a calibration under way that are recent enough to share a curve with one run at `at`."""
    standards = series.standards if series and series.growing else {}
    period_h = record.order.opening.period_h
    return {level: run for level, run in standards.items() if hours(run.injected_at, at) <= period_h}


def missing_levels(record: Record, series: Series | None, at: datetime) -> list[int]:
    """The levels still to run: all of them, unless a calibration is under way."""
    standards = standards_so_far(record, series, at)
    levels = range(1, len(record.method.standards.levels) + 1)
    began = standards[1].seq if 1 in standards else 0  # to run the lowest level again is to begin again
    done = {level for level, run in standards.items() if run.verdict != "fail" and run.seq >= began}
    return [level for level in levels if level not in done]


def _opening_needs(record: Record, sample: Sample, at: datetime, planning: bool) -> list[Need]:
    rule = record.order.opening
    bracket = record.bracket(sample)
    counted = bracket.samples if sample.type is Type.SAMPLE else 0
    if bracket.opening is None:
        message = "no passing opening CCV or initial calibration before it"
    elif not record.is_open(bracket, at):
        since = "its period began" if rule.from_tune else "the calibration was last verified"
        message = f"more than {rule.period_h:g} h after {since}"
    elif rule.max_samples and counted >= rule.max_samples:
        message = f"more than {rule.max_samples} samples since the last CCV"
    elif planning and rule.mid_batch_after and counted >= rule.mid_batch_after:
        message = f"the laboratory checks the calibration after every {rule.mid_batch_after} samples"
    else:
        return []
    return [Need(Type.CCV, Breach(rule.clause, message))]


def _period_needs(record: Record, sample: Sample) -> list[Need]:
    problems = {kind: _problem(record, kind, sample.matrix) for kind in record.required("period")}
    return [Need(kind, breach) for kind, breach in problems.items() if breach]


def _batch_needs(record: Record, sample: Sample, at: datetime, planning: bool) -> list[Need]:
    order, kinds = record.order, record.gating
    if planning:
        kinds = [kind for kind, rule in record.required("batch").items() if rule.planned == "before"]
    tracks = {kind: record.track(kind, sample.matrix) for kind in kinds}
    problems = {kind: _problem(record, kind, sample.matrix, at) for kind in kinds}
    for kind, track in tracks.items():
        if problems[kind]:
            continue
        if sample.type is Type.SAMPLE and track.samples >= order.batch_size:
            message = f"more than {order.batch_size} samples on one {kind}"
            problems[kind] = Breach(order.qc[kind].clause, message)
        elif planning and _is_stale(record, track, at):
            problems[kind] = Breach(order.qc[kind].clause, f"the work was interrupted after the last {kind}")
    if planning and any(problems[kind] or not track.samples for kind, track in tracks.items()):
        for kind, track in tracks.items():  # a new batch gets all of its own QC
            if track.samples and not problems[kind]:
                problems[kind] = Breach(order.qc[kind].clause, f"a new batch needs its own {kind}")
    return [Need(kind, breach) for kind, breach in problems.items() if breach]


def _is_stale(record: Record, track: Track, at: datetime) -> bool:
    if track.passed is None or record.idle_from is None or track.passed.injected_at > record.idle_from:
        return False
    return hours(track.passed.injected_at, at) > INTERRUPTED_BATCH_H
