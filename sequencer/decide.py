"""The one decision function. The live run, the plan, a resume and the soak test all call it."""

from dataclasses import dataclass, replace
from datetime import datetime

from ..methods.schema import Method
from ..model.samples import BLANKS, FROM_FIELD, FROM_PARENT, Sample, Type
from .gate import Need, following, needs, starts_lot
from .ledger import fold
from .pace import Pace, may_overlap, pace
from .record import Bracket, Record
from .state import Finish, Hold, Inject, State, Step, Wait
from .work import child_of, qc_owed, samples_to_run

MARGIN = 1.35  # a clock must still hold if every cycle from now on is a third longer
LEVELLED = frozenset({Type.CCV, Type.ICV})


def next_step(method: Method, state: State, now: datetime) -> Step:
    """What to do now. Pure: the same method, state and time always give the same step."""
    view = _view(method, state, now)
    step = _choose(view) if state.capabilities.reorders else _follow_list(view)
    return _unless_gated(state, step)


def free_step(method: Method, state: State, now: datetime) -> Step:
    """The step that a sampler would take if it could reorder: how a fixed list gets written."""
    return _unless_gated(state, _choose(_view(method, state, now)))


@dataclass(frozen=True)
class _View:
    method: Method
    state: State
    record: Record
    pace: Pace
    now: datetime
    at: datetime  # when the next injection is expected

    def after(self, injections: int) -> datetime:
        """The latest that we must reckon with for an injection that follows this many others."""
        return self.at + (MARGIN - 1) * self.pace.overlapped + MARGIN * injections * self.pace.gated


def _view(method: Method, state: State, now: datetime) -> _View:
    ledger = fold(method, state.runs, state.stored)
    speed = pace(method, state.runs)
    at = speed.next_injection(state.runs, now)
    ledger.pass_time(at)
    return _View(method, state, ledger.record, speed, now, at)


def _unless_gated(state: State, step: Step) -> Step:
    running = state.runs[-1] if state.runs and state.runs[-1].assessment is None else None
    if running and not (isinstance(step, Inject) and may_overlap(running.sample, step.sample)):
        return Wait()
    return step


def _choose(view: _View) -> Step:
    step = _clean_up(view) or (Hold(view.state.ending) if view.state.ending else _advance(view))
    if isinstance(step, Hold) and not (step.lacks and view.state.planning):
        return _close_out(view) or step
    return step


def _clean_up(view: _View) -> Inject | Hold | None:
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
    else:
        return None
    for bracket in record.brackets.values():
        if bracket.waiting and bracket.close_by and view.after(1) > bracket.close_by:
            return _closing(view, bracket)  # the last chance
    return _take(view, _qc(view.method, Type.IBLK, state.runs[-1].sample.matrix), why)


def _advance(view: _View) -> Step:
    record, state = view.record, view.state
    subject = _subject(view)
    if isinstance(subject, Hold):
        return subject
    if subject is None:
        return _due_closing(view) or _drift_check(view) or Finish()
    missing = _needs_of(view, subject.sample)
    own = record.bracket(subject.sample)
    if closing := _due_closing(view, but=own):
        return closing
    if not missing:
        return _lack_to_finish(view, subject.sample) or subject
    kinds = [need.type for need in missing]
    closes_first = view.method.order.closing.required or not {Type.TUNE, Type.CCV} & set(kinds)
    if own.waiting and closes_first and any(_per(view.method, kind) != "period" for kind in kinds):
        return _closing(view, own)
    need, sample = missing[0], _qc(view.method, kinds[0], subject.sample.matrix, missing[0].level)
    if rule := view.method.order.qc.get(need.type):
        failed = record.track(need.type, subject.sample.matrix).failed
        if len(failed) > rule.repeats and failed[-1].seq > state.resumed_after:
            assert failed[-1].assessment is not None
            return Hold(f"{need.breach}: {failed[-1].assessment.reason}")
        if rule.joins_ccv and Type.CCV in kinds:
            joined = _take(
                view, replace(_qc(view.method, Type.CCV, sample.matrix), also=need.type), str(need.breach)
            )
            if isinstance(joined, Inject) or state.planning:
                return joined
    return _take(view, sample, str(need.breach))


def _subject(view: _View) -> Inject | Hold | None:
    """The next injection of field material. A matrix and a batch are finished before the next begins."""
    record, state = view.record, view.state
    work = samples_to_run(record, state, view.now)
    begun = [run.sample.matrix for run in state.runs if run.sample.type in FROM_FIELD | {Type.LMB, Type.LCS}]
    same = [step for step in work if begun and step.sample.matrix == begun[-1]]
    calibrated = [step for step in work if record.bracket(step.sample).opening]
    chosen = next(iter(same or calibrated or work), None)
    for matrix in dict.fromkeys(reversed(begun)):
        goes_on = any(step.sample.matrix == matrix for step in work)
        if chosen and chosen.sample.matrix == matrix and not _renews_batch(view, chosen.sample):
            continue
        if owed := qc_owed(record, state, matrix, last=not goes_on):
            return owed
    return chosen


def _renews_batch(view: _View, sample: Sample) -> bool:
    return any(_per(view.method, need.type) == "batch" for need in _needs_of(view, sample))


def _needs_of(view: _View, sample: Sample) -> list[Need]:
    """What must run first, so that the clocks hold for the sample and for all that it commits us to."""
    order = view.method.order
    owed = [kind for kind, rule in following(view.record) if rule.planned == "after"]
    trailing = len(owed) if sample.type is Type.SAMPLE and not order.closing.required else 0
    trailing += order.closing.required + order.closing.inside_period  # the CCV, and room for a blank
    missing = needs(view.record, sample, view.after(trailing), planning=True)
    if not missing:
        return []
    return needs(view.record, sample, view.after(trailing) + len(missing) * view.pace.gated, planning=True)


def _lack_to_finish(view: _View, sample: Sample) -> Hold | None:
    """A sample is not started unless the QC that must follow it is on the tray."""
    method, record = view.method, view.record
    if method.order.closing.required:
        ccv = _take(view, _qc(method, Type.CCV, sample.matrix), f"closing ({method.order.closing.clause})")
        if isinstance(ccv, Hold):
            return ccv
    if sample.type is not Type.SAMPLE or sample.field_qc:
        return None
    lot = None if starts_lot(record, sample.matrix) else record.current_lot(sample.matrix)
    for kind, rule in following(record):
        covered = lot is not None and any(map(record.is_sound, lot.qc[kind]))
        kinds = (kind, rule.stand_in)
        on_tray = any(v.sample.type in kinds and v.sample.matrix == sample.matrix for v in view.state.vials)
        if kind in FROM_PARENT and not on_tray and not covered:
            return Hold(f"no vial is left for the batch's {kind} ({rule.clause})", child_of(sample, kind))
    return None


def _close_out(view: _View) -> Inject | None:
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
    closing = _due_closing(view)
    return closing if isinstance(closing, Inject) else None


def _due_closing(view: _View, but: Bracket | None = None) -> Inject | Hold | None:
    due = [
        each for each in view.record.brackets.values() if each is not but and view.record.closing_is_due(each)
    ]
    return _closing(view, due[0]) if due else None


def _drift_check(view: _View) -> Inject | None:
    """Where no closing CCV is due, a failed duplicate is the only sign of a drift, so it is followed up."""
    for bracket in view.record.brackets.values():
        if bracket.disputed and bracket.waiting and isinstance(ccv := _closing(view, bracket), Inject):
            return replace(ccv, why="a duplicate failed, so the calibration is checked")
    return None


def _closing(view: _View, bracket: Bracket) -> Inject | Hold:
    sample = _qc(view.method, Type.CCV, bracket.waiting[0].sample.matrix)
    return _take(view, sample, f"closes the bracket ({view.method.order.closing.clause})")


def _per(method: Method, kind: Type) -> str:
    return method.order.qc[kind].per if kind in method.order.qc else ""


def _qc(method: Method, kind: Type, matrix: str, level: int | None = None) -> Sample:
    """A QC injection for samples of this matrix, yet to be found on the tray."""
    own_matrix = matrix if _per(method, kind) in ("period", "batch") else method.calibration_of(matrix)
    return Sample(
        "", kind, matrix=own_matrix, level=method.standards.check_level if kind in LEVELLED else level
    )


def _take(view: _View, wanted: Sample, why: str) -> Inject | Hold:
    for vial in view.state.vials:
        has = vial.sample
        if (has.types, has.matrix, has.level) == (wanted.types, wanted.matrix, wanted.level):
            return Inject(vial, has, why)
    return Hold(f"no {wanted.label} vial is left on the tray: {why}", wanted)


def _follow_list(view: _View) -> Step:
    """A sampler with its own list either runs the next vial or is held."""
    record, state = view.record, view.state
    if not state.vials:
        step = _choose(replace(view, state=replace(state, vials=state.reserve)))
        if isinstance(step, Finish):
            return step
        return Hold(
            step.reason if isinstance(step, Hold) and not step.lacks else "the list has ended with work left"
        )
    vial = state.vials[0]
    recent = [run for run in state.runs if run.seq > state.resumed_after and run.assessment]
    last = recent[-1] if recent else None
    stops_the_list = last and (last.sample.type not in FROM_FIELD or not record.is_sound(last))
    if last and last.assessment and last.verdict != "pass" and stops_the_list:
        return Hold(f"{last.sample.name}: {last.assessment.reason}")
    if state.ending and (vial.sample.type is Type.SAMPLE or not _due_closing(view)):
        return Hold(state.ending)
    if record.carryover and vial.sample.type not in BLANKS:
        return Hold(f"carryover from {record.carryover_from} calls for a blank")
    if vial.sample.type in FROM_FIELD:
        to_ccv = next((i for i, each in enumerate(state.vials) if each.sample.type is Type.CCV), 0)
        until = (
            view.at + to_ccv * view.pace.gated if view.method.order.closing.inside_period else view.after(0)
        )
        if missing := needs(record, vial.sample, until):
            return Hold(f"{vial.sample.name} could not be reported: {missing[0].breach}")
    return Inject(vial, vial.sample, "next on the sampler's list")
