"""What must be true of every night: the checker's rules, and that the batch gets done."""

from collections import Counter
from dataclasses import replace

from sparge.model.results import Assessment
from sparge.model.samples import Type
from sparge.sequencer.decisions.state import STOPPED
from sparge.sequencer.lists.audit import audit
from tests.soak import checker
from tests.soak.nights import LOST_COUNT, Blind, Controlled
from tests.soak.world import make_night

KINDS = (
    "reportable but breaks a rule",
    "taken behind a known failure",
    "taken twice",
    "endless",
    "needless hold",
    "sample left undone",
    "spare used on a calm night",
    "MSD without its MS",
    "audit disagrees",
)


def soak(seed):
    """The night's weather, its problems as (kind, detail), and its counts."""
    night = make_night(seed)
    played = Controlled(night)
    log = played.log()
    counts = Counter(nights=1, holds=len(played.holds), injections=len(log.runs))
    counts += _waste("sparge", log, night) + _waste("blind", Blind(night, played.plan).log(), night)
    counts["nights with no hold"] = int(not played.holds)
    counts["samples"] = sum(sample.type is Type.SAMPLE for sample in night.samples)
    return night.weather, problems(played, log), counts


def problems(played, log):
    # A sampler that purges ahead takes its vial unasked. That counts as waste, but is no decision.
    unasked = {played.runs[seq - 1].sample.name for seq in played.purged_ahead}
    found = (
        checker.unsound(log),
        [problem for problem in checker.taken_behind_failure(log) if problem[0] not in unasked],
        checker.taken_twice(log),
        [] if played.finished else ["it did not finish"],
        _needless_holds(played),
        _left_undone(played, log),
        _spares_used(played),
        _unpaired(played, log),
        _audit_disagrees(played, log),
    )
    return [(kind, detail) for kind, details in zip(KINDS, found, strict=True) for detail in details]


def _needless_holds(played):
    night = played.night
    for held in played.holds:
        hold, state = held.hold, held.state
        recent = state.runs[state.resumed_after :]
        if hold.reason in (STOPPED, LOST_COUNT):
            continue
        roomy = not (hold.lacks and played.crowded)
        if held.undisturbed and roomy and not (held.raced and not night.capabilities.reorders):
            yield f"nothing had gone wrong: {hold.reason}"
        # A failed tune or performance check calls for work on the instrument.
        mistuned = any({Type.TUNE, Type.IPC} & set(r.sample.types) and r.verdict == "fail" for r in recent)
        mendable = night.weather == "single" and night.capabilities.reorders and roomy
        if mendable and not (mistuned or state.resumed_after):
            yield f"one passing failure: {hold.reason}"
        if hold.lacks and any(_same_kind(vial.sample, hold.lacks) for vial in state.vials):
            yield f"it is on the tray: {hold.reason}"
        if not hold.lacks and night.capabilities.reorders and all(run.verdict == "pass" for run in recent):
            yield f"nothing had failed: {hold.reason}"


def _same_kind(a, b):
    return (a.types, a.matrix, a.level, a.parent) == (b.types, b.matrix, b.level, b.parent)


def _left_undone(played, log):
    """A batch is not finished while a sample without a result has a vial that could give one."""
    done = {run.name for run in log.runs if run.reportable != "no"}
    state = played.state()
    left = {vial.sample.name for vial in (*state.vials, *state.reserve)}
    for sample in played.samples:
        excused = played.night.weather != "calm" and (
            sample.name not in left or sample.name in played.night.hot
        )
        if sample.type is Type.SAMPLE and sample.name not in done and not excused:
            yield sample.name


def _spares_used(played):
    if played.night.weather != "calm":
        return []
    return [vial.sample.name for vial in played.vials if vial.purpose != "planned"]


def _unpaired(played, log):
    spiked = {run.parent for run in log.runs if run.is_a("MS")}
    lone = [run.name for run in log.runs if run.is_a("MSD") and run.parent not in spiked]
    return lone if played.night.weather in ("calm", "single") else []


def _audit_disagrees(played, log):
    """Given only what a run log holds, the audit finds nothing against a result called reportable."""
    bare = [
        replace(
            run, assessment=Assessment(run.verdict, opens=run.assessment.opens, checks=run.assessment.checks)
        )
        for run in played.runs
    ]
    for violation in audit(played.method, bare):
        if log.runs[violation.seq - 1].reportable == "yes":
            yield f"{violation.name}: {violation.message}"


def _waste(who, log, night):
    """By the checker alone. A late result counts as one, since it is reported with a qualifier."""
    taken = [index for index, run in enumerate(log.runs) if run.is_a("SAMPLE")]
    good = [index for index in taken if not set(checker.broken_rules(log, index)) - {checker.LATE}]
    listed = {sample.name for sample in night.samples if sample.type is Type.SAMPLE}
    return Counter(
        {
            f"{who} vials taken": len(taken),
            f"{who} vials wasted": len(taken) - len(good),
            f"{who} samples without a result": len(listed - {log.runs[index].name for index in good}),
        }
    )
