"""Is it running, is the data good, when will it finish, and what must I do?"""

import time
from typing import Any

from ..acquisition.journal import Journal
from ..sequencer import events as ev
from ..sequencer.batch import Batch
from ..sequencer.log import LOADED, BatchLog
from ..sequencer.rules.standing import family
from ..sequencer.steering import Overview, overview

FORECAST_KEEPS_S = 30.0


def in_doubt(batch: Batch) -> list[str]:
    """The samples and QC that have been run, and that neither stand nor merely await later QC."""
    standings = batch.standings()
    judged = [run for run in batch.runs if run.assessment]
    awaiting = {
        family(run) for run in judged if standings[run.seq].provisional and batch.status != "finished"
    }
    run_once = {family(run) for run in judged}
    return [name for name in batch.unresolved() if name in run_once - awaiting]


class Tracker:
    """One batch kept up to date. Rehearsing the rest of the night is slow, so it is done only when needed."""

    def __init__(self, journal: Journal, name: str | None = None) -> None:
        self.log = BatchLog(journal, name)
        self.log.listeners.append(self._notice)
        self._view: Overview | None = None
        self._view_status = ""
        self._view_s = 0.0
        self._in_doubt: list[str] = []

    def _notice(self, event: ev.Event) -> None:
        if not isinstance(event, ev.Doing | ev.Noted):
            self._view = None

    def overview(self) -> Overview:
        self.log.refresh()
        status = self.log.status()
        aged = time.monotonic() - self._view_s > FORECAST_KEEPS_S
        view = self._view
        if view is None or status != self._view_status or (aged and view.forecast):
            view = self._view = overview(self.log)
            self._in_doubt = in_doubt(self.log.batch)
            self._view_status, self._view_s = status, time.monotonic()
        return view

    def status(self, view: Overview) -> dict[str, Any]:
        """The latest overview as plain data, for the page and the broker."""
        batch = self.log.batch
        return {
            "state": view.status,
            "reason": view.reason,
            "request": batch.request if view.forecast else "",
            "doing": batch.doing if view.forecast else "",
            "batch": batch.name,
            "method": batch.method.name,
            "simulated": batch.opened.simulated,
            "samples": view.samples,
            "reportable": view.reportable,
            "provisional": view.provisional,
            "in_doubt": self._in_doubt,
            "failed_runs": sum(run.verdict == "fail" for run in batch.runs),
            "runs": len(batch.runs),
            "runs_to_come": len(view.forecast.steps) if view.forecast else 0,
            "ends_at": view.forecast.ends_at if view.forecast else None,
            "will_hold": view.forecast.hold if view.forecast else "",
            "ended_at": self._ended_at(),
            "to_do": view.to_do,
        }

    def _ended_at(self) -> str | None:
        """Not the batch's last event, which may be an edit made days later."""
        if not self.log.batch.ended:
            return None
        sql = "SELECT at FROM events WHERE kind = 'ended' AND batch = ? ORDER BY id DESC LIMIT 1"
        return self.log.journal.query(sql, self.log.batch.name)[0][0]


def follow_bench(journal: Journal, tracker: Tracker | None) -> Tracker | None:
    """The tracker of the batch on the bench, which is `tracker` itself until another tray is loaded."""
    name = journal.last_batch_with(LOADED)
    if not name:
        return None
    return tracker if tracker and tracker.log.batch.name == name else Tracker(journal, name)
