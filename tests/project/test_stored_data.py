"""What users stored with a release opens, whole, in every later one. Never regenerate these folders."""

import shutil
from pathlib import Path

import pytest

from sparge.acquisition.journal import VERSION, Journal
from sparge.sequencer.log import BatchLog
from tests.nights.tools import Left, sparge

STORED = Path(__file__).resolve().parents[1] / "stored"


@pytest.fixture(params=range(1, VERSION + 1))
def stored(request, tmp_path):
    return shutil.copytree(STORED / f"v{request.param}", tmp_path / "stored")


def test_the_journal_verifies_and_gives_the_same_results(stored):
    data = stored / "data"
    before = Left(data).table("results")
    assert sparge("verify", "--data", data).status == 0
    assert sparge("report", "--data", data).status == 0
    kept = ("seq", "name", "analyte", "value", "rl", "detected", "qualifiers", "reportable")
    assert [[row[key] for key in kept] for row in Left(data).table("results")] == [
        [row[key] for key in kept] for row in before
    ]
    assert any("M" in row["qualifiers"] for row in before)


def test_every_batch_and_signal_can_be_read(stored):
    with Journal(stored / "data") as journal:
        logs = [BatchLog(journal, name) for name in journal.batches()]
        assert [log.batch.status for log in logs] == ["held", "finished", "finished"]
        for log in logs:
            for seq in log.batch.injected if log.batch.opened.capabilities else ():
                assert len(log.signals(seq)["fid"].values) > 100


def test_the_settings_load_and_the_stored_calibration_still_serves(stored):
    files = [stored / "worklist.csv", "--method", stored / "method.toml", "--bench", stored / "bench.toml"]
    steps = sparge("plan", *files, "--data", stored / "data", "--json").json["steps"]
    assert steps[0]["type"] == "CCV"
