"""Whether a laboratory, or its substitute trap or column, can do the method."""

from collections.abc import Sequence
from itertools import combinations
from statistics import fmean

from ...methods.limits import Bounds
from ...methods.schema import Method
from ...model.errors import InputError
from ...model.results import Run
from ...model.samples import BLANKS
from ..assessing.judging import rpd
from .arithmetic import rsd_pct
from .detection import detection_limits
from .replicates import check_runs, named, results_by_analyte, rules_for, too_few
from .table import Cell, Study, all_of, verdict

CAPABILITY_COLUMNS = (
    "analyte",
    "n",
    "mean",
    "unit",
    "mean recovery (%)",
    "RSD (%)",
    "mean blank / RL",
    "verdict",
)
EQUIVALENCE_COLUMNS = ("analyte", "unit", "required", "substitute", "RPD", "limit", "verdict")


def capability(method: Method, runs: Sequence[Run]) -> Study:
    """The initial demonstration, from replicate spikes or check standards and any blanks among the runs.

    A method that asks for nothing but detection limits gets those.
    """
    if method.studies.capability is None and method.studies.mdl:
        return detection_limits(method, runs)
    rules = rules_for(method, method.studies.capability, "capability")
    blanks = [run for run in runs if run.sample.type in BLANKS]
    spikes = [run for run in runs if run.sample.type not in BLANKS]
    check_runs(spikes, 2)
    check_runs(runs, 2)
    recoveries = [_recoveries(method, run) for run in spikes]
    backgrounds = _backgrounds(blanks) if rules.background_rl else {}

    rows: list[tuple[Cell, ...]] = []
    outcomes = []
    for name in dict.fromkeys(name for each in recoveries for name in each):
        values = [each.get(name, 0.0) for each in recoveries]
        scatter, background = rsd_pct(values), backgrounds.get(name)
        passed = rules.recovery_pct.holds(fmean(values))
        passed &= scatter is not None and Bounds(high=rules.max_rsd_pct).holds(scatter)
        if rules.background_rl and background is not None:
            passed &= rules.background_rl.holds(background)
        rows.append(
            (
                name,
                len(values),
                *_mean_found(spikes, name),
                fmean(values),
                scatter,
                background,
                verdict(passed),
            )
        )
        outcomes.append(passed)

    shortfalls = too_few(spikes, rules.replicates)
    notes = [
        f"The mean recovery must be {rules.recovery_pct} %, and the RSD at most {rules.max_rsd_pct:g} %."
    ]
    if backgrounds:
        shortfalls += too_few(blanks, rules.replicates, "blanks")
        notes.append(f"The blanks' mean must be {rules.background_rl} times the RL.")
    return Study(
        "Initial demonstration of capability",
        CAPABILITY_COLUMNS,
        tuple(rows),
        all_of([*outcomes, not shortfalls]),
        (*shortfalls, *notes),
        rules.clause,
    )


def _recoveries(method: Method, run: Run) -> dict[str, float]:
    """A spike has results beside what was added; a standard has only its checks."""
    if run.sample.parent:
        raise InputError(f"{named(run)} is made from a field sample, not from a clean matrix")
    results, checks = (run.assessment.results, run.assessment.checks) if run.assessment else ((), ())
    analytes = {*method.having("target"), *method.ranges, *method.sums}
    found = {
        r.analyte: 100 * (r.value or 0.0) / r.added for r in results if r.added and r.analyte in analytes
    }
    if not results:
        origins = {"recovery": 0.0, "percent_diff": 100.0}
        for check in checks:
            if check.check in origins and check.analyte in analytes:
                found[check.analyte] = 0.0 if check.value is None else origins[check.check] + check.value
    if not any(found.values()):
        raise InputError(f"{named(run)} has no recoveries: the study needs spikes or check standards")
    return found


def _mean_found(spikes: Sequence[Run], name: str) -> tuple[float | None, str]:
    """The mean concentration and its unit, where every replicate has one."""
    results = [r for run in spikes if run.assessment for r in run.assessment.results if r.analyte == name]
    if len(results) != len(spikes):
        return None, ""
    return fmean(each.value or 0.0 for each in results), results[0].unit


def _backgrounds(blanks: Sequence[Run]) -> dict[str, float]:
    return {
        name: fmean((each.value or 0.0) / each.rl for each in results if each.rl)
        for name, results in results_by_analyte(blanks).items()
        if any(each.rl for each in results)
    }


def equivalence(method: Method, required: Sequence[Run], substitute: Sequence[Run]) -> Study:
    """One gasoline standard, run as a sample on the required trap or column and on its substitute."""
    rules = rules_for(method, method.studies.equivalence, "equivalence")
    check_runs(required, 1)
    check_runs(substitute, 1)
    check_runs([*required, *substitute], 2)
    table = results_by_analyte([*required, *substitute])

    rows: list[tuple[Cell, ...]] = []
    outcomes, absent = [], []
    for name, results in table.items():
        values = [each.value or 0.0 for each in results]
        first, second = fmean(values[: len(required)]), fmean(values[len(required) :])
        limit = rules.analytes.get(name, rules.max_rpd)
        difference = passed = None
        if any(each.detected for each in results):
            difference = rpd(first, second)
            passed = difference is not None and Bounds(high=limit).holds(difference)
            outcomes.append(passed)
        else:
            absent.append(name)
        rows.append((name, results[0].unit, first, second, difference, limit, verdict(passed)))

    swapped = _swapped(method, required[0], substitute[0])
    notes = [f"{one} and {other} have changed places." for one, other in swapped]
    if absent:
        notes.append(f"Below the RL on both, so not compared: {', '.join(absent)}.")
    passed = False if swapped else all_of(outcomes)
    return Study(
        "Trap or column equivalence", EQUIVALENCE_COLUMNS, tuple(rows), passed, tuple(notes), rules.clause
    )


def _swapped(method: Method, one: Run, other: Run) -> list[tuple[str, str]]:
    """Pairs of compounds that elute in one order in one run, and clearly in the other order in the other."""

    def times_s(run: Run) -> dict[str, float]:
        responses = run.measurement.responses
        return {
            each.analyte: each.rt_s for each in responses if each.rt_s and each.analyte in method.compounds
        }

    before, after = times_s(one), times_s(other)
    clear_s = 60 * method.cycle.run_min / 1000
    swapped = []
    for first, second in combinations([name for name in before if name in after], 2):
        gaps_s = before[second] - before[first], after[second] - after[first]
        if min(gaps_s) < -clear_s and max(gaps_s) > clear_s:
            swapped.append((first, second))
    return swapped
