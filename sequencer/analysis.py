"""From a run's stored signal to its verdict, the first time and after an edit."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

from .. import __version__
from ..formats.msp import read_msp
from ..methods.schema import Method
from ..model.results import Assessment, Context, Run
from ..model.signals import Signal, Spectrum
from ..processing.assessing import assess
from ..processing.measuring import measure_run
from . import events as ev
from .batch import Batch
from .log import BatchLog
from .rules.context import context_of


def analyse(method: Method, run: Run, context: Context, signals: Mapping[str, Signal] | None) -> Run:
    """Without `signals`, the run's areas stand as they are."""
    if signals is not None:
        measurement = measure_run(method, run.sample, signals, context, run.edits, library_of(method))
        run = replace(run, measurement=measurement)
    return replace(run, assessment=assess(method, run, context))


def context_in(batch: Batch, run: Run, runs: Sequence[Run]) -> Context:
    return context_of(batch.method, run, runs, batch.stored, whole_log=batch.opened.capabilities is None)


def assessed(log: BatchLog, run: Run) -> ev.Assessed:
    assert run.assessment is not None
    return ev.Assessed(
        run.seq, run.measurement, run.assessment, __version__, seal=log.journal.head("blocks")[1]
    )


def aborted(log: BatchLog, seq: int, reason: str, *, doubt: bool) -> ev.Assessed:
    """`doubt` says that the bench must prove itself with a blank before the next sample."""
    return assessed(
        log, replace(log.batch.runs[seq - 1], assessment=Assessment("aborted", reason, no_signal=doubt))
    )


def cut_short(log: BatchLog, reason: str) -> list[ev.Assessed]:
    """The end of every run that is still without a verdict when its batch ends."""
    return [aborted(log, run.seq, reason, doubt=False) for run in log.batch.runs if run.assessment is None]


def reanalyse(log: BatchLog, runs: Sequence[Run], *, first_time: bool = False) -> list[Run]:
    """Every run analysed again, in order. A signal is integrated anew only if its guides have changed."""
    batch, new = log.batch, list(runs)
    due = [run for run in runs if first_time or run.verdict in ("pass", "fail")]
    # A duplicate that ran before its parent can be judged only once the parent has been.
    for run in [*due, *(run for run in due if run.sample.parent)]:
        run, old = new[run.seq - 1], batch.runs[run.seq - 1]
        context = context_in(batch, run, new)
        changed = run.assessment is None or run.edits != old.edits
        changed = changed or _guides(context) != _guides(context_in(batch, old, batch.runs))
        signals = log.signals(run.seq) if changed and batch.channels.get(run.seq) else None
        new[run.seq - 1] = analyse(batch.method, run, context, signals)
    return new


def _guides(context: Context) -> list[object]:
    return [run and run.measurement for run in (context.reference, context.markers, context.baseline)]


def library_of(method: Method) -> Sequence[Spectrum]:
    path = method.library_search.library if method.library_search else ""
    return _library(path, Path(path).stat().st_mtime_ns if Path(path).is_file() else 0) if path else ()


@lru_cache(maxsize=1)
def _library(path: str, _modified: int) -> Sequence[Spectrum]:
    return read_msp(path)
