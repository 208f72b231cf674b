"""Starting a batch, and running one so that every way out leaves the bench safe and a reason on record."""

import asyncio
import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

from .. import __version__
from ..acquisition.journal import Journal
from ..acquisition.watched import WatchedFolder
from ..drivers.bench import open_bench
from ..drivers.bench_file import BenchFile, load_bench
from ..drivers.waiting import uninterrupted
from ..methods.schema import Method
from ..model.bench import Connect
from ..model.clock import Clock, local_text
from ..model.errors import BenchError, InputError, JournalError, SpargeError
from ..model.text import decode
from . import events as ev
from .analysis import aborted, cut_short, library_of
from .decisions.planning import Plan
from .decisions.state import STOPPED
from .decisions.tray import Loading, load
from .engine import Engine
from .injector import Injector
from .log import BatchLog, on_the_bench

CLOCK_SLACK = timedelta(minutes=2)


def source_of(bench: BenchFile) -> str:
    """A calibration holds only for one bench and its detector scales, and never across a simulation."""
    scales = [
        f"{name} {getattr(each, 'units_per_volt', 1):g}" for name, each in sorted(bench.detectors.items())
    ]
    return ", ".join([bench.name, "simulated" if bench.simulation else "real", *scales])


def check_detectors(method: Method, bench: BenchFile, bench_path: Path) -> None:
    if lacking := [name for name in method.detectors if name not in bench.detectors]:
        raise InputError(
            *(f"{bench_path}: detectors.{name}: is required by {method.name}" for name in lacking)
        )


def check_bench_is_free(journal: Journal) -> None:
    """A new tray must not be started over one whose vials are half used."""
    log = on_the_bench(journal)
    if log and not log.batch.opened.virtual and log.batch.status not in ("finished", "stopped"):
        raise InputError(
            f"batch {log.batch.name} is {'held' if log.batch.ended else 'interrupted'}: carry it on with "
            "`sparge resume`, or give it up with `sparge stop`"
        )


def open_batch(
    journal: Journal, plan: Plan, bench: BenchFile, bench_path: Path, at: datetime, *, virtual: bool = False
) -> BatchLog:
    method = plan.method
    check_detectors(method, bench, bench_path)
    library_of(method)  # a library that cannot be read should be found out now
    opened = ev.Opened(
        method=method,
        software=__version__,
        method_key=method.calibration_key,
        source=source_of(bench),
        samples=plan.samples,
        capabilities=plan.capabilities,
        bench=bench.name,
        bench_path="" if virtual else str(bench_path.resolve()),
        bench_text=decode(bench_path.read_bytes()),
        simulated=bench.simulation is not None,
        virtual=virtual,
    )
    return BatchLog.open(journal, opened, at, ev.Inherited(plan.stored), ev.Loaded(plan.loading))


def bench_to_resume(log: BatchLog, path: Path | None) -> BenchFile:
    """The bench file as it is now, since a repair may have changed it; but it must be the same bench."""
    opened = log.batch.opened
    if opened.virtual:
        raise InputError(f"batch {log.batch.name} ran in virtual time, on a simulated bench that is gone")
    path = path or Path(opened.bench_path)
    bench = load_bench(path)
    if source_of(bench) != opened.source or bench.capabilities != opened.capabilities:
        raise InputError(
            f"{path}: its name, sampler or detector scales have changed since batch {log.batch.name} began"
        )
    return bench


def resumed_time(log: BatchLog) -> datetime:
    """Now, unless the PC's clock has been set back, which would lengthen the method's windows."""
    now, earliest = datetime.now(UTC), log.batch.updated_at
    if log.batch.uptime:  # after a reboot this understates the time gone by, so it is always a safe bound
        at, uptime_s = log.batch.uptime
        earliest = max(earliest, at + timedelta(seconds=time.monotonic() - uptime_s))
    if now < earliest - CLOCK_SLACK:
        raise JournalError(
            f"this computer's clock reads {local_text(now)}, but it must be at least {local_text(earliest)}: "
            "set the clock right, then resume"
        )
    return max(now, earliest)


async def control(log: BatchLog, bench_file: BenchFile, clock: Clock, connect: Connect | None = None) -> None:
    """Carry the batch on until it is finished, held or stopped. The caller holds the data folder's lock.

    Resuming a held batch is the analyst's word that what the hold asked for has been done.
    Cancelling, with the reason as its message, ends the batch at once.
    """
    batch, before = log.batch, log.batch.ended
    interrupted = before is None and bool(batch.runs)
    opening_valves = before is not None and batch.valves_shut
    taken_up: list[ev.Event] = [ev.Controlled(time.monotonic() if clock.is_real else None)]
    taken_up += [ev.Loaded(before.reload)] if before and before.reload.vials else []
    taken_up += [ev.ValvesOpened()] if opening_valves else []
    taken_up += [ev.Requested("resume")] if batch.request == "pause" and batch.status == "paused" else []
    log.append(*taken_up, at=clock.now())

    ended, unsafe = ev.Ended("held", "the controller stopped unexpectedly"), []
    try:
        with _noting_link_faults(log, clock):
            async with open_bench(bench_file, connect) as bench:
                injector = Injector(log, bench, _folders(batch.method, bench_file), clock, bench_file.poll_s)
                work = Engine(injector).run(
                    interrupted=interrupted, retest_leaks=bool(before) and not opening_valves
                )
                try:
                    ended = await _unless_aborted(asyncio.create_task(work), log, bench_file.poll_s)
                finally:
                    unsafe = await uninterrupted(_let_go(injector))
    except (BenchError, JournalError) as error:
        ended = ev.Ended("held", str(error))
    except asyncio.CancelledError as cancelled:
        ended = ev.Ended("stopped", str(cancelled) or "interrupted")
        raise
    except Exception as error:
        ended = ev.Ended("held", f"an error in Sparge itself: {error!r}")
        raise
    finally:
        _end(log, replace(ended, unsafe=tuple(unsafe)), clock.now())


async def _let_go(injector: Injector) -> list[str]:
    await injector.abandon()
    return await injector.bench.make_safe()


async def _unless_aborted(work: asyncio.Task[ev.Ended], log: BatchLog, poll_s: float) -> ev.Ended:
    try:
        while log.batch.request != "abort":
            if (await asyncio.wait([work], timeout=poll_s))[0]:
                return work.result()
            log.refresh()
        return ev.Ended("stopped", STOPPED)
    finally:
        work.cancel()
        await uninterrupted(asyncio.gather(work, return_exceptions=True))


def _end(log: BatchLog, ended: ev.Ended, now: datetime) -> None:
    batch = log.batch
    log.append(*cut_short(log, ended.reason or "the batch ended"), at=now)
    capabilities = batch.state().capabilities
    on_its_list = batch.runs and any(vial.number in batch.gone for vial in batch.current_list)
    if ended.outcome != "finished" and capabilities.takes_ahead and batch.tray and on_its_list:
        vial, seq = batch.tray[0], len(batch.runs) + 1
        why = "the sampler had already taken it when the batch was held"
        with log.journal.transaction():
            log.append(ev.Taking(seq, vial.number, vial.sample, "the sampler purges ahead"), at=now)
            log.append(aborted(log, seq, why, doubt=False), at=now)
    if ended.outcome != "finished" and not batch.valves_shut:
        ended = replace(ended, reload=_reload(log, now))
    log.append(ended, at=now)


def _reload(log: BatchLog, now: datetime) -> Loading:
    state = replace(log.batch.state(), resumed_after=len(log.batch.runs))
    with suppress(SpargeError):  # no room: the resumed batch will hold again and say what it lacks
        return load(log.batch.method, state, now, earlier=list(log.batch.vials.values()))
    return Loading()


def _folders(method: Method, bench: BenchFile) -> dict[str, WatchedFolder]:
    return {
        name: WatchedFolder(bench.folder / each.folder, each.late_s, each.clock_tolerance_s)
        for name, each in bench.detectors.items()
        if name in method.detectors and each.kind == "vendor-files"
    }


@contextmanager
def _noting_link_faults(log: BatchLog, clock: Clock) -> Iterator[None]:
    loop = asyncio.get_running_loop()

    def note(text: str) -> None:
        with suppress(JournalError):  # the engine meets the same error, and deals with it
            log.append(ev.Noted(text), at=clock.now())

    class Noter(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            loop.call_soon_threadsafe(note, record.getMessage())

    logger, handler = logging.getLogger("sparge.link"), Noter(logging.WARNING)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
