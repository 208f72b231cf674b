"""Three ways to carry a stream of bytes: in memory, through pyserial and through pyvisa."""

import asyncio
import contextlib
import logging
import select
import socket
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Protocol, TypeVar

from ...model.bench import Connect, Socket
from ...model.errors import LinkError

T = TypeVar("T")

wire_log = logging.getLogger("sparge.wire")

_SLICE_S = 0.05  # a thread cannot be cancelled, so it never blocks for long without looking up
_VISA_CHUNK = 4096  # the most that pyvisa-py takes from a socket at once
_VISA_OPENING = threading.Lock()  # pyvisa builds its one resource manager without a lock


class Transport(Protocol):
    """Every failure is a LinkError, after which the transport must be closed and opened again."""

    async def open(self) -> None: ...

    async def write(self, data: bytes) -> None: ...

    async def read(self, timeout_s: float) -> bytes:
        """Whatever has arrived, as soon as something has. Empty if nothing does in time."""
        ...

    async def close(self) -> None: ...


class MemoryTransport:
    def __init__(self, name: str, connect: Connect) -> None:
        self._name = name
        self._connect = connect
        self._ends: tuple[asyncio.StreamReader, Socket] | None = None

    async def open(self) -> None:
        try:
            self._ends = self._connect(self._name)
        except OSError as error:
            raise LinkError(f"cannot connect: {error}") from None

    async def write(self, data: bytes) -> None:
        assert self._ends
        try:
            self._ends[1].write(data)
        except OSError as error:
            raise LinkError(f"the connection failed: {error}") from None

    async def read(self, timeout_s: float) -> bytes:
        assert self._ends
        try:
            async with asyncio.timeout(timeout_s):
                data = await self._ends[0].read(65536)
        except TimeoutError:
            return b""
        except OSError as error:
            raise LinkError(f"the connection failed: {error}") from None
        if not data:
            raise LinkError("the device closed the connection")
        return data

    async def close(self) -> None:
        if self._ends:
            self._ends[1].close()
            self._ends = None


class _ThreadedTransport:
    """A blocking library on one thread of its own, so that an abandoned call ends before the next begins."""

    def __init__(self) -> None:
        self._port: Any = None
        self._thread: ThreadPoolExecutor | None = None
        self._closing = threading.Event()

    def _open(self) -> None:
        raise NotImplementedError

    def _write(self, data: bytes) -> None:
        raise NotImplementedError

    def _read(self, left_s: float) -> bytes:
        raise NotImplementedError

    async def open(self) -> None:
        self._closing.clear()
        await self._call(self._open)

    async def write(self, data: bytes) -> None:
        await self._call(self._write, data)

    async def read(self, timeout_s: float) -> bytes:
        return await self._call(self._read_until, time.monotonic() + timeout_s)

    async def close(self) -> None:
        if self._thread:
            self._closing.set()
            await self._call(self._close)
            self._thread.shutdown(wait=False)
            self._thread = None

    def _read_until(self, deadline: float) -> bytes:
        while not self._closing.is_set() and (left_s := deadline - time.monotonic()) > 0:
            if data := self._read(left_s):
                return data
        return b""

    def _close(self) -> None:
        port, self._port = self._port, None
        if port is not None:
            with contextlib.suppress(Exception):  # it may be broken already
                port.close()

    async def _call(self, function: Callable[..., T], *args: Any) -> T:
        self._thread = self._thread or ThreadPoolExecutor(1, "sparge-link")
        try:
            return await asyncio.get_running_loop().run_in_executor(self._thread, function, *args)
        except Exception as error:  # pyvisa-py raises bare Exception, and pyserial termios.error
            raise LinkError(str(error) or type(error).__name__) from None


class SerialTransport(_ThreadedTransport):
    def __init__(self, link: str, baud: int, timeout_s: float) -> None:
        super().__init__()
        self._link = link
        self._baud = baud
        self._timeout_s = timeout_s

    def _open(self) -> None:
        import serial

        self._port = serial.serial_for_url(
            self._link, self._baud, timeout=_SLICE_S, write_timeout=self._timeout_s, exclusive=True
        )
        _send_at_once(getattr(self._port, "_socket", None))

    def _write(self, data: bytes) -> None:
        self._port.write(data)

    def _read(self, left_s: float) -> bytes:
        data = self._port.read(1)
        # On socket:// `in_waiting` is only ever 0 or 1, and is 1 too when the peer has closed.
        with contextlib.suppress(OSError):
            while data and len(data) < 4096 and (waiting := self._port.in_waiting):
                data += self._port.read(waiting)
        return data


class VisaTransport(_ThreadedTransport):
    """Never calls `clear()`, which spins for ever once the peer has closed."""

    def __init__(self, link: str, timeout_s: float) -> None:
        super().__init__()
        self._link = link
        self._timeout_s = timeout_s
        self._socket: socket.socket | None = None

    def _open(self) -> None:
        import pyvisa

        with _VISA_OPENING:
            manager = pyvisa.ResourceManager("@py")
        self._port = manager.open_resource(
            self._link, open_timeout=round(self._timeout_s * 1000), read_termination="\n"
        )
        interface = getattr(self._port.visalib.sessions[self._port.session], "interface", None)
        self._socket = interface if isinstance(interface, socket.socket) else None
        _send_at_once(self._socket)

    def _write(self, data: bytes) -> None:
        self._port.write_raw(data)

    def _read(self, left_s: float) -> bytes:
        if not self._socket:
            self._port.timeout = max(left_s * 1000, 1)
            return self._port.read_raw()
        # pyvisa-py takes a closed peer for a slow one, never times out while bytes trickle in, and keeps
        # to itself whatever follows a line's end. So it is asked for exactly what has arrived.
        if not select.select([self._socket], [], [], _SLICE_S)[0]:
            return b""
        if not (arrived := self._socket.recv(_VISA_CHUNK, socket.MSG_PEEK)):
            raise ConnectionError("the device closed the connection")
        return self._port.read_bytes(len(arrived))


def _send_at_once(connection: socket.socket | None) -> None:
    """Nagle's algorithm holds a query back for 40 ms behind a command that has no reply."""
    if connection:
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
