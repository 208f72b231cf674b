"""Who answers on each link. Changes no output."""

import asyncio
from dataclasses import dataclass

from ..model.bench import Connect
from ..model.errors import BenchError
from .bench import open_devices
from .bench_file import BenchFile
from .devices.base import Device


@dataclass(frozen=True)
class Finding:
    name: str
    driver: str
    link: str
    identity: str  # empty if nothing that the driver knows answered
    problem: str  # empty if all is well
    unconfirmed: tuple[str, ...]


async def survey(bench_file: BenchFile, connect: Connect | None = None) -> list[Finding]:
    async with open_devices(bench_file, connect) as devices:
        return await asyncio.gather(*map(_examine, devices.values()))


async def _examine(device: Device) -> Finding:
    problem = ""
    try:
        await device.connect()
        await device.check()
    except BenchError as error:
        problem = str(error).removeprefix(f"{device.name} ({device.settings.link}): ")
        problem = problem.removeprefix(f"{device.name}: ")
    settings = device.settings
    return Finding(device.name, settings.driver, settings.link, device.identity, problem, device.unconfirmed)
