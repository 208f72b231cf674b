"""Any gas chromatograph, on the Ready and Start lines of its remote connector."""

import asyncio

from pydantic import NonNegativeFloat

from ...model.errors import BenchError
from ..waiting import now_s, try_all, until
from ..wiring import Input, OptionalOutput, RoleSettings, Wiring

_PULSE_S = 0.05  # a GC needs 0.5 ms; this is for the relay
_READY_FALLS_S = 5.0


class ApgSettings(RoleSettings):
    ready: Input
    ready_inverted: bool = False  # for an isolator whose output is on while Ready is low
    start: OptionalOutput = None  # none where the sampler starts the GC itself
    settle_s: NonNegativeFloat = 30.0  # how long an idle GC may drop Ready


class ApgChromatograph:
    Settings = ApgSettings

    def __init__(self, settings: ApgSettings, wiring: Wiring) -> None:
        self._settings = settings
        self._ready = wiring.input(settings.ready)
        self._outputs = wiring.outputs(settings)
        self._idle = False  # it has been seen ready, and has not been started since

    async def check(self) -> None:
        """Ready is rightly low in a run, so only a GC that had it and lost it is at fault."""
        await self._outputs.check()
        await until(
            self._is_ready,
            lambda ready: ready or not self._idle,
            awaited="the GC to regain the readiness that it lost between runs",
            timeout_s=self._settings.settle_s,
            every_s=1.0,
            show=lambda _: "Ready low",
        )

    async def wait_ready(self, timeout_s: float) -> None:
        began_s = now_s()
        while True:
            waited_s = now_s() - began_s
            if await self._is_ready():
                return
            if waited_s >= timeout_s:
                raise BenchError(f"waited {timeout_s:.0f} s for the GC to be ready; last saw Ready low")
            await asyncio.sleep(max(min(waited_s / 50, timeout_s / 500, 3.0), 0.02))

    async def start(self) -> None:
        if "start" in self._outputs:
            await self._pulse()
        try:
            await until(
                self._is_ready,
                lambda ready: not ready,
                awaited="Ready to fall after Start (an unplugged remote cable reads as ready)",
                timeout_s=_READY_FALLS_S,
                every_s=0.2,
                show=lambda _: "Ready high",
            )
        finally:
            self._idle = False

    async def make_safe(self) -> list[str]:
        return await try_all({"release the GC's Start line": self._outputs.all_off()})

    async def _pulse(self) -> None:
        if not await self._is_ready():
            raise BenchError("the GC is not ready, so Start was not sent")
        self._idle = False
        try:
            await self._outputs.set(start=True)
            await asyncio.sleep(_PULSE_S)
            await self._outputs.set(start=False)
        except BaseException:
            await self.make_safe()
            raise

    async def _is_ready(self) -> bool:
        ready = await self._ready.is_on() != self._settings.ready_inverted
        self._idle |= ready
        return ready
