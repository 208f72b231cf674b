"""Which material from the field still has to be run, and from which vial."""

from collections.abc import Container
from dataclasses import replace
from datetime import UTC, datetime

from ...methods.schema import Method
from ...model.results import Run
from ...model.samples import FROM_PARENT, Sample, Type
from ..rules.record import PARTNERS, Lot, Record
from .state import Hold, Inject, State, Vial

NEVER = datetime.max.replace(tzinfo=UTC)


def samples_to_run(record: Record, state: State, now: datetime) -> list[Inject]:
    """First runs and reruns that have a vial, the most urgent first."""
    attempts: dict[str, list[Run]] = {}
    for run in state.runs:
        if run.verdict != "aborted":
            attempts.setdefault(run.sample.name, []).append(run)
    vials = {vial.sample.name: vial for vial in reversed(state.vials)}
    work = [
        step
        for sample in state.samples
        if sample.type is Type.SAMPLE
        and sample.name in vials
        and (step := _next_attempt(record, state, vials[sample.name], attempts.get(sample.name, [])))
    ]

    def urgency(step: Inject) -> tuple[bool, bool, datetime, bool]:
        ends = (record.method.holding_ends(step.sample) if state.capabilities.reorders else None) or NEVER
        return step.sample.name not in state.rush, ends < now, ends, step.sample.name in attempts

    return sorted(work, key=urgency)


def _next_attempt(record: Record, state: State, vial: Vial, attempts: list[Run]) -> Inject | None:
    if not attempts:
        return Inject(vial, vial.sample)
    last, rule = attempts[-1], record.method.order.reanalysis
    if last.assessment is None:
        return None
    if last.assessment.over_range:
        volume_ml = _diluted_volume_ml(record.method, last) if state.capabilities.meters_volume else None
        why = f"over range ({rule.dilution_clause})"
        return Inject(vial, replace(vial.sample, volume_ml=volume_ml), why) if volume_ml else None
    failures = sum(run.verdict == "fail" and record.is_sound(run) for run in attempts)
    if record.is_sound(last) and not (last.verdict == "fail" and failures <= rule.repeats):
        return None
    diluted = any(run.assessment and run.assessment.over_range for run in attempts)
    sample = replace(vial.sample, volume_ml=last.sample.volume_ml) if diluted else vial.sample
    cause = record.breaches.get(last.seq) or [f"{last.assessment.reason} ({rule.clause})"]
    return Inject(vial, sample, f"rerun: {cause[0]}")


def _diluted_volume_ml(method: Method, run: Run) -> float | None:
    """The volume that brings the run into range, unless it is less than any that was calibrated."""
    assert run.assessment is not None
    drawn_ml = run.sample.volume_ml or method.matrices[run.sample.matrix].volume_ml
    at_top_ml = drawn_ml / max(run.assessment.over_range.values())
    least_ml = min(method.standards.volumes_ml, default=drawn_ml)
    if at_top_ml < least_ml:
        return None
    return max(least_ml, round(at_top_ml * method.order.reanalysis.dilution_target_pct / 100, 1))


def qc_owed(record: Record, state: State, matrix: str, *, last: bool) -> Inject | Hold | None:
    """The next duplicate, matrix spike or (when `last`) storage blank that this matrix's samples are owed."""
    parents = _parents(record, state, matrix)
    children = {sample.name for sample in state.samples if sample.type in FROM_PARENT}
    asked_for = children - {
        r.sample.name for r in state.runs if r.sample.name in children and record.is_sound(r)
    }
    for vial in sorted(_children(state, parents), key=lambda each: each.sample.type is Type.MSD):
        if vial.sample.name in asked_for:
            return _like_its_parent(state, vial, "on the worklist")
    lots = [lot for lot in record.lots if lot.matrix == matrix]
    if step := _owed_to_lots(record, state, lots) or _repeat(record, state, matrix):
        return step
    return _storage_blank(record, state, matrix) if last and parents else None


def qc_overdue(record: Record, state: State, matrix: str) -> Inject | Hold | None:
    """What a batch that is over still lacks, as after an outage. It goes before the next batch's samples."""
    lots = [lot for lot in record.lots if lot.matrix == matrix]
    return _owed_to_lots(record, state, lots if record.starts_lot(matrix) else lots[:-1])


def _parents(record: Record, state: State, matrix: str) -> dict[str, Run]:
    samples = (run for run in state.runs if run.sample.type is Type.SAMPLE and run.sample.matrix == matrix)
    return {run.sample.name: run for run in samples if record.is_sound(run)}


def _children(state: State, parents: Container[str]) -> list[Vial]:
    return [v for v in state.vials if v.sample.type in FROM_PARENT and v.sample.parent in parents]


def _owed_to_lots(record: Record, state: State, lots: list[Lot]) -> Inject | Hold | None:
    for lot in lots:
        for kind in record.following:
            lacks = kind in FROM_PARENT and record.uncovered(lot, kind)
            if lacks and (step := _child_for(record, state, lot, kind)):
                return step
    return None


def _child_for(record: Record, state: State, lot: Lot, kind: Type) -> Inject | Hold | None:
    rule, parents = record.following[kind], _parents(record, state, lot.matrix)
    own = [run.sample.name for run in lot.samples if record.is_sound(run) and not run.sample.field_qc]
    in_range = {
        name: run for name, run in parents.items() if not (run.assessment and run.assessment.over_range)
    }
    if in_range.keys() & own:  # a second aliquot of an over-range sample would only foul the bench
        parents, own = in_range, [name for name in own if name in in_range]
    spikes = [run for run in lot.qc.get(Type.MS, ()) if record.is_sound(run)]
    spiked = [run.sample.parent for run in spikes if run.sample.parent in parents]

    # While the batch is still open, a spare from an earlier batch's sample will do.
    is_open = lot is record.current_lot(lot.matrix) and not record.starts_lot(lot.matrix)
    at_hand = _children(state, parents if is_open else [*own, *spiked])
    at_hand.sort(key=lambda vial: (vial.sample.parent not in spiked, vial.sample.parent not in own))
    why = f"each batch has its {kind} ({rule.clause})"
    for vial in (each for each in at_hand if each.sample.type in (kind, rule.stand_in)):
        parent, partner = vial.sample.parent, PARTNERS.get(vial.sample.type)
        if partner is None or parent in spiked or not spiked:
            return _like_its_parent(state, vial, why)
        for first in at_hand:  # the MSD of another sample means nothing without that sample's MS
            if (first.sample.type, first.sample.parent) == (partner, parent):
                return _like_its_parent(state, first, why)
    if not record.uncovered(lot, kind, sound=False):
        return None  # one was run and is void, which qualifies the samples and is not worth a hold
    return Hold(f"no vial is left for a {kind}: {why}", child_of(parents[(spiked or own)[0]].sample, kind))


def _like_its_parent(state: State, vial: Vial, why: str) -> Inject:
    """Where the sampler has had to dilute the parent, it draws as little of this."""
    runs = [run for run in state.runs if run.sample.name == vial.sample.parent]
    if state.capabilities.meters_volume and any(r.assessment and r.assessment.over_range for r in runs):
        return Inject(vial, replace(vial.sample, volume_ml=runs[-1].sample.volume_ml), why)
    return Inject(vial, vial.sample, why)


def _repeat(record: Record, state: State, matrix: str) -> Inject | None:
    """Another try of a failed duplicate or storage blank, where the method asks and a vial is left."""
    for kind, rule in record.method.order.qc.items():
        failed = record.track(kind, matrix).failed
        if rule.then == "qualify" and 0 < len(failed) <= rule.repeats:
            same = (kind, matrix, failed[-1].sample.parent)
            for vial in state.vials:
                if (vial.sample.type, vial.sample.matrix, vial.sample.parent) == same:
                    return _like_its_parent(state, vial, f"{failed[-1].sample.name} failed ({rule.clause})")
    return None


def _storage_blank(record: Record, state: State, matrix: str) -> Inject | Hold | None:
    listed = [sample.name for sample in state.samples if sample.type is Type.SBLK and sample.matrix == matrix]
    tried = [run for run in state.runs if run.sample.type is Type.SBLK and run.sample.matrix == matrix]
    done = {run.sample.name for run in tried if record.is_sound(run)}
    rule = record.required("tray").get(Type.SBLK)
    for vial in state.vials:
        is_wanted = vial.sample.name in set(listed) - done or (rule and not done)
        if vial.sample.type is Type.SBLK and vial.sample.matrix == matrix and is_wanted:
            return Inject(
                vial, vial.sample, f"after the samples ({rule.clause})" if rule else "on the worklist"
            )
    if rule and not tried and not state.ending:
        return Hold(f"no storage blank is on the tray ({rule.clause})", Sample("", Type.SBLK, matrix=matrix))
    return None


def child_of(parent: Sample, kind: Type) -> Sample:
    """A duplicate or matrix spike of this sample, yet to be named and placed."""
    return replace(parent, name="", type=kind, parent=parent.name, position=None, backup_position=None)
