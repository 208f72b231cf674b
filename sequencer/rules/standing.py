"""Whether a finished run can be reported: a pure function of the run log."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from ...methods.schema import Method
from ...model.clock import local_text
from ...model.results import Run
from ...model.samples import FROM_FIELD, FROM_PARENT, Type
from .ledger import fold
from .record import Breach, Record, StoredCalibration, gave_signal, hours


@dataclass(frozen=True)
class Standing:
    """`breaches` are the rules that were broken; `notes` is everything else that a reader must know."""

    reportable: Literal["yes", "qualified", "no"]
    breaches: tuple[Breach, ...] = ()
    notes: tuple[str, ...] = ()
    provisional: bool = False  # it lacks nothing but QC that may still come

    @property
    def reason(self) -> str:
        return "; ".join([*map(str, self.breaches), *self.notes])


def family(run: Run) -> str:
    """The name that a sample shares with its reanalyses and dilutions."""
    return run.sample.parent if run.sample.type is Type.SAMPLE and run.sample.parent else run.sample.name


def standings(
    method: Method, runs: Sequence[Run], stored: Mapping[str, StoredCalibration]
) -> dict[int, Standing]:
    """The standing of each run, by `seq`."""
    record = fold(method, runs, stored).record
    awaited = _awaited(record)
    families: dict[str, list[Run]] = {}
    for run in runs:
        if run.assessment and record.is_sound(run):
            families.setdefault(family(run), []).append(run)
    doubts = _doubts(record, runs)
    return {
        run.seq: _judge(record, run, families.get(family(run), []), awaited, tuple(doubts.get(run.seq, ())))
        for run in runs
    }


def advice(method: Method, runs: Sequence[Run]) -> list[Breach]:
    """QC whose absence voids no sample: the delivery group's, and the blank that sets a baseline."""
    record = Record(method)
    matrices = dict.fromkeys(run.sample.matrix for run in runs if run.sample.type is Type.SAMPLE)
    found = [
        Breach(rule.clause, f"no {matrix} {kind} in this log")
        for kind, rule in record.required("tray").items()
        for matrix in matrices
        if not any(run.sample.type is kind and run.sample.matrix == matrix for run in runs)
    ]
    rule = record.required("instrument").get(Type.IBLK)
    if rule and (names := _without_solvent_blank(runs, rule.every_h)):
        found.append(Breach(rule.clause, f"no {Type.IBLK} sets the baseline of {', '.join(names)}"))
    return found


def _without_solvent_blank(runs: Sequence[Run], every_h: float | None) -> list[str]:
    blank_at, names = None, []
    for run in runs:
        if Type.IBLK in run.sample.types and run.verdict == "pass":
            blank_at = run.injected_at
        lapsed = blank_at is None or (every_h and hours(blank_at, run.injected_at) > every_h)
        if lapsed and run.sample.type is Type.SAMPLE:
            names.append(run.sample.name)
    return names


def _awaited(record: Record) -> dict[int, list[Breach]]:
    awaited: dict[int, list[Breach]] = {}
    for bracket in record.brackets.values():
        for run in bracket.waiting if record.closing_is_due(bracket) else ():
            awaited[run.seq] = [Breach(record.method.order.closing.clause, "no closing CCV after it")]
    for lot in record.lots:
        for kind, rule in record.following.items():
            name = f"{kind} or {rule.stand_in}" if rule.stand_in else kind
            for run in record.uncovered(lot, kind, sound=False):
                awaited.setdefault(run.seq, []).append(Breach(rule.clause, f"its batch has no {name}"))
    return awaited


def _doubts(record: Record, runs: Sequence[Run]) -> dict[int, list[str]]:
    """By seq, what a duplicate or matrix spike that failed, or is itself void, says of a sample."""
    latest = {(r.sample.parent, r.sample.type): r for r in runs if r.sample.type in FROM_PARENT}
    notes: dict[int, list[str]] = defaultdict(list)
    for (parent, kind), child in latest.items():
        if child.verdict == "fail" and gave_signal(child):
            attempts = [run for run in runs if run.sample.name == parent]
            # A rerun of the sample after it is not what it disagreed with.
            for run in [run for run in attempts if run.seq < child.seq] or attempts:
                notes[run.seq].append(f"its {kind}, {child.sample.name}, failed")
    for lot in record.lots:
        for kind in record.following:
            void = [run.sample.name for run in lot.qc.get(kind, ()) if gave_signal(run)]
            for run in record.uncovered(lot, kind) if void else ():
                notes[run.seq].append(f"its batch's {kind}, {void[-1]}, cannot be reported")
    return notes


def _judge(
    record: Record, run: Run, kin: list[Run], awaited: Mapping[int, list[Breach]], doubts: tuple[str, ...]
) -> Standing:
    assessment = run.assessment
    if assessment is None:
        return Standing("no", notes=("still running",), provisional=True)
    own = (assessment.reason,) if assessment.reason and assessment.verdict != "pass" else ()
    if assessment.verdict == "aborted":
        return Standing("no", notes=own)
    notes = (*own, *assessment.notes, *doubts)
    if run.sample.type not in FROM_FIELD:
        return Standing(
            "no" if assessment.verdict == "fail" else "qualified" if notes else "yes", notes=notes
        )

    broken = list(record.breaches.get(run.seq, ()))
    # Processing notes a missed holding time itself, but a bare run log has had none.
    noted = any(check.check == "holding_time" for check in assessment.checks)
    late = [] if noted else _past_holding(record.method, run)
    usable, unfinished = _after_reanalysis(record.method, run, [r for r in kin if r.seq not in awaited], kin)
    if assessment.over_range:
        notes += (f"over range: {', '.join(assessment.over_range)}",)
    breaches = (*broken, *awaited.get(run.seq, ()), *unfinished, *late)
    if broken or not usable or run.seq in awaited:
        return Standing("no", breaches, notes, provisional=usable and not broken)
    return Standing("qualified" if breaches or notes else "yes", breaches, notes)


def _past_holding(method: Method, run: Run) -> list[Breach]:
    ends = method.holding_ends(run.sample)
    if ends is None or run.injected_at <= ends:
        return []
    clause = method.matrices[run.sample.matrix].holding_clause
    return [Breach(clause, f"analysed after its holding time ended, {local_text(ends)}")]


def _after_reanalysis(
    method: Method, run: Run, settled: list[Run], kin: list[Run]
) -> tuple[bool, list[Breach]]:
    """Whether a failed or over-range run stands beside its reanalyses, and what is left undone."""
    rule, assessment = method.order.reanalysis, run.assessment
    assert assessment is not None
    if run.sample.type is not Type.SAMPLE:
        return assessment.verdict == "pass", []
    others = [each.assessment for each in settled if each is not run and each.assessment]
    if assessment.over_range:
        if not any(not other.over_range and other.dilution > assessment.dilution for other in others):
            factor = (
                assessment.dilution * max(assessment.over_range.values()) * 100 / rule.dilution_target_pct
            )
            return False, [
                Breach(rule.dilution_clause, f"needs a rerun at a dilution of at least {factor:.3g}")
            ]
        return assessment.verdict == "pass", []
    if assessment.verdict == "pass":
        return True, []
    retried = any(each is not run for each in kin)
    if assessment.no_signal or (rule.repeats and not retried):
        return False, [] if retried else [Breach(rule.clause, "failed, and was not reanalysed")]
    # The same failure again points at the matrix, and then every analysis is reported.
    in_time = [each for each in kin if each.verdict == "pass" and not _past_holding(method, each)]
    return not in_time and len(others) >= rule.repeats, []
