"""The first page: whether the data is good, and what was found."""

from collections.abc import Sequence

from ...sequencer.steering import LIVE
from ..document import Block, Cell, Section, Text, facts, table
from ..view import View
from ..wording import concentration, counted, listed, stopped, unit_text, when

SHOWN = 4  # detections named for each sample


def section(view: View, warnings: Sequence[str]) -> Section:
    blocks: list[Block] = [Text(warning, "bad") for warning in warnings]
    blocks += [_verdict(view), facts(_particulars(view))]
    if view.samples:
        titles = ["Sample", "Matrix", "Results", ">Run", ">Detected", "Highest results"]
        blocks.append(table(titles, [_row(view, name) for name in view.samples], sparse=True))
    return Section("Summary", blocks)


def standing_of(view: View, name: str) -> Cell:
    sources = [analysis for analysis, _ in view.reported(name)]
    if sources:
        plain = all(each.standing.reportable == "yes" for each in sources)
        return Cell("reportable") if plain else Cell("qualified", "warn")
    if any(each.standing.provisional for each in view.families.get(name, ())):
        return Cell("awaiting QC", "warn")
    return Cell("not reportable" if name in view.families else "not analysed", "bad")


def _verdict(view: View) -> Text:
    standings = [standing_of(view, name).text for name in view.samples]
    good, qualified = sum(bool(view.reported(name)) for name in view.samples), standings.count("qualified")
    sentences = ["There are no field samples in this batch."]
    if view.samples:
        sentences = [f"Reportable: {good} of {counted(len(view.samples), 'sample')}."]
    if qualified:
        sentences.append(f"Of those, {qualified} must be read with the narrative.")
    if view.status in LIVE:
        sentences.append(f"The batch is still {view.status}, so this report is provisional.")
    elif view.status != "finished":
        reason = view.batch.ended.reason if view.batch.ended else "its controller is not running"
        sentences.append(
            stopped(f"The batch {'is' if view.status == 'held' else 'was'} {view.status}: {reason}")
        )
    if failed := [name for name in view.unresolved if name not in view.samples]:
        sentences.append(f"QC left unresolved: {listed(failed)}.")
    if view.method.modifications:
        sentences.append("The method was modified; see the narrative.")
    in_order = view.status == "finished" and not view.unresolved
    doubtful = qualified or view.method.modifications or view.status in LIVE
    tone = "bad" if not in_order and view.status not in LIVE else "warn" if doubtful else "good"
    return Text(" ".join(sentences), tone)


def _particulars(view: View) -> list[tuple[str, str]]:
    method, opened = view.method, view.batch.opened
    times = [analysis.run.injected_at for analysis in view.analyses]
    verdicts = [analysis.assessment.verdict for analysis in view.analyses]
    outcomes = {"pass": "passed", "fail": "failed", "aborted": "aborted"}
    tally = [f"{verdicts.count(verdict)} {word}" for verdict, word in outcomes.items() if verdict in verdicts]
    edits = sum(len(analysis.run.edits) for analysis in view.analyses)
    return [
        ("Method", method.report.citation or method.title),
        ("Bench", opened.bench if opened.capabilities else "acquired elsewhere, and processed here"),
        ("Analysed", f"{when(min(times))} to {when(max(times))}" if times else ""),
        ("Injections", ", ".join(tally) or "none"),
        ("Manual changes", str(edits or "none")),
    ]


def _row(view: View, name: str) -> list[str | Cell]:
    chosen = view.reported(name)
    results = [result for _, result in chosen if result.kind in ("target", "range")]
    found = sorted((each for each in results if each.detected), key=lambda each: -(each.value or 0.0))
    figures = view.laboratory.significant_figures
    highest = "; ".join(
        f"{each.analyte} {concentration(each, figures)}"
        + (f" [{each.qualifiers}]" if each.qualifiers else "")
        for each in found[:SHOWN]
    )
    return [
        Cell(name, "strong"),
        view.samples[name].matrix,
        standing_of(view, name),
        ", ".join(map(str, sorted({analysis.seq for analysis, _ in chosen}))),
        f"{len(found)} of {len(results)}" if chosen else "",
        f"{unit_text(found[0].unit)}: {highest}" if found else "",
    ]
