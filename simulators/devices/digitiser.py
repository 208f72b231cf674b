"""A multimeter's trigger system and reading memory. Readings are taken when somebody looks."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...model.signals import Floats
from .base import Seconds

MEMORY = 50_000
OVERLOAD = 9.9e37
LINE_HZ = 60
_OVERHEAD_S = 4e-6

# Volts at these loop times, which are so many seconds apart.
Source = Callable[[Floats, float], Floats]


@dataclass
class Setup:
    """As after a reset."""

    range_v: float = 10.0
    autorange: bool = True
    nplc: float = 10.0
    autozero: bool = True
    sample_source: str = "IMM"
    timer_s: float = 1.0
    sample_count: float = 1
    trigger_source: str = "IMM"
    trigger_slope: str = "NEG"
    trigger_delay_s: float = 0.0
    auto_delay: bool = True
    trigger_count: float = 1

    @property
    def shortest_s(self) -> float:
        return self.nplc / LINE_HZ * (2 if self.autozero else 1) + _OVERHEAD_S

    @property
    def interval_s(self) -> float:
        return max(self.timer_s, self.shortest_s) if self.sample_source == "TIM" else self.shortest_s


class Digitiser:
    def __init__(self, seconds: Seconds) -> None:
        self.source: Source = lambda times_s, interval_s: np.zeros(len(times_s))
        self.setup = Setup()
        self.memory: Floats = np.empty(0)
        self.last: float | None = None
        self.overflowed = False
        self.overloaded = False
        self._seconds = seconds
        self._triggers_left = 0.0
        self._trigger_kept = False
        self._first_s: float | None = None  # of the burst under way
        self._burst = 0.0
        self._taken = 0

    @property
    def armed(self) -> bool:
        return self._first_s is not None or self._triggers_left > 0

    @property
    def waiting(self) -> bool:
        return self._first_s is None and self._triggers_left > 0

    def clear(self) -> None:
        self.abort()
        self.memory = np.empty(0)
        self.overflowed = False

    def abort(self) -> None:
        self._first_s, self._triggers_left, self._trigger_kept = None, 0, False

    def initiate(self) -> None:
        self.clear()
        self._triggers_left = self.setup.trigger_count
        if self.setup.trigger_source == "IMM":
            self._begin(self._seconds())
            self._burst *= self.setup.trigger_count
            self._triggers_left = 0

    def trigger(self, source: str) -> bool:
        """Whether the trigger was accepted. One that comes during a burst is kept."""
        self.catch_up()
        if source != self.setup.trigger_source or self._triggers_left <= 0:
            return False
        if self._first_s is None:
            self._begin(self._seconds())
        else:
            self._trigger_kept = True
        return True

    def remove(self, count: int) -> Floats:
        oldest, self.memory = self.memory[:count], self.memory[count:]
        return oldest

    def catch_up(self) -> None:
        interval_s = self.setup.interval_s
        while self._first_s is not None:
            elapsed_s = self._seconds() - self._first_s + 1e-7
            due = int(min(elapsed_s // interval_s + 1, self._burst))
            if due > self._taken:
                # Readings that would be overwritten at once need not be worked out.
                numbers = np.arange(max(self._taken, due - MEMORY - 1), due).astype(np.float64)
                self._store(self.source(self._first_s + numbers * interval_s, interval_s))
                self._taken = due
            if due < self._burst:
                return
            ended_s, self._first_s = self._first_s + due * interval_s, None
            if self._trigger_kept:
                self._trigger_kept = False
                self._begin(ended_s)

    def _begin(self, triggered_s: float) -> None:
        self._first_s = triggered_s + self.setup.trigger_delay_s
        self._burst, self._taken = self.setup.sample_count, 0
        self._triggers_left -= 1

    def _store(self, volts: Floats) -> None:
        beyond = np.abs(volts) > (1000.0 if self.setup.autorange else 1.2 * self.setup.range_v)
        if beyond.any():
            self.overloaded = True
            volts = np.where(beyond, np.sign(volts) * OVERLOAD, volts)
        self.overflowed |= len(self.memory) + len(volts) > MEMORY
        self.memory = np.concatenate([self.memory, volts])[-MEMORY:]
        self.last = float(volts[-1])
