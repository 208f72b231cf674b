"""Method detection limits, from low spikes or from the noise of solvent blanks."""

from collections.abc import Sequence
from statistics import fmean, stdev

from ...methods.schema import Method
from ...methods.studies import Mdl
from ...model.errors import InputError
from ...model.results import Calibration, Result, Run
from .arithmetic import mdl, noise_limits
from .replicates import check_runs, results_by_analyte, rules_for, too_few
from .table import Cell, Study, all_of, verdict

MDL_COLUMNS = ("analyte", "unit", "n", "spike", "mean", "recovery (%)", "SD", "MDL", "RL", "verdict")
NOISE_COLUMNS = ("analyte", "detector", "unit", "n", "mean area", "SD", "CF", "LOQ", "MDL", "RL")


def detection_limits(method: Method, runs: Sequence[Run], spike: float | None = None) -> Study:
    """From replicate low spikes. `spike`, in the results' unit, is for any amount but the method's own."""
    rules = rules_for(method, method.studies.mdl, "mdl")
    check_runs(runs, 2)
    if spike is not None and not spike > 0:
        raise InputError(f"The spike must be above zero, not {spike:g}")
    table = results_by_analyte(runs)
    if spike is None and any(results[0].added for results in table.values()):
        table = {name: results for name, results in table.items() if any(each.added for each in results)}

    rows, outcomes, notes = [], [], []
    for results in table.values():
        row, passed, note = _limit(rules, results, spike)
        rows.append((*row, verdict(passed)))
        outcomes.append(passed)
        notes += filter(None, [note])
    shortfalls = too_few(runs, rules.replicates)
    days = {run.injected_at.astimezone().date() for run in runs}
    period_days = (max(days) - min(days)).days + 1
    if period_days < rules.over_days:
        shortfalls.append(
            f"The replicates must be spread over {rules.over_days:g} days; these cover {period_days}."
        )
    criteria = [f"The MDL is Student's t at {rules.confidence_pct:g} % times the standard deviation."]
    if rules.of_rl:
        criteria.append(f"It must be {rules.of_rl} times the RL.")
    if rules.recovery_pct:
        criteria.append(f"The mean recovery must be {rules.recovery_pct} %.")
    passed = all_of([*outcomes, not shortfalls])
    return Study(
        "Method detection limits",
        MDL_COLUMNS,
        tuple(rows),
        passed,
        (*shortfalls, *notes, *criteria),
        rules.clause,
    )


def _limit(
    rules: Mdl, results: Sequence[Result], spike: float | None
) -> tuple[tuple[Cell, ...], bool | None, str]:
    first = results[0]
    values = [each.value for each in results if each.value]
    added = [each.added for each in results if each.added]
    spike = spike or (fmean(added) if len(added) == len(results) else None)
    rl = min((each.rl for each in results if each.rl), default=None)
    head = (first.analyte, first.unit, len(values), spike)
    if len(values) < len(results):
        note = f"{first.analyte} was not found in every replicate: repeat with a higher spike."
        return (*head, None, None, None, None, rl), False, note
    recovery = 100 * fmean(values) / spike if spike else None
    if not stdev(values):
        note = f"{first.analyte} is the same in every replicate, which gives no MDL."
        return (*head, fmean(values), recovery, 0.0, None, rl), None, note

    limit, note = mdl(values, rules.confidence_pct), ""
    outcomes: list[bool | None] = [True]
    if rules.of_rl:
        outcomes.append(rules.of_rl.holds(limit / rl) if rl else None)
    if rules.recovery_pct:
        outcomes.append(None if recovery is None else rules.recovery_pct.holds(recovery))
        note = f"{first.analyte}: give the spike's concentration, to judge its recovery." * (recovery is None)
    return (*head, fmean(values), recovery, stdev(values), limit, rl), all_of(outcomes), note


def blank_noise(method: Method, runs: Sequence[Run], calibration: Calibration) -> Study:
    """From the scatter of the areas in replicate solvent blanks, as analysed."""
    rules = rules_for(method, method.studies.blank_noise, "blank_noise")
    check_runs(runs, 2)
    rows: list[tuple[Cell, ...]] = []
    silent = []
    for curve in calibration.curves:
        entry = method.ranges.get(curve.analyte) or method.compounds.get(curve.analyte)
        if entry is None or curve.analyte in method.having("surrogate"):
            continue
        if entry.internal_standard:
            raise InputError(
                f"This study needs an external calibration; {curve.analyte} has an internal standard"
            )
        areas = [_area(run, curve.analyte, curve.detector) for run in runs]
        factor = 1 / curve.mean_rf
        limits = noise_limits(areas, factor, rules.loq_deviations, rules.loq_per_mdl)
        if not stdev(areas):
            silent.append(curve.analyte)
            limits = None, None
        head = (curve.analyte, curve.detector, method.unit, len(areas))
        rows.append((*head, fmean(areas), stdev(areas), factor, *limits, curve.rl))

    shortfalls = too_few(runs, rules.replicates, "blanks")
    notes = [
        f"The LOQ is {rules.loq_deviations:g} SD times the CF; the MDL is the LOQ over {rules.loq_per_mdl:g}."
    ]
    if silent:
        notes.append(
            f"No area was recorded for {', '.join(silent)}: redraw them in each blank, or use spikes."
        )
    passed = False if shortfalls else None
    return Study(
        "Limits from blank noise", NOISE_COLUMNS, tuple(rows), passed, (*shortfalls, *notes), rules.clause
    )


def _area(run: Run, analyte: str, detector: str) -> float:
    responses = run.measurement.responses
    return next(
        (each.area for each in responses if (each.analyte, each.detector) == (analyte, detector)), 0.0
    )
