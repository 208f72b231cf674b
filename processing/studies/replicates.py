"""What the studies take from a set of runs, and what they refuse."""

from collections.abc import Sequence
from typing import TypeVar

from ...methods.schema import Method
from ...model.errors import InputError
from ...model.results import Result, Run

Rules = TypeVar("Rules")


def rules_for(method: Method, rules: Rules | None, key: str) -> Rules:
    if rules is None:
        raise InputError(f"{method.name} has no such study; a method file can add it as [studies.{key}]")
    return rules


def check_runs(runs: Sequence[Run], least: int) -> None:
    """A run that failed its QC stays in: leaving it out would flatter the study."""
    if len(runs) < least:
        raise InputError(
            f"This study needs at least {least} run{'s' * (least > 1)}, and was given {len(runs)}"
        )
    problems = []
    seen = set()
    for run in runs:
        if run.assessment is None or run.verdict == "aborted":
            problems.append(f"{named(run)} did not finish")
        elif run.assessment.no_signal:
            problems.append(f"{named(run)} has no signal")
        if (run.batch, run.seq) in seen:
            problems.append(f"{named(run)} is given twice")
        seen.add((run.batch, run.seq))
    if len(matrices := sorted({run.sample.matrix for run in runs})) > 1:
        problems.append(f"A study is of one matrix, but these runs are of {' and '.join(matrices)}")
    if problems:
        raise InputError(*problems)


def named(run: Run) -> str:
    return f"Run {run.seq}{f' of {run.batch}' if run.batch else ''} ({run.sample.name})"


def results_by_analyte(runs: Sequence[Run]) -> dict[str, list[Result]]:
    """Each target's and range's result in every run, in the order of the report."""
    table: dict[str, list[Result]] = {}
    for run in runs:
        results = run.assessment.results if run.assessment else ()
        if not results:
            raise InputError(f"{named(run)} has no concentrations: it is a standard, or had no calibration")
        for result in results:
            if result.kind in ("target", "range"):
                table.setdefault(result.analyte, []).append(result)
    if partial := [name for name, results in table.items() if len(results) < len(runs)]:
        raise InputError(f"Not every run has a result for {', '.join(partial)}")
    return table


def too_few(runs: Sequence[Run], needed: int, what: str = "replicates") -> list[str]:
    return [f"The method asks for {needed} {what}; there are {len(runs)}."] if len(runs) < needed else []


def span_h(runs: Sequence[Run]) -> float:
    times = [run.injected_at.timestamp() for run in runs]
    return (max(times) - min(times)) / 3600
