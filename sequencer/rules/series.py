"""The ledger's account of initial calibrations."""

from ...model.results import Run
from ...model.samples import Type
from .gate import standards_so_far, tune_problem
from .record import Bracket, Breach, Record, Series

# These may stand between the levels of one calibration.
BETWEEN_STANDARDS = frozenset({Type.TUNE, Type.IPC, Type.IBLK})


def add_standard(record: Record, run: Run) -> None:
    matrix = record.method.calibration_of(run.sample.matrix)
    standards = standards_so_far(record, record.series.get(matrix), run.injected_at)
    if not standards:
        _begin(record, matrix)
    if run.sample.level is None:  # in a log without levels, the standard after a failed one is its repeat
        standards = {key: each for key, each in standards.items() if each.verdict != "fail"}
    series = record.series[matrix]
    series.standards = {**standards, run.sample.level or -run.seq: run}
    if breach := tune_problem(record, run.injected_at):
        record.void([run], breach)
    if run.assessment and run.assessment.calibration and not run.assessment.no_signal:
        series.calibration = run.assessment.calibration
        _end(record, matrix)


def end_series_before(record: Record, run: Run) -> None:
    if run.sample.type in BETWEEN_STANDARDS:
        return
    own = record.method.calibration_of(run.sample.matrix) if run.sample.type is Type.ICAL else None
    for matrix, series in record.series.items():
        if series.growing and matrix != own:
            _end(record, matrix)


def void_calibration(record: Record, matrix: str, breach: Breach) -> None:
    record.series.setdefault(matrix, Series()).void = breach
    record.forget_qc(matrix, "calibration", "period", "batch")


def _begin(record: Record, matrix: str) -> None:
    bracket = record.brackets[matrix]
    if record.closing_is_due(bracket):
        record.void(
            bracket.waiting, Breach(record.order.closing.clause, "no closing CCV before recalibrating")
        )
    record.brackets[matrix] = Bracket()
    served = record.served_by(matrix)  # QC on the new curve says nothing about results from the old
    record.unchecked = tuple(run for run in record.unchecked if run.sample.matrix not in served)
    earlier = record.series.get(matrix, Series())
    earlier_seq = max((run.seq for run in earlier.standards.values()), default=0)
    ahead_of_standards = {
        (kind, matrix): track
        for kind, rule in record.required("calibration").items()
        if (track := record.track(kind, matrix)).passed
        and rule.planned == "before"
        and not track.samples
        and track.passed.seq > earlier_seq
    }
    record.forget_qc(matrix, "calibration", "period", "batch")
    record.tracks.update(ahead_of_standards)
    record.series[matrix] = Series(growing=True)


def _end(record: Record, matrix: str) -> None:
    series = record.series[matrix]
    series.growing = False
    kept = [run for run in series.standards.values() if all(e.kind != "drop-level" for e in run.edits)]
    if breach := _fault(record, series, kept):
        return void_calibration(record, matrix, breach)
    opened_at = min(run.injected_at for run in series.standards.values())
    if record.order.opening.from_tune:
        if record.clock_started_at is None or opened_at < record.clock_started_at:
            return  # it spans two periods, so this one still needs its opening CCV
        opened_at = record.clock_started_at
    middle = series.standards.get(record.method.standards.check_level, kept[len(kept) // 2])
    record.brackets[matrix] = Bracket(middle, opened_at)


def _fault(record: Record, series: Series, kept: list[Run]) -> Breach | None:
    clause, least = record.order.calibration_clause, record.method.standards.min_levels
    last = max(series.standards.values(), key=lambda run: run.seq)  # it carries the curve's verdict
    for run in (*kept, last):
        if run.verdict == "fail":
            return Breach(clause, f"the calibration failed at {run.sample.name}")
    if len(kept) < least:
        return Breach(clause, f"the calibration has {len(kept)} of {least} levels")
    for run in kept:
        for untuned in record.breaches.get(run.seq, ()):
            return Breach(untuned.clause, f"calibration standard {run.sample.name}: {untuned.message}")
    return None
