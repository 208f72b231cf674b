"""Moxa ioLogik E1214: six inputs with counters, and six relays."""

from collections.abc import Callable, Sequence

from .base import Seconds
from .modbus import ILLEGAL_ADDRESS, ILLEGAL_VALUE, ModbusDevice, Refusal, long_words

CHANNELS = 6
_PULSE_UNIT_S = 1.5
_ALARM = 4144


def _text_words(text: str, count: int) -> list[int]:
    data = text.encode("ascii").ljust(2 * count, b"\0")
    return [data[at] << 8 | data[at + 1] for at in range(0, len(data), 2)]


def _long_table(values: Sequence[int]) -> list[int]:
    return [word for value in values for word in long_words(value)]


def _packed(bits: Sequence[bool]) -> int:
    return sum(bit << channel for channel, bit in enumerate(bits))


def _look_up(tables: dict[int, Sequence[int]], address: int, count: int) -> list[int]:
    cells = {at: value for first, table in tables.items() for at, value in enumerate(table, first)}
    try:
        return [cells[at] for at in range(address, address + count)]
    except KeyError:
        raise Refusal(ILLEGAL_ADDRESS) from None


class Moxa(ModbusDevice):
    functions = frozenset({1, 2, 3, 4, 5, 6, 15, 16})

    def __init__(self, seconds: Seconds, watchdog_s: float | None = None) -> None:
        """`watchdog_s` is the timeout set in the module's web pages. It is off from the factory."""
        self.inputs: dict[int, Callable[[], bool]] = {}  # what drives each wired input
        self._seconds = seconds
        self._powered_s = seconds()
        self._watchdog_s = watchdog_s
        self._heard_s: float | None = None
        self._alarm = False
        self._relays = [False] * CHANNELS
        self._operations = [0] * CHANNELS
        self._counting = [False] * CHANNELS
        self._counts = [0] * CHANNELS
        self._overflowed = [False] * CHANNELS
        self._pulsing_since_s: list[float | None] = [None] * CHANNELS
        self._pulse_settings = [0] * 12 + [0] * 4 + [1] * 6 + [0] * 10 + [1] * 6  # registers 36 to 73

    def driven(self, channel: int) -> bool:
        """Whether this relay is closed."""
        elapsed_s = self._pulse_elapsed_s(channel)
        if elapsed_s is None:
            return self._relays[channel]
        on_s, period_s = self._pulse_shape_s(channel)
        return elapsed_s % period_s < on_s

    def count_edge(self, channel: int) -> None:
        if self._counting[channel]:
            self._counts[channel] = (self._counts[channel] + 1) % 2**32
            self._overflowed[channel] |= self._counts[channel] == 0

    @property
    def trips_at_s(self) -> float | None:
        if self._watchdog_s is None or self._heard_s is None or self._alarm:
            return None
        return self._heard_s + self._watchdog_s

    def trip(self) -> None:
        self._relays = [False] * CHANNELS
        self._pulsing_since_s = [None] * CHANNELS
        self._alarm = True

    def answer(self, request: bytes) -> bytes:
        self._heard_s = self._seconds()
        return super().answer(request)

    def read_bits(self, function: int, address: int, count: int) -> list[bool]:
        clear = [False] * CHANNELS
        tables: dict[int, Sequence[int]]
        if function == 1:
            pulsing = [self._pulse_elapsed_s(channel) is not None for channel in range(CHANNELS)]
            tables = {0: self._closed(), 16: pulsing, 256: self._counting, _ALARM: [self._alarm]}
            tables |= {272: clear, 288: clear, 4128: clear}
        else:
            tables = {0: self._inputs(), 1000: self._overflowed, 4096: clear, 4112: clear}
        return [bool(bit) for bit in _look_up(tables, address, count)]

    def write_bits(self, address: int, bits: Sequence[bool]) -> None:
        self.read_bits(1, address, len(bits))  # an unmapped address refuses the whole write
        for at, bit in enumerate(bits, address):
            self._write_coil(at - at % 16, at % 16, bit)

    def read_registers(self, function: int, address: int, count: int) -> list[int]:
        tables: dict[int, Sequence[int]]
        if function == 3:
            pulses = self._pulse_settings
            tables = {32: [_packed(self._closed())], 36: pulses[:12], 52: pulses[16:22], 68: pulses[32:]}
        elif address < 5000:
            operations = _long_table(self._operations)
            tables = {16: _long_table(self._counts), 48: [_packed(self._inputs())]}
            tables |= {64: operations, 96: operations}
        else:
            tables = {
                5000: _text_words("E1214", 10),
                5020: long_words(int(self._seconds() - self._powered_s)),
                5024: [0x0090, 0xE800, 0x0001, 0x7F00, 0x0001],  # MAC, then IP address
                5029: [0x0302, 0x0000, 0x1501, 0x0F0C],  # firmware, then build date
                5040: _text_words("Simulated E1214", 30),
            }
        return _look_up(tables, address, count)

    def write_registers(self, address: int, words: Sequence[int]) -> None:
        self.read_registers(3, address, len(words))
        if address == 32:
            self.write_bits(0, [bool(words[0] >> channel & 1) for channel in range(CHANNELS)])
        else:
            self._pulse_settings[address - 36 : address - 36 + len(words)] = words

    def _closed(self) -> list[bool]:
        return [self.driven(channel) for channel in range(CHANNELS)]

    def _inputs(self) -> list[bool]:
        return [channel in self.inputs and self.inputs[channel]() for channel in range(CHANNELS)]

    def _write_coil(self, table: int, channel: int, bit: bool) -> None:
        if table == 0 and not self._alarm:
            self._operations[channel] += bit != self._relays[channel]
            self._relays[channel] = bit
        elif table == 16 and not self._alarm:
            self._pulsing_since_s[channel] = self._seconds() if bit else None
        elif table == 256:
            self._counting[channel] = bit
        elif table == 272:
            if not bit:
                raise Refusal(ILLEGAL_VALUE)
            self._counts[channel] = 0
        elif table == 288 and bit:
            self._overflowed[channel] = False
        elif table == _ALARM and bit:
            self._alarm = False

    def _pulse_shape_s(self, channel: int) -> tuple[float, float]:
        on, off = max(self._pulse_settings[16 + channel], 1), max(self._pulse_settings[32 + channel], 1)
        return on * _PULSE_UNIT_S, (on + off) * _PULSE_UNIT_S

    def _pulse_elapsed_s(self, channel: int) -> float | None:
        """How long this channel's pulse train has run; None when there is none. A count of 0 is endless."""
        since_s = self._pulsing_since_s[channel]
        if since_s is None:
            return None
        pulses = self._pulse_settings[2 * channel] << 16 | self._pulse_settings[2 * channel + 1]
        elapsed_s = self._seconds() - since_s
        return None if pulses and elapsed_s >= pulses * self._pulse_shape_s(channel)[1] else elapsed_s
