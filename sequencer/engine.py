"""The loop around `next_step`: ask, act, write down, ask again."""

import asyncio
import shutil
import time
from dataclasses import replace

from ..acquisition.recording import Channel
from ..acquisition.watched import FileError
from ..drivers.roles import STARTS
from ..model.errors import BenchError
from ..model.results import Run
from . import events as ev
from .analysis import aborted
from .decisions.decide import next_step
from .decisions.state import STOPPED, Finish, Hold, Inject, Step, Wait
from .injector import Injector
from .log import BatchLog

MIN_FREE_MB = 100
MAX_PAUSE_H = 72
PAUSE_POLL_S = 0.25
OPEN_VALVES = "the leak check is done: open the valves of the canisters that passed"


class Engine:
    def __init__(self, injector: Injector) -> None:
        self.injector = injector
        self.log, self.batch, self.say = injector.log, injector.log.batch, injector.say
        self.sampler = injector.bench.sampler
        self._troubles: list[str] = []  # since the bench last got a vial through

    async def run(self, *, interrupted: bool, retest_leaks: bool) -> ev.Ended:
        """Returns when the batch is finished, held or stopped. The caller makes the bench safe."""
        await self._take_over()
        if interrupted and not await self._knows_its_place():
            return ev.Ended(
                "held", "the sampler may have moved on while no controller was counting its starts"
            )
        if retest_leaks and self.batch.leaks:
            await self._leak_check(sorted(self.batch.leaks))
        while True:
            self.log.refresh()
            try:
                if ended := await self._turn():
                    return ended
            except BenchError as error:
                if ended := await self._after_trouble(error):
                    return ended

    async def _turn(self) -> ev.Ended | None:
        if ports := self._untested_ports():
            await self.injector.land()
            await self._leak_check(ports)
        if self.batch.valves_shut:
            return ev.Ended("held", OPEN_VALVES)
        if self.batch.request == "pause":
            return await self._pause()
        match step := self._next_step():
            case Wait():
                await self.injector.land()
            case Finish():
                return ev.Ended("finished")
            case Hold(reason):
                return ev.Ended("stopped" if reason == STOPPED else "held", reason)
            case Inject():
                return await self._inject(step)
        return None

    def _next_step(self) -> Step:
        ending = STOPPED if self.batch.request == "stop" else ""
        if len(self._troubles) > 1:
            ending = self._troubles[0]
        return next_step(self.batch.method, self.batch.state(ending), self.injector.clock.now())

    async def _inject(self, step: Inject) -> ev.Ended | None:
        if not await self.injector.prepare(step):
            await self.injector.land()
            return None
        free_mb = shutil.disk_usage(self.log.journal.folder).free / 1e6
        if free_mb < MIN_FREE_MB:
            await self.injector.land()
            return ev.Ended("held", f"only {free_mb:.0f} MB is free on the data folder's disk")
        self.log.refresh()
        # Time has passed, so the rules are asked again at the last moment.
        if self.batch.request != "pause" and self._next_step() == step:
            await self.injector.inject(step)
            if len(self._troubles) == 1:
                self._troubles = []
        return None

    async def _after_trouble(self, error: BenchError) -> ev.Ended | None:
        """The first trouble earns a second try, the second a try at closing the bracket, the third a hold."""
        self._troubles.append(str(error))
        self.say(ev.Noted(str(error)))
        await self.sampler.make_safe()
        try:
            await self.injector.land()
        except FileError as later:
            error = later
        # Where names could shift, there is no second try.
        if isinstance(error, FileError) or not self.sampler.capabilities.reorders:
            return ev.Ended("held", str(error))
        if len(self._troubles) > 2:
            return ev.Ended("held", self._troubles[0])
        self.say(ev.Doing("waiting before another try"))
        await asyncio.sleep(self.batch.method.cycle.run_min)  # a sixtieth of a run
        # A link may have been down the first time, and a meter may still be armed.
        if await self.injector.bench.make_safe():
            return ev.Ended("held", self._troubles[0])
        return None

    async def _pause(self) -> ev.Ended | None:
        await self.injector.land()
        if problems := await self.injector.bench.make_safe():  # nobody is alerted to a pause
            return ev.Ended("held", "; ".join(problems))
        self.say(ev.Paused(True), ev.Doing("paused"))
        deadline = time.monotonic() + MAX_PAUSE_H * 3600
        while self.batch.request == "pause":
            if time.monotonic() > deadline:
                return ev.Ended("held", f"paused for {MAX_PAUSE_H} h with no request to resume")
            # People live in real time, even on a virtual night.
            await asyncio.to_thread(time.sleep, PAUSE_POLL_S)
            self.log.refresh()
        self.say(ev.Paused(False))
        return None

    def _untested_ports(self) -> list[int]:
        if not self.sampler.capabilities.meters_volume:
            return []
        return sorted({vial.sample.position or 0 for vial in self.batch.tray} - self.batch.tested_ports)

    async def _leak_check(self, ports: list[int]) -> None:
        self.say(ev.Doing(f"leak-checking {len(ports)} ports"))
        failed = await self.sampler.leak_check(ports, self.batch.method.cycle)
        if len(failed) == len(ports) > 1 and not self.batch.tested_ports:
            raise BenchError(f"every port leaks, so the system itself does: {failed[ports[0]]}")
        self.say(ev.LeakChecked(tuple(ports), failed))

    async def _take_over(self) -> None:
        """Whatever the last controller left, start from a safe bench and a complete record."""
        self.say(ev.Doing("making the bench safe"))
        if problems := await self.injector.bench.make_safe():
            raise BenchError("; ".join(problems))
        runs = self.batch.runs
        # Even a run that passed may have lost its bake.
        self.injector.trap_is_dirty = bool(runs) or self._follows_an_unfinished_batch()
        if runs and self.injector.folders:
            await self.injector.wait_for_gc()  # so that the last run's file is not taken for the next one's
        for run in [run for run in runs if run.assessment is None]:
            await self._settle(run)
        for folder in self.injector.folders.values():
            await asyncio.to_thread(folder.begin)

    def _follows_an_unfinished_batch(self) -> bool:
        journal, opened = self.log.journal, self.batch.opened
        earlier = [] if opened.virtual else journal.batches(source=opened.source)[:-1]
        return bool(earlier) and BatchLog(journal, earlier[-1]).batch.status != "finished"

    async def _knows_its_place(self) -> bool:
        """A sampler with its own list was held from its last start on, if its counter still says so."""
        if self.sampler.capabilities.reorders:
            return True
        recorded = self.log.recording(len(self.batch.runs)).readings()
        if self.sampler.capabilities.takes_ahead or not recorded or STARTS not in recorded[0]:
            return False
        await self.sampler.check()
        return (await self.sampler.readings()).get(STARTS) == recorded[0][STARTS]

    async def _settle(self, run: Run) -> None:
        """A run that the last controller left without a verdict: judged if it is whole, else aborted."""
        cycle, recording = self.batch.method.cycle, self.log.recording(run.seq)
        files: dict[str, Channel] = {}
        for name, folder in self.injector.folders.items() if run.seq in self.batch.channels else ():
            if found := await asyncio.to_thread(folder.recover, run.injected_at, 60 * cycle.run_min):
                if not self.log.journal.blocks(self.batch.name, run.seq, name):
                    recording.keep(name, found[0])
                files[name] = Channel(signal=found[1])
        signals = recording.signals({**self.batch.channels.get(run.seq, {}), **files})
        watched_s = max((reading["time_s"] for reading in recording.readings()), default=0.0)
        whole = {
            name
            for name, s in signals.items()
            if name in files or s.times_s[-1] >= 60 * cycle.run_min - 2 / cycle.rate_hz
        }
        if whole >= set(self.batch.method.detectors) and watched_s >= 60 * cycle.desorb_min:
            return await self.injector.judge(run.seq, files)
        stage = "on the column" if run.seq in self.batch.injected else "being taken"
        event = aborted(self.log, run.seq, f"the controller stopped while it was {stage}", doubt=False)
        self.say(replace(event, channels=files))
