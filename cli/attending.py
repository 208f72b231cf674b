"""Standing by a running batch: signals, the wire log, the analyst's hands, and the closing summary."""

import asyncio
import logging
import signal
import threading
from collections.abc import Callable, Coroutine, Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any

from ..drivers.bench_file import BenchFile
from ..model.bench import Connect
from ..model.clock import Clock
from ..model.errors import InputError
from ..reporting.folder import OutputError, batch_folder, write_batch
from ..sequencer.control import control
from ..sequencer.log import BatchLog
from ..sequencer.steering import overview
from .options import NOT_IN_ORDER
from .printing import confirmed, say, wrapped


@contextmanager
def _on_signals(handler: Callable[[int, object], None]) -> Iterator[None]:
    numbers = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGBREAK") if hasattr(signal, name)]
    if (hang_up := getattr(signal, "SIGHUP", None)) and signal.getsignal(hang_up) != signal.SIG_IGN:
        numbers.append(hang_up)  # under nohup it is ignored, and stays so
    if threading.current_thread() is not threading.main_thread():
        numbers = []
    before = {number: signal.signal(number, handler) for number in numbers}
    try:
        yield
    finally:
        for number, earlier in before.items():
            signal.signal(number, earlier)


async def until_signalled(work: Coroutine[Any, Any, None]) -> bool:
    """The first Ctrl-C or SIGTERM cancels the work; no later one cuts its clean-up. True if one came."""
    loop, task, signalled = asyncio.get_running_loop(), asyncio.create_task(work), []

    def interrupt(number: int, _: object) -> None:
        if not signalled:
            signalled.append(number)
            loop.call_soon_threadsafe(task.cancel, f"interrupted by {signal.Signals(number).name}")

    with _on_signals(interrupt), suppress(asyncio.CancelledError):
        await task
    return bool(signalled)


@contextmanager
def logging_wire(path: Path | None) -> Iterator[None]:
    if path is None:
        yield
        return
    try:
        handler = logging.StreamHandler() if str(path) == "-" else logging.FileHandler(path, encoding="utf-8")
    except OSError as error:
        raise InputError(f"--log-wire: {path} cannot be written: {error.strerror}") from None
    handler.setFormatter(logging.Formatter("%(asctime)s %(message)s"))
    logger = logging.getLogger("sparge.wire")
    logger.addHandler(handler)
    logger.setLevel(logging.DEBUG)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(logging.NOTSET)
        handler.close()


async def attend(
    log: BatchLog,
    bench: BenchFile,
    clock: Clock,
    connect: Connect | None = None,
    around: Callable[[BatchLog], Any] = lambda log: nullcontext(),
) -> None:
    """Control the batch, asking for the canisters' valves when the leak check is done."""
    while True:
        with around(log):
            signalled = await until_signalled(control(log, bench, clock, connect))
        batch = log.batch
        if signalled or not (batch.valves_shut and batch.status == "held"):
            return
        for position, why in batch.leaks.items():
            say(f"Position {position} is skipped; leave its canister shut: {why}")
        if not (
            bench.simulation
            or confirmed("The leak check is done. Are the other valves open?", otherwise=False)
        ):
            return


def wait_for_signal(message: str) -> None:
    async def wait() -> None:
        say(message)
        await asyncio.Event().wait()

    asyncio.run(until_signalled(wait()))


def write_folder(log: BatchLog) -> tuple[Path, bool]:
    """False if a file could not be written, as when a spreadsheet has it open; that is said, not raised."""
    try:
        return write_batch(log), True
    except OutputError as error:
        say(str(error), aside=True)
        return batch_folder(log), False


def conclude(log: BatchLog, also_write: Callable[[Path], None] = lambda folder: None) -> int:
    """Write the batch's folder, say how it ended, and return the exit status."""
    with _on_signals(lambda *_: None):  # an impatient second Ctrl-C must not cost the report
        folder, written = write_folder(log)
        also_write(folder)
    seen = overview(log)
    say("\n" + wrapped(f"Batch {log.batch.name} is {seen.status}{': ' if seen.reason else '.'}{seen.reason}"))
    say(f"{seen.reportable} of {seen.samples} samples are reportable.")
    for task in seen.to_do:
        say(wrapped(f"To do: {task}"))
    say(str(folder))
    return NOT_IN_ORDER if not seen.in_order else 0 if written else 1
