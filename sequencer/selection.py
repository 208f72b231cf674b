"""Picking finished runs out of the journal, for studies."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase

from ..acquisition.journal import Journal
from ..methods.schema import Method
from ..model.errors import InputError
from ..model.results import Calibration, Run
from .analysis import context_in
from .batch import Batch
from .log import BatchLog
from .rules.standing import Standing


@dataclass(frozen=True)
class Selection:
    runs: Sequence[Run]  # in the order of injection
    batches: Mapping[str, Batch]

    @property
    def method(self) -> Method:
        return self.batches[self.runs[-1].batch].method

    def standing(self, run: Run) -> Standing:
        return self.batches[run.batch].standings()[run.seq]

    def calibration(self) -> Calibration:
        """The one in force for the last run."""
        run, batch = self.runs[-1], self.batches[self.runs[-1].batch]
        calibration = context_in(batch, run, batch.runs).calibration
        if calibration is None:
            raise InputError(f"{run.sample.name} of batch {batch.name} ran without a calibration")
        return calibration


def select(journal: Journal, patterns: Sequence[str], *, everywhere: bool) -> Selection:
    """A pattern is a name with wildcards, a type, or `#seq`; `BATCH:` may stand before it.

    Without that it looks in the latest batch or, `everywhere`, in all of the same method and source, so
    that simulated runs never mix with real ones.
    """
    latest = BatchLog(journal).batch
    alike = journal.batches(**{"method.name": latest.method.name, "source": latest.opened.source})
    batches, found = {latest.name: latest}, {}
    for pattern in patterns:
        number, colon, rest = pattern.partition(":")
        if colon and number.isdecimal():
            names, wanted = [BatchLog(journal, number).batch.name], rest
        else:
            names, wanted = alike if everywhere else [latest.name], pattern
        batches |= {name: BatchLog(journal, name).batch for name in names if name not in batches}
        runs = [run for name in names for run in batches[name].runs if _matches(run, wanted)]
        if not runs:
            where = f"batch {names[0]}" if len(names) == 1 else f"any batch of {latest.method.name}"
            raise InputError(f"no finished run matches {pattern!r} in {where}")
        found |= {(run.batch, run.seq): run for run in runs}
    return Selection(sorted(found.values(), key=lambda run: run.injected_at), batches)


def _matches(run: Run, pattern: str) -> bool:
    named = pattern in (run.sample.name, f"#{run.seq}") or fnmatchcase(run.sample.name, pattern)
    return run.verdict in ("pass", "fail") and (named or pattern.upper() in run.sample.types)
