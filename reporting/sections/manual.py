"""Manual work, on the record: who, why and when, with the numbers and the peak before and after."""

from ...model.results import Assessment, Edit, Response
from ...model.samples import Type
from ...processing.scans import Scans
from ...sequencer.events import Assessed
from ..charts import calibration_curve, close_ups
from ..document import Block, Figures, Section, Text, facts, table, titled
from ..drawing import Drawing
from ..history import Change, changes
from ..view import Analysis, View
from ..wording import concentration, minutes, plain, rounded, run_numbers, unit_text, when
from .common import on_detector
from .signals import Drawable, integrated_ions, readable, trace_of, trace_title

DEEDS = {
    "redraw": "{analyte} was redrawn",
    "assign": "a peak was assigned to {analyte}",
    "reject": "the peak of {analyte} was rejected",
    "exclude": "{analyte} was excluded from the ranges",
    "interference": "interference with {analyte} was declared",
    "drop-level": "level {level} was dropped from the calibration",
}
MOST_ROWS = 40


def deed(edit: Edit, analysis: Analysis) -> str:
    return DEEDS[edit.kind].format(analyte=edit.analyte, level=analysis.sample.level)


def section(view: View) -> Section:
    return Section("Manual changes", [block for each in changes(view.log) for block in _change(view, each)])


def _change(view: View, change: Change) -> list[Block]:
    edit = change.edit
    analysis = next((each for each in view.analyses if each.seq == change.seq), None)
    if edit is None or analysis is None:
        return [
            titled("The inherited calibration was changed in its own batch", *_consequences(view, change))
        ]
    blocks: list[Block] = [facts([("By", edit.by), ("When", when(edit.at)), ("Reason", edit.reason)])]
    if analysis.seq in change.versions:
        blocks += _peaks(view, analysis, edit, *change.versions[analysis.seq])
    if edit.kind == "drop-level":
        blocks += _curves(view, change)
    return [titled(f"{analysis.title}: {deed(edit, analysis)}", *blocks), *_consequences(view, change)]


def _peaks(view: View, analysis: Analysis, edit: Edit, before: Assessed, after: Assessed) -> list[Block]:
    old, new = ({(r.analyte, r.detector): r for r in each.measurement.responses} for each in (before, after))
    changed = [key for key in {**old, **new} if _integration(old.get(key)) != _integration(new.get(key))]
    if not changed:
        return []
    signals = readable(view, analysis.seq)
    rows = [
        [
            on_detector(view.method, *key) if word == "before" else "",
            word,
            *_numbers(each.get(key), signals.get(key[1])),
        ]
        for key in changed
        for word, each in (("before", old), ("after", new))
    ]
    titles = ["", "", ">Apex, min", ">From, min", ">To, min", ">Scans", ">Baseline", ">Area"]
    analyte, detector = next((key for key in changed if key[0] == edit.analyte), changed[0])
    drawings = []
    if detector in signals:
        pair = old.get((analyte, detector)), new.get((analyte, detector))
        drawings = _pictures(view, edit, signals[detector], *pair)
    return [Figures(drawings), table(titles, rows, sparse=True)]


def _integration(response: Response | None) -> tuple[float, bool] | None:
    return (response.area, response.manual) if response else None


def _numbers(response: Response | None, signal: Drawable | None) -> list[str]:
    if response is None or response.peak is None:
        return ["", "", "", "", "", rounded(response.area, 5) if response else "no peak"]
    peak, scans = response.peak, ""
    if isinstance(signal, Scans):
        scans = f"{signal.nearest(peak.start_s) + 1} to {signal.nearest(peak.end_s) + 1}"
    return [
        minutes(response.rt_s),
        minutes(peak.start_s),
        minutes(peak.end_s),
        scans,
        f"{plain(peak.baseline_start)} to {plain(peak.baseline_end)}",
        rounded(response.area, 5) + " M" * response.manual,
    ]


def _pictures(
    view: View, edit: Edit, signal: Drawable, old: Response | None, new: Response | None
) -> list[Drawing]:
    either = old or new
    assert either is not None
    before, after = (each.peak if each else None for each in (old, new))
    ions = integrated_ions(view.method, either.analyte)
    limits_s = [time_s for peak in (before, after) if peak for time_s in (peak.start_s, peak.end_s)]
    if not limits_s:
        return []
    margin_s = min(max(limits_s) - min(limits_s), 60 * view.method.cycle.run_min / 40)
    name = f"{either.analyte}, {trace_title(either.detector, signal, ions)}"
    span_s = min(limits_s) - margin_s, max(limits_s) + margin_s
    left_out_s = edit.apex_s if edit.kind == "exclude" else None
    return close_ups(
        trace_of(signal, ions), span_s, {f"Before: {name}": before, f"After: {name}": after}, left_out_s
    )


def _curves(view: View, change: Change) -> list[Block]:
    """The curve that the dropped level changed most."""
    for before, after in change.versions.values():
        old, new = before.assessment.calibration, after.assessment.calibration
        pairs = [
            (one, other)
            for one in (old.curves if old else ())
            for other in (new.curves if new else ())
            if (one.analyte, one.detector) == (other.analyte, other.detector)
        ]
        if pairs:
            pair = max(pairs, key=lambda each: abs(each[0].rsd_pct - each[1].rsd_pct))
            unit = "concentration ratio" if view.method.having("internal") else unit_text(view.method.unit)
            drawings = [
                calibration_curve(f"{word}: {curve.analyte}", curve, unit, f"RSD {rounded(curve.rsd_pct)} %")
                for word, curve in zip(("Before", "After"), pair, strict=True)
            ]
            return [Figures(drawings)]
    return []


def _consequences(view: View, change: Change) -> list[Block]:
    """The edited run first and QC last: a standard's change moves every result, so the list has an end."""
    analyses = {each.seq: each for each in view.analyses}
    first = (Type.ICAL, Type.SAMPLE)
    order = sorted(change.versions, key=lambda s: (s != change.seq, analyses[s].sample.type not in first, s))
    rows: list[list[str]] = []
    for seq in order:
        old, new = (_stated(view, analyses[seq], each.assessment) for each in change.versions[seq])
        differing = [key for key in {**old, **new} if old.get(key) != new.get(key)]
        rows += [[analyses[seq].title, key, old.get(key, "none"), new.get(key, "none")] for key in differing]
    verdicts = [row for row in rows[MOST_ROWS:] if row[1] == "Verdict"]
    shown = rows[:MOST_ROWS] + verdicts
    note = f"Recomputed: {run_numbers(order)}." if order else ""
    if not rows:
        return [Text(f"{note} No verdict or rounded result changed.".strip(), "quiet")]
    if len(rows) > len(shown):
        note += f" Another {len(rows) - len(shown)} values changed; the journal keeps every version."
    return [table(["Injection", "What changed", ">Before", ">After"], shown), Text(note, "quiet")]


def _stated(view: View, analysis: Analysis, assessment: Assessment) -> dict[str, str]:
    """One version of a run as the report would print it."""
    method, figures = view.method, view.laboratory.significant_figures
    stated: dict[str, str] = {"Verdict": assessment.verdict}
    for result in assessment.results if analysis.reportable else ():
        if result.kind != "tic":
            name = f"{on_detector(method, result.analyte, result.detector)}, {unit_text(result.unit)}"
            stated[name] = f"{concentration(result, figures)} {result.qualifiers}".strip()
    for curve in assessment.calibration.curves if assessment.calibration else ():
        name = f"{on_detector(method, curve.analyte, curve.detector)}: curve"
        span = f"{plain(curve.rl)} to {plain(curve.top)}"
        stated[name] = f"RF {rounded(curve.mean_rf, 4)}, RSD {rounded(curve.rsd_pct)} %, {span}"
    for check in assessment.checks:
        if check.check in ("percent_diff", "recovery") and check.value is not None:
            what = "difference" if check.check == "percent_diff" else check.check
            stated[f"{on_detector(method, check.analyte, check.detector)}: {what}, %"] = rounded(check.value)
    return stated
