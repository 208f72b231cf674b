"""A Modbus server's framing and function codes, for TCP and RTU alike."""

import struct
from collections.abc import Sequence

ILLEGAL_FUNCTION, ILLEGAL_ADDRESS, ILLEGAL_VALUE, DEVICE_FAILURE = 1, 2, 3, 4
_MAX_REGISTERS, _MAX_BITS = 125, 2000


class Refusal(Exception):
    """Answered as a Modbus exception."""

    def __init__(self, code: int) -> None:
        self.code = code


def crc(data: bytes) -> bytes:
    value = 0xFFFF
    for byte in data:
        value ^= byte
        for _ in range(8):
            value = (value >> 1) ^ 0xA001 if value & 1 else value >> 1
    return value.to_bytes(2, "little")


def float_words(value: float) -> list[int]:
    """High word first."""
    return list(struct.unpack(">HH", struct.pack(">f", value)))


def words_float(words: Sequence[int]) -> float:
    return struct.unpack(">f", struct.pack(">HH", *words))[0]


def long_words(value: int) -> list[int]:
    return [value >> 16 & 0xFFFF, value & 0xFFFF]


def _is_tcp(frame: bytes) -> bool:
    """A TCP header has protocol 0 and a short length. So has an RTU request for address 0, but that ends
    where an RTU frame should, with a good checksum."""
    return frame[2:5] == b"\0\0\0" and frame[5] >= 2 and not is_rtu_frame(frame)


def is_rtu_frame(data: bytes) -> bool:
    return len(data) >= 8 and len(data) == _rtu_length(data) and crc(data[:-2]) == data[-2:]


def _rtu_length(frame: bytes) -> int | None:
    """None for a function that is not served."""
    if frame[1] in (15, 16):
        return 9 + frame[6]
    return 8 if 1 <= frame[1] <= 6 else None


class ModbusDevice:
    """Subclasses say which functions they have and what their addresses hold."""

    functions: frozenset[int] = frozenset()
    unit: int | None = None  # None answers to any

    def read_bits(self, function: int, address: int, count: int) -> list[bool]:
        raise Refusal(ILLEGAL_FUNCTION)

    def write_bits(self, address: int, bits: Sequence[bool]) -> None:
        raise Refusal(ILLEGAL_FUNCTION)

    def read_registers(self, function: int, address: int, count: int) -> list[int]:
        raise Refusal(ILLEGAL_FUNCTION)

    def write_registers(self, address: int, words: Sequence[int]) -> None:
        raise Refusal(ILLEGAL_FUNCTION)

    def split(self, received: bytes) -> tuple[bytes | None, bytes]:
        if len(received) < 8:
            return None, received
        length = 6 + received[5] if _is_tcp(received) else _rtu_length(received) or len(received)
        if len(received) < length:
            return None, received
        return received[:length], received[length:]

    def answer(self, request: bytes) -> bytes:
        if _is_tcp(request):
            # Over TCP, 0 and 255 mean "whoever is at this address".
            if self.unit is not None and request[6] not in (0, 255, self.unit):
                return b""
            reply = request[6:7] + self._serve(request[7], request[8:])
            return request[:4] + len(reply).to_bytes(2, "big") + reply
        if crc(request[:-2]) != request[-2:] or self.unit not in (None, request[0]):
            return b""
        reply = request[:1] + self._serve(request[1], request[2:-2])
        return reply + crc(reply)

    def _serve(self, function: int, data: bytes) -> bytes:
        try:
            if function not in self.functions:
                raise Refusal(ILLEGAL_FUNCTION)
            if len(data) < 4:
                raise Refusal(ILLEGAL_VALUE)
            address, number = struct.unpack(">HH", data[:4])
            if function <= 4:
                payload = self._read(function, address, number)
                return bytes([function, len(payload)]) + payload
            self._write(function, address, number, data[5:])
            return bytes([function]) + data[:4]
        except Refusal as refusal:
            return bytes([function | 0x80, refusal.code])

    def _read(self, function: int, address: int, count: int) -> bytes:
        if not 1 <= count <= (_MAX_BITS if function <= 2 else _MAX_REGISTERS):
            raise Refusal(ILLEGAL_VALUE)
        if function >= 3:
            return struct.pack(f">{count}H", *self.read_registers(function, address, count))
        bits = self.read_bits(function, address, count)
        packed = sum(bit << place for place, bit in enumerate(bits))
        return packed.to_bytes((count + 7) // 8, "little")

    def _write(self, function: int, address: int, number: int, payload: bytes) -> None:
        if function == 5 and number in (0, 0xFF00):
            self.write_bits(address, [number != 0])
        elif function == 6:
            self.write_registers(address, [number])
        elif function == 15 and number and len(payload) == (number + 7) // 8:
            packed = int.from_bytes(payload, "little")
            self.write_bits(address, [bool(packed >> place & 1) for place in range(number)])
        elif function == 16 and number and len(payload) == 2 * number:
            self.write_registers(address, struct.unpack(f">{number}H", payload))
        else:
            raise Refusal(ILLEGAL_VALUE)
