"""Taking one vial through the bench, while the run before it may still be on the column."""

import asyncio
from collections.abc import Awaitable, Mapping
from dataclasses import replace
from datetime import timedelta

from ..acquisition.recording import Channel
from ..acquisition.watched import FileError, WatchedFolder
from ..drivers.bench import Bench
from ..drivers.roles import Detector
from ..model.bench import Aliquot
from ..model.clock import Clock
from ..model.errors import BenchError
from ..model.samples import Sample
from ..processing.preview import looks_over_range
from . import events as ev
from .analysis import aborted, analyse, assessed, context_in
from .decisions.pace import pace
from .decisions.state import Inject
from .log import BatchLog

GC_PATIENCE = 2.0  # whole GC cycles


class Injector:
    def __init__(
        self, log: BatchLog, bench: Bench, folders: Mapping[str, WatchedFolder], clock: Clock, poll_s: float
    ) -> None:
        self.log, self.bench, self.folders, self.clock, self.poll_s = log, bench, folders, clock, poll_s
        self.method = log.batch.method
        self.cycle = self.method.cycle
        self.trap_is_dirty = False
        self._flight: asyncio.Task[None] | None = None
        self._losses: list[Exception] = []  # what has already spoilt the run on the column

    def say(self, *events: ev.Event) -> None:
        self.log.append(*events, at=self.clock.now())

    async def prepare(self, step: Inject) -> bool:
        """All that can be done without touching the vial. False if the run on the column must land first."""
        await self.bench.check()
        if self.trap_is_dirty:
            self.say(ev.Doing("baking the trap"))
            await self.bench.sampler.clean(self.cycle)
            self.trap_is_dirty = False
        self.say(ev.Doing(f"getting ready for {step.sample.name}"))
        await self.bench.sampler.prepare(self._aliquot(step.sample), self.cycle)
        await self._until_due()
        if self._must_land() or (self._flight and self._looks_hot()):
            return False
        await self.bench.check()
        if not self._flight:
            await self._check_folders()
        return not self._must_land()

    def _must_land(self) -> bool:
        return self._flight is not None and (self._flight.done() or bool(self._losses))

    async def _check_folders(self) -> None:
        for folder in self.folders.values():
            await asyncio.to_thread(folder.check)

    async def _until_due(self) -> None:
        """A vial is taken as late as costs no time, so that as much as possible is known first."""
        runs = self.log.batch.runs
        if runs and self._flight:
            cooled = timedelta(minutes=self.cycle.run_min + self.cycle.gc_cool_min / 2)
            due = runs[-1].injected_at + cooled - pace(self.method).lead
            await asyncio.wait([self._flight], timeout=max(0.0, (due - self.clock.now()).total_seconds()))
        elif not runs or runs[-1].verdict == "aborted" or self._gc_should_be_ready():
            await self.wait_for_gc()

    def _gc_should_be_ready(self) -> bool:
        return self.clock.now() - self.log.batch.runs[-1].injected_at > pace(self.method).overlapped

    async def wait_for_gc(self) -> None:
        self.say(ev.Doing("waiting for the GC"))
        await self.bench.gc.wait_ready(GC_PATIENCE * 60 * (self.cycle.run_min + self.cycle.gc_cool_min))

    def _looks_hot(self) -> bool:
        batch = self.log.batch
        run = batch.runs[-1]
        calibration = context_in(batch, run, batch.runs).calibration if run.sample.level is None else None
        return calibration is not None and looks_over_range(
            self.method, calibration, self.log.signals(run.seq)
        )

    async def inject(self, step: Inject) -> None:
        """Consume the vial and start its run. Whatever goes wrong, the run is on record."""
        sampler, seq, name = self.bench.sampler, len(self.log.batch.runs) + 1, step.sample.name
        self.say(ev.Taking(seq, step.vial.number, step.sample, step.why), ev.Doing(f"taking {name}"))
        self.trap_is_dirty = True
        try:
            volume_ml = await sampler.take(self._aliquot(step.sample), self.cycle)
            await self.land()
            await self.wait_for_gc()
            await self._start(seq, volume_ml if sampler.capabilities.meters_volume else None)
        except BenchError as error:
            self.say(aborted(self.log, seq, str(error), doubt=True))
            raise
        self._losses = []
        self._flight = asyncio.create_task(self._fly(seq))
        self.say(ev.Doing(f"desorbing {name}, then baking"))
        desorbed_at = self.clock.now() + timedelta(minutes=self.cycle.desorb_min)
        try:
            await sampler.recover(self.cycle)
        except BenchError as error:
            if self.clock.now() < desorbed_at:
                self._losses.append(BenchError(f"its desorption was cut short: {error}"))
            raise
        self.trap_is_dirty = False

    async def _start(self, seq: int, volume_ml: float | None) -> None:
        await self._check_folders()
        channels = {
            name: Channel(await detector.arm(self.cycle), detector.unit, detector.units_per_volt)
            for name, detector in self._analog().items()
        }
        await self.bench.sampler.preheat(self.cycle)
        self.say(ev.Starting(seq, channels, volume_ml))
        await self.bench.sampler.inject(self.bench.gc, self.cycle)
        self.say(ev.Injected(seq))

    def _analog(self) -> dict[str, Detector]:
        return {name: each for name, each in self.bench.detectors.items() if name in self.method.detectors}

    async def land(self) -> None:
        """Wait for the verdict of the run on the column. Its detectors' own deadlines bound the wait."""
        if flight := self._flight:
            if not flight.done():
                self.say(ev.Doing("waiting for the run to end"))
            await asyncio.wait([flight])
            self._flight = None
            flight.result()

    async def abandon(self) -> None:
        if self._flight:
            self._flight.cancel()
            await asyncio.gather(self._flight, return_exceptions=True)

    async def _fly(self, seq: int) -> None:
        recording, injected_at = self.log.recording(seq), self.log.batch.runs[seq - 1].injected_at
        files: dict[str, Channel] = {}

        async def collect(name: str, folder: WatchedFolder) -> None:
            data, signal = await folder.collect(injected_at, 60 * self.cycle.run_min, self.clock)
            recording.keep(name, data)
            files[name] = Channel(signal=signal)

        follower = asyncio.create_task(recording.follow(self.bench.sampler, self.poll_s))
        sources = [recording.stream(name, detector) for name, detector in self._analog().items()]
        sources += [collect(name, folder) for name, folder in self.folders.items()]
        try:
            await asyncio.gather(*map(self._noting_loss, sources), return_exceptions=True)
        finally:
            follower.cancel()
            await asyncio.gather(follower, return_exceptions=True)
        if errors := self._losses:
            self.say(replace(aborted(self.log, seq, "; ".join(map(str, errors)), doubt=True), channels=files))
        else:
            await self.judge(seq, files)
        for error in errors:
            if isinstance(error, FileError) or not isinstance(error, BenchError):
                raise error
        if not follower.cancelled():
            follower.result()

    async def _noting_loss(self, source: Awaitable[None]) -> None:
        """One detector's gap is known at once, but does not cut the others short."""
        try:
            await source
        except Exception as error:
            self._losses.append(error)

    async def judge(self, seq: int, files: Mapping[str, Channel]) -> None:
        """Analyse a completely recorded run, off the loop so that the bench stays attended."""
        batch = self.log.batch
        signals = self.log.recording(seq).signals({**batch.channels[seq], **files})
        while True:
            basis = (batch.runs[:seq], batch.stored)
            context = context_in(batch, batch.runs[seq - 1], batch.runs)
            run = await asyncio.to_thread(analyse, self.method, batch.runs[seq - 1], context, signals)
            with self.log.journal.transaction():
                self.log.refresh()
                if basis == (batch.runs[:seq], batch.stored):  # no edit came in meanwhile
                    return self.say(replace(assessed(self.log, run), channels=files))

    def _aliquot(self, sample: Sample) -> Aliquot:
        assert sample.position is not None
        matrix = self.method.matrices[sample.matrix]
        return Aliquot(sample.position, sample.volume_ml or matrix.volume_ml, matrix.heated_c)
