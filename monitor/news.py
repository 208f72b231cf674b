"""The journal's events, told in a chemist's words. The same event always gives the same news."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from ..acquisition.journal import Entry, Journal
from ..model.results import Run
from ..model.samples import Type
from ..sequencer import events as ev
from ..sequencer.batch import Batch
from ..sequencer.log import BatchLog
from ..sequencer.rules.standing import Standing
from ..sequencer.steering import overview

PAGE = 200  # events read at a time


@dataclass(frozen=True)
class News:
    kind: str
    text: str
    to_do: tuple[str, ...] = ()
    seq: int | None = None


@dataclass(frozen=True)
class Happening:
    """One event. `batch` stands as it did just after it, until the next one is read."""

    id: int
    at: datetime
    batch: Batch
    news: News | None
    results: tuple[dict[str, Any], ...] = ()  # of the runs whose numbers or standing it changed


class _Past(BatchLog):
    """A batch that moves on only when it is handed the next event."""

    def refresh(self) -> bool:
        return False

    def take(self, entry: Entry) -> ev.Event:
        event = ev.decode(entry)
        if entry.id > self.last_id:
            self.batch.apply(event, entry.at)
            self.last_id = entry.id
        return event


class Newsreader:
    """Reads on from an event. Working out `results` costs more, so it is asked for."""

    def __init__(self, journal: Journal, after: int, *, results: bool = False) -> None:
        self.last_id = after
        self._journal = journal
        self._results = results
        self._past: _Past | None = None

    def read(self) -> Iterator[Happening]:
        while entries := self._journal.entries(after=self.last_id, limit=PAGE):
            for entry in entries:
                happening = self._happening(entry)
                self.last_id = entry.id
                yield happening

    def _happening(self, entry: Entry) -> Happening:
        log = self._just_before(entry)
        compare = self._results and entry.kind not in ("doing", "noted")
        before = log.batch.standings() if compare else {}
        event = log.take(entry)
        results = tuple(_changed_results(log.batch, event, before)) if compare else ()
        return Happening(entry.id, entry.at, log.batch, _news(log, event), results)

    def _just_before(self, entry: Entry) -> _Past:
        if self._past is None or self._past.batch.name != entry.batch:
            self._past = _Past(self._journal, entry.batch)
            for earlier in self._journal.entries(entry.batch):
                if earlier.id < entry.id:
                    self._past.take(earlier)
        return self._past


def _news(log: BatchLog, event: ev.Event) -> News | None:
    batch = log.batch
    match event:
        case ev.Opened():
            return News("opened", f"A batch of {len(batch.samples)} by {batch.method.name} was opened.")
        case ev.Controlled():
            return News("running", "A controller has taken up the batch.")
        case ev.Loaded(_, added) if added:
            return News("added", f"Added: {', '.join(sample.name for sample in added)}.")
        case ev.Injected(seq):
            return News("injected", f"{_named(batch.runs[seq - 1])} was injected.", seq=seq)
        case ev.Assessed(seq):
            return _verdict(batch, batch.runs[seq - 1])
        case ev.Edited(seq, edit):
            what = f"{edit.kind} {edit.analyte}".strip()
            return News(
                "edited", f"{_named(batch.runs[seq - 1])}: {what}, by {edit.by}: {edit.reason}", seq=seq
            )
        case ev.Paused(paused):
            return News("paused", "Paused on request.") if paused else News("running", "Resumed on request.")
        case ev.Noted(text):
            return News("noted", text)
        case ev.Ended():
            return ending(log)
    return None


def _named(run: Run) -> str:
    return f"{run.sample.name} ({run.sample.label}, run {run.seq})"


def _verdict(batch: Batch, run: Run) -> News:
    assert run.assessment is not None
    reason = run.assessment.reason
    if len(batch.versions[run.seq]) > 1:
        return News("reassessed", f"{_named(run)} was assessed again: {run.verdict}.", seq=run.seq)
    if run.verdict == "pass":
        return News("passed", f"{_named(run)} passed.", seq=run.seq)
    if run.verdict == "aborted":
        return News("aborted", f"{_named(run)} was aborted: {reason}", seq=run.seq)
    action = "reanalyses it" if run.sample.type is Type.SAMPLE else "takes the method's corrective action"
    to_do = (
        f"Nothing yet. Sparge {action} where the method and the tray allow. "
        "Another alert follows when the batch is held or ends."
    )
    return News("failed", f"{_named(run)} failed: {reason}", (to_do,), run.seq)


def ending(log: BatchLog) -> News:
    """For a batch that has ended, or whose controller has died."""
    view = overview(log)
    tally = f"{view.reportable} of {view.samples} samples are reportable."
    if view.status == "finished":
        return News("finished", f"The batch has finished. {tally}", view.to_do)
    if view.status == "waiting":
        return News("waiting", "The leak check is done, and the batch waits for its canisters.", view.to_do)
    if view.status == "interrupted":
        return News("interrupted", f"The controller stopped without ending the batch. {tally}", view.to_do)
    return News(view.status, f"The batch is {view.status}: {view.reason.rstrip('.')}. {tally}", view.to_do)


def _changed_results(batch: Batch, event: ev.Event, before: dict[int, Standing]) -> Iterator[dict[str, Any]]:
    assessed = event.seq if isinstance(event, ev.Assessed) else None
    for seq, standing in batch.standings().items():
        run = batch.runs[seq - 1]
        if run.assessment and (seq == assessed or standing != before.get(seq)):
            yield {
                "seq": seq,
                "sample": run.sample.name,
                "type": run.sample.label,
                "parent": run.sample.parent,
                "injected_at": run.injected_at,
                "verdict": run.verdict,
                "reportable": standing.reportable,
                "provisional": standing.provisional,
                "reason": standing.reason,
                "dilution": run.assessment.dilution,
                "results": run.assessment.results,
            }
