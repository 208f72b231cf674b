"""The QC summaries: each check with its value, limits and clause."""

from collections.abc import Sequence

from ...model.results import Check, Result
from ...model.samples import BLANKS, Type
from ...processing.assessing.judging import FACTS, WORDS
from ..document import Block, Cell, Section, Text, table, titled
from ..view import ANALYTES, Analysis, View
from ..wording import concentration, limits, minutes, rounded, unit_text
from . import receipt
from .calibration import IN_CURVE_TABLE
from .common import KEY, check_cell, on_detector, word_cell
from .pivots import Checked, by_analyte, by_run

SPIKES = {
    Type.DLC: "Detection limit check",
    Type.LCS: "Laboratory control sample",
    Type.LCSD: "Laboratory control sample duplicate",
    Type.MS: "Matrix spike",
    Type.MSD: "Matrix spike duplicate",
}
WITHHELD = Cell("not reportable", "quiet")


class _Unshown:
    """Hands out each check once, so that whatever no table has asked for can be listed at the end."""

    def __init__(self, analyses: Sequence[Analysis]) -> None:
        self._checks = {each.seq: list(each.assessment.checks) for each in analyses}

    def take(
        self, analyses: Sequence[Analysis], name: str, analytes: Sequence[str] | None = None
    ) -> list[Checked]:
        taken = []
        for each in analyses:
            left, wanted = self._checks[each.seq], []
            for check in left:
                if check.check == name and (analytes is None or check.analyte in analytes):
                    wanted.append(check)
            self._checks[each.seq] = [check for check in left if check not in wanted] if wanted else left
            taken.append((each, wanted))
        return taken

    def left(self, analysis: Analysis) -> list[Check]:
        elsewhere = set(receipt.CHECKS) | (IN_CURVE_TABLE if analysis.assessment.calibration else set())
        return [check for check in self._checks[analysis.seq] if check.check not in elsewhere]


def section(view: View) -> Section:
    method, every, unshown = view.method, view.analyses, _Unshown(view.analyses)
    ccvs, icvs = view.of_type(Type.CCV), view.of_type(Type.ICV)
    monitored = [each for each in every if each.sample.type is not Type.ICV]
    surrogates = unshown.take(monitored, "recovery", method.having("surrogate"))
    blocks = [
        *by_analyte(method, _tune_title(view), unshown.take(every, "tune")),
        *by_analyte(method, "Performance check: response ratios", unshown.take(every, "response_ratio")),
        *by_analyte(method, "Resolution: valley, % of peak height", unshown.take(every, "resolution")),
        *by_analyte(method, "Second-source verification: recovery, %", unshown.take(icvs, "recovery")),
        *by_analyte(method, "Continuing calibration: difference, %", unshown.take(ccvs, "percent_diff")),
        *by_analyte(
            method, "Continuing calibration: relative response factors", unshown.take(ccvs, "min_rrf")
        ),
        *by_analyte(
            method, "Retention: shift from the window's centre, min", unshown.take(every, "retention")
        ),
        *_blanks(view, unshown),
        *(block for each in view.of_type(*SPIKES) for block in _spike(view, each, unshown)),
        *(block for each in view.of_type(Type.DUP) for block in _duplicate(view, each, unshown)),
        *by_run(method, "Surrogates: recovery, %", surrogates),
        *by_run(
            method, "Internal standards: area, % of the day's standard's", unshown.take(every, "is_area")
        ),
        *by_run(method, "Internal standards: retention shift, min", unshown.take(every, "is_retention")),
        *_others(view, unshown),
    ]
    return Section("Quality control", [Text(KEY, "quiet"), *blocks] if blocks else [])


def _tune_title(view: View) -> str:
    tune = view.method.tune
    if tune is None:
        return "Tune"
    others = [f"{ion.mz} of {ion.of}" for ion in tune.ions if ion.of != tune.base_peak]
    return f"Tune, {tune.compound}: % of m/z {tune.base_peak}" + (f" ({', '.join(others)})" if others else "")


def _blanks(view: View, unshown: _Unshown) -> list[Block]:
    figures = view.laboratory.significant_figures

    def cell(analysis: Analysis, check: Check | None) -> Cell:
        result = _results(analysis).get(check.analyte if check else "")
        if check is None or result is None or (check.verdict != "pass" and not result.detected):
            return check_cell(check)
        return check_cell(
            check, f"{concentration(result, figures)} {result.qualifiers.replace('U', '')}".strip()
        )

    blocks: list[Block] = []
    for name, matrix in view.method.matrices.items():
        blanks = [each for each in view.of_type(*BLANKS) if each.sample.matrix == name]
        title = f"Blanks, {name}: {unit_text(matrix.unit)}"
        blocks += by_analyte(view.method, title, unshown.take(blanks, "blank"), cell)
    rows = [
        [
            each.title,
            result.analyte,
            minutes(result.rt_s),
            f"{concentration(result, 2)} {unit_text(result.unit)}",
        ]
        for each in view.of_type(*BLANKS)
        for result in each.results("tic")
    ]
    titles = ["Blank", "Compound", ">Time, min", ">Estimate"]
    return blocks + (
        [titled("Blanks: tentatively identified compounds", table(titles, rows))] if rows else []
    )


def _results(analysis: Analysis) -> dict[str, Result]:
    return {result.analyte: result for result in analysis.results(*ANALYTES)}


def parent_of(view: View, analysis: Analysis) -> Analysis | None:
    """The analysis that a duplicate or matrix spike was compared with."""
    parent = view.context(analysis).parent if analysis.sample.parent else None
    return next((each for each in view.analyses if parent and each.seq == parent.seq), None)


def _amount(view: View, analysis: Analysis | None, analyte: str, *, spiked: bool = False) -> Cell:
    """A spike's recovery is worked out even below the RL, so there its number is shown."""
    result = _results(analysis).get(analyte) if analysis else None
    if analysis is None or result is None:
        return Cell("")
    if analysis.is_void or (analysis.sample.type is Type.SAMPLE and not analysis.reportable):
        return WITHHELD
    figures = view.laboratory.significant_figures
    text = rounded(result.value or 0.0, figures) if spiked else concentration(result, figures)
    return Cell(f"{text} {''.join(each for each in result.qualifiers if each in 'JEM')}".strip())


def _title(kind: str, view: View, analysis: Analysis, parent: Analysis | None) -> str:
    of = f" of {parent.title if parent else analysis.sample.parent}" if analysis.sample.parent else ""
    unit = unit_text(view.method.matrices[analysis.sample.matrix].unit)
    return f"{kind} {analysis.title}{of}: {unit}"


def _judged(check: Check | None) -> list[str | Cell]:
    return [check_cell(check), limits(check), check.clause] if check else ["", "", ""]


def _spike(view: View, analysis: Analysis, unshown: _Unshown) -> list[Block]:
    [(_, recoveries)] = unshown.take([analysis], "recovery")
    [(_, differences)] = unshown.take([analysis], "rpd", [check.analyte for check in recoveries])
    rpds, results = {check.analyte: check for check in differences}, _results(analysis)
    parent = parent_of(view, analysis)
    rows = [
        [
            check.analyte,
            _amount(view, parent, check.analyte),
            rounded(results[check.analyte].added or 0.0, view.laboratory.significant_figures),
            _amount(view, analysis, check.analyte, spiked=True),
            *_judged(check),
            *_judged(rpds.get(check.analyte)),
        ]
        for check in recoveries
    ]
    titles = [
        "Analyte",
        ">Sample",
        ">Added",
        ">Found",
        ">Recovery, %",
        ">Limits",
        ">Clause",
        ">RPD",
        ">Limit",
        ">Clause",
    ]
    title = _title(SPIKES[analysis.sample.type], view, analysis, parent)
    return [titled(title, table(titles, rows, sparse=True))] if rows else []


def _duplicate(view: View, analysis: Analysis, unshown: _Unshown) -> list[Block]:
    analytes = [result.analyte for result in analysis.results("target", "range")]
    [(_, differences)] = unshown.take([analysis], "rpd", analytes)
    rpds, parent = {check.analyte: check for check in differences}, parent_of(view, analysis)
    rows = [
        [name, _amount(view, parent, name), _amount(view, analysis, name), *_judged(rpds.get(name))]
        for name in analytes
    ]
    titles = ["Analyte", ">Sample", ">Duplicate", ">RPD", ">Limit", ">Clause"]
    return (
        [titled(_title("Duplicate", view, analysis, parent), table(titles, rows, sparse=True))]
        if rows
        else []
    )


def _others(view: View, unshown: _Unshown) -> list[Block]:
    rows = [
        [
            each.title,
            on_detector(view.method, check.analyte, check.detector),
            FACTS.get(check.check) or WORDS.get(check.check, check.check.replace("_", " ")).rstrip(","),
            "" if check.check in FACTS else check_cell(check),
            limits(check),
            word_cell(check.verdict),
            check.clause,
        ]
        for each in view.analyses
        for check in unshown.left(each)
    ]
    titles = ["Injection", "Analyte", "Check", ">Value", ">Limits", "Verdict", ">Clause"]
    return [titled("Other checks", table(titles, rows, sparse=True))] if rows else []
