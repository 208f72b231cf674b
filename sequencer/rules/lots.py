"""The ledger's account of analytical batches: which samples share which duplicate and spikes."""

from datetime import datetime

from ...model.results import Run
from ...model.samples import Type
from .record import Breach, Lot, Record, hours


def count_sample(record: Record, run: Run) -> None:
    matrix = run.sample.matrix
    lot = record.current_lot(matrix)
    gating = {passed.seq for kind in record.gating if (passed := record.track(kind, matrix).passed)}
    if lot is None or (gating and record.starts_lot(matrix)):
        lot = Lot(matrix)
        record.lots.append(lot)
    for kind, run_ahead in record.ahead.pop(matrix, ()):
        if run_ahead.seq not in gating:  # an LCSD that stands in for the LCS cannot be its duplicate too
            _give(lot, kind, run_ahead)
    lot.samples += (run,)
    record.bracket(run.sample).samples += 1
    for kind in record.order.qc:
        record.track(kind, matrix).samples += 1


def cover(record: Record, kind: Type, run: Run) -> None:
    """Give QC that may stand on either side of its samples to the lot that it belongs to."""
    if lot := _owner(record, kind, run):
        _give(lot, kind, run)
    else:
        record.ahead[run.sample.matrix] = (*record.ahead.get(run.sample.matrix, ()), (kind, run))


def _give(lot: Lot, kind: Type, run: Run) -> None:
    lot.qc = {**lot.qc, kind: (*lot.qc.get(kind, ()), run)}


def _owner(record: Record, kind: Type, run: Run) -> Lot | None:
    """None where it belongs with the next sample."""
    matrix, parent = run.sample.matrix, run.sample.parent
    lots = [lot for lot in record.lots if lot.matrix == matrix]
    if not lots:
        return None
    with_parent = [lot for lot in lots if parent and any(each.sample.name == parent for each in lot.samples)]
    for lot in reversed(with_parent):
        if record.uncovered(lot, kind):
            return lot
    tracks = [record.track(each, matrix) for each in record.gating]
    fresh = [track.passed is not None and not track.samples for track in tracks]
    if record.uncovered(lots[-1], kind):
        # Once the next batch has its LCS an LCSD is that one's; a duplicate, once it has all its QC.
        renewed = all(fresh[:1] if record.order.qc[kind].may_follow else fresh)
        return None if any(fresh) and renewed and not with_parent else lots[-1]
    closed = record.order.qc[kind].may_follow and not record.bracket(run.sample).waiting
    return None if closed or any(fresh) else lots[-1]


def pass_time(record: Record, now: datetime) -> None:
    """Where a batch is a day's work, a duplicate on a later day comes too late for it."""
    if record.batch_life_h is None:
        return
    for kind, rule in record.following.items():
        for lot in record.lots:
            lacking = record.uncovered(lot, kind, sound=False)
            if lacking and hours(lacking[0].injected_at, now) > record.batch_life_h:
                message = f"its batch has no {kind} within {record.batch_life_h:g} h"
                record.void(lacking, Breach(rule.clause, message))
