"""Threads that work beside a run. They cannot stop it, and it waits for them only briefly."""

import asyncio
import logging
import threading
import time
from collections.abc import Callable, Coroutine, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

LEAVE_S = 15.0  # the longest that the end of a run waits for what is still to be delivered
RESTART_S = 5.0

Job = Callable[[threading.Event], None]  # works until the event is set, then finishes up

logger = logging.getLogger("sparge.monitor")


@contextmanager
def working(jobs: Mapping[str, Job], leave_s: float = LEAVE_S) -> Iterator[None]:
    leaving = threading.Event()
    threads = [
        threading.Thread(target=_persist, args=(name, job, leaving), name=name, daemon=True)
        for name, job in jobs.items()
    ]
    for thread in threads:
        thread.start()
    try:
        yield
    finally:
        leaving.set()
        deadline = time.monotonic() + leave_s
        for thread in threads:
            thread.join(max(0.0, deadline - time.monotonic()))
            if thread.is_alive():
                logger.warning(
                    "%s: not finished after %g s; the rest waits for next time", thread.name, leave_s
                )


def _persist(name: str, job: Job, leaving: threading.Event) -> None:
    last = ""
    while True:
        last_try = leaving.is_set()
        try:
            return job(leaving)
        except Exception as error:
            if repr(error) != last:
                logger.warning("%s: %s: %s; trying again", name, type(error).__name__, error)
            last = repr(error)
        if last_try:
            return
        leaving.wait(RESTART_S)


def run_on_selector_loop(main: Coroutine[Any, Any, None]) -> None:
    """aiomqtt needs `add_reader`, which the default loop of Windows lacks."""
    with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
        runner.run(main)


async def rest(leaving: threading.Event, seconds: float) -> None:
    """Sleep, but not once it is time to leave."""
    deadline = time.monotonic() + seconds
    while not leaving.is_set() and (left := deadline - time.monotonic()) > 0:
        await asyncio.sleep(min(left, 0.2))
