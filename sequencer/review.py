"""Manual work, on the record. An edit is appended with new versions of everything that depends on it."""

from dataclasses import replace

from ..model.errors import InputError, JournalError
from ..model.results import Edit, Run
from ..model.samples import Type
from ..model.settings import nearest
from ..processing.assessing import check_drop_level
from . import events as ev
from .analysis import assessed, reanalyse
from .log import BatchLog

NEEDS_SIGNAL = ("redraw", "assign", "reject", "exclude")
TRIES = 5


def find_run(log: BatchLog, text: str) -> Run:
    """By its number in the run log, or else the last run with this name. `#12` is always a number."""
    runs = log.batch.runs
    named = [run for run in runs if run.sample.name == text]
    number = text.removeprefix("#")
    numbered = [run for run in runs if str(run.seq) == number]
    if named and numbered and named[-1] is not numbered[0]:
        raise InputError(
            f"{text!r} is both a sample's name and a run's number: use #{named[-1].seq} or #{number}"
        )
    if not named and not numbered:
        raise InputError(
            f"batch {log.batch.name} has no run {text!r}; {nearest(text, (r.sample.name for r in runs))}"
        )
    return (named or numbered)[-1]


def apply_edit(log: BatchLog, seq: int, edit: Edit) -> list[BatchLog]:
    """Returns the batches that changed: this one, and later ones that use its calibration."""
    edit = _checked(log, seq, edit)
    for _ in range(TRIES):
        runs = list(log.batch.runs)
        runs[seq - 1] = replace(runs[seq - 1], edits=(*runs[seq - 1].edits, edit))
        if _commit(log, reanalyse(log, runs), ev.Edited(seq, edit)):
            return [log, *_hand_on(log)]
    raise JournalError(
        f"batch {log.batch.name} kept changing during the edit; nothing was saved, so try again"
    )


def _checked(log: BatchLog, seq: int, edit: Edit) -> Edit:
    batch, method = log.batch, log.batch.method
    if not (edit.by.strip() and edit.reason.strip()):
        raise InputError("a manual change needs the analyst's name and a reason")
    if not 1 <= seq <= len(batch.runs) or batch.runs[seq - 1].verdict not in ("pass", "fail"):
        raise InputError(f"batch {batch.name} has no finished run {seq}")
    run = batch.runs[seq - 1]
    if edit.kind in NEEDS_SIGNAL and not batch.channels.get(seq):
        raise InputError(f"{run.sample.name} came from an area table, so it has no peaks to change")
    if edit.kind == "drop-level":
        _check_level(log, run)
    elif edit.kind != "exclude":
        analyte = method.find_analyte(edit.analyte)
        if analyte is None:
            known = [*method.compounds, *method.ranges]
            raise InputError(f"{method.name} has no analyte {edit.analyte!r}; {nearest(edit.analyte, known)}")
        if edit.kind == "interference" and analyte not in method.having("surrogate", "internal"):
            raise InputError(f"{analyte} is no surrogate or internal standard; redraw it instead")
        edit = replace(edit, analyte=analyte)
    return replace(edit, by=edit.by.strip(), reason=edit.reason.strip(), at=log.now())


def _check_level(log: BatchLog, run: Run) -> None:
    if run.sample.type is not Type.ICAL or run.sample.level is None:
        raise InputError(f"{run.sample.name} is not a calibration standard")
    ends = [each.seq for each in log.batch.runs if each.assessment and each.assessment.calibration]
    first = max((seq for seq in ends if seq < run.seq), default=0)
    last = min((seq for seq in ends if seq >= run.seq), default=None)
    if last is None:
        raise InputError(f"the calibration of {run.sample.name} is not complete")
    standards = [
        r for r in log.batch.runs[first:last] if r.sample.type is Type.ICAL and r.verdict != "aborted"
    ]
    levels = sorted({each.sample.level or 0 for each in standards})
    dropped = [
        each.sample.level or 0 for each in standards if any(e.kind == "drop-level" for e in each.edits)
    ]
    check_drop_level(log.batch.method, levels, dropped, run.sample.level)


def _commit(log: BatchLog, runs: list[Run], *first: ev.Event) -> bool:
    """False if a verdict arrived meanwhile, which the new versions would not have taken into account."""
    before = list(log.batch.runs)
    changed = [
        assessed(log, new) for new, old in zip(runs, before, strict=True) if new != old and new.assessment
    ]
    with log.journal.transaction():
        log.refresh()
        if [run for run in log.batch.runs if run.assessment] != [run for run in before if run.assessment]:
            return False
        log.append(*first, *changed)
    return True


def _hand_on(log: BatchLog) -> list[BatchLog]:
    changed: list[BatchLog] = []
    names = log.journal.batches(method_key=log.batch.opened.method_key, source=log.batch.opened.source)
    for name in names[names.index(log.batch.name) + 1 :]:
        later, source = BatchLog(log.journal, name), log.batch.name
        kept = (changed[-1] if changed else log).calibrations()
        stored = {m: each for m, each in later.batch.stored.items() if each.batch != source or m in kept}
        stored = {m: kept[m] if each.batch == source else each for m, each in stored.items()}
        if stored == later.batch.stored:
            break
        later.append(ev.Inherited(stored))
        if not any(_commit(later, reanalyse(later, later.batch.runs)) for _ in range(TRIES)):
            raise JournalError(f"batch {name} kept changing, so it does not yet reflect the edit")
        changed.append(later)
    return changed
