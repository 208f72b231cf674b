"""Planning and running a batch: demo, plan, run, resume."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Abort, Exit, Option

from . import options
from .bench import Faults, SamplerKind, SamplerOption, Seed
from .printing import as_json, confirmed, counted, say

if TYPE_CHECKING:
    from datetime import datetime

    from ..drivers.bench_file import BenchFile
    from ..sequencer.decisions.planning import Plan
    from ..sequencer.log import BatchLog

BenchOption = Annotated[Path, Option("--bench", metavar="B", help="The bench file.")]
MaybeBench = Annotated[Path | None, Option("--bench", metavar="B", help="The bench file.")]
Recalibrate = Annotated[
    bool, Option("--recalibrate", help="Calibrate even if the journal has a valid curve.")
]
Spares = Annotated[bool, Option(help="Put spare QC on the tray, so that a failure need not hold the batch.")]
REPLAYED = "REPLAY"


def demo(
    method: options.MethodName = "massdep-vph",
    samples: Annotated[int, Option("--samples", min=1, max=500, metavar="N")] = 20,
    seed: Seed = 0,
    fault: Faults = None,
    replay: Annotated[
        Path | None, Option(metavar="FILE", help="Play a recorded trace as one more sample.")
    ] = None,
    signal: options.SignalName = None,
    speed: Annotated[
        float | None, Option(min=0.01, metavar="X", help="Times real time. Default: flat out.")
    ] = None,
    data: options.DataFolder = Path("sparge-demo"),
    sampler: SamplerOption = SamplerKind.built,
    serve: options.Serve = False,
    port: options.Port = options.CONSOLE_PORT,
    log_wire: options.LogWire = None,
) -> None:
    """Run a whole night on the simulated bench."""
    from dataclasses import replace
    from datetime import UTC, datetime

    from ..acquisition.journal import Journal
    from ..methods import load_method
    from ..monitor.watching import watch
    from ..sequencer.log import BatchLog
    from ..simulators.faults import parse_fault
    from ..simulators.tray_file import write_truth
    from .attending import conclude, logging_wire, wait_for_signal
    from .live import live_view
    from .replay import compare_replay, read_replay
    from .simulated import Night
    from .starters import example_samples

    loaded = load_method(method)
    listed = example_samples(loaded, samples, datetime.now(UTC))
    traces = {REPLAYED: read_replay(replay, signal, loaded)} if replay else {}
    listed += [replace(listed[0], name=name, field_qc=True, backup_position=0) for name in traces]
    night = Night(
        loaded,
        listed,
        commercial=sampler is not SamplerKind.built,
        purge_permission=sampler is SamplerKind.commercial,
        seed=seed,
        faults=[parse_fault(text) for text in fault or ()],
        replay=traces,
        speed=speed,
    )
    say(f"{loaded.title}: {counted(len(listed), 'sample')} on a simulated bench")
    with (
        Journal(data, create=True) as journal,
        watch(data, console_port=port if serve else None, alerts=False) as watcher,
    ):
        if watcher.url:
            say(f"Console: {watcher.url}")
        with logging_wire(log_wire):
            name, truth = night.run(data, live_view)
        log = BatchLog(journal, name)
        for trace in traces.values():
            compare_replay(log, REPLAYED, trace, truth["replay_scale"])
        status = conclude(log, lambda folder: write_truth(folder / "truth.json", truth))
        if serve:
            wait_for_signal("The console stays up until Ctrl-C.")
    raise Exit(status)


def plan(
    worklist: options.Worklist,
    method: options.MethodName,
    bench: MaybeBench = None,
    data: Annotated[Path | None, Option(metavar="DIR", help="Use a valid calibration from here.")] = None,
    start: Annotated[
        str | None, Option(metavar="TIME", help="Such as 2026-03-02T17:00. Default: now.")
    ] = None,
    json: options.AsJson = False,
    recalibrate: Recalibrate = False,
    spares: Spares = True,
    date_order: options.DateOrder = None,
    timezone: options.TimeZone = None,
) -> None:
    """Show the run order, the tray and the clocks. Touches no hardware."""
    from .plans import plan_for, plan_json, show_plan, start_time

    locale = options.locale(date_order, timezone)
    made, _ = plan_for(
        worklist, method, bench, None if recalibrate else data, start_time(start, locale), locale, spares
    )
    if json:
        as_json(plan_json(made))
    else:
        show_plan(made)
    if bench is None:
        say("The tray may differ on your bench: give --bench and --data before loading it.", aside=json)


def run(
    worklist: options.Worklist,
    method: options.MethodName,
    bench: BenchOption,
    data: options.DataFolder,
    dry_run: Annotated[bool, Option("--dry-run", help="Rehearse on simulators, leaving DIR alone.")] = False,
    recalibrate: Recalibrate = False,
    spares: Spares = True,
    yes: options.Yes = False,
    serve: options.Serve = False,
    port: options.Port = options.CONSOLE_PORT,
    log_wire: options.LogWire = None,
    date_order: options.DateOrder = None,
    timezone: options.TimeZone = None,
) -> None:
    """Run a batch."""
    from datetime import UTC, datetime

    from ..acquisition.journal import Journal
    from ..acquisition.lock import control_of
    from ..sequencer.control import check_bench_is_free, open_batch
    from .plans import plan_for, show_plan

    locale, now = options.locale(date_order, timezone), datetime.now(UTC)
    made, bench_file = plan_for(
        worklist, method, bench, None if recalibrate or dry_run else data, now, locale, spares
    )
    assert bench_file is not None
    if dry_run:
        show_plan(made)
        raise Exit(_rehearse(made, bench))
    with Journal(data, create=True) as journal, control_of(data):
        check_bench_is_free(journal)
        show_plan(made)
        if not (yes or confirmed("Is the tray loaded exactly like this?", otherwise=True)):
            raise Abort
        with _watched(data, serve, port, log_wire):
            raise Exit(
                _carry_on(open_batch(journal, made, bench_file, bench, datetime.now(UTC)), bench_file, None)
            )


def resume(
    data: options.DataFolder,
    bench: MaybeBench = None,
    yes: options.Yes = False,
    serve: options.Serve = False,
    port: options.Port = options.CONSOLE_PORT,
    log_wire: options.LogWire = None,
) -> None:
    """Carry on after a pause, a hold, a stop or a crash."""
    from ..acquisition.journal import Journal
    from ..acquisition.lock import control_of
    from ..sequencer.control import bench_to_resume, resumed_time
    from ..sequencer.steering import bench_batch, request
    from .attending import conclude
    from .plans import show_tray

    with Journal(data) as journal:
        log = bench_batch(journal)
        if log.status() in ("running", "paused") and log.batch.request:
            request(log, "resume")
            return say(f"Batch {log.batch.name} is asked to carry on.")
        with control_of(data):
            log.refresh()
            if log.batch.status == "finished":
                raise Exit(conclude(log))
            bench_file, start = bench_to_resume(log, bench), resumed_time(log)
            if log.batch.ended and log.batch.ended.reload.vials:
                show_tray(log.batch.ended.reload.vials, log.batch.state().capabilities)
                if not (yes or confirmed("Are these loaded?", otherwise=True)):
                    raise Abort
            with _watched(data, serve, port, log_wire):
                raise Exit(_carry_on(log, bench_file, start))


@contextmanager
def _watched(data: Path, serve: bool, port: int, log_wire: Path | None) -> Iterator[None]:
    from ..monitor.watching import watch
    from .attending import logging_wire

    with watch(data, console_port=port if serve else None) as watcher, logging_wire(log_wire):
        if watcher.url:
            say(f"Console: {watcher.url}")
        yield


def _carry_on(log: "BatchLog", bench: "BenchFile", start: "datetime | None") -> int:
    import asyncio

    from ..model.clock import Clock
    from .attending import attend, conclude
    from .live import live_view
    from .simulated import keep_tray_file

    async def carry_on() -> None:
        await attend(log, bench, Clock(start), around=live_view)

    if bench.simulation:
        keep_tray_file(log, bench)
    asyncio.run(carry_on())
    return conclude(log)


def _rehearse(made: "Plan", bench: Path) -> int:
    import tempfile

    from ..acquisition.journal import Journal
    from ..sequencer.log import BatchLog
    from .attending import conclude
    from .live import live_view
    from .simulated import Night

    scratch = Path(tempfile.mkdtemp(prefix="sparge-dry-run-"))
    say("\nRehearsing on simulators, with a calibration of their own. No hardware is touched.")
    name, _ = Night(made.method, made.samples, bench).run(scratch, live_view)
    with Journal(scratch) as journal:
        return conclude(BatchLog(journal, name))
