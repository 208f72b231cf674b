"""What a purge-and-trap and a canister preconcentrator share: a trap, its valve, and the order of a cycle."""

import asyncio
import contextlib
import math
from collections.abc import Awaitable, Callable, Mapping, Sequence
from enum import StrEnum
from typing import Annotated, Any, ClassVar

from pydantic import Field

from ...model.bench import Aliquot, Cycle
from ...model.errors import BenchError
from ..devices.alicat import FlowController
from ..devices.base import DeviceSettings
from ..devices.temperature import TemperatureController
from ..devices.vici import Selector, TwoPositionValve
from ..roles import Chromatograph
from ..waiting import allowance_s, check_all, now_s, tick_s, together, try_all, until, watch
from ..wiring import Needs, Output, SamplerSettings, Wiring
from .heater import Heater
from .selectors import SelectorChain, chain_problems

_UNDER_STANDBY_C = 5.0  # a setpoint at standby itself would be approached for ever
_NEAR_C = 3.0
_FLOW_TOLERANCE = 0.15
_FLOW_SETTLES_S = 15.0


class Stage(StrEnum):
    EMPTY = "empty"
    PREPARED = "prepared"
    LOADED = "loaded"
    PREHEATED = "preheated"
    DESORBING = "desorbing"
    DIRTY = "left by an unfinished step"


class TrapSettings(SamplerSettings):
    selectors: Annotated[tuple[str, ...], Needs(Selector), Field(min_length=1)]
    trap_valve: Annotated[str, Needs(TwoPositionValve)]
    flow: Annotated[str, Needs(FlowController)]
    trap_heater: Annotated[str, Needs(TemperatureController)]
    trap_power: Output

    def problems(self, devices: Mapping[str, DeviceSettings]) -> list[str]:
        return chain_problems(self.selectors, [devices[name] for name in self.selectors])

    def positions(self, devices: Mapping[str, Any]) -> int:
        return devices[self.selectors[-1]].last - 1


class TrapSampler:
    """A subclass says how its sample gets onto the trap, in `_take`."""

    cooling: ClassVar[tuple[str, ...]]  # the outputs that are on while the trap is kept cold
    proving: ClassVar[tuple[str, ...]] = ()  # those that let clean gas flow
    baking: ClassVar[tuple[str, ...]] = ()

    def __init__(self, settings: TrapSettings, wiring: Wiring) -> None:
        self.capabilities = settings.capabilities(wiring.settings)
        self._chain = SelectorChain([wiring.devices[name] for name in settings.selectors])
        self._valve: TwoPositionValve = wiring.devices[settings.trap_valve]
        self._flow: FlowController = wiring.devices[settings.flow]
        self._trap = Heater(wiring.devices[settings.trap_heater])
        self._outputs = wiring.outputs(settings)
        self._heaters = [self._trap]
        self._gauges: dict[str, Callable[[], Awaitable[float]]] = {
            "trap_c": self._trap.controller.temperature_c,
            "flow_ml_min": self._flow.flow_ml_min,
        }
        self._stage = Stage.EMPTY
        self._aliquot: Aliquot | None = None
        self._injected_s = -math.inf
        self._proved_s = -math.inf  # when the valve and the heater were last seen to work

    async def _take(self, aliquot: Aliquot, cycle: Cycle) -> float:
        raise NotImplementedError

    async def _prepare_inlet(self, aliquot: Aliquot, cycle: Cycle) -> None:
        """Whatever else can be made ready while the trap cools."""

    async def _clean_inlet(self, cycle: Cycle) -> None:
        """Whatever can be cleaned while the trap desorbs."""

    async def leak_check(self, positions: Sequence[int], cycle: Cycle) -> Mapping[int, str]:
        return {}

    async def check(self) -> None:
        parts = (self._chain, self._valve, self._flow, self._outputs, *self._heaters)
        await check_all(part.check() for part in parts)

    async def readings(self) -> Mapping[str, float]:
        """A value that cannot be read is left out: the run being recorded may still be good."""
        values = {}
        for name, read in self._gauges.items():
            with contextlib.suppress(BenchError):
                values[name] = await read()
        return values

    async def prepare(self, aliquot: Aliquot, cycle: Cycle) -> None:
        self._require_stage("prepare", Stage.EMPTY, Stage.PREPARED, Stage.DIRTY)
        self._chain.require(aliquot.position)
        for flow_ml_min in (cycle.purge_flow_ml_min, cycle.bake_flow_ml_min):
            self._flow.require(flow_ml_min)
        await self._trap.require(_cold_c(cycle), cycle.desorb_c, cycle.bake_c, _preheat_c(cycle))
        if self._stage is Stage.DIRTY:
            await self.clean(cycle)
        self._stage = Stage.EMPTY
        await self._outputs.only(*self.cooling)
        await self._valve.move("A")
        await self._prove_trap(cycle)
        await self._trap.hold(_cold_c(cycle), tick_s(cycle))
        await together(
            self._trap.fall_to(cycle.standby_c, _cooling_s(cycle)),
            self._select_and_prove_flow(aliquot, cycle),
        )
        self._stage, self._aliquot = Stage.PREPARED, aliquot

    async def take(self, aliquot: Aliquot, cycle: Cycle) -> float:
        self._require_stage("take a sample", Stage.PREPARED)
        if aliquot != self._aliquot:
            raise BenchError(f"the sampler was prepared for {self._aliquot}, not {aliquot}")
        await self.check()
        await self._trap.fall_to(cycle.standby_c, _cooling_s(cycle))
        self._stage = Stage.DIRTY
        try:
            volume_ml = await self._take(aliquot, cycle)
        except BenchError:
            await try_all({"shut the sample off": self._outputs.only(*self.cooling)})
            raise
        self._stage = Stage.LOADED
        return volume_ml

    async def preheat(self, cycle: Cycle) -> None:
        self._require_stage("preheat", Stage.LOADED, Stage.PREHEATED)
        await self._outputs.check()
        await self._outputs.only("trap_power")
        await self._trap.hold(_preheat_c(cycle), tick_s(cycle))
        await self._trap.rise_to(_preheat_c(cycle) - _NEAR_C, allowance_s(cycle.preheat_min))
        self._stage = Stage.PREHEATED

    async def inject(self, gc: Chromatograph, cycle: Cycle) -> None:
        self._require_stage("inject", Stage.PREHEATED)
        await self._trap.hold(cycle.desorb_c, tick_s(cycle))
        await gc.wait_ready(allowance_s(cycle.preheat_min))  # until the valve turns, the sample is safe
        self._stage = Stage.DIRTY
        await self._valve.move("B")
        await gc.start()
        self._stage, self._injected_s = Stage.DESORBING, now_s()

    async def recover(self, cycle: Cycle) -> None:
        self._require_stage("recover", Stage.DESORBING)
        self._stage = Stage.DIRTY
        await together(self._desorb_and_bake(cycle), self._clean_inlet(cycle))
        await self._begin_cooling(cycle)

    async def clean(self, cycle: Cycle) -> None:
        self._stage = Stage.DIRTY
        await self._outputs.only("trap_power")
        await self._bake(cycle)
        await self._begin_cooling(cycle)
        self._proved_s = -math.inf  # the valve has not turned, and may be why the trap needed cleaning

    async def make_safe(self) -> list[str]:
        self._stage = Stage.EMPTY if self._stage in (Stage.EMPTY, Stage.PREPARED) else Stage.DIRTY
        isolating = asyncio.ensure_future(
            try_all({"switch the sampler's outputs off": self._outputs.all_off()})
        )
        try:
            failed = await try_all(
                {"stop the flow": self._flow.stop(), "turn the trap valve home": self._valve.move("A")}
                | {f"put {each.controller.name} on standby": each.rest() for each in self._heaters}
            )
            failed += await isolating
        finally:
            isolating.cancel()
        # Last, because a selector passes other samples on its way.
        homing = {f"turn {each.name} home": each.move(each.settings.last) for each in self._chain.selectors}
        return failed + await try_all(homing)

    def _require_stage(self, action: str, *allowed: Stage) -> None:
        if self._stage not in allowed:
            raise BenchError(f"the sampler cannot {action} while its trap is {self._stage}")

    async def _prove_trap(self, cycle: Cycle) -> None:
        """Unless the last bake has only just done so, show that the heater heats and the valve turns."""
        if now_s() - self._proved_s < 2 * cycle.trap_cool_min * 60:
            return
        if now_s() - self._injected_s > cycle.run_min * 60:  # in a run, this would disturb the baseline
            await self._trap.hold(_cold_c(cycle), tick_s(cycle))
            await self._trap.fall_to(max(cycle.standby_c, 50), _cooling_s(cycle))
            await self._valve.move("B")
            await self._valve.move("A")
        await self._trap.prove(allowance_s(cycle.preheat_min), tick_s(cycle))
        self._proved_s = now_s()

    async def _select_and_prove_flow(self, aliquot: Aliquot, cycle: Cycle) -> None:
        await self._chain.select(aliquot.position)
        await self._outputs.set(**dict.fromkeys(self.proving, True))
        await self._establish_flow(cycle.purge_flow_ml_min, cycle)
        await self._flow.set_flow(0)
        await self._outputs.set(**dict.fromkeys(self.proving, False))
        await self._prepare_inlet(aliquot, cycle)

    async def _establish_flow(self, flow_ml_min: float, cycle: Cycle) -> None:
        await self._flow.set_flow(flow_ml_min)
        await self._await_flow(flow_ml_min, cycle)

    async def _await_flow(self, flow_ml_min: float, cycle: Cycle) -> None:
        tolerance = max(_FLOW_TOLERANCE * flow_ml_min, self._flow.resolution_ml_min)
        await until(
            self._flow.flow_ml_min,
            lambda found: abs(found - flow_ml_min) <= tolerance,
            awaited=f"{flow_ml_min:g} mL/min through {self._flow.name} (is the gas on, and the path open?)",
            timeout_s=_FLOW_SETTLES_S,
            every_s=tick_s(cycle) / 3,
            show="{:g} mL/min".format,
        )

    async def _keep_flowing(self, flow_ml_min: float, duration_min: float, cycle: Cycle) -> None:
        """Let a timed step run, failing if its flow or its valves do."""
        straying = False

        async def look() -> None:
            nonlocal straying
            await self._outputs.check()
            straying = True
            await self._await_flow(flow_ml_min, cycle)
            straying = False

        await watch(look, duration_min * 60, 4 * tick_s(cycle))
        if straying:  # the step ended in the middle of a look, which has yet to be settled
            await self._await_flow(flow_ml_min, cycle)

    async def _desorb_and_bake(self, cycle: Cycle) -> None:
        left_s = self._injected_s + cycle.desorb_min * 60 - now_s()
        await watch(self._outputs.check, left_s, 4 * tick_s(cycle))  # the watchdog may cut the heat
        await self._trap.rise_to(cycle.desorb_c - 3 * _NEAR_C, allowance_s(cycle.preheat_min))
        await self._bake(cycle)

    async def _bake(self, cycle: Cycle) -> None:
        await self._valve.move("A")
        await self._trap.hold(cycle.bake_c, tick_s(cycle))
        end_s = now_s() + cycle.bake_min * 60
        await self._outputs.set(**dict.fromkeys(self.baking, True))
        await self._establish_flow(cycle.bake_flow_ml_min, cycle)
        await self._trap.rise_to(cycle.bake_c - 3 * _NEAR_C, allowance_s(2 * cycle.preheat_min))
        await self._keep_flowing(cycle.bake_flow_ml_min, (end_s - now_s()) / 60, cycle)
        await self._trap.rise_to(cycle.bake_c - 3 * _NEAR_C, 0)

    async def _begin_cooling(self, cycle: Cycle) -> None:
        await self._trap.hold(_cold_c(cycle), tick_s(cycle))
        await self._outputs.only(*self.cooling)
        await self._flow.set_flow(0)
        self._stage, self._proved_s = Stage.EMPTY, now_s()


def _cold_c(cycle: Cycle) -> float:
    return cycle.standby_c - _UNDER_STANDBY_C


def _cooling_s(cycle: Cycle) -> float:
    """Slow cooling harms no sample, so it may take as long as a run before it counts as a fault."""
    return allowance_s(cycle.trap_cool_min) + cycle.run_min * 60


def _preheat_c(cycle: Cycle) -> float:
    """A method without a preheat desorbs from cold."""
    return max(cycle.preheat_c, _cold_c(cycle))
