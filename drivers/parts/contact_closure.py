"""A commercial sampler that runs its own list, and can only be held."""

import asyncio
from collections.abc import Mapping, Sequence

from pydantic import PositiveInt

from ...model.bench import Aliquot, Capabilities, Cycle, Inlet
from ...model.errors import BenchError
from ..devices.base import DeviceSettings
from ..roles import STARTS, Chromatograph
from ..waiting import allowance_s, now_s, tick_s, try_all, until
from ..wiring import Counter, OptionalOutput, Output, SamplerSettings, Wiring


class ContactClosureSettings(SamplerSettings):
    inlet: Inlet
    positions: PositiveInt
    ready: Output
    permission: OptionalOutput = None
    started: Counter

    def capabilities(self, devices: Mapping[str, DeviceSettings]) -> Capabilities:
        takes_ahead = self.inlet != "syringe" and not self.permission
        return Capabilities(self.inlet, self.positions, reorders=False, takes_ahead=takes_ahead)


class ContactClosureSampler:
    """Each start is tied to the next position by counting, so the count must never be in doubt."""

    Settings = ContactClosureSettings

    def __init__(self, settings: ContactClosureSettings, wiring: Wiring) -> None:
        self.capabilities = settings.capabilities(wiring.settings)
        self._outputs = wiring.outputs(settings)
        self._counter = wiring.counter(settings.started)
        self._starts: int | None = None  # the count, with every start so far accounted for
        self._expecting = False
        self._taken = False
        self._started_s = 0.0

    async def check(self) -> None:
        await self._outputs.check()
        await self._refuse_stray_start()

    async def leak_check(self, positions: Sequence[int], cycle: Cycle) -> Mapping[int, str]:
        return {}

    async def prepare(self, aliquot: Aliquot, cycle: Cycle) -> None:
        await self.check()

    async def take(self, aliquot: Aliquot, cycle: Cycle) -> float:
        if self._taken:
            raise BenchError("the sampler has yet to inject the vial that it was last allowed to take")
        await self.check()
        self._taken = True
        # Held until the start is counted: we cannot see when the sampler looks at it.
        await self._outputs.set(permission=True)
        if "permission" in self._outputs:
            await asyncio.sleep((cycle.purge_min + cycle.dry_purge_min) * 60)  # it cannot be done sooner
            await self.check()
        return aliquot.volume_ml

    async def preheat(self, cycle: Cycle) -> None:
        """The sampler preheats by itself, once it sees Ready."""

    async def inject(self, gc: Chromatograph, cycle: Cycle) -> None:
        if not self._taken:
            raise BenchError("the sampler has not been allowed to take a vial")
        await self.check()
        await gc.wait_ready(allowance_s(cycle.preheat_min))
        self._taken, self._expecting = False, True
        try:
            starts = await self._await_start(gc, cycle)
        except BaseException:
            await try_all({"withhold Ready": self._outputs.all_off()})
            raise
        finally:
            self._expecting = False
        self._started_s = now_s()
        self._starts = starts
        await self._outputs.only()
        await gc.start()
        await self._refuse_stray_start()

    async def recover(self, cycle: Cycle) -> None:
        """Nothing can be purged before the bake ends, so the next permission need not be decided sooner."""
        if self.capabilities.inlet != "syringe":
            await asyncio.sleep(self._started_s + (cycle.desorb_min + cycle.bake_min) * 60 - now_s())

    async def clean(self, cycle: Cycle) -> None:
        """The sampler bakes its own trap."""

    async def readings(self) -> Mapping[str, float]:
        return {} if self._starts is None else {STARTS: self._starts}

    async def make_safe(self) -> list[str]:
        self._taken = False
        return await try_all({"withhold Ready and permission from the sampler": self._outputs.all_off()})

    async def _await_start(self, gc: Chromatograph, cycle: Cycle) -> int:
        """Pass the GC's Ready on until a start comes. Returns the count that one start makes."""
        before = self._starts
        assert before is not None

        async def still_missing() -> str:
            ready = await _is_ready(gc)
            if await self._counter.count() != before:
                return ""
            await self._outputs.check()
            await self._outputs.set(ready=ready)
            return "no start (has its list ended, or is a vial missing?)" if ready else "the GC not ready"

        await until(
            still_missing,
            lambda cause: not cause,
            awaited="the sampler's start contact",
            timeout_s=_longest_wait_s(cycle, now_s() - self._started_s if self._started_s else None),
            every_s=tick_s(cycle) / 3,
        )
        return (before + 1) % 2**32

    async def _refuse_stray_start(self) -> None:
        expected = self._starts
        count = await self._counter.count()
        if expected is None:
            self._starts = count
        elif count != expected and not self._expecting and self._starts == expected:
            raise BenchError(
                f"the sampler made a start that nobody expected (its count is {count}, not {expected}), "
                "so its place in the tray is no longer known"
            )


async def _is_ready(gc: Chromatograph) -> bool:
    try:
        await gc.wait_ready(0)
    except BenchError:
        return False
    return True


def _longest_wait_s(cycle: Cycle, since_start_s: float | None) -> float:
    """Half a sampler's cycle past the time when its start is due.

    A sampler that misses a start goes on to its next vial, whose start comes a whole cycle later and must
    not be taken for this one. Before the first start there is no rhythm to go by.
    """
    trapping_min = cycle.vial_preheat_min + cycle.purge_min + cycle.dry_purge_min + cycle.preheat_min
    own_s = 60 * (cycle.desorb_min + cycle.bake_min + cycle.trap_cool_min + trapping_min)
    if since_start_s is None:
        return max(2 * own_s, 60 * cycle.run_min) + 10
    if not cycle.desorb_min:  # a syringe, whose own cycle the method does not give
        return max(60 * cycle.run_min / 3, 2.0)
    due_s = max(own_s - since_start_s, 60 * (cycle.vial_preheat_min + cycle.preheat_min))
    return due_s + max(own_s / 2, 2.0)
