"""Retention windows from replicate standards."""

from collections.abc import Sequence
from statistics import fmean, stdev

from ...methods.schema import Method
from ...model.errors import InputError
from ...model.results import Run
from .replicates import check_runs, rules_for, span_h, too_few
from .table import Cell, Study

COLUMNS = ("compound", "detector", "n", "mean rt (min)", "SD (min)", "window (± min)", "basis")
NO_SCATTER_MIN = 1e-9


def retention_windows(method: Method, runs: Sequence[Run]) -> Study:
    """Each compound's window is so many standard deviations of its time, and no less than the floor."""
    rules = rules_for(method, method.studies.windows, "windows")
    check_runs(runs, 2)
    times = _times_min(method, runs)
    if not any(times.values()):
        raise InputError("These runs have no retention times of the method's compounds")
    spreads = {key: stdev(each) for key, each in times.items() if len(each) > 1}

    rows: list[tuple[Cell, ...]] = []
    for (name, detector), each in times.items():
        if (name, detector) not in spreads:
            rows.append(
                (name, detector, len(each), fmean(each) if each else None, None, None, "too few peaks")
            )
            continue
        spread, basis = spreads[name, detector], f"{rules.deviations:g} SD"
        scattered = [key for key, sd in spreads.items() if key[1] == detector and sd > NO_SCATTER_MIN]
        if spread <= NO_SCATTER_MIN and scattered:
            neighbour = min(scattered, key=lambda key: abs(fmean(times[key]) - fmean(each)))
            spread, basis = spreads[neighbour], f"{basis} of {neighbour[0]}"
        if rules.deviations * spread < rules.floor_min:
            basis = "floor"
        window_min = max(rules.deviations * spread, rules.floor_min)
        rows.append((name, detector, len(each), fmean(each), spreads[name, detector], window_min, basis))

    shortfalls = too_few(runs, rules.injections, "injections")
    if span_h(runs) < rules.over_h:
        shortfalls.append(
            f"The injections span {span_h(runs):.1f} h, not {rules.over_h:g} h: windows may be too narrow."
        )
    needed = min(rules.injections, len(runs))
    if lacking := dict.fromkeys(name for (name, _), each in times.items() if len(each) < needed):
        shortfalls.append(f"Not found in enough injections: {', '.join(lacking)}.")
    advice = "To use a window, set the compound's window_min in the laboratory's method file."
    return Study(
        "Retention windows", COLUMNS, tuple(rows), not shortfalls, (*shortfalls, advice), rules.clause
    )


def _times_min(method: Method, runs: Sequence[Run]) -> dict[tuple[str, str], list[float]]:
    """The times of what each vial was known to hold: a peak in a fuel only resembles a marker."""
    times: dict[tuple[str, str], list[float]] = {}
    for run in runs:
        seen = {(each.analyte, each.detector): each.rt_s for each in run.measurement.responses}
        held = method.contents(run.sample)
        for name, compound in method.compounds.items():
            for detector in compound.detectors if name in held else ():
                rt_s = seen.get((name, detector))
                times.setdefault((name, detector), []).extend([] if rt_s is None else [rt_s / 60])
    return times
