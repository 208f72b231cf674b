"""A bench file, brought to life."""

import asyncio
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager
from dataclasses import dataclass, field, replace

from ..model.bench import Connect
from ..model.errors import BenchError
from .bench_file import VENDOR_FILES, BenchFile
from .devices.base import Device
from .registry import device_class, role_class
from .roles import Chromatograph, Detector, Part, Sampler
from .waiting import SAFE_STEP_S, check_all, uninterrupted
from .wiring import Wiring

_SAFE_PART_S = 3 * SAFE_STEP_S


@dataclass(frozen=True)
class Bench:
    sampler: Sampler
    gc: Chromatograph
    detectors: Mapping[str, Detector]
    _keepers: Mapping[str, asyncio.Task[None]] = field(default_factory=dict)  # each device's `keep_alive`

    async def check(self) -> None:
        """Raise one BenchError, with a line for each problem, unless every part is fit for another vial."""
        for name, task in self._keepers.items():
            if task.done() and task.exception():
                raise BenchError(f"{name}: is no longer being kept alive: {task.exception()!r}")
        await check_all(part.check() for part in self._parts().values())

    async def make_safe(self) -> list[str]:
        """Returns the steps that failed. Never raises, and ends in a bounded time."""
        failures = await asyncio.gather(*(_make_safe(name, part) for name, part in self._parts().items()))
        return [failure for each in failures for failure in each]

    def _parts(self) -> dict[str, Part]:
        return {"the sampler": self.sampler, "the GC": self.gc, **self.detectors}


async def _make_safe(name: str, part: Part) -> list[str]:
    try:
        async with asyncio.timeout(_SAFE_PART_S):
            return await part.make_safe()
    except Exception as error:  # another package's role may not keep its promise
        return [f"could not make {name} safe: {str(error) or 'it took too long'}"]


@asynccontextmanager
async def open_devices(bench_file: BenchFile, connect: Connect | None) -> AsyncIterator[dict[str, Device]]:
    """Each device connects when it is first spoken to."""
    devices = {
        name: device_class(settings.driver)(name, settings, connect)
        for name, settings in bench_file.devices.items()
    }
    try:
        yield devices
    finally:
        await asyncio.gather(*(device.close() for device in devices.values()))


@asynccontextmanager
async def open_bench(bench_file: BenchFile, connect: Connect | None = None) -> AsyncIterator[Bench]:
    """Connect, identify and keep the watchdogs fed. Leaving closes the links, but does not make safe."""
    async with open_devices(bench_file, connect) as devices:
        bench = _assemble(bench_file, Wiring(devices, bench_file.poll_s))
        try:
            await check_all(_start(device) for device in devices.values())
        except BenchError as error:
            unsafe = await uninterrupted(bench.make_safe())
            raise BenchError("\n".join([str(error), *unsafe])) from None
        except BaseException:  # a controller that died may have left gas flowing
            await uninterrupted(bench.make_safe())
            raise
        tasks = {name: asyncio.create_task(device.keep_alive()) for name, device in devices.items()}
        try:
            yield replace(bench, _keepers=tasks)
        finally:
            for task in tasks.values():
                task.cancel()
            await asyncio.gather(*tasks.values(), return_exceptions=True)


async def _start(device: Device) -> None:
    await device.connect()
    await device.start()


def _assemble(bench_file: BenchFile, wiring: Wiring) -> Bench:
    return Bench(
        sampler=role_class("sampler", bench_file.sampler.kind)(bench_file.sampler, wiring),
        gc=role_class("gc", bench_file.gc.kind)(bench_file.gc, wiring),
        detectors={
            name: role_class("detectors", settings.kind)(settings, wiring)
            for name, settings in bench_file.detectors.items()
            if settings.kind != VENDOR_FILES
        },
    )
