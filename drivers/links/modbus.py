"""Modbus TCP and RTU. pymodbus builds and parses every frame, on a real link and in memory alike."""

import asyncio
import logging
from collections.abc import Awaitable, Sequence
from typing import TypeVar

from pymodbus.client import AsyncModbusSerialClient, AsyncModbusTcpClient
from pymodbus.exceptions import ModbusException
from pymodbus.framer import FramerBase, FramerRTU, FramerSocket, FramerType
from pymodbus.pdu import DecodePDU, ModbusPDU, bit_message, register_message

from ...model.errors import BenchError, LinkError
from .addresses import is_modbus_tcp, network_address
from .transports import Transport, wire_log

T = TypeVar("T")

# Every failure is reported as our own error; without a handler pymodbus would print it as well.
logging.getLogger("pymodbus").addHandler(logging.NullHandler())

_REFUSALS = {1: "illegal function", 2: "illegal address", 3: "illegal value"}


class ClientCarrier:
    """A pymodbus client that neither repeats a request nor reconnects by itself."""

    def __init__(self, name: str, link: str, baud: int, timeout_s: float) -> None:
        self._name = name
        self._link = link
        self._baud = baud
        self._timeout_s = timeout_s
        self._client: AsyncModbusTcpClient | AsyncModbusSerialClient | None = None

    async def open(self) -> None:
        options = {"timeout": self._timeout_s, "retries": 0, "reconnect_delay": 0, "trace_packet": self._log}
        if address := network_address(self._link):
            framer = FramerType.SOCKET if is_modbus_tcp(self._link) else FramerType.RTU
            self._client = AsyncModbusTcpClient(address[0], port=address[1], framer=framer, **options)
        else:
            self._client = AsyncModbusSerialClient(self._link, baudrate=self._baud, **options)
        _drop_garbled_frames(self._client.ctx.framer)
        if not await _cancellable(self._client.connect()):
            raise LinkError("cannot connect")

    async def close(self) -> None:
        if self._client:
            self._client.close()
            self._client = None

    async def exchange(self, request: ModbusPDU) -> ModbusPDU:
        assert self._client
        try:
            return await _cancellable(self._client.execute(False, request))
        except (ModbusException, OSError):
            cause = f"no valid reply within {self._timeout_s:g} s"
            raise LinkError(cause if self._client.connected else "the connection was lost") from None

    def _log(self, sending: bool, data: bytes) -> bytes:
        _log_frame(self._name, ">" if sending else "<", data)
        return data


class StreamCarrier:
    """The same frames over a transport, for a simulated bench."""

    def __init__(self, name: str, transport: Transport, tcp: bool, timeout_s: float) -> None:
        self._name = name
        self._transport = transport
        self._framer = (FramerSocket if tcp else FramerRTU)(DecodePDU(False))
        self._timeout_s = timeout_s
        self._transaction = 0

    async def open(self) -> None:
        self._transaction = 0
        await self._transport.open()

    async def close(self) -> None:
        await self._transport.close()

    async def exchange(self, request: ModbusPDU) -> ModbusPDU:
        request.transaction_id = self._transaction = self._framer.next_transaction_id(self._transaction)
        frame = self._framer.buildFrame(request)
        _log_frame(self._name, ">", frame)
        await self._transport.write(frame)
        clock = asyncio.get_running_loop().time
        deadline = clock() + self._timeout_s
        buffer = b""
        while len(buffer) < 4096 and (data := await self._transport.read(deadline - clock())):
            _log_frame(self._name, "<", data)
            buffer += data
            try:
                used, reply = self._framer.handleFrame(buffer, request.dev_id, request.transaction_id)
            except ModbusException:
                raise LinkError(f"garbled reply {buffer[:40].hex(' ')}") from None
            if reply:
                return reply
            buffer = buffer[used:]
        raise LinkError(f"no valid reply within {self._timeout_s:g} s")


class ModbusLink:
    """Addresses are those sent on the wire."""

    def __init__(self, carrier: ClientCarrier | StreamCarrier, unit: int, quiet_s: float) -> None:
        self._carrier = carrier
        self._unit = unit
        self._quiet_s = quiet_s
        self._used = False

    async def open(self) -> None:
        if self._used:  # an RTU reply does not say what it answers, so let a late one pass unheard
            await asyncio.sleep(self._quiet_s)
        self._used = False
        await self._carrier.open()

    async def close(self) -> None:
        await self._carrier.close()

    async def read_holding(self, address: int, count: int = 1) -> list[int]:
        return await self._words(register_message.ReadHoldingRegistersRequest(address=address, count=count))

    async def read_input(self, address: int, count: int = 1) -> list[int]:
        return await self._words(register_message.ReadInputRegistersRequest(address=address, count=count))

    async def read_coil(self, address: int) -> bool:
        reply = await self._exchange(bit_message.ReadCoilsRequest(address=address, count=1))
        if len(reply.bits) != 8:
            raise LinkError(f"{len(reply.bits)} bits in reply to a read of coil {address}")
        return reply.bits[0]

    async def write_holding(self, address: int, words: Sequence[int]) -> None:
        await self._write(
            register_message.WriteMultipleRegistersRequest(address=address, registers=list(words))
        )

    async def write_coil(self, address: int, on: bool) -> None:
        await self._write(bit_message.WriteSingleCoilRequest(address=address, bits=[on]))

    async def _words(self, request: ModbusPDU) -> list[int]:
        words = (await self._exchange(request)).registers
        if len(words) != request.count:
            raise LinkError(f"{len(words)} registers in reply to a read of {request.count}")
        return list(words)

    async def _write(self, request: ModbusPDU) -> None:
        reply = await self._exchange(request)
        if reply.address != request.address:
            raise LinkError(f"a write to {request.address} was acknowledged for {reply.address}")

    async def _exchange(self, request: ModbusPDU) -> ModbusPDU:
        request.dev_id = self._unit
        self._used = True
        reply = await self._carrier.exchange(request)
        if reply.function_code == request.function_code:
            return reply
        asked = f"function {request.function_code} at {request.address}"
        if reply.function_code != request.function_code | 0x80:
            raise LinkError(f"{asked} was answered as function {reply.function_code}")
        if reply.exception_code in _REFUSALS:
            raise BenchError(f"refused {asked}: {_REFUSALS[reply.exception_code]}")
        raise LinkError(f"{asked} gave exception {reply.exception_code}")  # busy, or a gateway's timeout


def _drop_garbled_frames(framer: FramerBase) -> None:
    """pymodbus lets a frame that it cannot decode raise into the event loop, which prints a traceback."""
    handle = framer.handleFrame

    def tolerant(data: bytes, exp_devid: int, exp_tid: int) -> tuple[int, ModbusPDU | None]:
        try:
            return handle(data, exp_devid, exp_tid)
        except ModbusException:
            return len(data), None

    framer.handleFrame = tolerant


async def _cancellable(call: Awaitable[T]) -> T:
    """pymodbus uses `wait_for`, which on Python 3.11 drops a cancellation that arrives with the reply."""
    task = asyncio.current_task()
    assert task
    cancellations = task.cancelling()
    result = await call
    if task.cancelling() > cancellations:
        raise asyncio.CancelledError
    return result


def _log_frame(name: str, direction: str, frame: bytes) -> None:
    if wire_log.isEnabledFor(logging.DEBUG):
        wire_log.debug("%s %s %s", name, direction, frame.hex(" "))
