"""Checking the journal's hash chains."""

import json
from collections.abc import Iterator
from typing import Any

from ..model.errors import JournalError
from .journal import CHAINS, Journal, link_hash

PAGE = 200
MAX_PROBLEMS = 50


def verify(journal: Journal) -> list[str]:
    """Every place where an event or signal block was changed, removed or moved. Empty when whole."""
    problems: list[str] = []
    seals: dict[str, int] = {}  # hash of a signal block -> the event that vouches for it
    try:
        with journal.transaction(write=False):
            problems += [f"database: {r[0]}" for r in journal.query("PRAGMA integrity_check") if r[0] != "ok"]
            for row in _checked_rows(journal, "events", problems):
                if seal := _seal_in(row[4]):
                    seals[seal] = row[0]
            for row in _checked_rows(journal, "blocks", problems):
                seals.pop(row[-1], None)
    except JournalError as error:
        return [*problems, str(error)]
    problems += [
        f"event {number}: the signal that it seals is not in the journal" for number in seals.values()
    ]
    return problems[:MAX_PROBLEMS]


def _checked_rows(journal: Journal, chain: str, problems: list[str]) -> Iterator[Any]:
    noun = "event" if chain == "events" else "signal block"
    sql = f"SELECT id, {', '.join(CHAINS[chain])}, hash FROM {chain} WHERE id > ? ORDER BY id LIMIT {PAGE}"
    last_id, previous = 0, ""
    rows = journal.query(sql, float("-inf"))
    while rows:
        for row in rows:
            if row[0] != last_id + 1:
                problems.append(f"{noun} {row[0]} follows {noun} {last_id}: something was removed or added")
            elif link_hash(previous, row[0], row[1:-1]) != row[-1]:
                problems.append(f"{noun} {row[0]} ({', '.join(map(str, row[1:4]))}) was changed or moved")
            last_id, previous = row[0], str(row[-1])
            yield row
        rows = journal.query(sql, last_id)
    if journal.head(chain) != (last_id, previous):
        problems.append(f"the last {noun} is number {last_id}, not the recorded {journal.head(chain)[0]}")


def _seal_in(data: str) -> str:
    try:
        return str(json.loads(data).get("seal", ""))
    except (ValueError, AttributeError, TypeError):
        return ""  # the chain has already reported this event
