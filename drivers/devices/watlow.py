"""The Watlow EZ-ZONE PM temperature controller, data map 1."""

import struct
from collections.abc import Sequence

from ...model.errors import BenchError, LinkError
from .temperature import TemperatureController

_HARDWARE_ID, _SERIAL_NUMBER = 0, 12
_TEMPERATURE = 360  # a float, with the input's error state in the register after it
_MODE_IN_FORCE, _HEAT_PERCENT = 1882, 1904
_SETPOINT, _SETPOINT_LIMITS = 2160, 2164
_WORD_ORDER, _LINK_UNITS, _SAVE_WRITES = 2488, 2490, 2494

_LOW_FIRST, _HIGH_FIRST = 1331, 1330
_FAHRENHEIT, _CELSIUS = 30, 15
_YES, _NO = 106, 59
_AUTO = 10
_MODES = {62: "off", 54: "manual"}
_NO_ERROR = 61
_INPUT_ERRORS = {
    9: "ambient error",
    32: "failed",
    65: "open",
    127: "shorted",
    139: "calibration error",
    140: "measurement error",
    141: "RTD error",
}


class WatlowPm(TemperatureController):
    """Works in whatever word order and units the link is set to: from the factory, low first and °F."""

    unconfirmed = (
        "the hardware IDs (19, 28) and the codes for input errors and control modes",
        "its exception replies",
        "what it does when the host is lost: assume that the heater stays on",
    )

    _low_first = True
    _fahrenheit = True

    async def identify(self) -> str:
        # No other read gives this reply, so on RTU it also shows that no late one is left.
        hardware = await self.link.read_holding(_HARDWARE_ID, 2)
        if sorted(hardware) not in ([0, 19], [0, 28]):
            raise LinkError(f"hardware ID {hardware} is not an EZ-ZONE PM's")
        (order,) = await self.link.read_holding(_WORD_ORDER)
        (units,) = await self.link.read_holding(_LINK_UNITS)
        if order not in (_LOW_FIRST, _HIGH_FIRST) or units not in (_FAHRENHEIT, _CELSIUS):
            raise LinkError(f"unknown word order {order} or units {units}; is data map 1 selected?")
        self._low_first, self._fahrenheit = order == _LOW_FIRST, units == _FAHRENHEIT
        (serial,) = struct.unpack(">I", self._bytes(await self.link.read_holding(_SERIAL_NUMBER, 2)))
        return f"Watlow EZ-ZONE PM, serial {serial}"

    async def start(self) -> None:
        """Spare the EEPROM, having saved a cool setpoint for the controller to wake up with."""
        if await self._register(_SAVE_WRITES) == _YES:
            await self.rest()
            await self.exchange(lambda: self.link.write_holding(_SAVE_WRITES, [_NO]))
            if await self._register(_SAVE_WRITES) != _NO:
                raise BenchError(f"{self.name}: still saves every setpoint to its EEPROM")

    async def check(self) -> None:
        await self.temperature_c()
        if (mode := await self._register(_MODE_IN_FORCE)) != _AUTO:
            raise BenchError(f"{self.name}: its control mode is {_MODES.get(mode, mode)}, not auto")

    async def temperature_c(self) -> float:
        async def talk() -> tuple[int, float]:
            *words, state = await self.link.read_holding(_TEMPERATURE, 3)
            if state != _NO_ERROR and state not in _INPUT_ERRORS:
                raise LinkError(f"unknown input state {state}")
            return state, self._celsius(words) if state == _NO_ERROR else 0.0

        state, temperature_c = await self.exchange(talk)
        if state != _NO_ERROR:
            raise BenchError(f"{self.name}: temperature sensor fault: {_INPUT_ERRORS[state]}")
        return temperature_c

    async def heat_percent(self) -> float:
        return self._float(await self.exchange(lambda: self.link.read_holding(_HEAT_PERCENT, 2)))

    async def limits_c(self) -> tuple[float, float]:
        async def talk() -> tuple[float, float]:
            words = await self.link.read_holding(_SETPOINT_LIMITS, 4)
            return self._celsius(words[:2]), self._celsius(words[2:])

        return await self.exchange(talk)

    async def setpoint_c(self) -> float:
        async def talk() -> float:
            return self._celsius(await self.link.read_holding(_SETPOINT, 2))

        return await self.exchange(talk)

    async def set_setpoint(self, setpoint_c: float) -> None:
        async def talk() -> None:
            value = setpoint_c * 1.8 + 32 if self._fahrenheit else setpoint_c
            words = struct.unpack(">2H", struct.pack(">f", value))
            await self.link.write_holding(_SETPOINT, words[::-1] if self._low_first else words)

        await self.exchange(talk)
        found_c = await self.setpoint_c()
        if abs(found_c - setpoint_c) > 0.1:
            raise BenchError(f"{self.name}: was set to {setpoint_c:g} °C, but reads back {found_c:.1f} °C")

    async def _register(self, address: int) -> int:
        return (await self.exchange(lambda: self.link.read_holding(address)))[0]

    def _bytes(self, words: Sequence[int]) -> bytes:
        return struct.pack(">2H", *(words[::-1] if self._low_first else words))

    def _float(self, words: Sequence[int]) -> float:
        return struct.unpack(">f", self._bytes(words))[0]

    def _celsius(self, words: Sequence[int]) -> float:
        value = self._float(words)
        if not abs(value) < 100_000:  # also catches NaN
            raise LinkError(f"impossible temperature {value:g}")
        return (value - 32) / 1.8 if self._fahrenheit else value
