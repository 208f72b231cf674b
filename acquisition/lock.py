"""One controller for a data folder.

The lock is an SQLite transaction, which works alike on every platform and dies with its process.
"""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from ..model.errors import JournalError

FILE_NAME = "controller.lock"


@contextmanager
def control_of(folder: Path) -> Iterator[None]:
    # The short wait lets a passing `is_controlled` go by.
    with closing(sqlite3.connect(folder / FILE_NAME, timeout=1.0, isolation_level=None)) as lock:
        try:
            lock.execute("PRAGMA journal_mode = OFF")
            lock.execute("BEGIN EXCLUSIVE")
        except sqlite3.OperationalError:
            raise JournalError(f"{folder}: another controller is already running this bench") from None
        yield


def is_controlled(folder: Path) -> bool:
    if not (folder / FILE_NAME).exists():
        return False
    with closing(sqlite3.connect(folder / FILE_NAME, timeout=0)) as lock:
        try:
            lock.execute("PRAGMA schema_version")
        except sqlite3.OperationalError:
            return True
    return False
