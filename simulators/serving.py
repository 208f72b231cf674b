"""A simulated bench on real loopback ports and ptys."""

import asyncio
import contextlib
import ipaddress
import logging
import os
import re
from collections.abc import AsyncIterator, Iterator
from pathlib import Path
from typing import Any

from ..model.errors import InputError
from .bench import SimulatedBench
from .links import Connection, Port
from .tray_file import read_tray_file, write_truth

_log = logging.getLogger("sparge.simulator")
_NETWORK_LINKS = (
    re.compile(r"(?:socket|modbus-tcp)://\[?(?P<host>[^/\]]+)\]?:(?P<port>\d+)/?", re.IGNORECASE),
    re.compile(r"TCPIP\d*::(?P<host>.+)::(?P<port>\d+)::SOCKET", re.IGNORECASE),
)


@contextlib.asynccontextmanager
async def serve(bench: SimulatedBench) -> AsyncIterator[list[dict[str, Any]]]:
    """Listen on every device's link. For a pty, `host` is its path and `port` is None."""
    devices = bench.wiring["devices"]
    addresses = {name: _address(name, devices[name].get("link", "")) for name in bench.ports}
    async with contextlib.AsyncExitStack() as stack:
        listening = []
        for name, address in addresses.items():
            if isinstance(address, Path):
                stack.enter_context(_pty(name, bench.ports[name], bench.folder / address))
                host, port = str(bench.folder / address), None
            else:
                host, port = await stack.enter_async_context(_listener(name, bench.ports[name], *address))
            listening.append({"name": name, "driver": devices[name]["driver"], "host": host, "port": port})
        if tray := bench.wiring.get("simulation", {}).get("tray"):
            stack.enter_context(_following(bench, bench.folder / tray))
        yield listening


def _address(name: str, link: str) -> tuple[str, int] | Path:
    found = next(filter(None, (pattern.fullmatch(link) for pattern in _NETWORK_LINKS)), None)
    if found is None:
        if not link or "://" in link or "::" in link:
            raise InputError(f"devices.{name}.link: a simulator serves a TCP port or a pty, not {link!r}")
        return Path(link)
    host = "127.0.0.1" if found["host"].lower() == "localhost" else found["host"]
    if not _is_loopback(host):
        raise InputError(f"devices.{name}.link: a simulator listens on loopback only, not on {host}")
    if int(found["port"]) > 65535:
        raise InputError(f"devices.{name}.link: there is no port {found['port']}")
    return host, int(found["port"])


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


class _Client(asyncio.Protocol):
    def __init__(self, port: Port) -> None:
        self._port = port
        self._connection: Connection | None = None

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        assert isinstance(transport, asyncio.WriteTransport)
        try:
            self._connection = self._port.open(transport.write, transport.close)
        except ConnectionError:
            transport.close()

    def data_received(self, data: bytes) -> None:
        if self._connection:
            self._connection.write(data)

    def connection_lost(self, exc: Exception | None) -> None:
        if self._connection:
            self._connection.close()


@contextlib.asynccontextmanager
async def _listener(name: str, port: Port, host: str, number: int) -> AsyncIterator[tuple[str, int]]:
    try:
        server = await asyncio.get_running_loop().create_server(lambda: _Client(port), host, number)
    except OSError as error:
        raise InputError(f"devices.{name}.link: cannot listen on {host}:{number}: {error.strerror}") from None
    try:
        yield host, server.sockets[0].getsockname()[1]
    finally:
        server.close()
        port.close()


@contextlib.contextmanager
def _pty(name: str, port: Port, path: Path) -> Iterator[None]:
    if not hasattr(os, "openpty"):
        raise InputError(f"devices.{name}.link: this system has no ptys; use socket://127.0.0.1:PORT")
    import tty

    if _left_behind(path):
        path.unlink()
    ours, theirs = os.openpty()
    with contextlib.ExitStack() as stack:
        stack.callback(os.close, ours)
        stack.callback(os.close, theirs)  # held open, so that clients may come and go
        tty.setraw(theirs)
        os.set_blocking(ours, False)
        try:
            path.symlink_to(os.ttyname(theirs))
        except OSError as error:
            raise InputError(f"devices.{name}.link: cannot put a pty at {path}: {error.strerror}") from None
        stack.callback(path.unlink, missing_ok=True)
        loop = asyncio.get_running_loop()
        cable = _Cable(ours, loop)
        connection = port.open(cable.send, None)
        loop.add_reader(ours, lambda: connection.write(os.read(ours, 4096)))
        stack.callback(loop.remove_reader, ours)
        stack.callback(loop.remove_writer, ours)
        stack.callback(connection.close)
        yield


def _left_behind(path: Path) -> bool:
    """A link to a pty, as a killed simulator leaves. A link to a real serial port is never touched."""
    return path.is_symlink() and re.fullmatch(r"/dev/(pts/|ttys)\d+", os.readlink(path)) is not None


class _Cable:
    """Writes to a pty, which takes only a few kilobytes at a time."""

    _BACKLOG = 1 << 20

    def __init__(self, descriptor: int, loop: asyncio.AbstractEventLoop) -> None:
        self._descriptor, self._loop = descriptor, loop
        self._unsent = b""

    def send(self, data: bytes = b"") -> None:
        self._unsent = (self._unsent + data)[-self._BACKLOG :]
        with contextlib.suppress(BlockingIOError):
            self._unsent = self._unsent[os.write(self._descriptor, self._unsent) :]
        if self._unsent:
            self._loop.add_writer(self._descriptor, self.send)
        else:
            self._loop.remove_writer(self._descriptor)


class _Analyst:
    """Does to the bench what the tray file says, whenever that changes."""

    def __init__(self, bench: SimulatedBench, path: Path) -> None:
        self._bench, self._path = bench, path
        self._seen: tuple[int, int, int] | None = None
        self._loading: str | None = None

    def look(self) -> None:
        try:
            status = self._path.stat()
        except OSError:
            return
        version = (status.st_ino, status.st_mtime_ns, status.st_size)
        if version == self._seen:
            return
        self._seen = version
        try:
            tray = read_tray_file(self._path)
            self._bench.load(tray.method, tray.vials, new_tray=tray.loading != self._loading)
        except InputError as error:
            _log.warning("%s", error)
            return
        self._loading = tray.loading
        if tray.canisters_open:
            self._bench.open_canisters()


@contextlib.contextmanager
def _following(bench: SimulatedBench, tray_path: Path) -> Iterator[None]:
    truth_path = tray_path.with_name("truth.json")
    bench.before_request = _Analyst(bench, tray_path).look
    bench.on_change = lambda truth: write_truth(truth_path, truth)
    try:
        yield
    finally:
        bench.before_request, bench.on_change = None, None
        write_truth(truth_path, bench.truth())
