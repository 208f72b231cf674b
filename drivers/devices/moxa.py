"""The Moxa ioLogik E1214: six relays, and six inputs that can count."""

import struct

from ...model.errors import BenchError, LinkError
from .base import link_log
from .digital import DigitalIo

_RELAY, _COUNTER_RUNNING, _WATCHDOG_ALARM = 0, 256, 4144  # coils
_COUNTER, _INPUTS, _MODEL, _UPTIME, _MAC = 16, 48, 5000, 5020, 5024  # input registers
_RELAYS = 32  # a holding register


class MoxaE1214(DigitalIo):
    channels = range(6)
    shares_channels = False
    counts = True
    unconfirmed = (
        "that its watchdog, set in the web pages, opens the relays and latches as other Moxa modules' do",
        "that its system registers are the E1211's, and the byte order of its model name",
        "that an input is put in counter mode in the web pages",
        "its port (502) and unit ID (1)",
    )

    _uptime_s = 0
    _restarted = False

    async def identify(self) -> str:
        words = await self.link.read_input(_MODEL, 10)
        names = [struct.pack(f"{order}10H", *words) for order in "><"]
        if not any(b"E1214" in name for name in names):
            raise LinkError(f"the model name is {names[0].strip(bytes(1))!r}, not E1214")
        mac = struct.pack(">3H", *await self.link.read_input(_MAC, 3))
        await self._note_uptime()
        return f"Moxa ioLogik E1214, MAC {mac.hex(':')}"

    async def start(self) -> None:
        await self.exchange(self._clear_alarm)
        await self.exchange(self._run_counters)

    async def count(self, channel: int) -> int:
        async def talk() -> int:
            await self._note_uptime()
            return await self._read(_COUNTER + 2 * channel)

        count = await self.exchange(talk)
        if self._restarted:
            raise BenchError(f"{self.name}: the module has restarted, so a start may have gone uncounted")
        return count

    async def _note_uptime(self) -> None:
        uptime_s = await self._read(_UPTIME)
        if uptime_s < self._uptime_s:
            self._restarted = True
        self._uptime_s = uptime_s

    async def _run_counters(self) -> None:
        for channel in sorted(self.counters):
            if not await self.link.read_coil(_COUNTER_RUNNING + channel):
                await self.link.write_coil(_COUNTER_RUNNING + channel, True)
                if not await self.link.read_coil(_COUNTER_RUNNING + channel):
                    raise BenchError(f"input {channel} does not count; put it in counter mode")

    async def _clear_alarm(self) -> None:
        """A tripped watchdog stays latched, and no relay can be driven until it is cleared."""
        if await self.link.read_coil(_WATCHDOG_ALARM):
            link_log.warning("%s: its watchdog had tripped; clearing it", self.name)
            await self.link.write_coil(_WATCHDOG_ALARM, True)

    async def _read(self, address: int) -> int:
        high, low = await self.link.read_input(address, 2)
        return high << 16 | low

    async def _read_inputs(self) -> int:
        return (await self.link.read_input(_INPUTS))[0]

    async def _read_outputs(self) -> dict[int, bool | None]:
        (relays,) = await self.link.read_holding(_RELAYS)
        return {relay: bool(relays >> relay & 1) for relay in self.outputs}

    async def _write_output(self, channel: int, on: bool) -> None:
        await self._clear_alarm()
        await self.link.write_coil(_RELAY + channel, on)
