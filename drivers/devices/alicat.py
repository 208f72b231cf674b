"""Alicat mass flow controllers and pressure gauges, firmware 6v and later."""

import re
from dataclasses import dataclass
from typing import ClassVar

from pydantic import Field, PositiveInt

from ...model.errors import BenchError
from ..waiting import until
from .base import DeviceSettings, TextDevice

_PRESSURE, _MASS_FLOW, _SETPOINT = 2, 5, 37  # Alicat's numbers for its statistics
_NAMES = {_PRESSURE: "absolute pressure", _MASS_FLOW: "mass flow", _SETPOINT: "mass flow setpoint"}
_SCALES = {
    _PRESSURE: {"PSIA": 1.0},
    _MASS_FLOW: {"SCCM": 1.0, "SLPM": 1000.0},
    _SETPOINT: {"SCCM": 1.0, "SLPM": 1000.0},
}
_FAULTS = {
    "ADC": "its converter has failed",
    "EXH": "it is exhausting",
    "HLD": "its valve is held, so it controls nothing",
    "MOV": "the mass flow is out of range",
    "OPL": "its overpressure limit has tripped",
    "POV": "the pressure is out of range",
}
_STATUS_WORDS = {*_FAULTS, "COM", "GTA", "LCK", "OVR", "P2O", "TMF", "TOV", "VOV"}
_NUMBER = re.compile(r"[+-]?\d{1,9}(\.\d{1,9})?")
_LAYOUT_ROW = re.compile(r"[A-Z] +D\d\d +(\d{3}) (.+?) +(string|(?:s )?decimal) +\S+(.*)")


class AlicatSettings(DeviceSettings):
    baud: PositiveInt = 19200
    address: str = Field("A", pattern="^[A-Z]$")


@dataclass(frozen=True)
class _Column:
    statistic: int
    numeric: bool
    unit: str


@dataclass(frozen=True)
class _Frame:
    values: dict[int, float]  # by statistic, in mL/min and psia
    status: frozenset[str]


class _Alicat(TextDevice):
    """A frame's columns and units vary from unit to unit, so both are read from the unit itself."""

    Settings = AlicatSettings
    needs: ClassVar[tuple[int, ...]]

    _columns: tuple[_Column, ...] = ()

    async def identify(self) -> str:
        letter = self.settings.address
        await self.link.synchronise(f"{letter}??M*", rf"{letter} +M00 .*")
        rows = [await self._identity_row(number) for number in range(1, 10)]
        if not self.identity:
            await self._describe()
        return f"Alicat {rows[3]}, serial {rows[4]}, firmware {rows[8]}"

    async def check(self) -> None:
        status = (await self._poll()).status
        if faults := [f"{cause} ({word})" for word, cause in _FAULTS.items() if word in status]:
            raise BenchError(f"{self.name}: {'; '.join(faults)}")

    async def _identity_row(self, number: int) -> str:
        line = await self.link.receive()
        if not re.match(rf"{self.settings.address} +M0{number}\b", line):
            raise self.link.garbled(line)
        return line.split()[-1]

    async def _describe(self) -> None:
        await self.link.ask(f"{self.settings.address}??D*", r"[A-Z] +D00 .*")
        columns = []
        while line := await self.link.receive():
            row = _LAYOUT_ROW.fullmatch(line)
            if not row or len(columns) > 50:
                raise self.link.garbled(line)
            if not row[2].startswith("*"):  # starred fields appear only when active
                columns.append(_Column(int(row[1]), row[3] != "string", row[4].rpartition(" ")[2]))
        units = {column.statistic: column.unit for column in columns if column.numeric}
        for statistic in self.needs:
            if statistic not in units:
                raise BenchError(f"its frame has no {_NAMES[statistic]}")
            if units[statistic] not in _SCALES[statistic]:
                wanted = " or ".join(_SCALES[statistic])
                raise BenchError(f"its {_NAMES[statistic]} is in {units[statistic]}; set it to {wanted}")
        self._columns = tuple(columns)

    async def _poll(self, command: str = "") -> _Frame:
        async def talk() -> _Frame:
            await self.link.send(self.settings.address + command)
            return self._parse(await self.link.receive())

        return await self.exchange(talk)

    def _parse(self, line: str) -> _Frame:
        fields = line.split()
        status = frozenset(fields[len(self._columns) :])
        if len(fields) < len(self._columns) or fields[0] != self.settings.address or status - _STATUS_WORDS:
            raise self.link.garbled(line)
        values = {}
        for column, field in zip(self._columns, fields, strict=False):
            if column.numeric and not _NUMBER.fullmatch(field):
                raise self.link.garbled(line)
            if column.numeric and column.statistic in self.needs and column.unit in _SCALES[column.statistic]:
                values[column.statistic] = float(field) * _SCALES[column.statistic][column.unit]
        return _Frame(values, status)


class PressureGauge(_Alicat):
    needs = (_PRESSURE,)
    unconfirmed = ("that a gauge describes its frame as a flow controller does",)

    async def pressure_psia(self) -> float:
        return (await self._poll()).values[_PRESSURE]


class FlowController(_Alicat):
    needs = (_MASS_FLOW, _SETPOINT)
    unconfirmed = ("the spacing before status words",)

    full_scale_ml_min = 0.0
    _ml_min_per_unit = 1.0

    @property
    def resolution_ml_min(self) -> float:
        """Flows closer together than this cannot be told apart."""
        return self.full_scale_ml_min / 500

    async def flow_ml_min(self) -> float:
        return (await self._poll()).values[_MASS_FLOW]

    def require(self, flow_ml_min: float) -> None:
        if not 0 <= flow_ml_min <= self.full_scale_ml_min:
            raise BenchError(
                f"{self.name}: cannot give {flow_ml_min:g} mL/min, only 0 to {self.full_scale_ml_min:g}"
            )

    async def set_flow(self, flow_ml_min: float) -> None:
        self.require(flow_ml_min)
        frame = await self._poll(f"S{flow_ml_min / self._ml_min_per_unit:.3f}")

        def accepted(frame: _Frame) -> bool:
            return abs(frame.values[_SETPOINT] - flow_ml_min) <= self.resolution_ml_min

        if not accepted(frame):  # it may be ramping
            await until(
                self._poll,
                accepted,
                awaited=f"{self.name} to accept {flow_ml_min:g} mL/min (is its setpoint source serial?)",
                timeout_s=5,
                every_s=0.5,
                show=lambda frame: f"a setpoint of {frame.values[_SETPOINT]:g}",
            )

    async def stop(self) -> None:
        """Set no flow, release a held valve, and see the flow die away."""
        await self.set_flow(0)
        if "HLD" in (await self._poll()).status:
            await self._poll("C")
        await until(
            self.flow_ml_min,
            lambda flow: abs(flow) <= self.resolution_ml_min,
            awaited=f"the flow through {self.name} to stop",
            timeout_s=10,
            every_s=0.5,
            show="{:g} mL/min".format,
        )

    async def _describe(self) -> None:
        await super()._describe()
        letter = self.settings.address
        scale = await self.link.ask(f"{letter}FPF 5", rf"{letter} +\+?(\d+\.?\d*) +\d+ +(SCCM|SLPM)")
        self.full_scale_ml_min = float(scale[1]) * _SCALES[_MASS_FLOW][scale[2]]
        unit = next(
            each.unit for each in reversed(self._columns) if each.statistic == _SETPOINT and each.numeric
        )
        self._ml_min_per_unit = _SCALES[_SETPOINT][unit]
