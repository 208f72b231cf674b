"""How a role's settings name devices and lines, and how the role gets hold of them."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from ..model.bench import Capabilities
from ..model.settings import Settings
from .devices.base import Device, DeviceSettings
from .devices.digital import DigitalIo
from .waiting import check_all


@dataclass(frozen=True)
class Needs:
    """Marks a setting that names a device of this class, or a list of them."""

    device: type[Device]


@dataclass(frozen=True)
class Wired:
    """Marks a setting that names a line, as "device:channel"."""

    use: Literal["output", "input", "counter"]


Output = Annotated[str, Wired("output")]
OptionalOutput = Annotated[str | None, Wired("output")]
Input = Annotated[str, Wired("input")]
Counter = Annotated[str, Wired("counter")]


class RoleSettings(Settings):
    """The `[sampler]` or `[gc]` table, or one of `[detectors]`."""

    kind: str

    def problems(self, devices: Mapping[str, DeviceSettings]) -> list[str]:
        """Mistakes that show only beside the devices' own settings, each as "key: cause"."""
        return []


class SamplerSettings(RoleSettings):
    def capabilities(self, devices: Mapping[str, DeviceSettings]) -> Capabilities:
        raise NotImplementedError


def split_line(text: str) -> tuple[str, int] | None:
    match = re.fullmatch(r"(.+?) *: *([0-9]{1,3})", text.strip())
    return (match[1], int(match[2])) if match else None


@dataclass(frozen=True)
class Line:
    module: DigitalIo
    channel: int

    async def is_on(self) -> bool:
        return await self.module.is_on(self.channel)

    async def count(self) -> int:
        return await self.module.count(self.channel)


class Outputs:
    """A role's output lines, by the names of its settings."""

    def __init__(self, lines: Mapping[str, Line]) -> None:
        self._lines = lines
        self._modules = list(dict.fromkeys(line.module for line in lines.values()))

    def __contains__(self, name: str) -> bool:
        return name in self._lines

    def switched_s(self, name: str) -> float:
        line = self._lines[name]
        return line.module.switched_s[line.channel]

    async def set(self, **states: bool) -> None:
        """Break before make, across modules too. A line that the bench lacks is passed over."""
        for on in (False, True):
            for module in self._modules:
                names = (name for name, state in states.items() if state == on)
                await module.switch(dict.fromkeys(self._channels(module, names), on))

    async def only(self, *names: str) -> None:
        """These on, and every other off."""
        await self.set(**{name: name in names for name in self._lines})

    async def all_off(self) -> None:
        """Trust nothing that is remembered, and try each module whatever the others do."""
        await check_all(
            module.switch(dict.fromkeys(self._channels(module, self._lines), False), force=True)
            for module in self._modules
        )

    async def check(self) -> None:
        for module in self._modules:
            await module.check()

    def _channels(self, module: DigitalIo, names: Iterable[str]) -> list[int]:
        lines = (self._lines[name] for name in names if name in self._lines)
        return [line.channel for line in lines if line.module is module]


@dataclass(frozen=True)
class Wiring:
    """What a role is built from. The bench file has been checked, so every name in it resolves."""

    devices: Mapping[str, Any]
    poll_s: float

    @property
    def settings(self) -> dict[str, DeviceSettings]:
        return {name: device.settings for name, device in self.devices.items()}

    def input(self, text: str) -> Line:
        line = self._line(text)
        line.module.inputs.add(line.channel)
        return line

    def counter(self, text: str) -> Line:
        line = self._line(text)
        line.module.counters.add(line.channel)
        return line

    def outputs(self, settings: RoleSettings) -> Outputs:
        """Every output that these settings name."""
        lines = {}
        for key, field in type(settings).model_fields.items():
            if Wired("output") in field.metadata and (text := getattr(settings, key)):
                lines[key] = line = self._line(text)
                line.module.outputs.add(line.channel)
        return Outputs(lines)

    def _line(self, text: str) -> Line:
        parts = split_line(text)
        assert parts
        return Line(self.devices[parts[0]], parts[1])
