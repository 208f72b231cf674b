"""The devices that a bench file lists, and the lines between them."""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from ...model.errors import InputError
from ...model.settings import nearest
from ..devices.alicat import AlicatController, AlicatGauge
from ..devices.base import Device, Seconds
from ..devices.keysight import Keysight
from ..devices.labjack import LabJack
from ..devices.moxa import Moxa
from ..devices.vici import Vici
from ..devices.watlow import Watlow

Table = Mapping[str, Any]
Kind = TypeVar("Kind")
Level = Callable[[], bool]


def _vici(table: Table, seconds: Seconds, positions: int | None) -> Vici:
    unit_id, rs485 = str(table.get("address", "")), table.get("rs485", False)
    return Vici(seconds, positions, first=table.get("first", 1), unit_id=unit_id, rs485=rs485)


# Each takes the device's table, the time, and a number that tells serial numbers apart.
_MAKERS: dict[str, Callable[[Table, Seconds, int], Device]] = {
    "vici-selector": lambda table, seconds, _: _vici(table, seconds, table.get("ports", 16)),
    "vici-two-position": lambda table, seconds, _: _vici(table, seconds, None),
    "alicat-controller": lambda table, seconds, _: AlicatController(seconds, table.get("address", "A")),
    "alicat-gauge": lambda table, _, n: AlicatGauge(table.get("address", "A"), serial_number=521700 + n),
    "watlow-pm": lambda table, _, n: Watlow(table.get("address", 1), serial_number=104200 + n),
    "labjack-t7": lambda _, seconds, n: LabJack(seconds, serial_number=470012300 + n),
    "moxa-e1214": lambda table, seconds, _: Moxa(seconds, table.get("watchdog_s")),
    "keysight-34465a": lambda _, seconds, n: Keysight(seconds, serial_number=f"MY575000{n:02}"),
}


class Hardware:
    def __init__(self, tables: Mapping[str, Table], seconds: Seconds) -> None:
        self.devices: dict[str, Device] = {}
        for number, (name, table) in enumerate(tables.items(), 1):
            driver = str(table.get("driver"))
            if driver not in _MAKERS:
                raise InputError(
                    f"devices.{name}.driver: {driver!r} has no simulator; {nearest(driver, _MAKERS)}"
                )
            self.devices[name] = _MAKERS[driver](table, seconds, number)

    def get(self, name: str, kind: type[Kind]) -> Kind:
        device = self.devices.get(name)
        if not isinstance(device, kind):
            raise InputError(f"the simulated bench needs a {kind.__name__} device named {name!r}")
        return device

    def all(self, kind: type[Kind]) -> list[Kind]:
        return [device for device in self.devices.values() if isinstance(device, kind)]

    def output(self, line: str | None) -> Level:
        """Whether this output is on. One that is not wired is off."""
        if not line:
            return lambda: False
        module, channel = self._line(line)
        return lambda: module.driven(channel) is True

    def drive_input(self, line: str, level: Level) -> None:
        module, channel = self._line(line)
        module.inputs[channel] = level

    def count_edge(self, line: str) -> None:
        module, channel = self._line(line)
        if isinstance(module, Moxa):
            module.count_edge(channel)

    def _line(self, line: str) -> tuple[LabJack | Moxa, int]:
        name, _, channel = line.rpartition(":")
        module = self.devices.get(name)
        if not isinstance(module, LabJack | Moxa) or not channel.isdecimal():
            raise InputError(f"line {line!r}: write device:channel, with the name of an I/O module")
        return module, int(channel)
