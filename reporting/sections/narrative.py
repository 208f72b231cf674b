"""A draft of the case narrative: everything that departed from the method, and what was done about it."""

from collections.abc import Iterable, Iterator

from ...model.samples import FROM_FIELD, Type
from ...processing.assessing.judging import WORDS, describe
from ...sequencer.rules.standing import advice, family
from ...sequencer.steering import LIVE
from ..document import Block, Bullets, Section, Text, titled
from ..view import ANALYTES, Analysis, View
from ..wording import counted, listed, plain, run_numbers, stopped, when
from .manual import deed

NAMED = 4  # more runs than this are cited by number alone


def section(view: View) -> Section:
    blocks: list[Block] = [
        Text(
            "A draft for the laboratory to review. Numbers in brackets are the method's clauses.",
            "quiet",
        )
    ]
    topics = narrative(view)
    if not any(title in topics for title in ("Unresolved", "Nonconformances")) and view.analyses:
        blocks.append(
            Text("No injection failed, and no nonconformance was found in what could be evaluated.")
        )
    blocks += [titled(title, Bullets(items)) for title, items in topics.items()]
    return Section("Narrative", blocks)


def narrative(view: View) -> dict[str, list[str]]:
    topics = {
        "Unresolved": (f"{name}: {why}" for name, why in view.unresolved.items()),
        "Nonconformances": _nonconformances(view),
        "Dilutions and blanks": [*_dilutions(view), *_blank_hits(view)],
        "Identification": _identification(view),
        "Not evaluated": [*_not_evaluated(view), *_without_holding_time(view)],
        "Method modifications": view.method.modifications,
        "Manual changes": _manual(view),
        "Events on the bench": _events(view),
    }
    written = {title: [stopped(item) for item in items] for title, items in topics.items()}
    return {title: items for title, items in written.items() if items}


def _cited(analyses: list[Analysis]) -> str:
    if len(analyses) <= NAMED:
        return listed(each.title for each in analyses)
    return run_numbers(each.seq for each in analyses).capitalize()


def _grouped(statements: Iterable[tuple[Analysis, str]]) -> Iterator[str]:
    """One sentence for all the runs of which the same is said."""
    groups: dict[str, list[Analysis]] = {}
    for analysis, text in statements:
        groups.setdefault(text, []).append(analysis)
    return (f"{_cited(analyses)}: {text}" for text, analyses in groups.items())


def _nonconformances(view: View) -> list[str]:
    statements = [
        (each, f"{stopped(each.standing.reason)} {_outcome(view, each)}".strip())
        for each in view.analyses
        if each.standing.reason
    ]
    inherited = [
        f"The calibration of batch {each.source.batch.name}: {note}"
        for each in view.calibrations
        if each.source is not view and each.completed_by
        for note in each.completed_by.assessment.notes
    ]
    missing = [] if view.status in LIVE else advice(view.method, view.batch.runs)
    return [*_grouped(statements), *inherited, *(f"There is {breach}" for breach in missing)]


def _outcome(view: View, analysis: Analysis) -> str:
    if analysis.sample.type not in FROM_FIELD:
        return "" if analysis.reportable else _sequel(view, analysis)
    if analysis.standing.provisional:
        return "Not reportable until that QC has passed."
    sources = {each.seq for each, _ in view.reported(family(analysis.run))}
    if analysis.reportable:
        others = sources - {analysis.seq}
        return f"See also {run_numbers(others)}." if others else "Reported with this qualification."
    if sources:
        return "Not reported; another analysis is reported instead, as the results show."
    return "Not reported."


def _sequel(view: View, failed: Analysis) -> str:
    """What followed a QC injection that did not pass."""
    kind = failed.sample.type
    for later in view.analyses[view.analyses.index(failed) + 1 :]:
        passed = "passed" if later.assessment.verdict == "pass" else "did not pass"
        if later.assessment.calibration:
            return f"The next initial calibration, completed by run {later.seq}, {passed}."
        if kind is not Type.ICAL and (later.sample.type, later.sample.matrix) == (kind, failed.sample.matrix):
            return f"The next {kind}, run {later.seq}, {passed}."
    return "It has not been repeated."


def _dilutions(view: View) -> Iterator[str]:
    for name in view.samples:
        chosen = view.reported(name)
        sources = {each.seq: each for each, _ in chosen}
        for seq, source in sources.items():
            if source.assessment.dilution > 1.05:  # more than a metered volume scatters
                served = [result.analyte for each, result in chosen if each.seq == seq]
                what = listed(served) if len(sources) > 1 else "every analyte"
                factor = plain(source.assessment.dilution, 3)
                yield f"{name}: run {seq}, at a dilution of {factor} with RLs to match, gives {what}"


def _blank_hits(view: View) -> Iterator[str]:
    return _grouped(
        (each, f"{listed(hits)} also detected in the method blank, and qualified B")
        for each in view.of_type(Type.SAMPLE)
        if each.reportable and (hits := [r.analyte for r in each.results(*ANALYTES) if "B" in r.qualifiers])
    )


def _identification(view: View) -> Iterator[str]:
    yield from _grouped(
        (each, f"a peak at the right time was not identified by its ions: {describe(check)}")
        for each in view.analyses
        for check in each.checks("ion_ratio").values()
    )
    search = view.method.library_search
    tentative = [name for name in view.samples if any(r.kind == "tic" for _, r in view.reported(name))]
    if search and tentative:
        basis = "Their names are the library's best matches, and an isomer may be the true compound"
        if not search.library:
            basis = "No spectral library was set, so they could not be searched for"
        yield (
            f"Compounds other than targets are reported in {counted(len(tentative), 'sample')}. {basis}. "
            f"Their spectra need a specialist's review ({search.clause})"
        )


def _not_evaluated(view: View) -> Iterator[str]:
    def statement(name: str, analysis: Analysis) -> str:
        checks = [each for each in analysis.checks(name).values() if each.verdict == "not-evaluable"]
        if name == "holding_time":
            start = view.method.matrices[analysis.sample.matrix].holding_from
            return f"the holding time, for want of the time {start} ({checks[0].clause})"
        subjects = (
            listed(each.analyte for each in checks) if len(checks) <= NAMED else f"{len(checks)} analytes"
        )
        words = WORDS.get(name, name.replace("_", " ")).rstrip(",")
        return f"{words}{' for ' + subjects if subjects else ''} ({checks[0].clause})"

    return _grouped(
        (each, statement(name, each))
        for each in view.analyses
        for name in dict.fromkeys(c.check for c in each.assessment.checks if c.verdict == "not-evaluable")
    )


def _without_holding_time(view: View) -> Iterator[str]:
    for matrix in dict.fromkeys(sample.matrix for sample in view.samples.values()):
        if not view.method.matrices[matrix].holding_days:
            yield f"The method file sets no holding time for {matrix}, so none was checked"


def _manual(view: View) -> Iterator[str]:
    for analysis in view.analyses:
        for edit in analysis.run.edits:
            done = f"{deed(edit, analysis)} by {edit.by}, {when(edit.at)}"
            yield f"{analysis.title}: {done}. Reason: {edit.reason}"
    for source in dict.fromkeys(each.source for each in view.calibrations if each.source is not view):
        if edited := [each for each in source.of_type(Type.ICAL, Type.ICV) if each.run.edits]:
            yield f"The report of batch {source.batch.name} shows changes to its {_cited(edited)}"


def _events(view: View) -> Iterator[str]:
    yield from (f"{when(at)}: {text}" for at, text in view.batch.notes)
    for problem in view.batch.ended.unsafe if view.batch.ended else ():
        yield f"The bench could not be made safe: {problem}"
