"""Choosing the earlier runs that a run is judged against."""

from collections.abc import Mapping, Sequence

from ...methods.schema import Method
from ...model.results import Context, Run
from ...model.samples import Type
from .gate import missing_levels, standards_so_far
from .ledger import fold
from .record import PARTNERS, Record, Series, StoredCalibration, gave_signal
from .series import BETWEEN_STANDARDS


def context_of(
    method: Method, run: Run, runs: Sequence[Run], stored: Mapping[str, StoredCalibration], *, whole_log: bool
) -> Context:
    """`whole_log` says that `runs` goes on to the end, so a calibration ends where its standards do."""
    earlier = [each for each in runs if each.seq < run.seq]
    ledger = fold(method, earlier, stored)
    ledger.pass_time(run.injected_at)
    record, sample = ledger.record, run.sample
    series = record.series.get(method.calibration_of(sample.matrix), Series())
    others = [each for each in runs if each is not run and each.assessment and record.is_sound(each)]
    # In an imported log, which cannot be rerun, a void parent or partner still has its numbers.
    void = [each for each in runs if whole_log and each is not run and each.assessment and gave_signal(each)]
    blank = record.track(Type.LMB, sample.matrix) if Type.LMB in method.order.qc else None
    completes = sample.type is Type.ICAL and (
        _ends_series(method, run, runs) if whole_log else completes_calibration(record, run)
    )
    return Context(
        calibration=series.calibration,
        standards=_other_levels(record, series, run) if completes else None,
        reference=record.bracket(sample).opening or _middle_level(method, series),
        markers=_latest([r for r in earlier if Type.IPC in r.sample.types and r.verdict == "pass"]),
        baseline=_baseline(record, series, sample.matrix),
        method_blank=blank and (blank.passed or _latest(blank.failed)),
        parent=_nearest([r for r in others if r.sample.name == sample.parent], run)
        or _nearest([r for r in void if r.sample.name == sample.parent], run),
        partner=_nearest([r for r in others if _is_partner(r, run)], run)
        or _nearest([r for r in void if _is_partner(r, run)], run),
        closing=bool(record.bracket(sample).waiting),
    )


def completes_calibration(record: Record, run: Run) -> bool:
    series = record.series.get(record.method.calibration_of(run.sample.matrix))
    return run.sample.type is Type.ICAL and missing_levels(record, series, run.injected_at) == [
        run.sample.level
    ]


def to_keep(method: Method, batch: str, record: Record) -> dict[str, StoredCalibration]:
    """The calibrations that are still good at the end of this record, for the next batch."""
    return {
        matrix: series.stored
        or StoredCalibration(
            batch, series.calibration, _middle_level(method, series), _baseline(record, series, matrix)
        )
        for matrix, series in record.series.items()
        if series.calibration
        and not series.void
        and (
            series.stored or all(record.track(kind, matrix).passed for kind in record.required("calibration"))
        )
    }


def _ends_series(method: Method, run: Run, runs: Sequence[Run]) -> bool:
    standards = [each for each in runs if each.sample.type not in BETWEEN_STANDARDS]
    after = next((each.sample for each in standards if each.seq > run.seq), None)
    if after is None or after.type is not Type.ICAL:
        return True
    if method.calibration_of(after.matrix) != method.calibration_of(run.sample.matrix):
        return True
    # Two calibrations back to back: there are enough levels, and the first comes round again.
    levels: list[int | None] = []
    for each in (each.sample for each in standards if each.seq <= run.seq):
        if each.type is not Type.ICAL or _begins_again(method, levels, each.level):
            levels = []
        levels += [each.level] if each.type is Type.ICAL else []
    return _begins_again(method, levels, after.level)


def _begins_again(method: Method, levels: list[int | None], level: int | None) -> bool:
    return len(set(levels)) >= method.standards.min_levels and level == levels[0]


def _other_levels(record: Record, series: Series, run: Run) -> tuple[Run, ...]:
    standards = standards_so_far(record, series, run.injected_at)
    return tuple(each for level, each in sorted(standards.items()) if level != run.sample.level)


def _middle_level(method: Method, series: Series) -> Run | None:
    if series.stored:
        return series.stored.reference
    passing = [run for run in series.standards.values() if run.assessment and not run.assessment.no_signal]
    return min(
        passing, key=lambda run: abs((run.sample.level or 0) - method.standards.check_level), default=None
    )


def _baseline(record: Record, series: Series, matrix: str) -> Run | None:
    if Type.IBLK not in record.method.order.qc:
        return None
    return record.track(Type.IBLK, matrix).passed or (series.stored.baseline if series.stored else None)


def _is_partner(other: Run, run: Run) -> bool:
    a, b = other.sample, run.sample
    return a.type is PARTNERS.get(b.type) and (a.matrix, a.parent) == (b.matrix, b.parent)


def _latest(runs: Sequence[Run]) -> Run | None:
    return runs[-1] if runs else None


def _nearest(runs: Sequence[Run], run: Run) -> Run | None:
    """The last before `run`, or else the first after it."""
    return _latest([each for each in runs if each.seq < run.seq]) or next(iter(runs), None)
