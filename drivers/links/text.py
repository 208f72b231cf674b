"""Commands and replies that are lines of ASCII."""

import asyncio
import re

from ...model.errors import LinkError
from .transports import Transport, wire_log

_LONGEST_LINE = 1_000_000
_MOST_STALE_LINES = 100


class TextLink:
    def __init__(self, name: str, transport: Transport, ending: bytes, timeout_s: float) -> None:
        self._name = name
        self._transport = transport
        self._ending = ending
        self._timeout_s = timeout_s
        self._buffer = b""
        self._command = ""

    async def open(self) -> None:
        self._buffer = b""
        await self._transport.open()

    async def close(self) -> None:
        await self._transport.close()

    async def send(self, command: str) -> None:
        self._command = command
        data = command.encode("ascii") + self._ending
        wire_log.debug("%s > %r", self._name, data)
        await self._transport.write(data)

    async def receive(self, timeout_s: float | None = None) -> str:
        """The next line, without its ending or padding."""
        timeout_s = timeout_s or self._timeout_s
        clock = asyncio.get_running_loop().time
        deadline = clock() + timeout_s
        while self._ending not in self._buffer:
            data = await self._transport.read(deadline - clock())
            if not data or len(self._buffer) > _LONGEST_LINE:
                seen = f", only {self._buffer[:60]!r}" if self._buffer else ""
                raise LinkError(f"no reply to {self._command!r} within {timeout_s:g} s{seen}")
            wire_log.debug("%s < %r", self._name, data)
            self._buffer += data
        line, _, self._buffer = self._buffer.partition(self._ending)
        return line.decode("ascii", "replace").strip("\0\r\n ")

    async def ask(self, command: str, reply: str) -> re.Match[str]:
        """Send a query, whose reply must be the next line and match the pattern whole."""
        await self.send(command)
        line = await self.receive()
        if match := re.fullmatch(reply, line):
            return match
        raise self.garbled(line)

    async def synchronise(self, command: str, reply: str) -> re.Match[str]:
        """Ask what no other query's reply resembles. Devices answer in order, so all before it is stale."""
        await self.send(command)
        clock = asyncio.get_running_loop().time
        line, deadline = "", clock() + 2 * self._timeout_s
        for _ in range(_MOST_STALE_LINES):
            try:
                line = await self.receive()
            except LinkError as error:
                raise (self.garbled(line) if line else error) from None
            if match := re.fullmatch(reply, line):
                return match
            if clock() > deadline:
                break
        raise self.garbled(line)

    def garbled(self, line: str) -> LinkError:
        return LinkError(f"unexpected reply to {self._command!r}: {line[:80]!r}")
