"""A simulated bench under the real roles, driven in the engine's order."""

import asyncio
import contextlib
import tomllib
from dataclasses import dataclass, field

import numpy as np

from sparge.drivers import load_bench, open_bench
from sparge.methods import load_method
from sparge.model.bench import Aliquot
from sparge.model.clock import Clock
from sparge.model.samples import Sample
from sparge.simulators import SimulatedBench
from sparge.simulators.faults import parse_fault
from tests.drivers.peers import bench_text

METHODS = {"purge-and-trap": "massdep-vph", "canister": "massdep-aph", "contact-closure": "massdep-vph"}
MISHAPS = ("command lost", "reply lost", "late", "garbled")


@dataclass
class Run:
    started_s: float
    volume_ml: float
    volts: dict = field(default_factory=dict)
    ended_s: float = 0.0


class Tap:
    """Both ends of an in-memory connection, with mishaps."""

    def __init__(self, rig, name):
        self.rig, self.name = rig, name
        self.reader, self.socket = rig.simulated.connect(name)
        self.mishap = None

    def write(self, data):
        self.rig.sent.append((self.name, data))
        mishap = "command lost" if self.name in self.rig.unplugged else self.rig.tamper(self.name, data)
        self.mishap = self.mishap or mishap
        if self.mishap != "command lost":
            self.socket.write(data)

    async def read(self, size):
        mishap, self.mishap = self.mishap, None
        if mishap == "command lost":
            return b""
        if mishap == "late":
            await asyncio.sleep(3)
        data = await self.reader.read(size)
        if mishap == "garbled":
            return data[:2] + b"\xfe\x7f" + data[4:]
        return b"" if mishap == "reply lost" else data

    def close(self):
        self.socket.close()


class Rig:
    """`tamper(name, data)` sees every write, and may return one of MISHAPS to befall it."""

    def __init__(self, folder, template, *faults, method=None, matrix=None, vials=4, **variables):
        self.method = load_method(method or METHODS[template])
        self.cycle = self.method.cycle
        variables.setdefault("detectors", list(self.method.detectors))
        text = bench_text(template, **variables)
        (folder / "bench.toml").write_text(text, encoding="utf-8")
        self.file = load_bench(folder / "bench.toml")
        self.simulated = SimulatedBench(
            tomllib.loads(text), folder, faults=[parse_fault(each) for each in faults], now=Clock().now
        )
        matrix = matrix or next(iter(self.method.matrices))
        self.matrix = self.method.matrices[matrix]
        self.simulated.load(
            self.method, [Sample(f"S{n}", matrix=matrix, position=n) for n in range(1, vials + 1)]
        )
        self.runs = []
        self.sent = []
        self.tamper = lambda name, data: None
        self.unplugged = set()

    def connect(self, name):
        if name in self.unplugged:
            raise ConnectionRefusedError("unplugged")
        tap = Tap(self, name)
        return tap, tap

    @contextlib.asynccontextmanager
    async def open(self):
        async with open_bench(self.file, self.connect) as self.bench:
            yield self.bench

    def aliquot(self, position):
        return Aliquot(position, self.matrix.volume_ml, self.matrix.heated_c)

    @property
    def consumed(self):
        return self.simulated.truth()["consumed"]

    async def take(self, position):
        await self.bench.check()
        await self.bench.sampler.prepare(self.aliquot(position), self.cycle)
        return await self.bench.sampler.take(self.aliquot(position), self.cycle)

    async def inject(self, volume_ml):
        bench = self.bench
        await bench.gc.wait_ready(2 * (self.cycle.run_min + self.cycle.gc_cool_min) * 60)
        await bench.sampler.preheat(self.cycle)
        for detector in bench.detectors.values():
            await detector.arm(self.cycle)
        await bench.sampler.inject(bench.gc, self.cycle)
        self.runs.append(Run(asyncio.get_running_loop().time(), volume_ml))
        return self.runs[-1]

    async def record(self, run):
        async def drain(name, detector):
            run.volts[name] = np.concatenate([block async for block in detector.blocks()])
            run.ended_s = asyncio.get_running_loop().time()

        await both(*(drain(*each) for each in self.bench.detectors.items()))

    async def night(self, *positions):
        """Each vial is taken while the one before it runs."""
        volumes = [await self.take(positions[0])]

        async def next_vial(position):
            await self.bench.sampler.recover(self.cycle)
            if position:
                volumes.append(await self.take(position))

        async def read():
            while True:
                await self.bench.sampler.readings()
                await asyncio.sleep(self.file.poll_s)

        reading = asyncio.create_task(read())
        try:
            for following in [*positions[1:], None]:
                await both(self.record(await self.inject(volumes[-1])), next_vial(following))
        finally:
            reading.cancel()


async def both(*steps):
    try:
        async with asyncio.TaskGroup() as group:
            for step in steps:
                group.create_task(step)
    except ExceptionGroup as errors:
        raise errors.exceptions[0] from None
