"""Alerts for a hold, a QC failure, the end of a batch and a controller that has died."""

import threading
import time
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

from ..acquisition.journal import Journal
from ..model.clock import local_text
from ..sequencer.batch import Batch
from .duty import Duty, taking
from .news import Happening, News, Newsreader, ending
from .notifying import Alert, Destination, destinations
from .status import Tracker, follow_bench
from .workers import Job

POLL_S = 0.5
DEAD_AFTER_S = 5.0  # lets a controller that is just starting take up its batch
STALE_AFTER = timedelta(hours=24)
MOST_TASKS = 12

HEADLINES = {
    "failed": Alert("QC failure", "", "warning"),
    "waiting": Alert("open the canister valves", "", "info"),
    "held": Alert("batch held", "", "failure"),
    "stopped": Alert("batch stopped", "", "warning"),
    "interrupted": Alert("the controller has died", "", "failure"),
    "finished": Alert("batch finished", "", "success"),
}


def alert_jobs(folder: Path, bench: str, first_id: int, last_words: list[str]) -> dict[str, Job]:
    """One job for each destination, so that a slow mail server does not delay the others."""
    return {each.name: Alerter(folder, bench, first_id, last_words, each).work for each in destinations()}


def worded(news: News, batch: Batch, at: datetime, bench: str) -> Alert:
    headline = HEADLINES[news.kind]
    if news.kind == "finished" and news.to_do:
        headline = Alert("batch finished, with problems", "", "warning")
    tasks = list(news.to_do or ["Review the batch and its report."])
    if len(tasks) > MOST_TASKS:
        tasks[MOST_TASKS:] = [f"And {len(tasks) - MOST_TASKS} more: see `sparge status`."]
    lines = [news.text, "", "What to do:", *(f"- {task}" for task in tasks)]
    lines += ["", f"Batch {batch.name}, {batch.method.name}, {local_text(at)}"]
    mark = "[simulated] " if batch.opened.simulated else ""
    return Alert(f"{mark}{bench or batch.opened.bench}: {headline.title}", "\n".join(lines), headline.level)


@dataclass
class Alerter:
    folder: Path
    bench: str
    first_id: int
    last_words: list[str]  # why the run ended, where the journal itself could not be told
    destination: Destination
    _said_last_words: bool = False
    _latest: Tracker | None = None
    _dead_since_s: float | None = None

    def work(self, leaving: threading.Event) -> None:
        name = f"alerts-{self.destination.key}"
        try:
            with taking(self.folder, name, self.first_id, leaving) as duty, Journal(self.folder) as journal:
                if duty:
                    self._follow(journal, duty, leaving)
        finally:
            if self.last_words and not self._said_last_words:
                self._said_last_words = self.destination.send(self._unrecorded(self.last_words[0]))

    def _follow(self, journal: Journal, duty: Duty, leaving: threading.Event) -> None:
        self._latest = None
        reader = Newsreader(journal, duty.mark("sent"))
        while not leaving.is_set():
            if self.destination.is_due():
                if self._send_news(reader, duty):
                    self._send_death(journal, duty)
                else:
                    reader = Newsreader(journal, duty.mark("sent"))
            leaving.wait(POLL_S)
        self._send_news(reader, duty)

    def _unrecorded(self, cause: str) -> Alert:
        body = (
            f"The controller has stopped: {cause}\n\n"
            "What to do:\n- Check the bench, and the data folder's disk.\n- Then run `sparge resume`."
        )
        return Alert(f"{self.bench or self.folder.resolve().name}: the journal has failed", body, "failure")

    def _send_news(self, reader: Newsreader, duty: Duty) -> bool:
        for happening in reader.read():
            if alert := self._alert_for(happening):
                sent = self.destination.send(alert)
                duty.set_mark("sent", happening.id if sent else happening.id - 1)
                if not sent:
                    return False
        duty.set_mark("sent", reader.last_id)
        return True

    def _alert_for(self, happening: Happening) -> Alert | None:
        news, batch = happening.news, happening.batch
        on_the_bench = batch.opened.capabilities is not None  # whoever imports files is there to see
        if news and news.kind in HEADLINES and on_the_bench and not _is_stale(happening.at):
            return worded(news, batch, happening.at, self.bench)
        return None

    def _send_death(self, journal: Journal, duty: Duty) -> None:
        self._latest = follow_bench(journal, self._latest)
        if self._latest is None:
            return
        log = self._latest.log
        log.refresh()
        if log.status() != "interrupted":
            self._dead_since_s = None
            return
        self._dead_since_s = self._dead_since_s or time.monotonic()
        if time.monotonic() - self._dead_since_s < DEAD_AFTER_S:
            return
        # Each controller dies only once, so the event that it began with names its death.
        sql = "SELECT max(id) FROM events WHERE batch = ? AND kind IN ('opened', 'controlled')"
        life = journal.query(sql, log.batch.name)[0][0]
        if life != duty.mark("died") and self.destination.send(
            worded(ending(log), log.batch, log.batch.updated_at, self.bench)
        ):
            duty.set_mark("died", life)


def _is_stale(at: datetime) -> bool:
    return datetime.now(UTC) - at > STALE_AFTER
