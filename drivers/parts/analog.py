"""A detector's analog output, digitised by a meter that the GC's start contact triggers."""

import asyncio
from collections.abc import AsyncIterator
from typing import Annotated

from pydantic import Field, PositiveFloat, field_validator

from ...model.bench import Cycle
from ...model.errors import BenchError, LinkError, SignalError
from ...model.signals import Floats
from ..devices.keysight import MOST_READINGS, Keysight34465A
from ..waiting import now_s, tick_s, try_all, until
from ..wiring import Needs, RoleSettings, Wiring

_SILENCE_S = 5.0  # beyond a few intervals


class AnalogSettings(RoleSettings):
    meter: Annotated[str, Needs(Keysight34465A)]
    unit: str = Field(min_length=1)
    units_per_volt: PositiveFloat
    range_v: float = 10.0
    min_signal: float  # in `unit`

    @field_validator("range_v")
    @classmethod
    def _is_a_range(cls, range_v: float) -> float:
        if range_v not in (0.1, 1, 10, 100):
            raise ValueError(f"the meter has no {range_v:g} V range; choose from 0.1, 1, 10, 100")
        return range_v


class AnalogDetector:
    Settings = AnalogSettings

    def __init__(self, settings: AnalogSettings, wiring: Wiring) -> None:
        self.unit = settings.unit
        self.units_per_volt = settings.units_per_volt
        self._settings = settings
        self._meter: Keysight34465A = wiring.devices[settings.meter]
        self._poll_s = wiring.poll_s
        self._configuring = asyncio.Lock()  # a reading between runs must not disarm the meter
        self._armed = False
        self._left = 0
        self._interval_s = 0.0
        self._tick_s = 0.1
        self._last_v: float | None = None

    async def check(self) -> None:
        floor = self._settings.min_signal
        try:
            await until(
                self._signal,
                lambda signal: signal is None or signal >= floor,
                awaited=f"a standing signal of {floor:g} {self.unit} on {self._meter.name}",
                timeout_s=3 * self._tick_s,  # water from the trap can quench a detector for a moment
                every_s=self._tick_s,
                show=lambda signal: f"{signal:.3g} {self.unit}, so the flame or lamp is out",
            )
        except LinkError as error:
            raise BenchError(f"cannot tell whether the detector is alight: {error}") from None

    async def arm(self, cycle: Cycle) -> float:
        count = max(round(cycle.run_min * 60 * cycle.rate_hz), 1)
        async with self._configuring:
            self._armed = False
            self._interval_s = await self._meter.arm(self._settings.range_v, 1 / cycle.rate_hz, count)
            self._armed, self._left, self._last_v, self._tick_s = True, count, None, tick_s(cycle)
        return self._interval_s

    async def blocks(self) -> AsyncIterator[Floats]:
        if not self._armed:
            raise SignalError(f"{self._meter.name} was not armed for this run")
        try:
            while self._left:
                volts = await self._next_block()
                self._left -= len(volts)
                self._last_v = float(volts[-1])
                due_s = now_s() + self._pause_s(len(volts))
                yield volts
                await asyncio.sleep(due_s - now_s())
        finally:
            self._armed = False

    async def make_safe(self) -> list[str]:
        self._armed = False
        return await try_all({f"disarm {self._meter.name}": self._meter.abort()})

    def _pause_s(self, received: int) -> float:
        """Come back when the next block is due, or the moment that the run ends."""
        if received == MOST_READINGS:
            return 0.0
        return min(self._poll_s, min(self._left, MOST_READINGS) * self._interval_s)

    async def _next_block(self) -> Floats:
        silence_s = _SILENCE_S + 3 * self._interval_s
        what = (
            "its trigger from the GC's start relay" if self._last_v is None else f"{self._left} more readings"
        )
        try:
            return await until(
                self._meter.drain,
                lambda volts: len(volts) > 0,
                awaited=f"{self._meter.name} to get {what}",
                timeout_s=silence_s,
                every_s=min(16 * self._interval_s, 1.0),
                show=lambda _: "an empty memory",
            )
        except BenchError as error:
            raise SignalError(str(error)) from None

    async def _signal(self) -> float | None:
        """None while armed and waiting, when the meter cannot be asked for a reading."""
        async with self._configuring:
            if not self._armed:
                return await self._meter.measure_v(self._settings.range_v) * self.units_per_volt
        volts = await self._meter.latest_v()
        volts = self._last_v if volts is None else volts
        return None if volts is None else volts * self.units_per_volt
