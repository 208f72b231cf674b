"""The batch as plain tables, unrounded. The CSV files, the workbook and the JSON are all made from these."""

from dataclasses import dataclass, fields
from datetime import datetime

from ..model.results import Assessment
from ..model.samples import Sample, Type
from .view import ANALYTES, Analysis, View
from .wording import concentration, rounded

Value = str | int | float | bool | datetime | None

RUN_LOG = (
    "seq", "name", "type", "level", "position", "injected_at", "dilution", "verdict", "reportable", "reason",
    "matrix", "parent", "field_qc", "collected", "received", "preserved", "opens", "tune",
)  # fmt: skip
RESULTS = (
    "seq", "name", "analyte", "cas", "value", "unit", "rl", "detected", "qualifiers",
    "detector", "ppbv", "reportable", "reported", "kind",
)  # fmt: skip
QC = ("seq", "name", "check", "analyte", "value", "low", "high", "verdict", "clause", "detector")


@dataclass(frozen=True)
class Sheet:
    header: tuple[str, ...]
    rows: list[tuple[Value, ...]]


def sheets(view: View) -> dict[str, Sheet]:
    """By name. Each row says whether it is simulated, so that the mark survives any copy and paste."""
    tables = {
        "runlog": (RUN_LOG, [_log_row(analysis) for analysis in view.analyses]),
        "results": (RESULTS, [row for analysis in view.analyses for row in _result_rows(view, analysis)]),
        "qc": (QC, [row for analysis in view.analyses for row in _check_rows(analysis)]),
    }
    return {
        name: Sheet((*header, "simulated"), [(*row, view.simulated) for row in rows])
        for name, (header, rows) in tables.items()
    }


def local(at: datetime | None) -> datetime | None:
    return at.astimezone() if at else None


def _log_row(analysis: Analysis) -> tuple[Value, ...]:
    sample, assessment, standing = analysis.sample, analysis.assessment, analysis.standing
    return (
        analysis.seq,
        sample.name,
        sample.label,
        sample.level,
        sample.position,
        local(analysis.run.injected_at),
        assessment.dilution,
        assessment.verdict,
        standing.reportable,
        standing.reason,
        sample.matrix,
        sample.parent,
        sample.field_qc,
        local(sample.collected),
        local(sample.received),
        sample.preserved,
        assessment.opens if Type.CCV in sample.types else None,
        _tune_verdict(assessment),
    )


def _tune_verdict(assessment: Assessment) -> str | None:
    """Tells which half of a TUNE+CCV failed."""
    verdicts = {check.verdict for check in assessment.checks if check.check == "tune"}
    return "fail" if "fail" in verdicts else "pass" if "pass" in verdicts else None


def _result_rows(view: View, analysis: Analysis) -> list[tuple[Value, ...]]:
    return [
        (
            analysis.seq,
            analysis.sample.name,
            result.analyte,
            result.cas,
            result.value,
            result.unit,
            result.rl,
            result.detected,
            result.qualifiers,
            result.detector,
            result.ppbv,
            analysis.standing.reportable,
            view.is_reported(analysis, result),
            result.kind,
        )
        for result in analysis.results(*ANALYTES)
    ]


def _check_rows(analysis: Analysis) -> list[tuple[Value, ...]]:
    return [
        (
            analysis.seq,
            analysis.sample.name,
            check.check,
            check.analyte,
            check.value,
            check.low,
            check.high,
            check.verdict,
            check.clause,
            check.detector,
        )
        for check in analysis.assessment.checks
    ]


def reported_sheet(view: View) -> Sheet:
    """What the report prints: one rounded result for each sample and analyte."""
    figures = view.laboratory.significant_figures
    rows: list[tuple[Value, ...]] = []
    for name in view.samples:
        if not view.reported(name):
            rows.append((name, *[None] * 8, view.unresolved.get(name, "no results"), view.simulated))
        for analysis, result in view.reported(name):
            shown = concentration(result, figures)
            rl = float(rounded(result.rl, figures)) if result.rl else None
            about = analysis.seq, analysis.assessment.dilution, analysis.standing.reason, view.simulated
            value = float(shown) if result.detected else shown
            rows.append((name, result.analyte, result.cas, value, result.qualifiers, rl, result.unit, *about))
    header = "name analyte cas result qualifiers rl unit seq dilution note simulated"
    return Sheet(tuple(header.split()), rows)


def sample_sheet(view: View) -> Sheet:
    """The worklist as it was understood, with its other columns."""
    samples = view.batch.samples
    known = [each.name for each in fields(Sample) if each.name not in ("extra", "also")]
    others = list(dict.fromkeys(header for sample in samples for header in sample.extra))
    rows = []
    for sample in samples:
        times = {"collected": local(sample.collected), "received": local(sample.received)}
        values = {**vars(sample), **times, "type": sample.label}
        rows.append((*(values[name] for name in known), *map(sample.extra.get, others), view.simulated))
    return Sheet((*known, *others, "simulated"), rows)
