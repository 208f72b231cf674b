"""Holds, resumptions and requests, on the simulated bench in virtual time."""

import asyncio
import shutil
import time
import tomllib
from collections import defaultdict
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from itertools import count

import pytest

from sparge.acquisition.journal import Journal
from sparge.cli.simulated import on_tray
from sparge.cli.starters import bench_text
from sparge.drivers.bench_file import load_bench
from sparge.methods import load_method
from sparge.model.clock import Clock, VirtualLoop
from sparge.model.errors import InputError, JournalError
from sparge.model.samples import Sample
from sparge.sequencer import events as ev
from sparge.sequencer import injector, steering
from sparge.sequencer.control import control, open_batch, resumed_time
from sparge.sequencer.planning import make_plan
from sparge.simulators import SimulatedBench
from sparge.simulators.faults import parse_fault
from tests.nights.tools import BTEX


class Rig:
    def __init__(self, folder, runner, faults=(), commercial=False, spares=True):
        method, path = load_method(BTEX), folder / "bench.toml"
        ports = defaultdict(count(20_000).__next__)
        path.write_text(
            bench_text(method, ports, 5, commercial=commercial, purge_permission=True), encoding="utf-8"
        )
        self.runner, self.bench = runner, load_bench(path)

        async def build():
            self.clock = Clock()
            wiring, struck = tomllib.loads(path.read_text(encoding="utf-8")), list(map(parse_fault, faults))
            self.simulated = SimulatedBench(wiring, folder, faults=struck, now=self.clock.now)

        runner.run(build())
        samples = [Sample(name) for name in "ABC"]
        plan = make_plan(method, samples, self.clock.now(), self.bench.capabilities, spares=spares)
        self.log = open_batch(
            Journal(folder / "data", create=True, durable=False), plan, self.bench, path, self.clock.now()
        )
        self.batch, self.loading = self.log.batch, None
        self.load()
        self.log.listeners.append(lambda event: isinstance(event, ev.Loaded) and self.load())

    def load(self):
        vials, loading = on_tray(self.batch)
        self.simulated.load(self.batch.method, vials, new_tray=loading != self.loading)
        self.loading = loading

    def when_injected(self, name, action):
        def listener(event):
            if isinstance(event, ev.Injected) and self.batch.runs[event.seq - 1].sample.name == name:
                self.log.listeners.remove(listener)
                action()

        self.log.listeners.append(listener)

    def control(self, after_h=0):
        async def later():
            await asyncio.sleep(3600 * after_h)
            self.task = asyncio.current_task()
            await control(self.log, self.bench, self.clock, self.simulated.connect)

        try:
            self.runner.run(later())
        finally:
            assert self.simulated.truth()["safe"]
        return self.batch.status

    @property
    def names(self):
        return [run.sample.name for run in self.batch.runs]

    @property
    def consumed(self):
        return self.simulated.truth()["consumed"]


@pytest.fixture
def rig(tmp_path):
    rigs = []
    with asyncio.Runner(loop_factory=VirtualLoop) as runner:
        yield lambda **options: rigs.append(Rig(tmp_path, runner, **options)) or rigs[-1]
    for each in rigs:
        each.log.journal.close()


def test_stop_closes_the_bracket_so_that_finished_samples_are_reportable(rig):
    night = rig()
    night.when_injected("A", lambda: night.log.append(ev.Requested("stop")))
    assert night.control() == "stopped"
    assert night.names[-2:] == ["A", "CCV-1"]
    assert night.batch.unresolved() == {"B": "not analysed", "C": "not analysed"}


def test_an_abort_keeps_the_partial_signal_and_a_resume_reruns_from_the_backup(rig):
    night = rig()
    night.when_injected(
        "A", lambda: asyncio.get_running_loop().call_later(100, night.log.append, ev.Requested("abort"))
    )
    assert night.control() == "stopped"
    cut_short = night.batch.runs[-1]
    assert cut_short.verdict == "aborted"
    assert night.log.signals(cut_short.seq)["fid"].times_s[-1] > 90
    assert {"trap_c", "flow_ml_min"} <= night.log.recording(cut_short.seq).readings()[0].keys()
    assert night.control() == "finished"
    assert (sorted(night.consumed), night.batch.unresolved()) == (["A", "A", "B", "C"], {})


def test_cancelling_makes_the_bench_safe_and_records_why(rig):
    night = rig()
    night.when_injected("B", lambda: night.task.cancel("the power is failing"))
    with pytest.raises(asyncio.CancelledError):
        night.control()
    assert (night.batch.status, night.batch.ended.reason) == ("stopped", "the power is failing")


def test_an_error_of_our_own_makes_the_bench_safe_and_holds(rig, monkeypatch):
    night = rig()
    monkeypatch.setattr(injector, "analyse", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        night.control()
    assert night.batch.status == "held"


def test_a_hold_for_want_of_spares_says_what_to_load_and_then_finishes(rig):
    night = rig(faults=["dirty-blank@LMB:1"], spares=False)
    assert night.control() == "held"
    assert night.consumed == []
    assert [vial.sample.name for vial in night.batch.ended.reload.vials] == ["LMB-2"]
    assert night.control() == "finished"
    assert night.consumed == ["A", "B", "C"]


def test_a_commercial_sampler_carries_on_with_the_list_that_the_hold_printed(rig):
    night = rig(faults=["low-surrogate@SAMPLE:1"], commercial=True)
    assert night.control() == "held"
    assert [(v.sample.name, v.sample.position) for v in night.batch.ended.reload.vials] == [
        ("A", 1),
        ("CCV-2", 2),
    ]
    assert night.control() == "finished"
    assert (night.consumed, night.batch.unresolved()) == (["A", "B", "C", "A"], {})


@pytest.mark.parametrize(("after_h", "first"), [(1, "B"), (9, "CCV-2")])
def test_a_resume_works_out_whether_the_clock_has_lapsed(rig, after_h, first):
    night = rig()
    night.when_injected("A", lambda: night.log.append(ev.Requested("stop")))
    night.control()
    done = len(night.names)
    assert night.control(after_h) == "finished"
    assert night.names[done] == first


@pytest.mark.parametrize(("free_mb", "status"), [(99, "held"), (101, "finished")])
def test_a_nearly_full_disk_holds_before_the_next_vial(rig, monkeypatch, free_mb, status):
    night = rig()
    usage = shutil.disk_usage(".")._replace(free=free_mb * 10**6)
    night.when_injected("A", lambda: monkeypatch.setattr(shutil, "disk_usage", lambda _: usage))
    assert night.control() == status
    assert night.consumed == (["A"] if status == "held" else ["A", "B", "C"])


def test_a_journal_that_cannot_grow_leaves_the_bench_safe(rig):
    night = rig()
    night.when_injected("A", lambda: night.log.journal.query("PRAGMA max_page_count = 1"))
    try:
        night.control()
    except JournalError as error:  # even the hold could not be written
        assert "full" in str(error)
    else:
        assert "full" in night.batch.ended.reason
    assert night.consumed == ["A"]


def test_a_rush_sample_goes_next(rig):
    night = rig()
    rush = [Sample("RUSH")]
    night.when_injected("A", lambda: steering.add(night.log, rush, steering.loading_for(night.log, rush)))
    assert night.control() == "finished"
    assert night.consumed == ["A", "RUSH", "B", "C"]
    with pytest.raises(InputError, match="already has a sample named 'rush'"):
        steering.loading_for(night.log, [Sample("rush")])
    with pytest.raises(InputError, match="already holds"):
        steering.loading_for(night.log, [Sample("D", position=night.batch.tray[0].sample.position)])


def test_a_clock_set_back_is_refused_on_resuming(rig):
    log, now = rig().log, datetime.now(UTC)
    assert resumed_time(log) >= now
    # The PC's own uptime shows that an hour has passed, although the wall clock says none has.
    log.append(ev.Controlled(time.monotonic() - 3600), at=now)
    with pytest.raises(JournalError, match="set the clock right"):
        resumed_time(log)
    log.batch = replace(log.batch, uptime=None, updated_at=now + timedelta(minutes=1))
    assert resumed_time(log) == log.batch.updated_at
