"""Folding a run log into a Record. A run that is still on the column is taken to pass."""

from collections.abc import Iterable, Mapping
from datetime import datetime, timedelta

from ..methods.schema import Method
from ..model.results import Run
from ..model.samples import BLANKS, FROM_FIELD, Type
from .gate import following, gating, is_continued, needs, required, starts_lot, tune_problem
from .record import Bracket, Breach, Lot, Record, Series, StoredCalibration, Track

# These may stand between the levels of one calibration.
BETWEEN_STANDARDS = frozenset({Type.TUNE, Type.IPC, Type.IBLK})


def fold(method: Method, runs: Iterable[Run], stored: Mapping[str, StoredCalibration]) -> "Ledger":
    ledger = Ledger(method, stored)
    for run in runs:
        ledger.add(run)
    return ledger


class Ledger:
    def __init__(self, method: Method, stored: Mapping[str, StoredCalibration]) -> None:
        self.method = method
        self.order = method.order
        series = {
            matrix: Series(calibration=each.calibration, stored=each) for matrix, each in stored.items()
        }
        self.record = Record(method, series)
        self._since_control: list[Run] = []
        self._high_spikes: dict[str, Run] = {}  # by matrix: an LCS that failed only by reading high
        self._ahead: dict[str, Lot] = {}  # by matrix: QC that belongs to samples yet to come

    def add(self, run: Run) -> None:
        self.pass_time(run.injected_at)
        sample = run.sample
        if run.verdict == "aborted":
            if sample.type is Type.SAMPLE and not needs(self.record, sample, run.injected_at):
                self._count(run)  # it has taken its place in the batch, whatever became of it
        else:
            cleaning = bool(self.record.carryover or self.record.doubts)
            self._end_series_before(run)
            for kind in sample.types:
                if not (kind is Type.IBLK and cleaning):  # such a blank is nobody's baseline
                    self._add_as(kind, run)
            self._follow_carryover(run)
        self._follow_doubts(run)

    def pass_time(self, now: datetime) -> None:
        """Void the samples whose closing CCV can no longer come in time."""
        for bracket in self.record.brackets.values():
            if bracket.waiting and bracket.close_by and now > bracket.close_by:
                message = f"no closing CCV inside the {self.order.opening.period_h:g} h period"
                self._void(bracket.waiting, Breach(self.order.closing.clause, message))
                bracket.waiting = []

    def _add_as(self, kind: Type, run: Run) -> None:
        passed = run.verdict != "fail"
        if run.sample.also is Type.TUNE and not passed and run.assessment and run.assessment.checks:
            tunes = [check.verdict for check in run.assessment.checks if check.check == "tune"]
            tuned = bool(tunes) and "fail" not in tunes
            if kind is Type.TUNE:
                passed = tuned
            elif not tuned:
                return  # a standard on a mistuned instrument says nothing about the calibration
        if kind is Type.ICAL:
            self._add_standard(run)
        elif kind is Type.CCV:
            self._add_ccv(run, passed)
        elif kind in FROM_FIELD:
            self._add_from_field(run)
        if kind in self.order.closing.controls:
            self._control(
                run, passed, [r for r in self._since_control if r.sample.matrix == run.sample.matrix]
            )
        if kind in self.order.qc:
            self._add_required(kind, run, passed)
        self._stand_in(kind, run, passed)
        if kind in BLANKS:
            self.record.bracket(run.sample).used = True

    # Initial calibration

    def _add_standard(self, run: Run) -> None:
        matrix = self.method.calibration_of(run.sample.matrix)
        series = self.record.series.get(matrix)
        if series is None or not is_continued(self.record, series, run.injected_at):
            series = self._begin_series(matrix, run)
        series.standards[run.sample.level or -run.seq] = run  # a log may give no levels
        if breach := tune_problem(self.record, run.injected_at):
            series.void = Breach(breach.clause, f"calibration standard {run.sample.name}: {breach.message}")
        if run.assessment and run.assessment.calibration and not run.assessment.no_signal:
            series.calibration = run.assessment.calibration
            self._end_series(matrix, series)

    def _begin_series(self, matrix: str, first: Run) -> Series:
        bracket = self.record.brackets[matrix]
        if self.record.closing_is_due(bracket):
            self._void(
                bracket.waiting, Breach(self.order.closing.clause, "no closing CCV before recalibrating")
            )
        self.record.brackets[matrix] = Bracket()
        earlier = self.record.series.get(matrix, Series())
        earlier_seq = max((run.seq for run in earlier.standards.values()), default=0)
        ahead_of_standards = {
            (kind, matrix): track
            for kind, rule in required(self.record, "calibration")
            if (track := self.record.track(kind, matrix)).passed
            and rule.planned == "before"
            and not track.samples
            and track.passed.seq > earlier_seq
        }
        self._forget_qc(matrix, "calibration", "period", "batch")
        self.record.tracks.update(ahead_of_standards)
        self.record.series[matrix] = Series(started_at=first.injected_at, growing=True)
        return self.record.series[matrix]

    def _end_series_before(self, run: Run) -> None:
        if run.sample.type in BETWEEN_STANDARDS:
            return
        for matrix, series in self.record.series.items():
            is_its_own = (
                run.sample.type is Type.ICAL and self.method.calibration_of(run.sample.matrix) == matrix
            )
            if series.growing and not is_its_own:
                self._end_series(matrix, series)

    def _end_series(self, matrix: str, series: Series) -> None:
        series.growing = False
        kept = [run for run in series.standards.values() if all(e.kind != "drop-level" for e in run.edits)]
        closed_by = max(series.standards.values(), key=lambda run: run.seq)  # it carries the curve's verdict
        failed = [run for run in (*kept, closed_by) if run.verdict == "fail"]
        clause, least = self.order.calibration_clause, self.method.standards.min_levels
        if failed:
            self._void_calibration(
                matrix, Breach(clause, f"the calibration failed at {failed[0].sample.name}")
            )
        elif len(kept) < least:
            self._void_calibration(
                matrix, Breach(clause, f"the calibration has {len(kept)} of {least} levels")
            )
        elif series.void:
            self._void_calibration(matrix, series.void)
        elif series.started_at:
            clock = self.record.clock_started_at
            if not self.order.opening.from_tune or (clock and series.started_at >= clock):
                middle = series.standards.get(self.method.standards.check_level, kept[len(kept) // 2])
                self.record.brackets[matrix] = Bracket(middle, series.started_at)

    def _void_calibration(self, matrix: str, breach: Breach) -> None:
        self.record.series.setdefault(matrix, Series()).void = breach
        self._forget_qc(matrix, "calibration", "period", "batch")

    def _forget_qc(self, calibration: str, *pers: str) -> None:
        matrices = [name for name in self.method.matrices if self.method.calibration_of(name) == calibration]
        for matrix in matrices:
            for kind, rule in self.order.qc.items():
                if rule.per in pers:
                    self.record.tracks.pop((kind, matrix), None)
            if "batch" in pers:
                self._ahead.pop(matrix, None)
                self._high_spikes.pop(matrix, None)

    # Continuing calibration

    def _add_ccv(self, run: Run, passed: bool) -> None:
        record, rule = self.record, self.order.opening
        matrix = self.method.calibration_of(run.sample.matrix)
        old = record.brackets[matrix]
        served = [r for r in self._since_control if self.method.calibration_of(r.sample.matrix) == matrix]
        self._control(run, passed, served + [r for r in old.waiting if self.order.closing.required])
        new = record.brackets[matrix] = Bracket()
        self._forget_qc(matrix, "period")
        opens = passed and (run.assessment is None or run.assessment.opens)
        if opens and not tune_problem(record, run.injected_at):
            new.opening, new.opened_at = run, run.injected_at
            if rule.from_tune and old.opening and old.used:
                self._start_clock(run.injected_at, keep=matrix)
            if not old.waiting and any(record.track(kind, m).samples for kind, m in self._batch_keys(matrix)):
                self._forget_qc(matrix, "batch")  # the last sequence was closed, so this one is new
        elif passed or (old.waiting and not self.order.closing.failure_recalibrates):
            self._start_clock(None)
        else:
            new.failures = old.failures + 1
            if new.failures > rule.repeats:
                message = f"CCV {run.sample.name} failed, which calls for a new calibration"
                self._void_calibration(matrix, Breach(rule.failure_clause, message))

    def _batch_keys(self, calibration: str) -> list[tuple[Type, str]]:
        matrices = [name for name in self.method.matrices if self.method.calibration_of(name) == calibration]
        return [(kind, matrix) for matrix in matrices for kind in gating(self.record)]

    def _start_clock(self, at: datetime | None, keep: str = "") -> None:
        if self.order.opening.from_tune:
            self.record.clock_started_at = at
            for matrix, bracket in self.record.brackets.items():
                if matrix != keep:
                    bracket.opening = None
                    self._forget_qc(matrix, "period")

    def _control(self, run: Run, passed: bool, served: list[Run]) -> None:
        seqs = {each.seq for each in served}
        self._since_control = [each for each in self._since_control if each.seq not in seqs]
        if not passed:
            breach = Breach(
                self.order.closing.clause, f"the next {run.sample.type}, {run.sample.name}, failed"
            )
            self._void([each for each in served if not self._excused(run, each)], breach)

    # Other QC

    def _add_required(self, kind: Type, run: Run, passed: bool) -> None:
        rule, matrix = self.order.qc[kind], run.sample.matrix
        if kind in dict(following(self.record)) and (passed or rule.then == "qualify"):
            self._cover(kind, run)
        if kind is Type.TUNE:
            self._start_clock(run.injected_at if passed else None)
        key = (kind, self.record.scope(kind, matrix))
        if kind is Type.LCS:
            self._high_spikes[matrix] = run
        if passed:
            self.record.tracks[key] = Track(run)
            return
        failed = [*self.record.tracks[key].failed, run]
        self.record.tracks[key] = Track(failed=failed)
        if rule.then == "recalibrate" and len(failed) > rule.repeats:
            message = f"{kind} {run.sample.name} failed, which calls for a new calibration"
            self._void_calibration(self.method.calibration_of(matrix), Breach(rule.clause, message))

    def _stand_in(self, kind: Type, run: Run, passed: bool) -> None:
        for other, rule in required(self.record, "batch"):
            if rule.stand_in is not kind:
                continue
            if other not in gating(self.record):
                self._cover(other, run)
            elif passed and self.record.track(other, run.sample.matrix).samples:  # it ended the last batch
                self.record.tracks[other, run.sample.matrix] = Track(run)

    def _cover(self, kind: Type, run: Run) -> None:
        """Give QC that may follow its samples to the lot that lacks it, or else to the next."""
        record, matrix, parent = self.record, run.sample.matrix, run.sample.parent
        fresh = [not record.track(each, matrix).samples for each in gating(record)]
        renewing = all(fresh[:1] if self.order.qc[kind].may_follow else fresh) and not parent
        for lot in record.lots:
            if lot.matrix == matrix and record.uncovered(lot, kind):
                has_parent = any(each.sample.name == parent for each in lot.samples)
                if has_parent or (lot is record.current_lot(matrix) and not renewing):
                    lot.qc[kind].append(run)
                    return
        if renewing:
            self._ahead.setdefault(matrix, Lot(matrix)).qc[kind] = [run]

    def _excused(self, spike: Run | None, run: Run) -> bool:
        """A spike that only read high casts no doubt on what was not detected."""
        if not (self.order.reanalysis.high_spike_clause and spike and spike.assessment and run.assessment):
            return False
        failed = [check for check in spike.assessment.checks if check.verdict == "fail"]
        spiked = {result.analyte for result in spike.assessment.results if result.kind != "surrogate"}
        high = [c for c in failed if c.check == "recovery" and c.high and (c.value or 0) > c.high]
        analytes = {check.analyte for check in high}
        only_high = bool(high) and high == failed and analytes <= spiked
        return spike.sample.type is not Type.CCV and only_high and not analytes & _found(run)

    # Samples

    def _add_from_field(self, run: Run) -> None:
        record, sample = self.record, run.sample
        for need in needs(record, sample, run.injected_at):
            if not (need.type is Type.LCS and self._excused(self._high_spikes.get(sample.matrix), run)):
                self._void([run], need.breach)
        if touched := record.carryover & _found(run):
            message = f"{', '.join(sorted(touched))} may be carryover from {record.carryover_from}"
            self._void([run], Breach(self.order.reanalysis.carryover_clause, message))
        bracket = record.bracket(sample)
        bracket.used = True
        bracket.waiting.append(run)
        bracket.disputed |= sample.type is Type.DUP and run.verdict == "fail"
        started_at = record.clock_started_at if self.order.opening.from_tune else bracket.opened_at
        if self.order.closing.inside_period and started_at and len(bracket.waiting) == 1:
            bracket.close_by = started_at + timedelta(hours=self.order.opening.period_h)
        self._since_control.append(run)
        if sample.type is Type.SAMPLE:
            self._count(run)

    def _count(self, run: Run) -> None:
        record, matrix = self.record, run.sample.matrix
        lot = record.current_lot(matrix)
        if lot is None or starts_lot(record, matrix):
            lot = self._ahead.pop(matrix, Lot(matrix))
            record.lots.append(lot)
        lot.samples.append(run)
        record.bracket(run.sample).samples += 1
        for kind in self.order.qc:
            record.track(kind, matrix).samples += 1

    def _void(self, runs: Iterable[Run], breach: Breach) -> None:
        for run in runs:
            if breach not in self.record.breaches[run.seq]:
                self.record.breaches[run.seq].append(breach)

    # The state of the system itself

    def _follow_carryover(self, run: Run) -> None:
        record, assessment, kind = self.record, run.assessment, run.sample.type
        if assessment is None:
            return
        if kind is Type.IBLK and (record.carryover or record.doubts) and run.verdict == "fail":
            record.cleanups.append(run)
            record.carryover |= _found(run)
        if assessment.no_signal:
            return
        if assessment.over_range and kind in FROM_FIELD:
            record.carryover |= frozenset(assessment.over_range)
            record.carryover_from = run.sample.name
        elif run.verdict == "pass" and (
            kind in BLANKS or (kind in FROM_FIELD and not record.carryover & _found(run))
        ):
            record.carryover, record.cleanups = frozenset(), []

    def _follow_doubts(self, run: Run) -> None:
        if run.assessment and run.assessment.no_signal:
            self.record.doubts.append(run)
        elif run.verdict in ("pass", "fail"):
            self.record.doubts = []


def _found(run: Run) -> frozenset[str]:
    """The analytes at or above their reporting limit."""
    results = run.assessment.results if run.assessment else ()
    return frozenset(
        result.analyte
        for result in results
        if result.kind in ("target", "range") and result.detected and (result.value or 0) >= (result.rl or 0)
    )
