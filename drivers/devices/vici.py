"""VICI Valco universal actuators: selectors and two-position valves."""

import re
from typing import ClassVar, Self

from pydantic import Field, model_validator

from ...model.errors import BenchError
from ..waiting import until
from .base import DeviceSettings, TextDevice

# Replies come short (NP10) or long (NP = 10), perhaps behind the unit's ID.
_SETTING = r"/?[0-9A-Z]?{} *=? *(\d{{1,2}})"
_POSITION = r'/?[0-9A-Z]?(?:CP|Position is) *=? *"?(\d{1,2}|A|B)"?'


class ValveSettings(DeviceSettings):
    address: str = Field("", pattern=r"^(/?[0-9A-Z])?$", coerce_numbers_to_str=True)  # RS-485: "/Z"
    move_s: float = Field(8.0, gt=0)  # the longest that a move may take


class SelectorSettings(ValveSettings):
    ports: int = Field(ge=2, le=40, multiple_of=2)
    first: int = Field(1, ge=1)

    @property
    def last(self) -> int:
        return self.first + self.ports - 1

    @model_validator(mode="after")
    def _two_digits(self) -> Self:
        if self.last > 99:
            raise ValueError(f"`first` and `ports` make the last port {self.last}, but none can be above 99")
        return self


class _Actuator(TextDevice):
    modes: ClassVar[tuple[int, ...]]
    unconfirmed = (
        "the padding and prefix of short replies, and the wording of long ones",
        "whether CP is answered during a move, and what a stalled actuator says",
    )

    _sent_to: str | None = None

    async def identify(self) -> str:
        mode = await self._mode()
        if mode not in self.modes:  # never set it: the wrong mode can break a valve that has stops
            raise BenchError(f"the actuator is in mode {mode}, not {' or '.join(map(str, self.modes))}")
        return f"VICI actuator in mode {mode}"

    async def position(self) -> str:
        return await self.exchange(self._position)

    async def check(self) -> None:
        expected = self._sent_to
        position = await self.position()
        if expected in (None, position):
            return
        position = await self.position()  # replies carry no checksum
        if self._sent_to == expected and position != expected:
            raise BenchError(f"{self.name}: stands at {position}, but was sent to {expected}")

    async def _move(self, target: str) -> None:
        """Commands name a position, never a step, and one is sent only after reading the valve elsewhere."""
        sent_on = 0

        async def advance() -> str:
            nonlocal sent_on
            if sent_on != self.connections:
                if await self._position() == target:
                    return target
                sent_on = self.connections
                await self.link.send(f"{self.settings.address}GO{target}")
            await self.link.send(f"{self.settings.address}CP")
            line = await self.link.receive()
            match = re.fullmatch(_POSITION, line)  # the move's own acknowledgement may come first
            if not match:
                return repr(line)
            if _unpadded(match[1]) == target:
                await self._mode()
            return _unpadded(match[1])

        self._sent_to = None
        try:
            await until(
                lambda: self.exchange(advance),
                lambda position: position == target,
                awaited=f"{self.name} to reach position {target} (is the valve stuck?)",
                timeout_s=self.settings.move_s,
                every_s=0.1,
            )
        except BaseException as error:
            self._in_step = False  # an acknowledgement or an error line may still be on its way
            self._sent_to = target if isinstance(error, BenchError) else None
            raise
        self._sent_to = target

    async def _mode(self) -> int:
        return int((await self.link.synchronise(f"{self.settings.address}AM", _SETTING.format("AM")))[1])

    async def _position(self) -> str:
        return _unpadded((await self.link.ask(f"{self.settings.address}CP", _POSITION))[1])


class Selector(_Actuator):
    Settings = SelectorSettings
    modes = (3,)

    async def identify(self) -> str:
        identity = await super().identify()
        for command, key in (("NP", "ports"), ("SO", "first")):
            found = int((await self.link.ask(self.settings.address + command, _SETTING.format(command)))[1])
            if found != (wanted := getattr(self.settings, key)):
                raise BenchError(f"the actuator's {command} is {found}, but `{key}` is {wanted}")
        return f"{identity}, ports {self.settings.first} to {self.settings.last}"

    async def move(self, port: int) -> None:
        if not self.settings.first <= port <= self.settings.last:
            raise BenchError(f"{self.name}: has no port {port}")
        await self._move(str(port))


class TwoPositionValve(_Actuator):
    Settings = ValveSettings
    modes = (1, 2)

    async def move(self, position: str) -> None:
        if position not in ("A", "B"):  # a bare GO would toggle
            raise BenchError(f"{self.name}: has no position {position!r}")
        await self._move(position)


def _unpadded(position: str) -> str:
    return str(int(position)) if position.isdigit() else position
