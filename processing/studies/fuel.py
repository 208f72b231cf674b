"""How much of a reference fuel lies inside the range, and over what span the range is linear."""

from collections.abc import Sequence
from statistics import fmean

from ...methods.limits import exceeds
from ...methods.schema import Method
from ...model.errors import InputError
from ...model.results import Result, Run
from .arithmetic import rsd_pct
from .replicates import check_runs, results_by_analyte, rules_for, too_few
from .table import Cell, Study, all_of, verdict

FRACTION_COLUMNS = ("range", "unit", "n", "fuel by weight", "mean found", "RSD (%)", "in range (%)")
LINEAR_COLUMNS = (
    "sample",
    "unit",
    "fuel by weight",
    "expected",
    "found",
    "recovery (%)",
    "limits",
    "verdict",
)
# A solution within this factor of the RL shows how the method does at the RL.
NEAR_RL = 2.0


def fuel_fraction(method: Method, runs: Sequence[Run], fuel: float) -> Study:
    """From replicates of one solution, run as samples. `fuel` is its concentration by weight."""
    rules = rules_for(method, method.studies.fuel_fraction, "fuel_fraction")
    check_runs(runs, 1)
    _check_positive([fuel], "The fuel's concentration")
    results = _range_results(method, runs)
    values = [each.value or 0.0 for each in results]
    share_pct = 100 * fmean(values) / fuel
    first = results[0]
    shortfalls = too_few(runs, rules.replicates)
    if not all(each.detected for each in results):
        shortfalls.append("A replicate is below the RL: use a stronger solution.")
    if exceeds(share_pct, 100):
        shortfalls.append(
            f"More was found than was weighed out: is the fuel's concentration in {first.unit}?"
        )
    notes = []
    if first.rl and share_pct > 0:
        at_rl = 100 * first.rl / share_pct
        notes.append(f"The RL, {first.rl:g} {first.unit}, is {at_rl:.4g} {first.unit} of this fuel.")
    row = (first.analyte, first.unit, len(values), fuel, fmean(values), rsd_pct(values), share_pct)
    title = f"Share of the reference fuel in {first.analyte}"
    return Study(title, FRACTION_COLUMNS, (row,), not shortfalls, (*shortfalls, *notes), rules.clause)


def linear_range(method: Method, runs: Sequence[Run], fuels: Sequence[float], fraction_pct: float) -> Study:
    """From a dilution series run as samples. `fuels` are the runs' concentrations by weight."""
    rules = rules_for(method, method.studies.linear_range, "linear_range")
    check_runs(runs, 2)
    if len(fuels) != len(runs):
        raise InputError(f"There are {len(runs)} runs but {len(fuels)} concentrations")
    _check_positive(fuels, "Each concentration")
    if not 0 < fraction_pct <= 100:
        raise InputError(f"The fuel's share must be above 0 and at most 100 %, not {fraction_pct:g}")
    results = _range_results(method, runs)
    rl, unit = results[0].rl or 0.0, results[0].unit

    rows: list[tuple[Cell, ...]] = []
    at_rl, top, broken = [], None, False
    for fuel, run, result in sorted(zip(fuels, runs, results, strict=True), key=lambda each: each[0]):
        expected = fuel * fraction_pct / 100
        recovery = 100 * (result.value or 0.0) / expected
        head = (run.sample.name, unit, fuel, expected, result.value, recovery)
        if exceeds(rl / NEAR_RL, expected):
            rows.append((*head, "below the RL", verdict(None)))
            continue
        near_rl = not exceeds(expected, NEAR_RL * rl)
        bounds = rules.recovery_at_rl_pct if near_rl else rules.recovery_pct
        passed = bounds.holds(recovery)
        rows.append((*head, str(bounds), verdict(passed)))
        if near_rl:
            at_rl.append(passed)
        else:
            # The range ends at the first failure, whatever happens to pass above it.
            broken |= not passed
            top = top if broken else expected

    notes = [] if at_rl else [f"No solution is within a factor of {NEAR_RL:g} of the RL, {rl:g} {unit}."]
    notes.append(f"Linear up to {top:g} {unit}." if top else "No solution above the RL shows a linear range.")
    if top and not broken:
        notes.append("The strongest solution passed, so the range may reach further.")
    passed = all_of([all_of(at_rl), top is not None])
    return Study(
        f"Linear range of {results[0].analyte}",
        LINEAR_COLUMNS,
        tuple(rows),
        passed,
        tuple(notes),
        rules.clause,
    )


def _range_results(method: Method, runs: Sequence[Run]) -> list[Result]:
    names = [each.part_of or name for name, each in method.ranges.items() if each.fuel]
    table = results_by_analyte(runs)
    if not names or names[0] not in table:
        raise InputError("These runs have no result for a fuel's range")
    return table[names[0]]


def _check_positive(numbers: Sequence[float], what: str) -> None:
    for number in numbers:
        if not 0 < number < float("inf"):
            raise InputError(f"{what} must be above zero, not {number:g}")
