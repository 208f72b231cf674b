"""A Keysight 34465A or 34470A as a digitiser."""

import re
from typing import ClassVar

import numpy as np

from ...model.errors import BenchError, LinkError, SignalError
from ...model.signals import Floats
from ..links.addresses import Family
from ..waiting import now_s
from .base import DeviceSettings, TextDevice, link_log

MOST_READINGS = 10_000  # in one reply; the meter holds 50,000

_NUMBER = r"([+-]?\d{1,12}(?:\.\d*)?(?:E[+-]?\d{1,2})?)"
_READINGS = re.compile(r"[+-]\d\.\d{8}E[+-]\d\d(?:,[+-]\d\.\d{8}E[+-]\d\d)*")
_NPLC = (10, 1, 0.2, 0.06, 0.02)
_OVERLOAD, _NO_READING = 9e37, 9.905e37  # sent as 9.9E37 and 9.91E37
_OVERRANGE = 1.2
_TIMING_VIOLATED, _OVERFLOWED = 1 << 2, 1 << 14
_WAITING_FOR_TRIGGER = 1 << 5
_LONGEST_OUTAGE_S = 600.0


class MeterSettings(DeviceSettings):
    family: ClassVar[Family] = "visa"


class Keysight34465A(TextDevice):
    Settings = MeterSettings
    ending = b"\n"
    unconfirmed = (
        "the exact text of an overloaded reading and of an empty error queue",
        "whether the overflow flag outlasts a read: the count of readings is checked as well",
        "whether the trigger input has a pull-up",
    )

    _range_v = 10.0
    _interval_s = 0.0
    _outage_s = 0.0  # a run goes on into the meter's memory, so its link may stay down this long
    _left = 0  # readings of this run that have not been received

    async def identify(self) -> str:
        reply = await self.link.synchronise("*IDN?", r"([A-Za-z][\w -]*),([\w -]+),(\w+),([\w. -]+)")
        if reply[2] not in ("34465A", "34470A"):
            raise BenchError(f"this is a {reply[2]}; only the 34465A and 34470A sample on a timer")
        return f"Keysight {reply[2]}, serial {reply[3]}, firmware {reply[4]}"

    async def arm(self, range_v: float, interval_s: float, count: int) -> float:
        """Take `count` readings from the next falling edge. Returns their real interval."""
        nplc = next((each for each in _NPLC if each / 50 <= 0.6 * interval_s), _NPLC[-1])  # 50 Hz is slowest

        async def talk() -> float:
            await self._configure(range_v, nplc, "TRIG:SOUR EXT", "TRIG:SLOP NEG", "SAMP:SOUR TIM")
            if interval_s < (shortest_s := await self._number("SAMP:TIM? MIN")):
                raise BenchError(f"cannot read every {interval_s:g} s; its shortest is {shortest_s:g} s")
            await self._command(f"SAMP:TIM {interval_s:.6f}", f"SAMP:COUN {count}")
            real_s = await self._number("SAMP:TIM?")
            if abs(real_s / interval_s - 1) > 0.01 or await self._number("SAMP:COUN?") != count:
                raise LinkError("the interval or count did not read back as it was set")
            await self._command("INIT")
            if not int(await self._number("STAT:OPER:COND?")) & _WAITING_FOR_TRIGGER:
                raise LinkError("it is not waiting for a trigger after INIT")
            return real_s

        self._interval_s = await self.exchange(talk)
        self._left, self._outage_s = count, min(count * self._interval_s, _LONGEST_OUTAGE_S)
        return self._interval_s

    async def drain(self) -> Floats:
        """Remove and return the oldest readings. Raises SignalError if any may have been lost."""
        counted_s = now_s()
        stored = await self._stored()
        if await self._flags() and (flags := await self._flags()):
            cause = "its memory overflowed" if flags & _OVERFLOWED else "it could not keep its timing"
            raise SignalError(f"{self.name}: readings were lost: {cause}")
        wanted = min(stored, MOST_READINGS)
        if not wanted:
            return np.empty(0)
        try:
            volts = await self.exchange(lambda: self._remove(wanted), repeat=False)
        except LinkError as error:
            await self._prove_nothing_lost(stored - wanted, counted_s, error)
            return np.empty(0)
        if np.any(volts > _NO_READING):
            raise SignalError(f"{self.name}: gave a reading that is not a number")
        self._left -= len(volts)
        return self._clipped(volts)

    async def latest_v(self) -> float | None:
        """The newest reading of a run, which stays in memory."""
        reply = await self.exchange(lambda: self.link.ask("DATA:LAST?", _NUMBER + r"(?: +\w+)?"))
        return None if float(reply[1]) > _NO_READING else float(reply[1])

    async def measure_v(self, range_v: float) -> float:
        """One reading now. This ends any run."""

        async def talk() -> float:
            await self._configure(range_v, 1, "TRIG:SOUR IMM", "SAMP:SOUR IMM", "SAMP:COUN 1")
            await self.link.send("INIT")
            return await self._number("FETC?")

        return await self.exchange(talk)

    async def abort(self) -> None:
        async def talk() -> None:
            await self.link.send("ABOR")
            if int(await self._number("STAT:OPER:COND?")) & _WAITING_FOR_TRIGGER:
                raise LinkError("it is still waiting for a trigger after ABOR")

        await self.exchange(talk)

    async def _configure(self, range_v: float, nplc: float, *more: str) -> None:
        self._range_v = range_v
        await self.link.send("ABOR")
        for _ in range(25):  # errors left by somebody else
            if not await self._next_error():
                break
        await self._command(
            f"CONF:VOLT:DC {range_v:g}",
            f"SENS:VOLT:DC:NPLC {nplc:g}",
            "SENS:VOLT:DC:ZERO:AUTO OFF",
            "TRIG:DEL 0",
            "TRIG:COUN 1",
            *more,
        )

    async def _command(self, *commands: str) -> None:
        for command in commands:
            await self.link.send(command)
        if error := await self._next_error():
            raise BenchError(f"refused one of {'; '.join(commands)}: {error}")

    async def _next_error(self) -> str:
        reply = await self.link.ask("SYST:ERR?", r'([+-]?\d{1,5}),".*"')
        return reply[0] if int(reply[1]) else ""

    async def _number(self, query: str) -> float:
        return float((await self.link.ask(query, _NUMBER))[1])

    async def _flags(self) -> int:
        flags = await self.exchange(lambda: self._number("STAT:QUES:COND?"), patience_s=self._outage_s)
        return int(flags) & (_TIMING_VIOLATED | _OVERFLOWED)

    async def _stored(self) -> int:
        async def talk() -> int:
            stored = int((await self.link.ask("DATA:POIN?", r"\+?(\d{1,10})"))[1])
            if stored > self._left:
                raise LinkError(f"it claims {stored} readings, but only {self._left} are left of this run")
            return stored

        return await self.exchange(talk, patience_s=self._outage_s)

    async def _remove(self, count: int) -> Floats:
        await self.link.send(f"R? {count}")
        # These readings exist nowhere else now, so a late reply is worth waiting for.
        line = await self.link.receive(max(self.settings.patience_s, self.settings.timeout_s))
        header = re.match(r"#([1-9])(\d+)", line)
        body = line[header.end() :] if header else ""
        if not header or len(header[2]) != int(header[1]) or int(header[2]) != len(body):
            raise self.link.garbled(line)
        if not _READINGS.fullmatch(body) or len(body) >= 16 * count:  # fewer than asked for is no error
            raise self.link.garbled(line)
        return np.array(body.split(","), dtype=float)

    async def _prove_nothing_lost(self, spared: int, counted_s: float, error: LinkError) -> None:
        """Nothing was lost if the meter holds more than it could, had it carried out the `R?`."""
        stored = await self._stored()
        most_since = (now_s() - counted_s) / self._interval_s * 1.001 + 1
        if stored != self._left and stored <= spared + most_since:
            raise SignalError(f"readings were lost on the link: {error}")
        link_log.warning("%s; the meter's count shows that no reading was lost", error)

    def _clipped(self, volts: Floats) -> Floats:
        """An overload becomes the most that the range can show, so the peak is seen as clipped."""
        return np.where(np.abs(volts) > _OVERLOAD, np.sign(volts) * self._range_v * _OVERRANGE, volts)
