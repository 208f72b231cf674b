"""A heated zone: a temperature controller, and what it should be doing."""

import asyncio

from ...model.errors import BenchError
from ..devices.temperature import TemperatureController
from ..waiting import until

_DROOP_C = 3.0  # this far under its setpoint, a heater at full power should be gaining
_ASTRAY_C = 15.0
_PROOF_C = 1.5


class Heater:
    """The owner switches its power, and keeps it on whenever a setpoint is held."""

    def __init__(self, controller: TemperatureController) -> None:
        self.controller = controller
        self._setpoint_c: float | None = None  # None while at rest
        self._every_s = 1.0

    async def require(self, *setpoints_c: float) -> None:
        low_c, high_c = await self.controller.limits_c()
        for setpoint_c in setpoints_c:
            if not low_c - 0.01 <= setpoint_c <= high_c + 0.01:
                raise BenchError(
                    f"{self.controller.name}: the method needs {setpoint_c:g} °C, "
                    f"but its setpoint is limited to {low_c:.0f} to {high_c:.0f} °C"
                )

    async def hold(self, setpoint_c: float, every_s: float) -> None:
        self._setpoint_c = None
        await self.controller.set_setpoint(setpoint_c)
        self._setpoint_c, self._every_s = setpoint_c, every_s

    async def rest(self) -> None:
        self._setpoint_c = None
        await self.controller.rest()

    async def rise_to(self, temperature_c: float, timeout_s: float) -> None:
        await until(
            self.controller.temperature_c,
            lambda now_c: now_c >= temperature_c,
            awaited=f"{self.controller.name} to heat to {temperature_c:.0f} °C",
            timeout_s=timeout_s,
            every_s=self._every_s / 3,
            show="{:.1f} °C".format,
        )

    async def fall_to(self, temperature_c: float, timeout_s: float) -> None:
        await until(
            self.controller.temperature_c,
            lambda now_c: now_c <= temperature_c,
            awaited=f"{self.controller.name} to cool to {temperature_c:.0f} °C",
            timeout_s=timeout_s,
            every_s=self._every_s,
            show="{:.1f} °C".format,
        )

    async def prove(self, timeout_s: float, every_s: float) -> None:
        """Warm it a little: near ambient, a dead heater looks just like a live one."""
        start_c = await self.controller.temperature_c()
        await self.hold(start_c + 3 * _PROOF_C, every_s)
        await self.rise_to(start_c + _PROOF_C, timeout_s)

    async def check(self) -> None:
        await self.controller.check()
        setpoint_c = self._setpoint_c
        if setpoint_c is None:
            return
        problem = await self._not_following(setpoint_c)
        if problem and self._setpoint_c == setpoint_c:  # unless the cycle moved on meanwhile
            raise BenchError(f"{self.controller.name}: {problem}, with a setpoint of {setpoint_c:g} °C")

    async def _not_following(self, setpoint_c: float) -> str:
        if abs((found_c := await self.controller.setpoint_c()) - setpoint_c) > 0.1:
            return f"has been reset to {found_c:.1f} °C"
        before_c = await self.controller.temperature_c()
        if -_DROOP_C <= before_c - setpoint_c <= _ASTRAY_C:
            return ""
        await asyncio.sleep(self._every_s)
        after_c = await self.controller.temperature_c()
        if before_c > setpoint_c:
            return await self._runaway(before_c, after_c)
        flat_out = after_c < setpoint_c - _ASTRAY_C or await self.controller.heat_percent() > 95
        if flat_out and after_c <= before_c:
            await asyncio.sleep(5 * self._every_s)  # heat takes a while to reach the sensor
            if (after_c := await self.controller.temperature_c()) <= before_c + 0.2:
                return f"is at {after_c:.1f} °C and not heating"
        return ""

    async def _runaway(self, before_c: float, after_c: float) -> str:
        if after_c > before_c:
            await asyncio.sleep(5 * self._every_s)  # it may only be coasting
            if (last_c := await self.controller.temperature_c()) > after_c + 2:
                return f"is at {last_c:.1f} °C and still heating"
        return ""
