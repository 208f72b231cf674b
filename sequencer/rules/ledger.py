"""Folding a run log into a Record. A run that is still on the column is taken to pass."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import datetime
from operator import is_

from ...methods.schema import Method
from ...model.results import Run
from ...model.samples import BLANKS, FROM_FIELD, Type
from . import brackets, lots, series
from .gate import needs
from .record import Breach, Record, StoredCalibration, Track, found_in


@dataclass(frozen=True)
class _Folded:
    inputs: tuple[object, ...]
    runs: int
    record: Record  # never changed again


_latest: _Folded | None = None


def fold(method: Method, runs: Iterable[Run], stored: Mapping[str, StoredCalibration]) -> "Ledger":
    """A log grows a run at a time, so if it begins with the one last folded, the work goes on from there."""
    global _latest
    runs, known = tuple(runs), _latest
    settled = next((index for index, run in enumerate(runs) if run.assessment is None), len(runs))
    inputs = (method, len(stored), *stored, *stored.values(), *runs[:settled])
    if not (known and known.runs <= settled and all(map(is_, known.inputs, inputs))):
        known = _Folded((), 0, Record(method, stored))
    ledger = Ledger(known.record.copy())
    if known.runs < settled:
        for run in runs[known.runs : settled]:
            ledger.add(run)
        _latest = _Folded(inputs, settled, ledger.record.copy())
    for run in runs[settled:]:
        ledger.add(run)
    return ledger


class Ledger:
    def __init__(self, record: Record) -> None:
        self.record = record

    def add(self, run: Run) -> None:
        record, sample = self.record, run.sample
        self.pass_time(run.injected_at)
        record.last_at = run.injected_at
        if run.verdict == "aborted":
            if sample.type is Type.SAMPLE and not needs(record, sample, run.injected_at):
                lots.count_sample(record, run)  # it has taken its place in the batch, whatever became of it
        else:
            cleaning = record.needs_clean_blank
            series.end_series_before(record, run)
            for kind, passed in _roles(run):
                if not (kind is Type.IBLK and cleaning):  # such a blank is nobody's baseline
                    _add_as(record, kind, run, passed)
            _follow_carryover(record, run)
        _follow_doubts(record, run)

    def pass_time(self, now: datetime) -> None:
        """Void the samples whose closing CCV or duplicate can no longer come in time."""
        brackets.pass_time(self.record, now)
        lots.pass_time(self.record, now)


def _roles(run: Run) -> list[tuple[Type, bool]]:
    """What the injection counts as, and whether it passed as that."""
    passed, checks = run.verdict != "fail", run.assessment.checks if run.assessment else ()
    if passed or run.sample.also is not Type.TUNE or not checks:
        return [(kind, passed) for kind in run.sample.types]
    tunes = [check.verdict for check in checks if check.check == "tune"]
    if tunes and not {"fail", "not-evaluable"} & set(tunes):
        return [(Type.TUNE, True), (run.sample.type, False)]
    return [(Type.TUNE, False)]  # a standard on a mistuned instrument says nothing about the calibration


def _add_as(record: Record, kind: Type, run: Run, passed: bool) -> None:
    if kind is Type.TUNE:
        brackets.add_tune(record, run, passed)
    elif kind is Type.ICAL:
        series.add_standard(record, run)
    elif kind is Type.CCV:
        brackets.add_ccv(record, run, passed)
    elif kind in FROM_FIELD:
        _add_from_field(record, run)
    if kind in record.order.closing.controls:
        brackets.add_control(record, run, passed)
    if kind in record.order.qc:
        _add_required(record, kind, run, passed)
    _stand_in(record, kind, run, passed)
    if kind in BLANKS:
        record.bracket(run.sample).used = True


def _add_required(record: Record, kind: Type, run: Run, passed: bool) -> None:
    rule, matrix = record.order.qc[kind], run.sample.matrix
    if kind in record.following and (passed or rule.then == "qualify"):
        lots.cover(record, kind, run)
    if kind is Type.LCS:
        record.last_spikes[matrix] = run
    key = (kind, record.scope(kind, matrix))
    if passed:
        record.tracks[key] = Track(run)
        return
    failed = (*record.tracks[key].failed, run)
    record.tracks[key] = Track(failed=failed)
    if rule.then == "recalibrate" and len(failed) > rule.repeats:
        message = f"{kind} {run.sample.name} failed, which calls for a new calibration"
        series.void_calibration(record, record.method.calibration_of(matrix), Breach(rule.clause, message))


def _stand_in(record: Record, kind: Type, run: Run, passed: bool) -> None:
    for other, rule in record.required("batch").items():
        if rule.stand_in is not kind:
            continue
        if other in record.following:
            lots.cover(record, other, run)
        elif passed and record.track(other, run.sample.matrix).samples:  # it ended the last batch
            record.tracks[other, run.sample.matrix] = Track(run)


def _add_from_field(record: Record, run: Run) -> None:
    sample = run.sample
    for need in needs(record, sample, run.injected_at):
        spike = record.last_spikes.get(sample.matrix)
        if not (need.type is Type.LCS and brackets.is_excused(record, spike, run)):
            record.void([run], need.breach)
    if record.carryover and (touched := record.carryover & found_in(run)):
        message = f"{', '.join(sorted(touched))} may be carryover from {record.carryover_from}"
        record.void([run], Breach(record.order.reanalysis.carryover_clause, message))
    brackets.add_to_bracket(record, run)
    if sample.type is Type.SAMPLE:
        lots.count_sample(record, run)


def _follow_carryover(record: Record, run: Run) -> None:
    assessment, kind = run.assessment, run.sample.type
    if assessment is None:
        return
    if kind is Type.IBLK and record.needs_clean_blank and run.verdict == "fail":
        record.cleanups += (run,)
        record.carryover |= found_in(run)
    if assessment.no_signal:
        return
    if assessment.over_range and kind in FROM_FIELD:
        record.carryover |= frozenset(assessment.over_range)
        record.carryover_from = run.sample.name
    elif run.verdict == "pass" and (
        kind in BLANKS or (kind in FROM_FIELD and not record.carryover & found_in(run))
    ):
        record.carryover, record.cleanups = frozenset(), ()


def _follow_doubts(record: Record, run: Run) -> None:
    if run.assessment and run.assessment.no_signal:
        record.doubts += (run,)
    elif run.verdict in ("pass", "fail"):
        record.doubts = ()
