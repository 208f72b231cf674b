"""Watlow EZ-ZONE PM, data map 1. From the factory: Fahrenheit, and the low word first."""

from collections.abc import Callable, Sequence

from .modbus import (
    ILLEGAL_ADDRESS,
    ILLEGAL_VALUE,
    ModbusDevice,
    Refusal,
    float_words,
    long_words,
    words_float,
)

_NONE, _OFF, _AUTO, _MANUAL, _HIGH_ALARM = 61, 62, 10, 54, 7
_LOW_FIRST, _HIGH_FIRST, _FAHRENHEIT, _CELSIUS = 1331, 1330, 30, 15
_SETPOINT, _LOWEST, _HIGHEST, _ALARM, _MANUAL_POWER, _RAMP_RATE = 2160, 2164, 2166, 1480, 2162, 2192
_MODE, _ADDRESS, _WORD_ORDER, _LINK_UNITS, _SAVE = 1880, 2482, 2488, 2490, 2494

# Each setting's factory value, then the others that it accepts.
_CHOICES: dict[int, Sequence[int]] = {
    368: (95, _OFF),
    1838: (_FAHRENHEIT, _CELSIUS),
    _MODE: (_AUTO, _OFF, _MANUAL),
    2186: (_OFF, 85),
    2188: (57, 39),
    _ADDRESS: range(1, 248),
    2484: (188, 189, 190),
    2486: (_NONE, 191, 192),
    _WORD_ORDER: (_LOW_FIRST, _HIGH_FIRST),
    _LINK_UNITS: (_FAHRENHEIT, _CELSIUS),
    2492: (1057, 1286),
    _SAVE: (106, 59),
}
_POINTERS, _POINTED = range(40, 120), range(200, 280)


class Watlow(ModbusDevice):
    functions = frozenset({3, 4, 6, 16})

    def __init__(self, unit: int = 1, serial_number: int = 104211) -> None:
        self.unit = unit
        self.temperature_c: Callable[[], float] = lambda: 22.0
        self._serial_number = serial_number
        self._choices = {address: values[0] for address, values in _CHOICES.items()} | {_ADDRESS: unit}
        self._celsius = {_SETPOINT: (75 - 32) / 1.8, _LOWEST: -200.0, _HIGHEST: 800.0, _ALARM: 400.0}
        self._celsius |= {684: -200.0, 686: 400.0}
        self._plain = {_MANUAL_POWER: 0.0, _RAMP_RATE: 1.0}
        self._pointers = dict.fromkeys(_POINTERS, 0)

    @property
    def target_c(self) -> float | None:
        """What the heater is driven towards, or None while its output is off."""
        if self._choices[_MODE] == _OFF:
            return None
        if self._choices[_MODE] == _MANUAL:  # open loop: full power settles at about 400 C
            return 22.0 + 3.8 * self._plain[_MANUAL_POWER] if self._plain[_MANUAL_POWER] > 0 else None
        return self._celsius[_SETPOINT]

    def read_registers(self, function: int, address: int, count: int) -> list[int]:
        return [self._word(each) for each in range(address, address + count)]

    def write_registers(self, address: int, words: Sequence[int]) -> None:
        for offset in range(0, len(words), 2):
            self._write_parameter(address + offset, words[offset : offset + 2])

    def _word(self, address: int) -> int:
        if address in _POINTERS:
            return self._pointers[address]
        if address in _POINTED:
            target = self._pointers[address - 160]
            if target in _POINTED:
                raise Refusal(ILLEGAL_ADDRESS)
            return self._word(target)
        return self._parameter(address - address % 2)[address % 2]

    def _parameter(self, address: int) -> list[int]:
        """Every parameter takes two registers; an enumeration uses only the first."""
        if (choice := self._enumeration(address)) is not None:
            return [choice, 0]
        if address in (0, 12):
            return self._ordered(long_words(self._serial_number if address else 28))
        return self._ordered(float_words(self._number(address)))

    def _enumeration(self, address: int) -> int | None:
        match address:
            case 362:
                return _NONE
            case 690:
                return self._limit_state()
            case 1496:
                return _HIGH_ALARM if self.temperature_c() > self._celsius[_ALARM] else _NONE
            case 1882:
                return self._choices[_MODE]
        return self._choices.get(address)

    def _limit_state(self) -> int:
        if self.temperature_c() > self._celsius[686]:
            return 51
        return 52 if self.temperature_c() < self._celsius[684] else _NONE

    def _number(self, address: int) -> float:
        if address == 360:
            return self._in_link_units(self.temperature_c())
        if address == 1904:
            return self._power_pct()
        if address in self._plain:
            return self._plain[address]
        address = _SETPOINT if address == 2172 else address
        if address not in self._celsius:
            raise Refusal(ILLEGAL_ADDRESS)
        return self._in_link_units(self._celsius[address])

    def _power_pct(self) -> float:
        if self.target_c is None:
            return 0.0
        holding_pct = max(self.target_c - 22.0, 0.0) / 3.8
        return min(max(holding_pct + 10 * (self.target_c - self.temperature_c()), 0.0), 100.0)

    def _write_parameter(self, address: int, words: Sequence[int]) -> None:
        if address in _POINTERS:
            self._pointers.update(enumerate(words, address))
        elif address in _CHOICES:
            if words[0] not in _CHOICES[address]:
                raise Refusal(ILLEGAL_VALUE)
            self._choices[address] = words[0]
            self.unit = self._choices[_ADDRESS]
        elif len(words) == 2 and (address in self._celsius or address in self._plain):
            self._write_number(address, words_float(self._ordered(words)))
        else:
            raise Refusal(ILLEGAL_ADDRESS)

    def _write_number(self, address: int, value: float) -> None:
        if address in self._plain:
            table, low, high = self._plain, 0.0, 100.0 if address == _MANUAL_POWER else 9999.0
        else:
            table, low, high = self._celsius, -1128.0, 5537.0
            value = value if self._choices[_LINK_UNITS] == _CELSIUS else (value - 32) / 1.8
        if address == _SETPOINT:
            low, high = self._celsius[_LOWEST], self._celsius[_HIGHEST]
        if not low <= value <= high:
            raise Refusal(ILLEGAL_VALUE)
        table[address] = value

    def _in_link_units(self, celsius: float) -> float:
        return celsius if self._choices[_LINK_UNITS] == _CELSIUS else celsius * 1.8 + 32

    def _ordered(self, words: Sequence[int]) -> list[int]:
        return list(words) if self._choices[_WORD_ORDER] == _HIGH_FIRST else list(reversed(words))
