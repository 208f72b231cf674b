"""The one decision function. The live run, the plan, a resume and the soak test all call it."""

from collections.abc import Callable
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import chain

from ...methods.schema import Method
from ...model.samples import FROM_FIELD, FROM_PARENT, Sample, Type
from ..rules.gate import Need, needs
from ..rules.record import PARTNERS
from .fixed_list import follow_list, last_failure
from .outlook import Outlook, outlook
from .pace import OVERLAPPING, may_overlap
from .state import Finish, Hold, Inject, State, Step, Wait
from .work import child_of, qc_overdue, qc_owed, samples_to_run

BEGINS_MATRIX = FROM_FIELD | {Type.LMB, Type.LCS}


def next_step(method: Method, state: State, now: datetime) -> Step:
    """What to do now. Pure: the same method, state and time always give the same step."""
    return _decide(_choose if state.capabilities.reorders else _next_on_list, method, state, now)


def free_step(method: Method, state: State, now: datetime) -> Step:
    """The step that a sampler would take if it could reorder: how a fixed list gets written."""
    return _decide(_choose, method, state, now)


def _decide(choose: Callable[[Outlook], Step], method: Method, state: State, now: datetime) -> Step:
    running = state.runs[-1].sample if state.runs and state.runs[-1].assessment is None else None
    if running and running.type not in OVERLAPPING:
        return Wait()
    step = choose(outlook(method, state, now))
    if running and not (isinstance(step, Inject) and may_overlap(running, step.sample)):
        return Wait()
    return step


def _next_on_list(view: Outlook) -> Step:
    state = view.state
    listed = follow_list(view) if state.vials else None
    if isinstance(listed, Inject) and listed.sample.type not in FROM_PARENT:
        return listed
    step = _choose(replace(view, state=replace(state, vials=(*state.vials, *state.reserve))))
    if listed:  # the rest of the list may serve only samples that are lost
        return step if isinstance(step, Finish) else listed
    if isinstance(step, Inject):
        return Hold(f"the list has ended, and {step.sample.name} is still to run")
    if isinstance(step, Hold) and step.lacks:
        return Hold(last_failure(view) or f"the list has ended, and a {step.lacks.label} is still to run")
    return step


def _choose(view: Outlook) -> Step:
    step = _clean_up(view) or (Hold(view.state.ending) if view.state.ending else _advance(view))
    if isinstance(step, Hold) and not (step.lacks and view.state.planning):
        return _close_out(view) or step
    return step


def _clean_up(view: Outlook) -> Inject | Hold | None:
    """After a run with no signal or an over-range one, a blank proves the bench before anything else."""
    record, state, rule = view.record, view.state, view.method.order.reanalysis
    doubts = [run for run in record.doubts if run.seq > state.resumed_after]
    if len(doubts) > 1 and doubts[-1].sample.type not in FROM_FIELD:
        assert doubts[-1].assessment is not None
        return Hold(
            f"{len(doubts)} runs in a row gave no usable signal; the last: {doubts[-1].assessment.reason}"
        )
    blanks = [run for run in record.cleanups if run.seq > state.resumed_after]
    if len(blanks) >= rule.max_blanks:
        return Hold(f"the system is not clean after {len(blanks)} blanks ({rule.carryover_clause})")
    if any(run.sample.type in FROM_FIELD for run in record.doubts):
        why = f"{record.doubts[-1].sample.name} gave no usable signal"
    elif record.carryover:
        why = f"carryover from {record.carryover_from or 'an earlier run'} ({rule.carryover_clause})"
    elif record.cleanups:
        why = f"{record.cleanups[-1].sample.name} failed"
    else:
        return None
    for bracket in record.brackets.values():
        if bracket.waiting and bracket.close_by and view.after(1) > bracket.close_by:
            return view.closing(bracket)  # the last chance
    return view.take(view.qc(Type.IBLK, state.runs[-1].sample.matrix), why)


def _advance(view: Outlook) -> Step:
    subject, missing = _subject(view)
    if isinstance(subject, Hold):
        return subject
    if subject is None:
        return view.due_closing() or _drift_check(view) or Finish()
    own = view.record.bracket(subject.sample)
    if closing := view.due_closing(but=own):
        return closing
    if not missing:
        return _lack_to_finish(view, subject.sample) or subject
    kinds = {need.type for need in missing}
    closes_first = view.method.order.closing.required or not {Type.TUNE, Type.CCV} & kinds
    interrupts = any(kind is Type.TUNE or view.per(kind) not in ("period", "instrument") for kind in kinds)
    if own.waiting and closes_first and interrupts:
        return view.closing(own)
    return _meet(view, missing[0], subject.sample.matrix, before_ccv=Type.CCV in kinds)


def _meet(view: Outlook, need: Need, matrix: str, *, before_ccv: bool) -> Inject | Hold:
    why = str(need.breach)
    if rule := view.method.order.qc.get(need.type):
        failed = view.record.track(need.type, matrix).failed
        if len(failed) > rule.repeats and failed[-1].seq > view.state.resumed_after:
            assert failed[-1].assessment is not None
            return Hold(f"{why}: {failed[-1].assessment.reason}")
        if rule.joins_ccv and before_ccv:
            joined = view.take(replace(view.qc(Type.CCV, matrix), also=need.type), why)
            if isinstance(joined, Inject) or view.state.planning:
                return joined
    return view.take(view.qc(need.type, matrix, need.level), why)


def _subject(view: Outlook) -> tuple[Inject | Hold | None, list[Need]]:
    """The next injection of field material, and the QC that must come first.

    A matrix and a batch are finished before the next begins.
    """
    record, state = view.record, view.state
    work = samples_to_run(record, state, view.now)
    begun = [run.sample.matrix for run in state.runs if run.sample.type in BEGINS_MATRIX]
    same = (step for step in work if begun and step.sample.matrix == begun[-1])
    under_way = [
        m for name, series in record.series.items() if series.growing for m in record.served_by(name)
    ]
    calibrating = (step for step in work if step.sample.matrix in under_way)
    calibrated = (step for step in work if record.bracket(step.sample).opening)
    chosen = next(chain(calibrating, same, calibrated, work), None)
    missing = _needs_of(view, chosen.sample) if chosen else []
    renews = any(view.per(need.type) == "batch" for need in missing)
    for matrix in dict.fromkeys(reversed(begun)):
        if chosen and chosen.sample.matrix == matrix and not renews:
            owed = qc_overdue(record, state, matrix)
        else:
            owed = qc_owed(record, state, matrix, last=all(step.sample.matrix != matrix for step in work))
        if owed:
            return owed, _needs_of(view, owed.sample) if isinstance(owed, Inject) else []
    return chosen, missing


def _needs_of(view: Outlook, sample: Sample) -> list[Need]:
    """What must run first, so that the clocks hold for the sample and for all that it commits us to."""
    record, closing = view.record, view.method.order.closing
    owed = [kind for kind, rule in record.following.items() if rule.planned == "after"]
    trailing = len(owed) if sample.type is Type.SAMPLE and not closing.required else 0
    closed_at = view.after(trailing + closing.required + closing.inside_period)  # with room for a blank
    missing = needs(record, sample, view.after(trailing), planning=True)
    if not missing and record.is_open(record.bracket(sample), closed_at):
        return []
    # Looking too far ahead would find even what has just been run out of date.
    if missing and any(series.growing for series in record.series.values()):
        return missing
    ahead = min(max(len(missing), 1) * view.pace.gated, timedelta(hours=record.order.opening.period_h / 2))
    return needs(record, sample, closed_at + ahead, planning=True)


def _lack_to_finish(view: Outlook, sample: Sample) -> Hold | None:
    """A sample is not started unless the QC that must follow it is on the tray."""
    method, record = view.method, view.record
    if method.order.closing.required:
        ccv = view.take(view.qc(Type.CCV, sample.matrix), f"closing ({method.order.closing.clause})")
        if isinstance(ccv, Hold):
            return ccv
    if sample.type is not Type.SAMPLE or sample.field_qc:
        return None
    lot = None if record.starts_lot(sample.matrix) else record.current_lot(sample.matrix)
    for kind, rule in record.following.items():
        covered = lot is not None and any(map(record.is_sound, lot.qc.get(kind, ())))
        kinds = (kind, rule.stand_in)
        on_tray = any(v.sample.type in kinds and v.sample.matrix == sample.matrix for v in view.state.vials)
        if kind in FROM_PARENT and not on_tray and not covered:
            lacking = child_of(_spiked_parent(view, kind, sample.matrix) or sample, kind)
            return Hold(f"no vial is left for the batch's {kind} ({rule.clause})", lacking)
    return None


def _spiked_parent(view: Outlook, kind: Type, matrix: str) -> Sample | None:
    """The sample whose matrix spike is on the tray, if this kind is that spike's duplicate."""
    parents = {v.sample.parent for v in view.state.vials if v.sample.type is PARTNERS.get(kind)}
    return next((s for s in view.state.samples if s.name in parents and s.matrix == matrix), None)


def _close_out(view: Outlook) -> Inject | None:
    """Before holding, whatever still makes finished samples reportable; a doubtful bench would void them."""
    record, state = view.record, view.state
    if record.doubts:
        return None
    for matrix in dict.fromkeys(lot.matrix for lot in record.lots) if not record.carryover else ():
        owed = qc_owed(record, replace(state, ending="closing"), matrix, last=False)
        if (
            isinstance(owed, Inject)
            and not _needs_of(view, owed.sample)
            and not _lack_to_finish(view, owed.sample)
        ):
            return owed
    has_deadline = any(bracket.waiting and bracket.close_by for bracket in record.brackets.values())
    if record.carryover and not (record.cleanups or has_deadline):
        return None  # not one blank has been run, and the CCV will be as good in the morning
    closing = view.due_closing()
    return closing if isinstance(closing, Inject) else None


def _drift_check(view: Outlook) -> Inject | None:
    """Where no closing CCV is due, a failed duplicate is the only sign of a drift, so it is followed up."""
    for bracket in view.record.brackets.values():
        if bracket.disputed and bracket.waiting and isinstance(ccv := view.closing(bracket), Inject):
            return replace(ccv, why="a duplicate failed, so the calibration is checked")
    return None
