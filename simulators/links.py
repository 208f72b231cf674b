"""A device's connector: requests in, replies out, and the faults that pass on a link."""

import asyncio
from collections.abc import Callable
from typing import Literal

from .devices.alicat import STREAM_INTERVAL_S, AlicatGauge
from .devices.base import Device, Wait
from .devices.modbus import ModbusDevice, is_rtu_frame

LinkFault = Literal["link-drop", "late-reply", "garbled-reply"]
_LONGEST_REQUEST = 65536


class Port:
    def __init__(self, device: Device, before: Callable[[], None], after: Callable[[], None]) -> None:
        """`before` and `after` are called around each request."""
        self.device, self.before, self.after = device, before, after
        self.connections: set[Connection] = set()
        self.fault: tuple[LinkFault, float] | None = None  # for the next reply, with its duration
        self._loop = asyncio.get_running_loop()
        self._down_until_s = 0.0

    @property
    def down(self) -> bool:
        return self._loop.time() < self._down_until_s

    def open(self, send: Callable[[bytes], object], hang_up: Callable[[], object] | None) -> "Connection":
        """A cable has no `hang_up`: when it drops, it only falls silent."""
        if self.down:
            raise ConnectionRefusedError("the link is down")
        connection = Connection(self, send, hang_up)
        self.connections.add(connection)
        return connection

    def drop(self, for_s: float) -> None:
        self._down_until_s = self._loop.time() + for_s
        for connection in list(self.connections):
            if connection.hang_up:
                connection.close()

    def close(self) -> None:
        for connection in list(self.connections):
            connection.close()


class Connection:
    """The client writes to it. Replies keep the order of their requests."""

    def __init__(
        self, port: Port, send: Callable[[bytes], object], hang_up: Callable[[], object] | None
    ) -> None:
        self.hang_up = hang_up
        self._port, self._send = port, send
        self._loop = asyncio.get_running_loop()
        self._received = b""
        self._waiting: asyncio.TimerHandle | None = None
        self._streaming: asyncio.TimerHandle | None = None
        self._closed = False

    def write(self, data: bytes) -> None:
        if self._closed or self._port.down:
            return
        if self._received and not self._waiting and self._begins_afresh(data):
            self._received = b""
        self._received = (self._received + data)[-_LONGEST_REQUEST:]
        self._work()

    def close(self) -> None:
        if self._closed:
            return
        self._closed = True
        self._port.connections.discard(self)
        for timer in filter(None, (self._waiting, self._streaming)):
            timer.cancel()
        if self.hang_up:
            self.hang_up()

    def _begins_afresh(self, data: bytes) -> bool:
        """On RTU the silence before a frame ends any fragment."""
        return isinstance(self._port.device, ModbusDevice) and is_rtu_frame(data)

    def _work(self) -> None:
        device = self._port.device
        while self._received and not self._waiting and not self._closed:
            request, self._received = device.split(self._received)
            if request is None:
                break
            self._carry_out(lambda request=request: device.answer(request))
        if not self._streaming and not self._closed:
            self._stream()

    def _carry_out(self, step: Callable[[], bytes | Wait]) -> None:
        self._port.before()
        reply = step()
        self._port.after()
        if isinstance(reply, bytes) and reply and self._port.fault:
            reply = self._spoil(reply, *self._port.fault)
        if isinstance(reply, Wait):
            self._waiting = self._loop.call_later(reply.seconds, self._resume, reply.then)
        elif reply:
            self._send(reply)

    def _resume(self, step: Callable[[], bytes | Wait]) -> None:
        self._waiting = None
        self._carry_out(step)
        self._work()

    def _spoil(self, reply: bytes, fault: LinkFault, for_s: float) -> bytes | Wait:
        """The request has been carried out, so the client cannot know its outcome."""
        self._port.fault = None
        if fault == "late-reply":
            return Wait(for_s, lambda: reply)
        if fault == "link-drop":
            self._port.drop(for_s)
            return b""
        spoilt = min(4, len(reply) - 1)
        return bytes(byte ^ 0xFF for byte in reply[:spoilt]) + reply[spoilt:]

    def _stream(self) -> None:
        device = self._port.device
        self._streaming = None
        if isinstance(device, AlicatGauge) and device.letter == "@":
            self._port.before()
            self._send(device.frame().encode("ascii") + b"\r")
            self._streaming = self._loop.call_later(STREAM_INTERVAL_S, self._stream)
