"""The digital lines and watchdog of a LabJack T7, over Modbus TCP."""

import struct

from ...model.errors import BenchError, LinkError
from .digital import DigitalIo

_TEST, _PRODUCT_ID, _SERIAL_NUMBER = 55100, 60000, 60028
_LINE = 2000  # reading one of these makes the line an input; writing makes it an output
_STATES, _DIRECTIONS = 2800, 2850  # reading these changes nothing
_WATCHDOG_ENABLE, _WATCHDOG_TIMEOUT, _WATCHDOG_STRICT, _WATCHDOG_RESTART = 61600, 61604, 61610, 61620
_WATCHDOG_SETS_LINES, _WATCHDOG_STATES, _WATCHDOG_DIRECTIONS, _WATCHDOG_SPARES = 61630, 61632, 61634, 61636
_ALL_LINES = (1 << 23) - 1


class LabJackT7(DigitalIo):
    channels = range(23)
    shares_channels = True
    unconfirmed = (
        "its logic levels, and what an output does between power-up and Sparge's first write",
        "that a 1 in the watchdog's mask leaves a line alone, as it does in the write mask",
        "whether the watchdog's settings wear the flash: they are written only when they differ",
    )

    async def identify(self) -> str:
        if (pattern := await self._read(_TEST)) != 0x00112233:
            raise LinkError(f"the test register holds {pattern:#010x}, so this is no T7")
        (product,) = struct.unpack(">f", struct.pack(">I", await self._read(_PRODUCT_ID)))
        if product != 7:
            raise BenchError(f"the product ID is {product:g}, not a T7's")
        return f"LabJack T7, serial {await self._read(_SERIAL_NUMBER)}"

    async def start(self) -> None:
        await self.exchange(self._claim_inputs)
        await self.exchange(self._arm_watchdog)

    async def _claim_inputs(self) -> None:
        for channel in sorted(self.inputs):
            await self.link.read_holding(_LINE + channel)

    async def _arm_watchdog(self) -> None:
        ours = sum(1 << channel for channel in self.outputs)
        wanted = {
            _WATCHDOG_TIMEOUT: self.settings.watchdog_s,
            _WATCHDOG_STRICT: 0,
            _WATCHDOG_RESTART: 0,  # a restart would leave the lines as inputs, pulled high
            _WATCHDOG_SETS_LINES: 1,
            _WATCHDOG_STATES: 0,
            _WATCHDOG_DIRECTIONS: ours,
            _WATCHDOG_SPARES: _ALL_LINES & ~ours,
            _WATCHDOG_ENABLE: 1,  # last: the others can be written only while this is 0
        }
        if {address: await self._read(address) for address in wanted} == wanted:
            return
        for address, value in [(_WATCHDOG_ENABLE, 0), *wanted.items()]:
            await self.link.write_holding(address, divmod(value, 0x10000))
        if {address: await self._read(address) for address in wanted} != wanted:
            raise BenchError("the watchdog's settings did not read back as they were written")

    async def _read(self, address: int) -> int:
        high, low = await self.link.read_holding(address, 2)
        return high << 16 | low

    async def _read_inputs(self) -> int:
        return await self._read(_STATES)

    async def _read_outputs(self) -> dict[int, bool | None]:
        states, driven = await self._read(_STATES), await self._read(_DIRECTIONS)
        return {line: bool(states >> line & 1) if driven >> line & 1 else None for line in self.outputs}

    async def _write_output(self, channel: int, on: bool) -> None:
        await self.link.write_holding(_LINE + channel, [int(on)])
