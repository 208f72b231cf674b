import json
import sqlite3
from contextlib import closing
from datetime import UTC, datetime

import pytest

from sparge.acquisition.journal import FILE_NAME, Journal
from sparge.acquisition.lock import control_of, is_controlled
from sparge.acquisition.verify import verify
from sparge.model.errors import InputError, JournalError

NOW = datetime(2026, 3, 2, tzinfo=UTC)


@pytest.fixture
def folder(tmp_path):
    with Journal(tmp_path, create=True) as journal:
        for number in range(1, 5):
            journal.append_block("b", 1, "fid", bytes([number]) * 8)
            journal.append("b", "noted", json.dumps({"seal": journal.head("blocks")[1]}), NOW)
    return tmp_path


def tamper(folder, *statements):
    with closing(sqlite3.connect(folder / FILE_NAME, isolation_level=None)) as db:
        for (name,) in db.execute("SELECT name FROM sqlite_master WHERE type = 'trigger'").fetchall():
            db.execute(f"DROP TRIGGER {name}")
        for statement in statements:
            db.execute(statement)
    with Journal(folder) as journal:
        return verify(journal)


def test_an_untouched_journal_is_whole(folder):
    assert tamper(folder) == []


@pytest.mark.parametrize("table", ["events", "blocks"])
@pytest.mark.parametrize(
    "statements",
    [
        ["UPDATE {} SET data = '{{}}' WHERE id = 2"],
        ["UPDATE {} SET data = '{{}}' WHERE id = 4"],
        ["UPDATE {} SET data = NULL WHERE id = 3"],
        ["UPDATE {} SET batch = 'c' WHERE id = 1"],
        ["DELETE FROM {} WHERE id = 1"],
        ["DELETE FROM {} WHERE id = 2"],
        ["DELETE FROM {} WHERE id = 4"],
        ["DELETE FROM {}"],
        ["DROP TABLE {}"],
        [
            "UPDATE {} SET id = 9 WHERE id = 2",
            "UPDATE {} SET id = 2 WHERE id = 3",
            "UPDATE {} SET id = 3 WHERE id = 9",
        ],
    ],
)
def test_any_change_removal_or_move_is_found(folder, table, statements):
    assert tamper(folder, *(statement.format(table) for statement in statements))


def test_signal_cut_off_with_its_head_is_found_through_the_event_that_sealed_it(folder):
    head = "UPDATE heads SET id = 3, hash = (SELECT hash FROM blocks WHERE id = 3) WHERE chain = 'blocks'"
    assert tamper(folder, "DELETE FROM blocks WHERE id = 4", head) == [
        "event 4: the signal that it seals is not in the journal"
    ]


@pytest.mark.parametrize("statement", ["DELETE FROM events", "UPDATE blocks SET data = ''"])
def test_nothing_can_be_overwritten_by_accident(folder, statement):
    with Journal(folder) as journal, pytest.raises(JournalError, match="append-only"):
        journal.query(statement)


def test_two_writers_share_one_chain_and_a_failed_transaction_leaves_nothing(folder):
    with Journal(folder) as first, Journal(folder) as second:
        first.append("b", "noted", "{}", NOW)
        second.append("b", "noted", "{}", NOW)
        with pytest.raises(ZeroDivisionError), first.transaction():
            first.append("b", "noted", "{}", NOW)
            raise ZeroDivisionError
        assert (len(second.entries()), verify(first)) == (6, [])


def test_what_is_not_our_journal_is_refused_by_name(folder):
    with pytest.raises(InputError, match="not a data folder"):
        Journal(folder / "elsewhere")
    with Journal(folder) as journal:
        journal.query("PRAGMA user_version = 2")
    with pytest.raises(JournalError, match="version 2 comes from a newer Sparge"):
        Journal(folder)
    (folder / FILE_NAME).write_bytes(b"not a database" * 100)
    with pytest.raises(JournalError, match=FILE_NAME):
        Journal(folder)


def test_a_second_controller_is_refused_until_the_first_has_gone(folder):
    with control_of(folder):
        assert is_controlled(folder)
        with pytest.raises(JournalError, match="another controller"), control_of(folder):
            pass
    assert not is_controlled(folder)
