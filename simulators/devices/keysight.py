"""Keysight 34465A measuring DC volts, in SCPI."""

import math
import re
from collections.abc import Callable, Sequence
from functools import cache, partial

from ...model.signals import Floats
from . import scpi
from .base import Seconds, Wait, split_line
from .digitiser import LINE_HZ, MEMORY, Digitiser, Setup
from .scpi import ScpiError

_RANGES_V = (0.1, 1.0, 10.0, 100.0, 1000.0)
_NPLC = (0.001, 0.002, 0.006, 0.02, 0.06, 0.2, 1.0, 10.0, 100.0)
_VOLTS = "[SENSe:]VOLTage[:DC]"
_QUEUE = 20
_RETRY_S = 0.05

_CHOICES = {
    "SAMPle:SOURce": ("sample_source", ("IMMediate", "TIMer")),
    "TRIGger:SOURce": ("trigger_source", ("IMMediate", "EXTernal", "BUS")),
    "TRIGger:SLOPe": ("trigger_slope", ("POSitive", "NEGative")),
}
_NUMBERS = {
    f"{_VOLTS}:RANGe": ("range_v", 0.0, 1000.0),
    f"{_VOLTS}:NPLCycles": ("nplc", _NPLC[0], _NPLC[-1]),
    "SAMPle:TIMer": ("timer_s", 0.0, 3600.0),
    "SAMPle:COUNt": ("sample_count", 1, 1e9),
    "TRIGger:COUNt": ("trigger_count", 1, 1e9),
    "TRIGger:DELay": ("trigger_delay_s", 0.0, 3600.0),
}
_SWITCHES = {
    f"{_VOLTS}:RANGe:AUTO": "autorange",
    f"{_VOLTS}:ZERO:AUTO": "autozero",
    "TRIGger:DELay:AUTO": "auto_delay",
}
_CONSTANTS = {
    "*OPT?": "DIG,0,0",
    "*TST?": "+0",
    "SYSTem:LICense:CATalog?": '"DIG"',
    "SYSTem:LFRequency?": f"+{LINE_HZ}",
    "[SENSe:]FUNCtion[:ON]?": '"VOLT"',
    "FORMat[:DATA]?": "ASC,9",
    f"{_VOLTS}:APERture:ENABled?": "0",
    f"{_VOLTS}:APERture?": "+1.00000000E-01",
    "DISPlay[:STATe]?": "1",
    "TRIGger:LEVel?": "+0.00000000E+00",
    "SAMPle:COUNt:PRETrigger?": "+0",
}

_Handler = Callable[[Sequence[str]], str | None]


class _NotYet(Exception):
    """The command waits for readings that are still to come."""


def _listed(readings: Floats) -> str:
    return ("%+.8E," * len(readings) % tuple(readings.tolist()))[:-1]


@cache
def _pattern(header: str) -> re.Pattern[str]:
    return scpi.header_pattern(header)


class Keysight:
    def __init__(self, seconds: Seconds, serial_number: str = "MY57500001") -> None:
        self.digitiser = Digitiser(seconds)
        self._identity = f"Keysight Technologies,34465A,{serial_number},A.03.01-03.15-03.01-00.52-03-02"
        self._errors: list[str] = []
        self._events = 128  # the power was cycled
        self._overload_told = False
        self._handlers = self._command_table()
        self._spelt: dict[str, _Handler] = {}

    def split(self, received: bytes) -> tuple[bytes | None, bytes]:
        return split_line(received, b"\n")

    def answer(self, request: bytes) -> bytes | Wait:
        queue: list[tuple[str, list[str]]] = []
        for header, parameters in scpi.commands(request.decode("ascii", "replace")):
            if _pattern("MEASure[:VOLTage][:DC]?").fullmatch(header):
                queue += [("CONF", parameters), ("INIT", []), ("FETC?", [])]
            elif header == "READ?":
                queue += [("INIT", []), ("FETC?", [])]
            else:
                queue.append((header, parameters))
        return self._work_through(queue, [])

    def _work_through(self, queue: list[tuple[str, list[str]]], replies: list[str]) -> bytes | Wait:
        while queue:
            header, parameters = queue[0]
            self.digitiser.catch_up()
            try:
                reply = self._handler(header)(parameters)
            except _NotYet:
                return Wait(_RETRY_S, lambda: self._work_through(queue, replies))
            except ScpiError as error:
                reply = self._queue_error(error)
            queue.pop(0)
            if reply is not None:
                replies.append(reply)
        return ";".join(replies).encode("ascii") + b"\n" if replies else b""

    def _handler(self, header: str) -> _Handler:
        if header not in self._spelt:
            known = next((each for each in self._handlers if _pattern(each).fullmatch(header)), None)
            if known is None:
                raise ScpiError(-113, "Undefined header")
            self._spelt[header] = self._handlers[known]
        return self._spelt[header]

    def _command_table(self) -> dict[str, _Handler]:
        meter = self.digitiser
        table: dict[str, _Handler] = {
            "*IDN?": lambda _: self._identity,
            "*RST": lambda _: self._configure([]),
            "SYSTem:PRESet": lambda _: self._configure([]),
            "*CLS": self._clear_status,
            "*ESR?": self._event_status,
            "*STB?": lambda _: f"{4 * bool(self._errors):+d}",
            "*OPC": self._note_completion,
            "*OPC?": lambda _: self._when_idle("1"),
            "*WAI": lambda _: self._when_idle(None),
            "*TRG": self._bus_trigger,
            "CONFigure[:VOLTage][:DC]": self._configure,
            "CONFigure?": lambda _: f'"VOLT {meter.setup.range_v:+.8E},{self._resolution_v():+.8E}"',
            f"{_VOLTS}:RESolution?": lambda _: f"{self._resolution_v():+.8E}",
            "INITiate[:IMMediate]": self._initiate,
            "DISPlay:TEXT[:DATA]": lambda _: None,
            "DISPlay:TEXT[:DATA]?": lambda _: '""',
            "ABORt": lambda _: meter.abort(),
            "R?": self._block,
            "FETCh?": self._fetch,
            "DATA:REMove?": self._remove,
            "DATA:POINts?": lambda _: f"{len(meter.memory):+d}",
            "DATA:LAST?": lambda _: f"{9.91e37 if meter.last is None else meter.last:+.8E} VDC",
            "SYSTem:ERRor[:NEXT]?": lambda _: self._errors.pop(0) if self._errors else '+0,"No error"',
            "STATus:QUEStionable:CONDition?": lambda _: f"{self._questionable():+d}",
            "STATus:QUEStionable[:EVENt]?": self._questionable_events,
            "STATus:OPERation:CONDition?": self._operation,
        }
        for header, reply in _CONSTANTS.items():
            table[header] = lambda _, reply=reply: reply
        for header, (name, choices) in _CHOICES.items():
            table[header] = partial(self._set_choice, name, choices)
            table[header + "?"] = lambda _, name=name: getattr(meter.setup, name)
        for header, limits in _NUMBERS.items():
            table[header] = partial(self._set_number, *limits)
            table[header + "?"] = partial(self._get_number, *limits)
        for header, name in _SWITCHES.items():
            table[header] = lambda given, name=name: self._change(name, scpi.switch(scpi.first(given)))
            table[header + "?"] = lambda _, name=name: str(int(getattr(meter.setup, name)))
        return table

    # Settings

    def _change(self, name: str, value: object) -> None:
        self.digitiser.clear()
        setattr(self.digitiser.setup, name, value)

    def _configure(self, parameters: Sequence[str]) -> None:
        self.digitiser.clear()
        self.digitiser.setup = Setup()
        if parameters and parameters[0] not in ("AUTO", "DEF"):
            self._set_number("range_v", 0.0, _RANGES_V[-1], parameters)

    def _set_choice(self, name: str, choices: Sequence[str], parameters: Sequence[str]) -> None:
        self._change(name, scpi.choice(scpi.first(parameters), choices))

    def _settled(self, name: str, low: float, high: float, text: str) -> float:
        """The value that the meter takes for the one asked."""
        if name == "trigger_count" and text in ("INF", "INFINITY"):
            return math.inf
        value = scpi.number(text, low, high, getattr(Setup, name))
        if name in ("range_v", "nplc"):
            return next(step for step in (_RANGES_V if name == "range_v" else _NPLC) if step >= value)
        if name == "timer_s":
            return round(max(value, self.digitiser.setup.shortest_s) if text[0].isalpha() else value, 6)
        return round(value) if name.endswith("count") else value

    def _set_number(self, name: str, low: float, high: float, parameters: Sequence[str]) -> None:
        value = self._settled(name, low, high, scpi.first(parameters))
        setup = self.digitiser.setup
        if name == "timer_s" and value < setup.shortest_s - 1e-6:
            self._change(name, round(setup.shortest_s, 6))
            raise ScpiError(-221, "Settings conflict")
        self._change(name, value)
        setup.autorange &= name != "range_v"
        setup.auto_delay &= name != "trigger_delay_s"

    def _get_number(self, name: str, low: float, high: float, parameters: Sequence[str]) -> str:
        value = getattr(self.digitiser.setup, name)
        if parameters:
            value = self._settled(name, low, high, parameters[0])
        return f"{int(value):+d}" if name == "sample_count" else f"{min(value, 9.9e37):+.8E}"

    def _resolution_v(self) -> float:
        return self.digitiser.setup.range_v * 1e-7 / math.sqrt(self.digitiser.setup.nplc / 10)

    # Readings

    def _initiate(self, _: Sequence[str]) -> None:
        if self.digitiser.armed:
            raise ScpiError(-213, "Init ignored")
        self.digitiser.overloaded = self._overload_told = False
        self.digitiser.initiate()

    def _bus_trigger(self, _: Sequence[str]) -> None:
        if not self.digitiser.trigger("BUS"):
            raise ScpiError(-211, "Trigger ignored")

    def _when_idle(self, reply: str | None) -> str | None:
        if self.digitiser.armed:
            raise _NotYet
        return reply

    def _block(self, parameters: Sequence[str]) -> str:
        count = scpi.number(parameters[0], 1, 2e6, MEMORY) if parameters else MEMORY
        text = _listed(self.digitiser.remove(int(count)))
        return f"#{len(str(len(text)))}{len(text)}{text}"

    def _fetch(self, _: Sequence[str]) -> str:
        self._when_idle(None)
        if not len(self.digitiser.memory):
            raise ScpiError(-230, "Data corrupt or stale")
        return _listed(self.digitiser.memory)

    def _remove(self, parameters: Sequence[str]) -> str:
        count = int(scpi.number(scpi.first(parameters), 1, MEMORY, 1))
        if count > len(self.digitiser.memory):
            if "WAIT" in parameters:
                self._when_idle(None)
            raise ScpiError(-222, "Data out of range")
        return _listed(self.digitiser.remove(count))

    # Status

    def _queue_error(self, error: ScpiError) -> None:
        self._events |= 32 if error.number > -200 else 16
        if len(self._errors) < _QUEUE:
            self._errors.append(f'{error.number:+d},"{error.text}"')
        else:
            self._errors[-1] = '-350,"Queue overflow"'

    def _clear_status(self, _: Sequence[str]) -> None:
        self._errors.clear()
        self._events = 0
        self._overload_told = self.digitiser.overloaded

    def _note_completion(self, _: Sequence[str]) -> None:
        self._events |= 1

    def _event_status(self, _: Sequence[str]) -> str:
        pending = self._events & 1 if self.digitiser.armed else 0
        events, self._events = self._events & ~pending, pending
        return f"{events:+d}"

    def _questionable(self) -> int:
        setup = self.digitiser.setup
        too_fast = setup.sample_source == "TIM" and setup.timer_s < setup.shortest_s - 1e-6
        return 16384 * self.digitiser.overflowed + 4 * too_fast

    def _questionable_events(self, _: Sequence[str]) -> str:
        overload = self.digitiser.overloaded and not self._overload_told
        self._overload_told = self.digitiser.overloaded
        return f"{self._questionable() + overload:+d}"

    def _operation(self, _: Sequence[str]) -> str:
        return f"{16 * self.digitiser.armed + 32 * self.digitiser.waiting + 8192 * bool(self._errors):+d}"
