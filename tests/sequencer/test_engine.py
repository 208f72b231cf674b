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
from sparge.cli.simulated import _Cables, on_tray
from sparge.cli.starters import bench_text
from sparge.drivers.bench_file import load_bench
from sparge.drivers.devices.digital import DigitalIo
from sparge.methods import load_method
from sparge.model.clock import Clock, VirtualLoop
from sparge.model.errors import InputError, JournalError
from sparge.model.samples import Sample
from sparge.sequencer import engine, injector, steering
from sparge.sequencer import events as ev
from sparge.sequencer.control import control, open_batch, resumed_time
from sparge.sequencer.decisions.planning import make_plan
from sparge.sequencer.log import BatchLog
from sparge.simulators import SimulatedBench
from sparge.simulators.faults import parse_fault
from tests.nights.tools import BTEX


class Rig:
    def __init__(self, folder, runner, faults=(), commercial=False, spares=True, method=BTEX):
        method, path = load_method(method), folder / "bench.toml"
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

    def kill(self, when):
        """A controller that dies at the event for which `when` is true, and cleans nothing up."""
        cables, journal = _Cables(self.simulated), Journal(self.log.journal.folder, durable=False)
        log = BatchLog(journal)

        async def live():
            task = asyncio.create_task(control(log, self.bench, self.clock, cables.connect))

            def die():
                cables.cut()
                journal.close()
                task.cancel()

            log.listeners.append(lambda event: when(event) and asyncio.get_running_loop().call_soon(die))
            await asyncio.gather(task, return_exceptions=True)

        self.runner.run(live())
        self.log.refresh()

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
    assert night.batch.ended.reload.vials[0].sample.name == "LMB-2"
    assert night.control() == "finished"
    assert night.consumed == ["A", "B", "C"]


def test_a_commercial_sampler_carries_on_with_the_list_that_the_hold_printed(rig):
    night = rig(faults=["low-surrogate@SAMPLE:1"], commercial=True)
    assert night.control() == "held"
    listed = [vial.sample for vial in night.batch.ended.reload.vials]
    assert [sample.position for sample in listed] == list(range(1, len(listed) + 1))
    assert [sample.name for sample in listed if sample.name in "ABC"] == ["A"]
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


def cut(night, device, *, after_s, for_s):
    return lambda: asyncio.get_running_loop().call_later(after_s, night.simulated.ports[device].drop, for_s)


@pytest.mark.parametrize("device", ["fid-meter", "io", "flow"])
def test_a_link_that_is_down_for_a_minute_in_a_run_costs_no_vial(rig, device):
    night = rig()
    night.when_injected("A", cut(night, device, after_s=130, for_s=60))
    assert night.control() == "finished"
    assert (night.consumed, night.batch.unresolved()) == (["A", "B", "C"], {})


def test_a_meter_that_stays_away_ends_in_a_hold_before_the_next_vial(rig):
    night = rig()
    night.when_injected("A", cut(night, "fid-meter", after_s=130, for_s=10**6))
    assert night.control() == "held"
    assert night.consumed == ["A"]


def test_a_run_whose_desorption_was_cut_short_is_not_reported(rig):
    night = rig()
    night.when_injected("A", cut(night, "io", after_s=1, for_s=45))
    assert night.control() == "finished"
    first = night.batch.runs[night.names.index("A")]
    assert (first.verdict, night.batch.unresolved()) == ("aborted", {})
    assert "desorption" in first.assessment.reason


def test_no_sample_follows_a_run_that_one_of_two_detectors_has_already_lost(rig, tmp_path):
    text = BTEX.read_text(encoding="utf-8").replace('["fid"]', '["fid", "pid"]')
    (tmp_path / "two.toml").write_text(
        text.replace("{ role", '{ detectors = ["fid"], role'), encoding="utf-8"
    )
    night = rig(method=tmp_path / "two.toml")
    night.when_injected("A", night.simulated.ports["pid-meter"].device.digitiser.abort)
    assert night.control() == "finished"
    assert night.names[night.names.index("A") + 1] == "IBLK-1"


def test_an_interruption_does_not_cut_short_the_way_to_a_safe_bench(rig):
    night = rig()

    def abort_and_interrupt():
        night.simulated.ports["flow"].drop(10)
        night.log.append(ev.Requested("abort"))
        asyncio.get_running_loop().call_later(6, night.task.cancel)

    night.when_injected("A", lambda: asyncio.get_running_loop().call_later(100, abort_and_interrupt))
    assert night.control() == "stopped"  # in mid-bake; `control` checks that the flow has stopped


def test_an_interruption_while_connecting_still_undoes_what_a_dead_controller_left(rig):
    night = rig()

    async def leave_flowing():
        night.simulated.connect("flow")[1].write(b"AS40\r")
        night.simulated.ports["io"].fault = ("late-reply", 1.5)
        asyncio.get_running_loop().call_later(1, lambda: night.task.cancel())

    night.runner.run(leave_flowing())
    with pytest.raises(asyncio.CancelledError):
        night.control()


def test_resuming_a_controller_that_died_while_paused_carries_on(rig, monkeypatch):
    monkeypatch.setattr(engine, "MAX_PAUSE_H", 0)
    night = rig()
    night.log.append(ev.Controlled(), ev.Requested("pause"), ev.Paused(True))
    assert night.control() == "finished"


def test_a_stuck_valve_costs_only_the_vial_that_found_it(rig):
    night = rig(faults=["stuck-valve@ICAL:2"])
    assert night.control() == "held"
    assert [run.verdict for run in night.batch.runs] == ["pass", "aborted"]


def test_a_trap_whose_bake_failed_is_baked_on_resuming(rig):
    night, done = rig(), []
    night.when_injected("A", cut(night, "flow", after_s=50, for_s=3000))
    assert night.control() == "held"
    assert night.batch.runs[-1].verdict == "pass"
    night.log.listeners.append(lambda event: isinstance(event, ev.Doing) and done.append(event.text))
    assert night.control(after_h=1) == "finished"
    assert "baking the trap" in done


def test_an_error_in_a_background_task_is_not_lost(rig, monkeypatch):
    async def broken(_):
        raise ZeroDivisionError

    monkeypatch.setattr(DigitalIo, "keep_alive", broken)
    night = rig()
    assert night.control() == "held"
    assert "ZeroDivisionError" in night.batch.ended.reason
    assert night.names == []


@pytest.mark.parametrize(
    ("dies_after", "stray_start", "status"),
    [(ev.Assessed, False, "finished"), (ev.Assessed, True, "held"), (ev.Taking, False, "held")],
)
def test_a_commercial_sampler_goes_on_after_a_crash_if_its_place_is_sure(
    rig, dies_after, stray_start, status
):
    night = rig(commercial=True)
    night.kill(lambda event: isinstance(event, dies_after) and event.seq == 4)
    if stray_start:
        night.simulated.ports["io"].device.count_edge(1)
    assert night.control() == status
    assert night.consumed == (["A", "B", "C"] if status == "finished" else [])


def test_a_pause_that_cannot_make_the_bench_safe_is_a_hold(rig, monkeypatch):
    monkeypatch.setattr(engine, "MAX_PAUSE_H", 0)
    night = rig()

    def pause_and_lose_a_link():
        night.log.append(ev.Requested("pause"))
        cut(night, "flow", after_s=450, for_s=3000)()

    night.when_injected("LCS-1", pause_and_lose_a_link)
    assert night.control() == "held"
    assert "could not stop the flow" in night.batch.ended.reason


def test_a_new_batch_bakes_off_what_one_that_was_given_up_left_on_the_trap(rig):
    night, done = rig(), []
    night.kill(lambda event: isinstance(event, ev.Starting))
    steering.request(night.log, "stop")
    night = rig()
    night.log.listeners.append(lambda event: isinstance(event, ev.Doing) and done.append(event.text))
    night.when_injected("ICAL-L1", lambda: night.log.append(ev.Requested("abort")))
    night.control()
    assert "baking the trap" in done
