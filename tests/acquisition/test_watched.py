import asyncio
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from sparge.acquisition.watched import FileError, WatchedFolder
from sparge.formats import write_andi
from sparge.model.clock import Clock, VirtualLoop
from sparge.model.signals import MsRun

START, RUN_S = datetime(2026, 3, 2, 17, tzinfo=UTC), 600


def write(path, off_s=0, length_s=RUN_S):
    times_s = np.arange(1.0, length_s)
    ones = np.ones(len(times_s))
    at = START + timedelta(seconds=off_s)
    write_andi(path, MsRun(times_s, np.arange(len(times_s) + 1), 44 * ones, ones, injected_at=at))


def collect(folder, *happenings):
    """Returns the file's bytes and the seconds from injection. Each happening is (seconds, action)."""

    async def watch():
        watched, clock = WatchedFolder(folder, late_s=60, clock_tolerance_s=120), Clock(START)
        watched.begin()
        for after_s, action in happenings:
            asyncio.get_running_loop().call_later(after_s, action)
        data, _ = await watched.collect(START, RUN_S, clock)
        watched.check()
        return data, (clock.now() - START).total_seconds()

    with asyncio.Runner(loop_factory=VirtualLoop) as runner:
        return runner.run(watch())


def test_a_file_is_taken_within_a_second_of_being_complete_and_not_before(tmp_path):
    write(tmp_path / "earlier.cdf", -3600)
    path = tmp_path / "run.cdf"

    def half():
        write(path)
        path.write_bytes(path.read_bytes()[:5000])

    data, at_s = collect(tmp_path, (300, half), (620, lambda: write(path)))
    assert data == path.read_bytes()
    assert 620 <= at_s <= 621


@pytest.mark.parametrize(("arrives_s", "off_s"), [(659, 0), (601, 120), (601, -120)])
def test_a_file_just_inside_the_limits_is_taken(tmp_path, arrives_s, off_s):
    assert collect(tmp_path, (arrives_s, lambda: write(tmp_path / "run.cdf", off_s)))[0]


@pytest.mark.parametrize(
    ("arrives_s", "files", "cause"),
    [
        (661, [{}], "last saw no new file"),
        (601, [{"off_s": 121}], "another run's file"),
        (601, [{"length_s": 400}], "ends at 6.65 of 10.00 min"),
        (601, [{}, {}], "one injection, but files"),
    ],
)
def test_a_late_foreign_short_or_extra_file_is_refused(tmp_path, arrives_s, files, cause):
    def arrive():
        for number, file in enumerate(files):
            write(tmp_path / f"{number}.cdf", **file)

    with pytest.raises(FileError, match=cause):
        collect(tmp_path, (arrives_s, arrive))


def test_a_share_that_is_away_for_a_while_costs_no_run(tmp_path):
    share, away = tmp_path / "share", tmp_path / "away"
    share.mkdir()
    outage = [(590, lambda: share.rename(away)), (630, lambda: away.rename(share))]
    assert collect(share, *outage, (601, lambda: write(away / "run.cdf")))[0]
    with pytest.raises(FileError, match="last saw that the watched folder cannot be read"):
        collect(share, outage[0])


def test_a_folder_made_ahead_of_its_run_counts_only_once_it_holds_data(tmp_path):
    watched = WatchedFolder(tmp_path, late_s=60, clock_tolerance_s=120)
    (tmp_path / "001.D").mkdir()
    watched.begin()
    (tmp_path / "002.D").mkdir()
    watched.check()
    (tmp_path / "001.D" / "DATA.MS").write_bytes(b"scans")
    with pytest.raises(FileError, match=r"001\.D appeared"):
        watched.check()
