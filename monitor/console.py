"""What the console's page may ask for."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property, lru_cache, partial
from pathlib import Path
from typing import Any, Self
from urllib.parse import quote

from ..acquisition.journal import Journal
from ..acquisition.lock import is_controlled
from ..sequencer.log import LOADED
from . import quality, reviewing, tonight
from .changes import Changes
from .status import Tracker
from .web import Call, Handler, Site

OPEN_BATCHES = 4
BATCHES_A_PAGE = 20


class Console:
    """Readings share one thread and its open batches, so any number of pages cost the run no more than one.

    Changes and the long readings each open the journal for themselves: Stop never waits behind a chart.
    """

    def __init__(self, folder: Path, bench: str) -> None:
        self.folder, self.bench = folder, bench
        self._desk = ThreadPoolExecutor(1, "console-desk")
        self._tracker = lru_cache(OPEN_BATCHES)(lambda name: Tracker(self._journal, name))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._desk.submit(lambda: self._journal.close())
        self._desk.shutdown(wait=False)

    @cached_property
    def _journal(self) -> Journal:
        return Journal(self.folder)

    def site(self) -> Site:
        changes = Changes()
        of_a_batch = {
            "live": tonight.live,
            "run": reviewing.run_details,
            "trace": reviewing.trace,
            "spectrum": reviewing.spectrum,
            "calibrations": quality.calibrations,
        }
        readings: dict[str, Handler] = {
            "state": partial(self._at_desk, self._state),
            "batches": partial(self._apart, self._batches),
            "charts": partial(self._apart, quality.charts),
            **{
                name: partial(self._at_desk, partial(self._of_batch, read))
                for name, read in of_a_batch.items()
            },
        }
        actions = {
            "request": changes.request,
            "place": changes.place,
            "add": changes.add,
            "edit": changes.edit,
        }
        return Site(
            "console.html",
            readings,
            {name: partial(self._apart, act) for name, act in actions.items()},
            self._files,
        )

    async def _at_desk(self, read: Callable[[Call], object], call: Call) -> object:
        return await asyncio.get_running_loop().run_in_executor(self._desk, read, call)

    async def _apart(self, act: Callable[[Journal, Call], object], call: Call) -> object:
        def work() -> object:
            with Journal(self.folder) as journal:
                return act(journal, call)

        return await asyncio.to_thread(work)

    def _usual_batch(self) -> str:
        """The one that is running, or else the latest: files may be processed while the bench runs."""
        running = is_controlled(self.folder) and self._journal.last_batch_with(LOADED)
        return running or self._journal.last_batch_with("opened") or ""

    def _of_batch(self, read: Callable[..., object], call: Call) -> object:
        log = self._tracker(call.text("batch")).log
        log.refresh()
        return read(log, call)

    def _state(self, call: Call) -> dict[str, Any]:
        usual = self._usual_batch()
        if not usual:
            return {"state": "idle", "bench": self.bench or self.folder.resolve().name}
        tracker = self._tracker(call.text("batch", "") or usual)
        batch = tracker.log.batch
        return tonight.state(tracker) | {
            "bench": self.bench or batch.opened.bench or self.folder.resolve().name,
            "latest": batch.name == usual,
            "files": self._links(batch.name, call),
        }

    def _batches(self, journal: Journal, call: Call) -> dict[str, Any]:
        names = journal.batches()[::-1]
        skip = max(0, call.integer("skip"))
        rows = []
        for name in names[skip : skip + BATCHES_A_PAGE]:
            tracker = Tracker(journal, name)
            extras = {"opened_at": tracker.log.batch.opened_at, "files": self._links(name, call)}
            rows.append(tracker.status(tracker.overview()) | extras)
        return {"batches": rows, "more": len(names) > skip + BATCHES_A_PAGE}

    def _files(self, batch: str) -> dict[str, Path]:
        """Found by listing, so that no path is ever built from a request."""
        folders = {path.name: path for path in self.folder.glob("batches/*/")}
        paths = sorted(folders[batch].iterdir()) if batch in folders else []
        return {path.name: path for path in paths if path.is_file() and not path.name.startswith(".")}

    def _links(self, batch: str, call: Call) -> dict[str, str]:
        return {
            name: f"files/{quote(batch)}/{quote(name)}?key={call.guard.key_for(f'{batch}/{name}')}"
            for name in self._files(batch)
        }
