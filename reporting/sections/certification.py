"""MassDEP's certification questions in our own words, each with the answer that the record supports."""

from collections.abc import Callable
from typing import NamedTuple

from ...methods.limits import Receipt, exceeds
from ...model.results import Check
from ...model.samples import FROM_PARENT, Type
from ...processing.assessing.judging import describe
from ...sequencer.rules.standing import advice
from ..document import Blanks, Block, Cell, Group, Section, Text, facts, table
from ..view import Analysis, View
from ..wording import counted, listed, rounded, stopped
from .narrative import narrative
from .record import column_and_trap

ON_RECEIPT = {"holding_time", *Receipt.model_fields} - {"extract_ul", "volume_ml", "final_psig"}
SHOWN = 5  # pieces of evidence; the narrative has them all
YES, NO = Cell("Yes", "good"), Cell("No", "bad")
SO_FAR = Cell("Yes, as far as recorded", "good")
OPEN = Cell("For the laboratory", "warn")


class Answer(NamedTuple):
    answer: Cell
    evidence: str


def section(view: View) -> Section:
    questions = FORMS.get(view.method.report.certification, ())
    blocks: list[Block] = []
    if questions:
        matrices = listed(sample.matrix for sample in view.samples.values())
        blocks += [
            Text(
                "These are proposed answers for MassDEP's own form, whose wording governs. "
                "What the record cannot show is left to the laboratory.",
                "quiet",
            ),
            facts([("Samples", ", ".join(view.samples)), ("Matrices", matrices)]),
            table(
                ["", "Question", "Answer", "Evidence"],
                [[Cell(label, "strong"), text, *answer(view)] for label, text, answer in questions],
            ),
            Blanks(["Project and location", "Release tracking number"]),
        ]
    wording = Text(view.laboratory.attestation)
    if not view.laboratory.attestation:
        wording = Text("The laboratory has not set the wording of its attestation.", "quiet")
    signature = Group([wording, Blanks(["Signature", "Position", "Printed name", "Date"])])
    if not questions:
        return Section("Approval", [signature])
    return Section("Certification", [Group([*blocks, signature])])


def _unless(problems: list[str], otherwise: Answer) -> Answer:
    problems = list(dict.fromkeys(problems))
    more = [f"And {len(problems) - SHOWN} more: see the narrative."] if len(problems) > SHOWN else []
    return Answer(NO, "\n".join([*map(stopped, problems[:SHOWN]), *more])) if problems else otherwise


def _sources(view: View) -> list[Analysis]:
    """The analyses that reported results come from."""
    return list({each.seq: each for name in view.samples for each, _ in view.reported(name)}.values())


def _unfinished(view: View) -> list[str]:
    problems = [] if view.status == "finished" else [f"The batch is {view.status}, not finished"]
    return problems + ([f"Unresolved: {listed(view.unresolved)}"] if view.unresolved else [])


def _receipt(view: View) -> Answer:
    analyses = [each for each in view.of_type(Type.SAMPLE) if each.reportable]
    checks = [(each, c) for each in analyses for c in each.assessment.checks if c.check in ON_RECEIPT]
    problems = [f"{each.sample.name}: {describe(c)}" for each, c in checks if c.verdict == "advisory"]
    problems += [f"{name} was not preserved" for name, sample in view.samples.items() if not sample.preserved]
    in_time = {each.seq for each, c in checks if c.check == "holding_time" and c.verdict == "pass"}
    samples = view.samples.values()
    gaps = {
        "holding time": sum(each.seq not in in_time for each in analyses),
        "temperature on receipt": sum(each.receipt_temperature_c is None for each in samples),
        "pH": sum(each.ph is None and not view.method.matrices[each.matrix].solid for each in samples),
    }
    unknown = [f"{what} ({counted(count, 'sample')})" for what, count in gaps.items() if count]
    custody = "Agreement with the chain of custody is for the laboratory to confirm."
    if not analyses:
        return _unless(problems, Answer(OPEN, "No sample has a reportable analysis."))
    if unknown:
        met = "" if gaps["holding time"] else "Holding times were met. "
        return _unless(problems, Answer(OPEN, f"{met}Not recorded: {listed(unknown)}. {custody}"))
    return _unless(
        problems, Answer(SO_FAR, f"Holding times, temperatures and preservation were met. {custody}")
    )


def _procedures(view: View) -> Answer:
    problems = _unfinished(view)
    problems += [f"{each.title}: {breach}" for each in _sources(view) for breach in each.standing.breaches]
    problems += [f"There is {breach}" for breach in advice(view.method, view.batch.runs)]
    if not _sources(view):
        return _unless(problems, Answer(OPEN, "No sample is reported."))
    qc = listed(each.sample.label for each in view.analyses if each.sample.type is not Type.SAMPLE)
    evidence = f"Each reported analysis meets the method's rules of order and frequency. QC run: {qc}."
    return _unless(problems, Answer(YES, evidence))


def _corrections(view: View) -> Answer:
    failed = [
        each for each in view.analyses if each.assessment.verdict != "pass" or each.assessment.over_range
    ]
    evidence = "No corrective action was called for."
    if failed:
        evidence = (
            f"Action was called for by {listed(each.title for each in failed)}; none is left unresolved."
        )
    return _unless(_unfinished(view), Answer(YES, evidence))


def _reporting(view: View) -> Answer:
    return Answer(OPEN, "That guideline covers the laboratory's whole submission, with its custody records.")


def _modified(view: View) -> list[str]:
    heated = [name for name, matrix in view.method.matrices.items() if matrix.heated_c]
    problems = list(view.method.modifications)
    problems += [
        f"The purge of {each.matrix} was heated" for each in view.samples.values() if each.matrix in heated
    ]
    return problems


def _unmodified(view: View) -> Answer:
    """The form that asks this counts a quadratic curve as a modification too."""
    curves = [curve for each in view.calibrations for curve in each.calibration.curves]
    problems = _modified(view)
    problems += [f"{each.analyte} has a quadratic curve" for each in curves if each.model == "quadratic"]
    evidence = "The method file departs from no published limit, detector or inlet."
    if not view.method.based_on:
        return _unless(problems, Answer(OPEN, "The method file extends no published method."))
    if missing := [name.lower() for name, value in column_and_trap(view) if not value]:
        evidence += f" The report must also state the {listed(missing)}, which the laboratory has not set."
    return _unless(problems, Answer(SO_FAR, evidence))


def _modifications_made(view: View) -> Answer:
    """The APH form asks this the other way round."""
    if problems := _modified(view):
        return Answer(Cell("Yes", "bad"), _unless(problems, Answer(NO, "")).evidence)
    if not view.method.based_on:
        return Answer(OPEN, "The method file extends no published method.")
    return Answer(
        Cell("No, as far as recorded", "good"),
        "The method file departs from no published limit, detector or range ion. "
        "That the samples came in passivated canisters is for the laboratory to confirm.",
    )


def _narrated(view: View) -> Answer:
    topics = narrative(view)
    count = sum(len(topics.get(title, ())) for title in ("Unresolved", "Nonconformances"))
    if count:
        return Answer(
            OPEN, f"The draft has {counted(count, 'entry', 'entries')}, for the laboratory to evaluate."
        )
    return Answer(SO_FAR, "The record shows no nonconformance. Any answer of No must still be explained.")


def _reporting_limits(view: View) -> Answer:
    problems, unset, compared = [], set(), 0
    for name, sample in view.samples.items():
        given = view.laboratory.required_rl.get(sample.matrix, {})
        required = {view.method.find_analyte(analyte): rl for analyte, rl in given.items()}
        for _, result in view.reported(name):
            if result.kind not in ("target", "range") or result.rl is None:
                continue
            compared += 1
            if result.analyte not in required:
                unset.add(result.analyte)
            elif exceeds(result.rl, limit := required[result.analyte]):
                problems.append(
                    f"{name}: the RL of {result.analyte} is {rounded(result.rl)}, above {limit:g}"
                )
    if not compared:
        return Answer(OPEN, "No sample is reported.")
    if unset:
        raised = [each.title for each in _sources(view) if each.assessment.dilution > 1]
        dilutions = (
            f"Dilution raised the RLs of {listed(raised)}." if raised else "No RL was raised by dilution."
        )
        evidence = (
            f"The laboratory has not set the required RL of {counted(len(unset), 'analyte')}. {dilutions}"
        )
        return _unless(problems, Answer(OPEN, evidence))
    return _unless(
        problems, Answer(YES, f"All {compared} RLs are at or below those that the laboratory set.")
    )


def _misses(analysis: Analysis) -> list[Check]:
    """Checks outside limits that apply: not the RSD of a fitted curve, nor the RPD of results near the RL."""
    calibration = analysis.assessment.calibration
    fitted = {(c.analyte, c.detector) for c in calibration.curves if c.model != "mean"} if calibration else ()
    return [
        check
        for check in analysis.assessment.checks
        if (check.verdict == "fail" or (check.verdict == "advisory" and analysis.assessment.notes))
        and check.check != "ion_ratio"
        and not (check.check == "rsd" and (check.analyte, check.detector) in fitted)
    ]


def _behind_results(view: View) -> list[Analysis]:
    """All that is reportable or unresolved, and each failure that no later injection has made good."""
    standing = [each for each in view.analyses if each.reportable or each.sample.name in view.unresolved]
    latest = {(each.sample.parent, each.sample.type): each for each in view.of_type(*FROM_PARENT)}
    standing += [each for each in latest.values() if not each.is_void]
    sources = {each.seq for each in _sources(view)}
    controls: dict[str, Analysis] = {}  # by matrix: a high LCS may be excused, but it still missed
    for each in view.analyses:
        if each.sample.type in (Type.LCS, Type.LCSD):
            controls[each.sample.matrix] = each
        elif each.seq in sources and each.sample.matrix in controls:
            standing.append(controls[each.sample.matrix])
    inherited = [c.completed_by for c in view.calibrations if c.source is not view and c.completed_by]
    return [*inherited, *{each.seq: each for each in standing}.values()]


def _standards_met(view: View) -> Answer:
    counting = _behind_results(view)
    problems = [f"{each.title}: {describe(check)}" for each in counting for check in _misses(each)]
    problems += [
        f"{each.title}: {each.assessment.reason}"
        for each in counting
        if each.assessment.verdict == "fail" and not _misses(each)
    ]
    if not _sources(view):
        return _unless(problems, Answer(OPEN, "No sample is reported."))
    verdicts = [c.verdict for each in counting for c in each.assessment.checks if c.check != "mean_rf"]
    evidence = (
        f"{verdicts.count('pass')} checks behind the reported results were passed, and none was missed."
    )
    if superseded := [each.title for each in view.analyses if each.assessment.verdict == "fail"]:
        evidence += f" No reported result rests on what failed: {listed(superseded)}."
    if unknown := verdicts.count("not-evaluable"):
        return _unless(problems, Answer(SO_FAR, f"{evidence} Another {unknown} could not be evaluated."))
    return _unless(problems, Answer(YES, evidence))


def _complete(view: View) -> Answer:
    analytes, problems = view.method.reported, []
    for name in view.samples:
        given = {result.analyte for _, result in view.reported(name)}
        if missing := [each for each in analytes if each not in given]:
            problems.append(f"{name} has no result for {listed(missing) if given else 'any analyte'}")
    if not view.samples:
        return Answer(OPEN, "No sample is reported.")
    evidence = f"Every sample has a result for each of the method file's {len(analytes)} analytes."
    if view.method.modifications:
        return _unless(problems, Answer(OPEN, f"{evidence} That file is modified, so check its list."))
    return _unless(problems, Answer(YES, evidence))


FORMS: dict[str, tuple[tuple[str, str, Callable[[View], Answer]], ...]] = {
    "massdep-cam": (
        ("A", "Did the samples arrive as their custody records say, preserved, and run in time?", _receipt),
        ("B", "Were the method and its QC requirements followed?", _procedures),
        ("C", "Was the required corrective action taken for each nonconformance?", _corrections),
        ("D", "Does the report meet the reporting guideline, CAM VII A?", _reporting),
        ("E", "Was the method run with no significant modification?", _unmodified),
        ("F", "Does the narrative identify and evaluate each nonconformance?", _narrated),
        ("G", "Are the RLs no higher than the protocol's?", _reporting_limits),
        ("H", "Was every QC performance standard met?", _standards_met),
        ("I", "Is the protocol's whole analyte list reported?", _complete),
    ),
    "massdep-aph": (
        ("1", "Was all the QA and QC that the method requires carried out?", _procedures),
        ("2", "Did that QA and QC meet its acceptance standards?", _standards_met),
        ("3", "Was the method significantly modified, in the sense of its 11.1.2?", _modifications_made),
    ),
}
