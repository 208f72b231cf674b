"""A canister autosampler and preconcentrator, which meters its volumes by integrating the flow."""

import asyncio
from collections.abc import Mapping, Sequence
from typing import Annotated

from ...model.bench import Aliquot, Capabilities, Cycle
from ...model.errors import BenchError
from ..devices.alicat import PressureGauge
from ..devices.base import DeviceSettings
from ..waiting import check_all, now_s, tick_s, try_all
from ..wiring import Needs, Output, Wiring
from .trap import Stage, TrapSampler, TrapSettings

_VACUUM_PSIA = 2.0
_LEAST_FLOW = 0.25  # of the setpoint; under this a source is empty or shut
_INTERNAL_STANDARD_TOLERANCE = 0.1


class CanisterSettings(TrapSettings):
    pressure: Annotated[str, Needs(PressureGauge)]
    coolant: Output
    sample: Output
    internal_standard: Output
    helium: Output
    flush: Output
    pump: Output

    def capabilities(self, devices: Mapping[str, DeviceSettings]) -> Capabilities:
        return Capabilities("canister", self.positions(devices), meters_volume=True)


class Preconcentrator(TrapSampler):
    Settings = CanisterSettings
    cooling = ("trap_power", "coolant")
    proving = ("helium", "flush", "pump")
    baking = ("helium", "pump")

    def __init__(self, settings: CanisterSettings, wiring: Wiring) -> None:
        super().__init__(settings, wiring)
        self._gauge: PressureGauge = wiring.devices[settings.pressure]
        self._gauges["pressure_psia"] = self._gauge.pressure_psia

    async def check(self) -> None:
        await check_all([super().check(), self._gauge.check()])

    async def leak_check(self, positions: Sequence[int], cycle: Cycle) -> Mapping[int, str]:
        self._require_stage("check for leaks", Stage.EMPTY, Stage.PREPARED, Stage.DIRTY)
        for position in positions:
            self._chain.require(position)
        if self._stage is Stage.PREPARED:
            self._stage = Stage.EMPTY
        try:
            if cause := await self._leak_at(self._chain.home, cycle):
                raise BenchError(f"the preconcentrator itself leaks: {cause}")
            causes = {position: await self._leak_at(position, cycle) for position in sorted(set(positions))}
        except BenchError:
            await try_all({"isolate": self._isolate(), "stop the flow": self._flow.set_flow(0)})
            raise
        return {position: cause for position, cause in causes.items() if cause}

    async def _isolate(self) -> None:
        await self._outputs.set(sample=False, internal_standard=False, helium=False, pump=False, flush=False)

    async def _leak_at(self, position: int, cycle: Cycle) -> str:
        await self._isolate()
        await self._chain.select(position)
        await self._outputs.set(sample=True, flush=True, pump=True)
        await self._flow.set_flow(self._flow.full_scale_ml_min)
        pumped_psia = await self._pump_down(cycle)
        await self._outputs.set(pump=False)
        await self._flow.set_flow(0)
        cause = ""
        if pumped_psia > _VACUUM_PSIA:
            cause = f"it pumps down only to {pumped_psia:.1f} psia (a large leak, or an open canister)"
        else:
            sealed_psia = await self._gauge.pressure_psia()
            await asyncio.sleep(cycle.leak_check_min * 60)
            rise_psi = await self._gauge.pressure_psia() - sealed_psia
            if rise_psi > cycle.leak_limit_psi:
                cause = (
                    f"the pressure rose {rise_psi:.2f} psi in {cycle.leak_check_min * 60:.3g} s; "
                    f"the limit is {cycle.leak_limit_psi:g}"
                )
        await self._isolate()
        return cause

    async def _pump_down(self, cycle: Cycle) -> float:
        """Gives up as soon as the pressure stops falling, so that an open canister loses little."""
        stalls_s = max(cycle.leak_check_min * 60 / 6, 1.0)
        psia = mark_psia = await self._gauge.pressure_psia()
        mark_s = now_s()
        while psia > _VACUUM_PSIA and now_s() - mark_s < stalls_s:
            await asyncio.sleep(tick_s(cycle) / 3)
            psia = await self._gauge.pressure_psia()
            if psia < 0.9 * mark_psia:
                mark_psia, mark_s = psia, now_s()
        return psia

    async def _take(self, aliquot: Aliquot, cycle: Cycle) -> float:
        flow_ml_min = cycle.purge_flow_ml_min
        if flow_ml_min <= 0:
            raise BenchError("the method's `purge_flow_ml_min` is 0, so no volume can be drawn")
        await self._outputs.only(*self.cooling, "sample", "flush", "pump")
        await self._establish_flow(flow_ml_min, cycle)
        await self._keep_flowing(flow_ml_min, cycle.flush_min, cycle)
        await self._outputs.set(sample=False, flush=False)
        if wanted_ml := cycle.internal_standard_ml:
            drawn_ml = await self._draw("internal_standard", wanted_ml, cycle)
            if abs(drawn_ml / wanted_ml - 1) > _INTERNAL_STANDARD_TOLERANCE:
                raise BenchError(f"drew {drawn_ml:.1f} mL of internal standard, not {wanted_ml:g}")
        volume_ml = await self._draw("sample", aliquot.volume_ml, cycle)
        await self._outputs.set(helium=True)
        await self._keep_flowing(flow_ml_min, cycle.dry_purge_min, cycle)
        await self._outputs.check()
        await self._outputs.only(*self.cooling)
        await self._flow.set_flow(0)
        return volume_ml

    async def _draw(self, source: str, volume_ml: float, cycle: Cycle) -> float:
        """Open a source until the integrated flow makes up the volume. Returns what was really drawn."""
        flow_ml_s = cycle.purge_flow_ml_min / 60
        step_s = min(tick_s(cycle), volume_ml / flow_ml_s / 10)
        least_ml_s = _LEAST_FLOW * flow_ml_s
        await self._outputs.set(**{source: True})
        read_s = self._outputs.switched_s(source)
        drawn_ml, low_readings = 0.0, 0
        while (end_s := read_s + (volume_ml - drawn_ml) / max(flow_ml_s, least_ml_s)) > now_s() + 2 * step_s:
            await asyncio.sleep(step_s)
            try:
                async with asyncio.timeout_at(end_s):  # a slow link must not keep the source open
                    found_ml_s = await self._flow.flow_ml_min() / 60
            except TimeoutError:
                break
            drawn_ml += (flow_ml_s + found_ml_s) / 2 * (now_s() - read_s)
            flow_ml_s, read_s = found_ml_s, now_s()
            low_readings = low_readings + 1 if flow_ml_s < least_ml_s else 0
            if low_readings == 3:
                raise BenchError(
                    f"the flow of {source.replace('_', ' ')} fell to {flow_ml_s * 60:.1f} mL/min after "
                    f"{drawn_ml:.0f} of {volume_ml:g} mL; is it empty or shut?"
                )
        await asyncio.sleep(end_s - now_s())
        await self._outputs.set(**{source: False})
        return drawn_ml + flow_ml_s * (self._outputs.switched_s(source) - read_s)
