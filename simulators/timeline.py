"""The bench's own time. Nothing ticks: the physics is brought up to date when something happens."""

import asyncio
import heapq
import itertools
from collections.abc import Callable

_SOON_S = 1e-6


class Timeline:
    def __init__(self, advance: Callable[[float], None], react: Callable[[], None]) -> None:
        """`advance` moves the physics on by so many seconds. `react` follows anything that may change it."""
        self._loop = asyncio.get_running_loop()
        self._advance, self._react = advance, react
        self._now_s = self._loop.time()
        self._events: list[tuple[float, int, Callable[[], object]]] = []
        self._order = itertools.count()
        self._timer: asyncio.TimerHandle | None = None
        self._closed = False

    def seconds(self) -> float:
        return self._now_s

    @property
    def lag_s(self) -> float:
        """How long ago the event in hand was due. More than nothing only on a busy computer."""
        return self._loop.time() - self._now_s

    def after(self, delay_s: float, event: Callable[[], object]) -> None:
        heapq.heappush(self._events, (self._now_s + delay_s, next(self._order), event))
        self._set_timer()

    def catch_up(self) -> None:
        until_s = self._loop.time()
        while self._events and self._events[0][0] <= until_s + _SOON_S:
            due_s, _, event = heapq.heappop(self._events)
            self._move_to(due_s)
            event()
            self._react()
        self._move_to(until_s)

    def close(self) -> None:
        self._closed = True
        if self._timer:
            self._timer.cancel()

    def _move_to(self, time_s: float) -> None:
        if time_s > self._now_s:
            elapsed_s, self._now_s = time_s - self._now_s, time_s
            self._advance(elapsed_s)

    def _set_timer(self) -> None:
        if self._closed or not self._events or (self._timer and self._timer.when() <= self._events[0][0]):
            return
        if self._timer:
            self._timer.cancel()
        self._timer = self._loop.call_at(self._events[0][0], self._wake)

    def _wake(self) -> None:
        self._timer = None
        self.catch_up()
        self._set_timer()
