"""Something that only one watcher of a data folder may do at a time, and how far it has been done.

Each duty is a small SQLite file, held exclusively: a lock that dies with its process, and a bookmark.
"""

import sqlite3
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

FOLDER = "monitor"
ASK_AGAIN_S = 0.5


class Duty:
    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db
        self._marks: dict[str, int] = dict(db.execute("SELECT name, id FROM marks"))

    def mark(self, name: str) -> int:
        return self._marks.get(name, 0)

    def set_mark(self, name: str, event_id: int) -> None:
        if event_id != self.mark(name):
            self._marks[name] = event_id
            with suppress(sqlite3.OperationalError):  # a full disk must not make one alert repeat all night
                self._db.execute("REPLACE INTO marks VALUES (?, ?)", (name, event_id))


@contextmanager
def taking(folder: Path, name: str, first_id: int, leaving: threading.Event) -> Iterator[Duty | None]:
    """Wait for the duty; None if another watcher kept it until it was time to leave.

    A duty that nobody has had starts with its `sent` mark at `first_id`, so history is not sent.
    """
    path = folder / FOLDER / f"{name}.sqlite"
    path.parent.mkdir(exist_ok=True)
    while True:
        last_try = leaving.is_set()
        with closing(sqlite3.connect(path, timeout=0, isolation_level=None)) as db:
            if _seize(db):
                db.execute("CREATE TABLE IF NOT EXISTS marks (name TEXT PRIMARY KEY, id INT)")
                db.execute("INSERT OR IGNORE INTO marks VALUES ('sent', ?)", (first_id,))
                db.execute("COMMIT")
                yield Duty(db)
                return
        if last_try:
            yield None
            return
        leaving.wait(ASK_AGAIN_S)


def _seize(db: sqlite3.Connection) -> bool:
    try:
        db.execute("PRAGMA locking_mode = EXCLUSIVE")
        db.execute("BEGIN EXCLUSIVE")
    except sqlite3.OperationalError as error:
        if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
            raise
        return False
    return True
