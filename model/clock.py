"""Time. Durations come from the event loop, so a simulated night can run on a virtual one."""

import asyncio
import selectors
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from typing import Any


class Clock:
    """UTC stamps that follow the loop's monotonic time, so setting the PC's clock back moves nothing."""

    def __init__(self, start: datetime | None = None) -> None:
        self._loop = asyncio.get_running_loop()
        self._start = (start or datetime.now(UTC)).astimezone(UTC)
        self._start_s = self._loop.time()
        self.is_real = not isinstance(self._loop, VirtualLoop)

    def now(self) -> datetime:
        now = self._start + timedelta(seconds=self._loop.time() - self._start_s)
        # Monotonic time stands still while a PC sleeps. Following the wall forward only shortens a window.
        if self.is_real and (behind := datetime.now(UTC) - now) > timedelta(seconds=1):
            self._start += behind
            return now + behind
        return now


def local_text(at: datetime) -> str:
    """A time as people read it: local, with its offset."""
    return at.astimezone().isoformat(sep=" ", timespec="minutes")


class _SkippingSelector(selectors.DefaultSelector):
    """Where a selector would wait for a timer, move the clock instead."""

    def __init__(self, speed: float | None) -> None:
        super().__init__()
        self.now_s = 0.0
        self.threads = 0
        self._speed = speed

    def select(self, timeout: float | None = None) -> list[tuple[selectors.SelectorKey, int]]:
        if timeout == 0:
            return super().select(0)
        if timeout is None or self.threads:  # hold the clock while a thread works
            return super().select(None)
        events = super().select(timeout / self._speed if self._speed else 0)
        if not events:
            self.now_s += timeout
        return events


class VirtualLoop(asyncio.SelectorEventLoop):
    """A loop on which sleeping is free, or `speed` times faster than real. In-memory links only."""

    def __init__(self, speed: float | None = None) -> None:
        self._skipper = _SkippingSelector(speed)
        super().__init__(self._skipper)
        self._clock_resolution = 1e-6  # a week of float seconds cannot resolve nanoseconds

    def time(self) -> float:
        return self._skipper.now_s

    def run_in_executor(self, executor: Any, func: Callable[..., Any], *args: Any) -> asyncio.Future[Any]:
        future = super().run_in_executor(executor, func, *args)
        self._skipper.threads += 1
        future.add_done_callback(self._thread_done)
        return future

    async def shutdown_default_executor(self, *args: Any, **kwargs: Any) -> None:
        self._skipper.threads += 1  # from Python 3.12 it has a timeout, which must not be skipped to
        try:
            await super().shutdown_default_executor(*args, **kwargs)
        finally:
            self._skipper.threads -= 1

    def _thread_done(self, _: object) -> None:
        self._skipper.threads -= 1
