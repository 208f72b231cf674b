"""Anybody's run log against a method's order rules."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ...formats.tables import Row
from ...methods.schema import Method, spelling
from ...model.results import Assessment, Check, Run, Verdict
from ..rules.record import StoredCalibration
from ..rules.standing import standings
from .columns import INJECTED_AT, SAMPLE_COLUMNS
from .worklist import THIS_PC, Locale, read_samples, with_parents

_READ = ("name", "type", "level", "matrix", "parent", "field_qc", "collected", "received", "preserved")
COLUMNS = {
    **{column: SAMPLE_COLUMNS[column] for column in _READ},
    "injected_at": [*INJECTED_AT, "time", "date time", "date", "timestamp"],
    "verdict": ["qc", "qc result", "pass fail", "outcome", "status"],
    "opens": [],
    "tune": [],  # the tune's own verdict, where it shares an injection that failed
}
VERDICTS: dict[str, Verdict] = {
    **dict.fromkeys(("", "pass", "passed", "p", "ok", "accept", "accepted"), "pass"),
    **dict.fromkeys(("fail", "failed", "f", "reject", "rejected"), "fail"),
    **dict.fromkeys(("aborted", "abort"), "aborted"),
}


@dataclass(frozen=True)
class Violation:
    name: str
    clause: str
    message: str
    seq: int  # which injection, counted in order of time, since a rerun keeps its name


def read_run_log(path: Path | str, method: Method, locale: Locale = THIS_PC) -> list[Run]:
    """In the order of injection, whatever the order of the rows."""
    table = locale.read(path, COLUMNS, ["name", "type", "injected_at"])
    rows = []
    for row, sample in with_parents(read_samples(table, method, is_run_log=True)):
        at = row.time("injected_at")
        if at is None or not row.has_time_of_day("injected_at"):
            row.problem("injected_at", "needs the date and the time of day")
        else:
            rows.append((at, sample, _assessment(row)))
    table.raise_problems()
    if rows[0][0] > rows[-1][0]:
        rows.reverse()  # newest first, so equal times are in reverse too
    rows.sort(key=lambda each: each[0])
    return [Run(seq, sample, at, assessment=verdict) for seq, (at, sample, verdict) in enumerate(rows, 1)]


def _assessment(row: Row) -> Assessment:
    tuned = "pass" if _verdict(row, "tune") == "pass" else "fail"
    checks = (Check("tune", "", None, None, None, tuned, ""),) if row.text("tune") else ()
    return Assessment(_verdict(row, "verdict"), checks=checks, opens=row.flag("opens") is not False)


def _verdict(row: Row, column: str) -> Verdict:
    word = spelling(row.text(column))
    if word not in VERDICTS:
        row.problem(column, f"{row.text(column)!r} is not pass, fail or aborted")
    return VERDICTS.get(word, "pass")


def audit(method: Method, runs: Sequence[Run]) -> list[Violation]:
    """Samples that stand before any calibration in the log are taken to have a valid earlier one."""
    assumed = {method.calibration_of(matrix): StoredCalibration() for matrix in method.matrices}
    standing = standings(method, runs, assumed)
    return [
        Violation(run.sample.name, breach.clause, breach.message, run.seq)
        for run in runs
        for breach in standing[run.seq].breaches
    ]
