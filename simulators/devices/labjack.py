"""LabJack T7 over Modbus TCP: identity, digital lines, analog channels and the watchdog."""

from collections.abc import Callable, Sequence

from .base import Seconds
from .modbus import (
    DEVICE_FAILURE,
    ILLEGAL_ADDRESS,
    ILLEGAL_VALUE,
    ModbusDevice,
    Refusal,
    float_words,
    long_words,
    words_float,
)

LINES = 23
_ALL = (1 << LINES) - 1
_STATES, _DIRECTIONS, _INHIBIT, _STREAM = 2800, 2850, 2900, 4990
_ENABLE, _TIMEOUT, _STRICT, _KEY, _CLEAR = 61600, 61604, 61610, 61612, 61614
_RESTART, _SET_LINES, _SAFE_STATES, _SAFE_DIRECTIONS, _SAFE_INHIBIT = 61620, 61630, 61632, 61634, 61636
_WATCHDOG = (_TIMEOUT, 61606, _STRICT, _KEY, _RESTART, _SET_LINES)
_WATCHDOG += (_SAFE_STATES, _SAFE_DIRECTIONS, _SAFE_INHIBIT)
_ONE_LINE = range(2000, 2000 + LINES)
_SPANS = range(40000, 40028, 2)
_STREAM_SETTINGS = (4002, 4004, 4006, 4008, 4010, 4012, 4016, 4018, 4020, 4024, *range(4100, 4356, 2))
_FEATURES = (*range(44000, 44000 + 2 * LINES, 2), *range(44100, 44100 + 2 * LINES, 2))
_FEATURE_READINGS = (*range(3000, 3000 + 2 * LINES, 2), *range(3100, 3100 + 2 * LINES, 2))


def _long(words: Sequence[int]) -> int:
    return words[0] << 16 | words[1]


class LabJack(ModbusDevice):
    functions = frozenset({3, 4, 6, 16})

    def __init__(self, seconds: Seconds, serial_number: int = 470012345) -> None:
        # What drives each wired input. The others are left to the T7's own pull-ups.
        self.inputs: dict[int, Callable[[], bool]] = {}
        self._seconds = seconds
        self._powered_s = self._fed_s = seconds()
        self._states = self._directions = 0
        self._constants = {
            55100: long_words(0x00112233),
            60000: float_words(7.0),
            60004: float_words(1.0299),
            60010: long_words(0),
            60028: long_words(serial_number),
            55000: [0],
            4026: [0, 0],
        }
        self._constants |= {address: [0, 0] for address in (*range(0, 28, 2), *_FEATURE_READINGS)}
        zeroed = (_ENABLE, _CLEAR, _INHIBIT, _STREAM, 1000, 1002, *_WATCHDOG, *_STREAM_SETTINGS, *_FEATURES)
        self._settings = {address: [0, 0] for address in zeroed}
        self._settings |= {55124: float_words(-9999.0), 4012: long_words(4096)}
        self._settings |= {address: float_words(10.0) for address in _SPANS}
        self._settings |= {41000 + channel: [199] for channel in range(14)}
        self._settings |= {41500 + channel: [0] for channel in range(14)}

    def driven(self, line: int) -> bool | None:
        """The level that this line is driven to, or None while it is an input."""
        return bool(self._states >> line & 1) if self._directions >> line & 1 else None

    @property
    def trips_at_s(self) -> float | None:
        """When the watchdog runs out unless it is fed."""
        if not self._setting(_ENABLE) or not self._setting(_TIMEOUT):
            return None
        return self._fed_s + self._setting(_TIMEOUT)

    def trip(self) -> None:
        self._fed_s = self._seconds()
        if self._setting(_SET_LINES):
            free = _ALL & ~self._setting(_SAFE_INHIBIT)
            self._states = self._states & ~free | self._setting(_SAFE_STATES) & free
            self._directions = self._directions & ~free | self._setting(_SAFE_DIRECTIONS) & free
        if self._setting(_RESTART):
            self._states = self._directions = 0
            self._powered_s = self._seconds()

    def answer(self, request: bytes) -> bytes:
        if not self._setting(_STRICT) or not self._setting(_ENABLE):
            self._fed_s = self._seconds()
        return super().answer(request)

    def read_registers(self, function: int, address: int, count: int) -> list[int]:
        words: list[int] = []
        while len(words) < count:
            words += self._value(address + len(words))
        if len(words) > count:  # half of a 32-bit value
            raise Refusal(ILLEGAL_ADDRESS)
        return words

    def write_registers(self, address: int, words: Sequence[int]) -> None:
        while words:
            width = len(self._settings.get(address, [0, 0] if address in (_STATES, _DIRECTIONS) else [0]))
            if len(words) < width:
                raise Refusal(ILLEGAL_ADDRESS)
            self._store(address, list(words[:width]))
            address, words = address + width, words[width:]

    def _setting(self, address: int) -> int:
        return _long(self._settings[address])

    def _levels(self) -> int:
        low = sum(1 << line for line, level in self.inputs.items() if not level())
        return self._states & self._directions | _ALL & ~low & ~self._directions

    def _value(self, address: int) -> list[int]:
        if address in _ONE_LINE:
            self._directions &= ~(1 << address - 2000)  # reading a line makes it an input
            return [self._levels() >> address - 2000 & 1]
        match address:
            case 2500:
                return [self._levels() & 0xFF]
            case 2580:
                return [self._levels() & 0xFFFF]
            case 2800:
                return long_words(self._levels())
            case 2850:
                return long_words(self._directions)
            case 61520:
                return long_words(int((self._seconds() - self._powered_s) * 40e6))
            case 61522:
                return long_words(int((self._seconds() - self._powered_s) * 20))
        words = self._settings.get(address) or self._constants.get(address)
        if words is None:
            raise Refusal(ILLEGAL_ADDRESS)
        return words

    def _store(self, address: int, words: list[int]) -> None:
        free = _ALL & ~self._setting(_INHIBIT)
        if address in _ONE_LINE:
            bit = 1 << address - 2000
            self._directions |= bit
            self._states = self._states | bit if words[0] else self._states & ~bit
        elif address in (2500, 2580):
            mask = 0xFF & ~(words[0] >> 8) if address == 2500 else 0xFFFF
            self._states = self._states & ~mask | words[0] & mask
        elif address == _STATES:
            self._states = self._states & ~free | _long(words) & free
        elif address == _DIRECTIONS:
            self._directions = self._directions & ~free | _long(words) & free
        elif address in self._settings:
            self._settings[address] = self._accepted(address, words)
        else:
            raise Refusal(ILLEGAL_ADDRESS)

    def _accepted(self, address: int, words: list[int]) -> list[int]:
        if address in _WATCHDOG and self._setting(_ENABLE):
            raise Refusal(DEVICE_FAILURE)
        if address == _STREAM:  # streaming is not simulated, so a stream never runs
            self._constants[55000] = [0 if _long(words) else 2620]
            raise Refusal(DEVICE_FAILURE)
        if address == _CLEAR and _long(words) == self._setting(_KEY):
            self._fed_s = self._seconds()
        if address in _SPANS:
            span_v = round(words_float(words), 4) or 10.0
            if span_v not in (10.0, 1.0, 0.1, 0.01):
                raise Refusal(ILLEGAL_VALUE)
            return float_words(span_v)
        return words
