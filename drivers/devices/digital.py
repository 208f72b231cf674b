"""What digital I/O modules share: outputs that are read back, and a watchdog to feed."""

import asyncio
import contextlib
from collections.abc import Mapping
from typing import ClassVar

from pydantic import Field

from ...model.bench import Connect
from ...model.errors import BenchError
from ..waiting import now_s
from .base import ModbusDevice, ModbusSettings


class DigitalSettings(ModbusSettings):
    watchdog_s: int = Field(30, ge=1, le=3600)


class DigitalIo(ModbusDevice):
    """A subclass gives the three `_read` and `_write` methods, which use the link directly."""

    Settings = DigitalSettings
    channels: ClassVar[range]
    shares_channels: ClassVar[bool]  # whether input 3 and output 3 are one terminal
    counts: ClassVar[bool] = False

    def __init__(self, name: str, settings: DigitalSettings, connect: Connect | None = None) -> None:
        super().__init__(name, settings, connect)
        # The roles claim their channels here before `start`.
        self.outputs: set[int] = set()
        self.inputs: set[int] = set()
        self.counters: set[int] = set()
        self.switched_s: dict[int, float] = {}  # when the write that took effect was sent
        self._known: dict[int, bool] = {}  # outputs as last set and read back

    async def _read_inputs(self) -> int:
        raise NotImplementedError

    async def _read_outputs(self) -> dict[int, bool | None]:
        """The state of each claimed output; None where it is not being driven."""
        raise NotImplementedError

    async def _write_output(self, channel: int, on: bool) -> None:
        raise NotImplementedError

    async def count(self, channel: int) -> int:
        raise NotImplementedError

    async def is_on(self, channel: int) -> bool:
        return bool(await self.exchange(self._read_inputs) >> channel & 1)

    async def switch(self, wanted: Mapping[int, bool], *, force: bool = False) -> None:
        """Set outputs, those going off first. Without `force`, one known to be right is left alone."""
        changes = {channel: on for channel, on in wanted.items() if force or self._known.get(channel) != on}
        if not changes:
            return
        tried = False

        async def talk() -> list[int]:
            nonlocal tried
            found = await self._read_outputs() if tried else {}  # never write again blind
            tried = True
            for channel, on in sorted(changes.items(), key=lambda change: change[1]):
                self._known.pop(channel, None)
                if found.get(channel) != on:
                    self.switched_s[channel] = now_s()
                    await self._write_output(channel, on)
            found = await self._read_outputs()
            self._known.update(changes)
            return [channel for channel, on in changes.items() if found[channel] != on]

        if await self.exchange(talk) and (wrong := await self.exchange(talk)):
            raise BenchError(f"{self.name}: output {_listed(wrong)} did not switch")

    async def check(self) -> None:
        async def talk() -> list[int]:
            found = await self._read_outputs()
            return [channel for channel, on in self._known.items() if found[channel] != on]

        if await self.exchange(talk) and (wrong := await self.exchange(talk)):
            raise BenchError(
                f"{self.name}: output {_listed(wrong)} is no longer as it was set; "
                "the watchdog has tripped, or the module has restarted"
            )

    async def keep_alive(self) -> None:
        while True:
            await asyncio.sleep(self.settings.watchdog_s / 4)
            with contextlib.suppress(BenchError):  # the roles' own reads report a lasting fault
                await self.exchange(self._read_inputs)


def _listed(channels: list[int]) -> str:
    return ", ".join(map(str, sorted(channels)))
