"""A full-cycle purge-and-trap, with a sparge vessel at each position."""

import asyncio
from collections.abc import Mapping
from typing import Annotated

from ...model.bench import Aliquot, Capabilities, Cycle
from ...model.errors import BenchError
from ..devices.base import DeviceSettings
from ..devices.temperature import TemperatureController
from ..waiting import allowance_s, now_s, tick_s
from ..wiring import Needs, OptionalOutput, Output, Wiring
from .heater import Heater
from .trap import TrapSampler, TrapSettings

_VIAL_NEAR_C = 2.0


class PurgeAndTrapSettings(TrapSettings):
    trap_fan: Output
    purge: Output
    drain: Output
    rinse: Output
    vial_heater: Annotated[str | None, Needs(TemperatureController)] = None
    vial_power: OptionalOutput = None
    stirrer: OptionalOutput = None

    def problems(self, devices: Mapping[str, DeviceSettings]) -> list[str]:
        heated = {"vial_heater": self.vial_heater, "vial_power": self.vial_power, "stirrer": self.stirrer}
        missing = [key for key, value in heated.items() if not value] if any(heated.values()) else []
        cause = f"is required: a heated purge needs all of {', '.join(heated)}"
        return super().problems(devices) + [f"{key}: {cause}" for key in missing]

    def capabilities(self, devices: Mapping[str, DeviceSettings]) -> Capabilities:
        return Capabilities("purge-and-trap", self.positions(devices), heats_vials=bool(self.vial_heater))


class PurgeAndTrap(TrapSampler):
    Settings = PurgeAndTrapSettings
    cooling = ("trap_power", "trap_fan")

    def __init__(self, settings: PurgeAndTrapSettings, wiring: Wiring) -> None:
        super().__init__(settings, wiring)
        self._vial = Heater(wiring.devices[settings.vial_heater]) if settings.vial_heater else None
        if self._vial:
            self._heaters.append(self._vial)

    async def _prepare_inlet(self, aliquot: Aliquot, cycle: Cycle) -> None:
        if aliquot.heated_c is None:
            return
        if not self._vial:
            raise BenchError("this sample needs a heated purge, but the bench has no `vial_heater`")
        await self._vial.require(aliquot.heated_c)

    async def _take(self, aliquot: Aliquot, cycle: Cycle) -> float:
        if self._vial and aliquot.heated_c is not None:
            await self._warm_vial(self._vial, aliquot.heated_c, cycle)
        await self._establish_flow(cycle.purge_flow_ml_min, cycle)  # on the bypass, so it costs no sample
        await self._outputs.set(purge=True)
        purged_min = (now_s() - self._outputs.switched_s("purge")) / 60
        await self._keep_flowing(cycle.purge_flow_ml_min, cycle.purge_min - purged_min, cycle)
        await self._outputs.check()
        await self._outputs.set(purge=False)
        if self._vial and aliquot.heated_c is not None:
            await self._vial.rise_to(aliquot.heated_c - 2 * _VIAL_NEAR_C, 0)
            await self._vial.rest()
            await self._outputs.set(vial_power=False, stirrer=False)
        await self._keep_flowing(cycle.purge_flow_ml_min, cycle.dry_purge_min, cycle)
        await self._flow.set_flow(0)
        return aliquot.volume_ml

    async def _warm_vial(self, vial: Heater, heated_c: float, cycle: Cycle) -> None:
        end_s = now_s() + cycle.vial_preheat_min * 60
        await self._outputs.set(vial_power=True, stirrer=True)
        await vial.hold(heated_c, tick_s(cycle))
        await vial.rise_to(heated_c - _VIAL_NEAR_C, allowance_s(cycle.vial_preheat_min + cycle.preheat_min))
        await asyncio.sleep(end_s - now_s())

    async def _clean_inlet(self, cycle: Cycle) -> None:
        """Drain, then rinse and drain. The steps share the desorption and half of the bake equally."""
        steps = ["drain"] + ["rinse", "drain"] * cycle.rinses
        step_s = (cycle.desorb_min + cycle.bake_min / 2) * 60 / len(steps)
        for step in steps:
            await self._outputs.set(drain=step == "drain", rinse=step == "rinse")
            await asyncio.sleep(min(step_s, 30.0))
        await self._outputs.set(drain=False)
