"""Each initial calibration that the batch made or used: its factors, its verdict and its curves."""

from ...methods.schema import Method
from ...model.results import Curve
from ...model.samples import Type
from ..charts import calibration_curve
from ..document import Block, Cell, Figures, Section, Table, Text, facts, table, titled
from ..drawing import Drawing
from ..view import Analysis, Calibrated, View
from ..wording import limits, listed, plain, rounded, run_numbers, unit_text, when
from .common import KEY, check_cell, on_detector
from .pivots import by_analyte

IN_CURVE_TABLE = {"mean_rf", "rsd", "min_rrf"}


def section(view: View) -> Section:
    blocks = [block for each in view.calibrations for block in _calibration(view, each)]
    return Section("Initial calibration", blocks)


def _calibration(view: View, calibrated: Calibrated) -> list[Block]:
    method, last, curves = view.method, calibrated.completed_by, calibrated.calibration.curves
    inherited = calibrated.source is not view
    title = f"Calibration for {calibrated.matrix}"
    title += f", from batch {calibrated.source.batch.name}" if inherited else ""
    title += f", completed by run {last.seq}" if last else ""
    blocks: list[Block] = [facts(_particulars(calibrated))]
    if curves:
        basis = "area" if not method.having("internal") else "area ratio"
        per = unit_text(method.unit) if basis == "area" else "concentration ratio"
        blocks += [
            _factors(method, curves, last),
            Text(
                f"RF is {basis} over {per}, lowest standard first. RL and top are as analysed.  {KEY}",
                "quiet",
            ),
        ]
    found: list[Block] = [titled(title, *blocks)]
    if drawings := [_plot(method, curve) for curve in curves if _has_several_levels(curve)]:
        found.append(Figures(drawings))
    if inherited and last:
        later = [each for each in calibrated.source.of_type(Type.ICV) if each.seq > last.seq]
        verified = [(each, list(each.checks("recovery").values())) for each in later if each.reportable]
        found += by_analyte(
            method,
            f"Its second-source verification, in batch {calibrated.source.batch.name}: recovery, %",
            verified[:1],
        )
    return found


def _standards(calibrated: Calibrated, last: Analysis) -> list[Analysis]:
    others = calibrated.source.context(last).standards or ()
    seqs = {last.seq, *(run.seq for run in others)}
    return [each for each in calibrated.source.analyses if each.seq in seqs]


def _particulars(calibrated: Calibrated) -> list[tuple[str, str]]:
    last = calibrated.completed_by
    if last is None:
        return []
    standards = _standards(calibrated, last)
    span = f"{when(standards[0].run.injected_at)} to {when(last.run.injected_at)}"
    return [
        ("Standards", f"{run_numbers(each.seq for each in standards)}, {span}"),
        ("Levels dropped", listed(map(str, calibrated.calibration.dropped_levels))),
        ("Verdict", "pass" if last.assessment.verdict == "pass" else f"FAIL: {last.assessment.reason}"),
        ("Clauses", listed(c.clause for c in last.assessment.checks if c.check in IN_CURVE_TABLE)),
    ]


def _factors(method: Method, curves: tuple[Curve, ...], last: Analysis | None) -> Table:
    count = max(len(curve.points) for curve in curves)
    scatter, lowest = (last.checks("rsd"), last.checks("min_rrf")) if last else ({}, {})
    rows = []
    for curve in curves:
        key = curve.analyte, curve.detector
        factors = [Cell(rounded(y / x), "quiet") for x, y in curve.points]
        rsd, least = scatter.get(key), lowest.get(key)
        rows.append(
            [
                on_detector(method, *key),
                *factors,
                *[""] * (count - len(factors)),
                rounded(curve.mean_rf, 4),
                check_cell(rsd) if rsd else rounded(curve.rsd_pct),
                limits(rsd) if rsd else "",
                check_cell(least, plain(least.low)) if least else "",
                "" if curve.model == "mean" else f"{curve.model}, r {curve.r:.4f}",
                *(
                    ("", "")
                    if curve.analyte in method.having("surrogate", "component")
                    else (plain(curve.rl), plain(curve.top))
                ),
            ]
        )
    titles = [
        "Analyte",
        *(f">RF {n}" for n in range(1, count + 1)),
        ">Mean RF",
        ">RSD, %",
        ">Limit",
        ">Min RF",
    ]
    return table([*titles, "Curve", ">RL", ">Top"], rows, sparse=True)


def _has_several_levels(curve: Curve) -> bool:
    amounts = [amount for amount, _ in curve.points]
    return max(amounts) > 1.2 * min(amounts)


def _plot(method: Method, curve: Curve) -> Drawing:
    x_title = "concentration ratio" if method.having("internal") else unit_text(method.unit)
    remark = f"RSD {rounded(curve.rsd_pct)} %" if curve.model == "mean" else f"{curve.model}, r {curve.r:.4f}"
    return calibration_curve(on_detector(method, curve.analyte, curve.detector), curve, x_title, remark)
