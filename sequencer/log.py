"""One batch in the journal: reading its events into a Batch, and adding to them."""

from collections.abc import Callable
from datetime import UTC, datetime

from ..acquisition.journal import Journal
from ..acquisition.lock import is_controlled
from ..acquisition.recording import Recording
from ..methods.schema import Method
from ..model.errors import InputError
from ..model.settings import nearest
from ..model.signals import Signal
from . import events as ev
from .batch import Batch
from .rules.context import to_keep
from .rules.record import StoredCalibration

LOADED = ev.kind_of(ev.Loaded)


class BatchLog:
    def __init__(self, journal: Journal, name: str | None = None) -> None:
        """The named batch, which may be given by its number alone, or else the running or latest one."""
        self.journal = journal
        self.listeners: list[Callable[[ev.Event], None]] = []
        first = journal.entries(_resolve(journal, name), limit=1)[0]
        opened = ev.decode(first)
        assert isinstance(opened, ev.Opened)
        self.batch = Batch(first.batch, opened, first.at, first.at, list(opened.samples))
        self.last_id = first.id
        self.refresh()

    @classmethod
    def open(cls, journal: Journal, opened: ev.Opened, at: datetime, *more: ev.Event) -> "BatchLog":
        with journal.transaction():
            # The number keeps folders in order even where the clock has been set back.
            name = f"{len(journal.batches()) + 1:05d}-{at.astimezone(UTC):%Y%m%dT%H%MZ}"
            for event in (opened, *more):
                journal.append(name, *ev.encode(event), at)
        return cls(journal, name)

    def refresh(self) -> bool:
        """Take in what this or any other process has appended. True if there was anything."""
        entries = self.journal.entries(self.batch.name, after=self.last_id)
        for entry in entries:
            if entry.id <= self.last_id:
                continue  # a listener has appended, and so taken in the rest already
            event = ev.decode(entry)
            self.batch.apply(event, entry.at)
            self.last_id = entry.id
            for listener in self.listeners:
                listener(event)
        return bool(entries)

    def append(self, *events: ev.Event, at: datetime | None = None) -> None:
        """All of them or none."""
        with self.journal.transaction():
            for event in events:
                self.journal.append(self.batch.name, *ev.encode(event), at or self.now())
        self.refresh()

    def now(self) -> datetime:
        """The present as this batch knows it: a simulated night runs ahead of the wall clock."""
        return max(datetime.now(UTC), self.batch.updated_at)

    def is_latest(self) -> bool:
        """Whether its tray was the last to be loaded."""
        return self.journal.last_batch_with(LOADED) == self.batch.name

    def status(self) -> str:
        """The batch's status, or `interrupted` where its controller has died."""
        if self.batch.ended or (self.is_latest() and is_controlled(self.journal.folder)):
            return self.batch.status
        self.refresh()  # it may have ended just now
        return self.batch.status if self.batch.ended else "interrupted"

    def recording(self, seq: int) -> Recording:
        return Recording(self.journal, self.batch.name, seq)

    def signals(self, seq: int) -> dict[str, Signal]:
        """The run's signals by detector, as far as they have been recorded."""
        run = self.batch.runs[seq - 1]
        return self.recording(seq).signals(self.batch.channels.get(seq, {}), run.sample.name, run.injected_at)

    def calibrations(self) -> dict[str, StoredCalibration]:
        return to_keep(self.batch.method, self.batch.name, self.batch.record())


def on_the_bench(journal: Journal) -> BatchLog | None:
    """The last batch that was sequenced. Files may have been processed since, or while it runs."""
    name = journal.last_batch_with(LOADED)
    return BatchLog(journal, name) if name else None


def stored_calibrations(journal: Journal, method: Method, source: str | None) -> dict[str, StoredCalibration]:
    """Each batch hands on what it inherited or made, so only the latest of its kind need be read.

    Without a `source`, that of whichever bench last ran the method.
    """
    matching = {"method_key": method.calibration_key} | ({"source": source} if source else {})
    for name in reversed(journal.batches(**matching)):
        log = BatchLog(journal, name)
        if source or log.batch.opened.capabilities:
            return log.calibrations()
    return {}


def _resolve(journal: Journal, name: str | None) -> str:
    names = journal.batches()
    if not names:
        raise InputError(f"{journal.folder}: no batch has been started here")
    if name is None:
        running = journal.last_batch_with(LOADED) if is_controlled(journal.folder) else None
        return running or names[-1]
    found = [
        each for each in names if name.lstrip("0") in (each.lstrip("0"), each.partition("-")[0].lstrip("0"))
    ]
    if not found:
        raise InputError(f"{journal.folder}: no batch {name!r}; {nearest(name, names[-10:])}")
    return found[0]
