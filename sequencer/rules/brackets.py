"""The ledger's account of CCVs and clocks: what opens a stretch of samples, and what closes it."""

from collections.abc import Sequence
from datetime import UTC, datetime, timedelta

from ...model.results import Run
from ...model.samples import Type
from .gate import tune_problem
from .record import Bracket, Breach, Record, found_in, hours
from .series import void_calibration

BREAK_H = 2  # this long without an injection is a break in the work, not a slow cycle


def pass_time(record: Record, now: datetime) -> None:
    order = record.order
    if record.last_at and hours(record.last_at, now) > BREAK_H:
        record.idle_from = record.last_at
    for bracket in record.brackets.values():
        if bracket.waiting and bracket.close_by and now > bracket.close_by:
            message = f"no closing CCV inside the {order.opening.period_h:g} h period"
            record.void(bracket.waiting, Breach(order.closing.clause, message))
            bracket.waiting = ()


def add_to_bracket(record: Record, run: Run) -> None:
    bracket = record.bracket(run.sample)
    if record.order.closing.inside_period and bracket.opened_at and not bracket.waiting:
        period = timedelta(hours=record.order.opening.period_h)
        bracket.close_by = bracket.opened_at.astimezone(UTC) + period
    bracket.used = True
    bracket.waiting += (run,)
    bracket.disputed |= run.sample.type is Type.DUP and run.verdict == "fail"
    record.unchecked += (run,)


def add_tune(record: Record, run: Run, passed: bool) -> None:
    if record.order.opening.from_tune:
        record.clock_started_at = run.injected_at if passed else None
        for matrix, bracket in record.brackets.items():
            bracket.opening = None
            record.forget_qc(matrix, "period")


def add_ccv(record: Record, run: Run, passed: bool) -> None:
    rule, closing, at = record.order.opening, record.order.closing, run.injected_at
    matrix = record.method.calibration_of(run.sample.matrix)
    old, matrices = record.brackets[matrix], record.served_by(matrix)
    if _sequence_has_ended(record, old, at):
        _check_off(record, old.waiting)
        _forget_earlier_batches(record, matrices)
        old.waiting, old.follows_samples = (), False
    served = [each for each in record.unchecked if each.sample.matrix in matrices]
    _control(record, run, passed, [*served, *(old.waiting if closing.required else ())])
    new = record.brackets[matrix] = Bracket(follows_samples=bool(old.waiting) or old.follows_samples)
    record.forget_qc(matrix, "period")
    opens = passed and (run.assessment is None or run.assessment.opens)
    if opens and rule.from_tune and old.used and record.is_open(old, at):
        record.clock_started_at = at
    if opens and not tune_problem(record, at):
        new.opening, new.opened_at = run, record.clock_started_at if rule.from_tune else at
    elif passed or (old.waiting and not closing.failure_recalibrates):
        record.clock_started_at = None
    else:
        new.failures = old.failures + 1
        if new.failures > rule.repeats:
            message = f"CCV {run.sample.name} failed, which calls for a new calibration"
            void_calibration(record, matrix, Breach(rule.failure_clause, message))


def _sequence_has_ended(record: Record, bracket: Bracket, now: datetime) -> bool:
    """A closing CCV and then a break; or, where none was due, a whole period without a sample."""
    if record.idle_from is None or bracket.opening is None:
        return False
    if not bracket.waiting:  # two CCVs in a row are only a second look
        return bracket.follows_samples and record.idle_from >= bracket.opening.injected_at
    soon_h = record.order.closing.only_after_h
    waived = soon_h is not None and hours(bracket.opened_at, record.idle_from) <= soon_h
    return waived and hours(bracket.waiting[-1].injected_at, now) > record.order.opening.period_h


def _forget_earlier_batches(record: Record, matrices: Sequence[str]) -> None:
    """QC that was run since the break, ahead of this CCV, already belongs to the new sequence."""
    for matrix in matrices:
        for kind in record.required("batch"):
            passed = record.track(kind, matrix).passed
            if passed and record.idle_from and passed.injected_at <= record.idle_from:
                del record.tracks[kind, matrix]
                record.ahead.pop(matrix, None)


def add_control(record: Record, run: Run, passed: bool) -> None:
    """A blank or spike whose failure, like a CCV's, voids the samples just before it."""
    _control(
        record, run, passed, [each for each in record.unchecked if each.sample.matrix == run.sample.matrix]
    )


def _control(record: Record, run: Run, passed: bool, served: Sequence[Run]) -> None:
    _check_off(record, served)
    if not passed:
        breach = Breach(record.order.closing.clause, f"the next {run.sample.type}, {run.sample.name}, failed")
        record.void([each for each in served if not is_excused(record, run, each)], breach)


def _check_off(record: Record, runs: Sequence[Run]) -> None:
    seqs = {run.seq for run in runs}
    record.unchecked = tuple(run for run in record.unchecked if run.seq not in seqs)


def is_excused(record: Record, spike: Run | None, run: Run) -> bool:
    """A spike that only read high casts no doubt on what was not detected."""
    if not (record.order.reanalysis.high_spike_clause and spike and spike.assessment and run.assessment):
        return False
    failed = [check for check in spike.assessment.checks if check.verdict == "fail"]
    spiked = {result.analyte for result in spike.assessment.results if result.kind != "surrogate"}
    high = [c for c in failed if c.check == "recovery" and c.high and (c.value or 0) > c.high]
    analytes = {check.analyte for check in high}
    only_high = bool(high) and high == failed and analytes <= spiked
    return spike.sample.type is not Type.CCV and only_high and not analytes & found_in(run)
