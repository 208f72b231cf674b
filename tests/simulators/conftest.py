import asyncio
import contextlib
import threading
from concurrent.futures import Future
from datetime import UTC, datetime

import pytest

from sparge.simulators import SimulatedBench
from sparge.simulators.serving import serve
from tests.simulators.rig import wiring_of


class Stopwatch:
    """Time that a test moves by hand."""

    def __init__(self):
        self.now_s = 0.0

    def __call__(self):
        return self.now_s


@pytest.fixture
def clock():
    return Stopwatch()


@contextlib.contextmanager
def _served(wiring, folder):
    started = Future()

    async def main():
        stop = asyncio.Event()
        bench = SimulatedBench(wiring, folder, now=lambda: datetime.now(UTC))
        async with serve(bench) as devices:
            started.set_result((asyncio.get_running_loop(), stop, devices))
            await stop.wait()
        bench.close()

    thread = threading.Thread(target=asyncio.run, args=(main(),))
    thread.start()
    loop, stop, devices = started.result(timeout=20)
    try:
        yield {device["name"]: device["port"] or device["host"] for device in devices}
    finally:
        loop.call_soon_threadsafe(stop.set)
        thread.join(timeout=20)


@pytest.fixture
def served(tmp_path):
    """Serves a bench from a thread. Gives each device's loopback port, or its path if `on_pty`."""
    with contextlib.ExitStack() as stack:

        def start(kind="purge-and-trap", on_pty=()):
            wiring = wiring_of(kind, ["fid"], inlet="purge-and-trap", purge_permission=True)
            for name in on_pty:
                wiring["devices"][name]["link"] = f"tty-{name}"
            return stack.enter_context(_served(wiring, tmp_path))

        yield start
