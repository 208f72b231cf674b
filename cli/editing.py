"""Manual work: each change needs a name and a reason, and makes a new version."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

from . import options
from .printing import say

RunName = Annotated[str, Argument(metavar="RUN", help="Its number in the run log, or its name.")]
Analyte = Annotated[str, Argument(metavar="ANALYTE", help="A name, alias or CAS number.")]
By = Annotated[str, Option("--by", metavar="NAME", help="The analyst.")]
Reason = Annotated[str, Option("--reason", metavar="TEXT", help="Printed in the report.")]
Detector = Annotated[str, Option(help="Default: the one that quantifies it.")]
Minutes = Annotated[float, Option(metavar="MIN")]
Level = Annotated[float | None, Option(metavar="SIGNAL", help="Default: the signal there.")]


def redraw(
    run: RunName,
    analyte: Analyte,
    start: Minutes,
    end: Minutes,
    by: By,
    reason: Reason,
    data: options.DataFolder,
    baseline_start: Level = None,
    baseline_end: Level = None,
    detector: Detector = "",
    batch: options.BatchName = None,
) -> None:
    """Give a peak or a range new limits and a new baseline."""
    limits = {
        "start_s": 60 * start,
        "end_s": 60 * end,
        "baseline_start": baseline_start,
        "baseline_end": baseline_end,
    }
    _edit(data, batch, run, "redraw", by, reason, analyte, detector.lower(), **limits)


def assign(
    run: RunName,
    analyte: Analyte,
    at: Minutes,
    by: By,
    reason: Reason,
    data: options.DataFolder,
    detector: Detector = "",
    batch: options.BatchName = None,
) -> None:
    """Say that the peak at this time is the analyte."""
    _edit(data, batch, run, "assign", by, reason, analyte, detector.lower(), apex_s=60 * at)


def reject(
    run: RunName,
    analyte: Analyte,
    by: By,
    reason: Reason,
    data: options.DataFolder,
    detector: Detector = "",
    batch: options.BatchName = None,
) -> None:
    """Say that the analyte has no peak."""
    _edit(data, batch, run, "reject", by, reason, analyte, detector.lower())


def exclude(
    run: RunName,
    compound: Annotated[str, Argument(help="What the peak has been identified as.")],
    at: Minutes,
    by: By,
    reason: Reason,
    data: options.DataFolder,
    batch: options.BatchName = None,
) -> None:
    """Take a non-petroleum compound out of the ranges."""
    _edit(data, batch, run, "exclude", by, reason, compound, apex_s=60 * at)


def interference(
    run: RunName,
    analyte: Analyte,
    by: By,
    reason: Reason,
    data: options.DataFolder,
    batch: options.BatchName = None,
) -> None:
    """Excuse a surrogate or internal standard for obvious interference."""
    _edit(data, batch, run, "interference", by, reason, analyte)


def drop_level(
    run: RunName, by: By, reason: Reason, data: options.DataFolder, batch: options.BatchName = None
) -> None:
    """Drop the standard at one end of a calibration."""
    _edit(data, batch, run, "drop-level", by, reason)


def _edit(data: Path, batch: str | None, run: str, *what: Any, **details: Any) -> None:
    from ..acquisition.journal import Journal
    from ..model.results import Edit
    from ..sequencer.log import BatchLog
    from ..sequencer.review import apply_edit, find_run
    from .attending import write_folder

    with Journal(data) as journal:
        log = BatchLog(journal, batch)
        before = {seq: len(versions) for seq, versions in log.batch.versions.items()}
        changed = apply_edit(log, find_run(log, run).seq, Edit(*what, **details))
        for each in log.batch.runs:
            versions = log.batch.versions.get(each.seq, [])
            if len(versions) > before.get(each.seq, len(versions)):
                say(f"{each.seq:>3}  {each.sample.name}: version {len(versions)}, {each.verdict}")
        folders = [write_folder(each) for each in changed]
    say("\n".join(str(folder) for folder, _ in folders))
    raise Exit(0 if all(written for _, written in folders) else 1)


COMMANDS = (redraw, assign, reject, exclude, interference, drop_level)
