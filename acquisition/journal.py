"""The data folder's one record: append-only, hash-chained events and signal blocks in SQLite."""

import hashlib
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Self

from ..model.errors import InputError, JournalError

VERSION = 1
FILE_NAME = "journal.sqlite"
BUSY_TIMEOUT_S = 10.0

# The hashed columns of each chain. `heads` holds each chain's last link, so a cut tail shows.
CHAINS = {"events": ("at", "batch", "kind", "data"), "blocks": ("batch", "seq", "channel", "data")}

_SCHEMA = [
    "CREATE TABLE events (id INTEGER PRIMARY KEY, at TEXT, batch TEXT, kind TEXT, data TEXT, hash TEXT)",
    "CREATE INDEX events_of_batch ON events (batch, id)",
    "CREATE INDEX events_of_kind ON events (kind, id)",
    "CREATE TABLE blocks (id INTEGER PRIMARY KEY, batch TEXT, seq INT, channel TEXT, data BLOB, hash TEXT)",
    "CREATE INDEX blocks_of_run ON blocks (batch, seq, channel, id)",
    "CREATE TABLE heads (chain TEXT PRIMARY KEY, id INT, hash TEXT)",
    "INSERT INTO heads VALUES ('events', 0, ''), ('blocks', 0, '')",
    *(
        f"CREATE TRIGGER {chain}_no_{verb} BEFORE {verb} ON {chain} "
        "BEGIN SELECT RAISE(ABORT, 'the journal is append-only'); END"
        for chain in CHAINS
        for verb in ("update", "delete")
    ),
    f"PRAGMA user_version = {VERSION}",
]


@dataclass(frozen=True)
class Entry:
    """A stored event. `data` is JSON."""

    id: int
    at: datetime
    batch: str
    kind: str
    data: str


def link_hash(previous: str, row_id: int, values: Sequence[object]) -> str:
    digest = hashlib.sha256(previous.encode())
    for value in (row_id, *values):
        raw = value if isinstance(value, bytes) else str(value).encode()
        digest.update(b"%d:" % len(raw) + raw)
    return digest.hexdigest()


class Journal:
    """One connection, for one thread. Any number of processes may read and append at once."""

    def __init__(self, folder: Path | str, *, create: bool = False, durable: bool = True) -> None:
        """`durable=False` skips the wait for the disk, for nights that are only simulated."""
        self.folder = Path(folder)
        path = self.folder / FILE_NAME
        if not create and not path.is_file():
            raise InputError(f"{self.folder}: no {FILE_NAME} here, so this is not a data folder")
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            self._db = sqlite3.connect(path, timeout=BUSY_TIMEOUT_S, isolation_level=None)
        except (OSError, sqlite3.Error) as error:
            raise InputError(f"{self.folder}: cannot be used as a data folder: {error}") from None
        try:
            self.query(f"PRAGMA synchronous = {'FULL' if durable else 'OFF'}")
            self._prepare()
        except JournalError:
            self.close()
            raise

    def _prepare(self) -> None:
        if self._version() == 0:
            self.query("PRAGMA journal_mode = WAL")
            with self.transaction():
                for statement in _SCHEMA if self._version() == 0 else ():
                    self.query(statement)
        if self._version() > VERSION:
            raise JournalError(
                f"{self.folder}: journal version {self._version()} comes from a newer Sparge; "
                f"this one reads up to version {VERSION}"
            )

    def _version(self) -> int:
        return self.query("PRAGMA user_version")[0][0]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._db.close()

    def query(self, sql: str, *values: object) -> list[Any]:
        try:
            return self._db.execute(sql, values).fetchall()
        except sqlite3.Error as error:
            raise JournalError(f"{self.folder / FILE_NAME}: {error}") from error

    @contextmanager
    def transaction(self, *, write: bool = True) -> Iterator[None]:
        """All or nothing, over one unchanging view. Inside another transaction it adds nothing."""
        try:
            nested = self._db.in_transaction
        except sqlite3.Error as error:
            raise JournalError(f"{self.folder / FILE_NAME}: {error}") from error
        if nested:
            yield
            return
        self.query("BEGIN IMMEDIATE" if write else "BEGIN")
        try:
            yield
            self.query("COMMIT")
        finally:
            self._db.rollback()

    def head(self, chain: str = "events") -> tuple[int, str]:
        """The number and hash of the chain's last link."""
        rows = self.query("SELECT id, hash FROM heads WHERE chain = ?", chain)
        if not rows:
            raise JournalError(f"{self.folder / FILE_NAME}: the head of the {chain} chain is missing")
        return rows[0]

    def append(self, batch: str, kind: str, data: str, at: datetime) -> None:
        self._link("events", (at.astimezone(UTC).isoformat(), batch, kind, data))

    def append_block(self, batch: str, seq: int, channel: str, data: bytes) -> None:
        self._link("blocks", (batch, seq, channel, data))

    def _link(self, chain: str, values: tuple[object, ...]) -> None:
        with self.transaction():
            last_id, previous = self.head(chain)
            digest = link_hash(previous, last_id + 1, values)
            self.query(f"INSERT INTO {chain} VALUES (?, ?, ?, ?, ?, ?)", last_id + 1, *values, digest)
            self.query("UPDATE heads SET id = ?, hash = ? WHERE chain = ?", last_id + 1, digest, chain)

    def entries(self, batch: str | None = None, *, after: int = 0, limit: int = -1) -> list[Entry]:
        """Events in order, of one batch or of all."""
        where, values = ("batch = ? AND", (batch,)) if batch is not None else ("", ())
        sql = f"SELECT id, at, batch, kind, data FROM events WHERE {where} id > ? ORDER BY id LIMIT ?"
        rows = self.query(sql, *values, after, limit)
        return [Entry(row[0], datetime.fromisoformat(row[1]), *row[2:]) for row in rows]

    def batches(self, **matching: object) -> list[str]:
        """The names of the batches, oldest first, whose `opened` event has these values."""
        tests = "".join(" AND json_extract(data, ?) = ?" for _ in matching)
        values = [each for key, value in matching.items() for each in (f"$.{key}", value)]
        rows = self.query(f"SELECT batch FROM events WHERE kind = 'opened'{tests} ORDER BY id", *values)
        return [row[0] for row in rows]

    def last_batch_with(self, kind: str) -> str | None:
        rows = self.query("SELECT batch FROM events WHERE kind = ? ORDER BY id DESC LIMIT 1", kind)
        return rows[0][0] if rows else None

    def blocks(self, batch: str, seq: int, channel: str) -> list[bytes]:
        sql = "SELECT data FROM blocks WHERE batch = ? AND seq = ? AND channel = ? ORDER BY id"
        return [row[0] for row in self.query(sql, batch, seq, channel)]
