"""A controller for the tests, written from the wiring page in raw bytes. It uses none of the drivers."""

import asyncio
import struct
import tomllib
from collections import defaultdict
from datetime import UTC, datetime
from functools import cache, wraps
from importlib import resources

import jinja2
import numpy as np

from sparge.methods import load_method
from sparge.model.clock import Clock, VirtualLoop
from sparge.simulators import SimulatedBench
from sparge.simulators.faults import parse_fault

START = datetime(2025, 3, 4, 17, tzinfo=UTC)
method_named = cache(load_method)


def virtual(test):
    """Runs an async test on virtual time."""

    @wraps(test)
    def run(*args, **kwargs):
        with asyncio.Runner(loop_factory=VirtualLoop) as runner:
            return runner.run(test(*args, **kwargs))

    return run


def wiring_of(kind, detectors, **variables):
    text = (resources.files("sparge") / "cli" / "templates" / f"{kind}.toml.j2").read_text(encoding="utf-8")
    variables |= {"detectors": detectors, "ports": defaultdict(int), "poll_s": 2}
    return tomllib.loads(jinja2.Template(text).render(variables))


class Rig:
    def __init__(self, folder, method, vials, *, kind=None, faults=(), seed=0, replay=None, permission=True):
        self.method = method_named(method) if isinstance(method, str) else method
        self.cycle = self.method.cycle
        inlet = self.method.inlet
        kind = kind or ("contact-closure" if inlet == "syringe" else inlet)
        self.wiring = wiring_of(kind, self.method.detectors, inlet=inlet, purge_permission=permission)
        self.wiring["devices"]["io"].pop("watchdog_s")
        faults = [parse_fault(text) for text in faults]
        self.bench = SimulatedBench(
            self.wiring, folder, seed=seed, faults=faults, replay=replay or {}, now=Clock(START).now
        )
        self.bench.load(self.method, vials)
        self.analog = [name for name in self.method.detectors if name != "ms"]
        self._links = {}

    def link(self, device):
        if device not in self._links:
            self._links[device] = self.bench.connect(device)
        return self._links[device]

    def send(self, device, text):
        self.link(device)[1].write(text.encode())

    async def ask(self, device, text):
        self.send(device, text)
        reply = await asyncio.wait_for(self.link(device)[0].readuntil(text[-1].encode()), 5)
        return reply.decode().strip()

    async def modbus(self, device, function, address, number, words=()):
        body = struct.pack(">BBHH", 1, function, address, number)
        if words:
            body += struct.pack(f">B{len(words)}H", 2 * len(words), *words)
        reader, socket = self.link(device)
        socket.write(struct.pack(">HHH", 1, 0, len(body)) + body)
        reply = await asyncio.wait_for(reader.read(300), 5)
        assert reply[7] == function, reply.hex(" ")
        return reply[9:]

    async def switch(self, on, *keys):
        for key in keys:
            line = self.wiring["gc" if key == "start" else "sampler"][key]
            channel = int(line.partition(":")[2])
            if self.wiring["devices"]["io"]["driver"] == "labjack-t7":
                await self.modbus("io", 6, 2000 + channel, int(on))
            else:
                await self.modbus("io", 5, channel, 0xFF00 * on)

    async def ready(self):
        if self.wiring["devices"]["io"]["driver"] == "labjack-t7":
            return bool((await self.modbus("io", 3, 2800, 2))[3] & 1)
        return bool((await self.modbus("io", 2, 0, 1))[0])

    async def heat(self, celsius, heater="trap-heater"):
        high, low = struct.unpack(">HH", struct.pack(">f", celsius * 1.8 + 32))
        await self.modbus(heater, 16, 2160, 2, [low, high])

    async def trap_c(self):
        data = await self.modbus("trap-heater", 3, 360, 2)
        return (struct.unpack(">f", data[2:] + data[:2])[0] - 32) / 1.8

    async def flow(self, ml_min):
        await self.ask("flow", f"AS{ml_min}\r")

    async def turn(self, valve, where):
        self.send(valve, f"GO{where}\r")
        await asyncio.sleep(1)

    async def minutes(self, minutes):
        await asyncio.sleep(minutes * 60 + 0.01)

    async def until_ready(self):
        for _ in range(2000):
            if await self.ready():
                return
            await asyncio.sleep(5)
        raise TimeoutError("the GC never became ready")

    async def cool(self, cooler="trap_fan"):
        await self.switch(True, "trap_power", cooler)
        await self.heat(self.cycle.standby_c - 5)
        await self.minutes(2 * self.cycle.trap_cool_min)

    async def purge(self, position, share=1.0):
        await self.turn("selector-1", position)
        await self.flow(self.cycle.purge_flow_ml_min)
        await self.switch(True, "purge")
        await self.minutes(self.cycle.purge_min * share)
        await self.switch(False, "purge")
        await self.flow(0)

    async def draw(self, source, volume_ml):
        await self.flow(self.cycle.purge_flow_ml_min)
        await self.switch(True, "pump", source)
        await self.minutes(volume_ml / self.cycle.purge_flow_ml_min)
        await self.switch(False, source, "pump")
        await self.flow(0)

    def arm(self):
        count = int(self.cycle.run_min * 60 * self.cycle.rate_hz)
        for name in self.analog:
            self.send(
                f"{name}-meter",
                f"CONF:VOLT:DC 10;:VOLT:NPLC 1;:SAMP:SOUR TIM;TIM {1 / self.cycle.rate_hz};COUN {count}"
                ";:TRIG:SOUR EXT;:INIT\n",
            )

    async def fetch(self):
        """Each analog detector's signal, in its own unit."""
        signals = {}
        for name in self.analog:
            volts = np.array((await self.ask(f"{name}-meter", "FETC?\n")).split(","), dtype=float)
            signals[name] = volts * self.wiring["detectors"][name]["units_per_volt"]
        return signals

    async def desorb(self, *, valve="B", hot=True):
        """From waiting for the GC to the end of its run."""
        cycle = self.cycle
        await self.until_ready()
        self.arm()
        if hot:
            await self.heat(cycle.preheat_c)
            await self.minutes(cycle.preheat_min)
        await self.turn("trap-valve", valve)
        await self.switch(True, "start")
        await self.switch(False, "start")
        if hot:
            await self.heat(cycle.desorb_c)
        await self.minutes(cycle.desorb_min)
        await self.turn("trap-valve", "A")
        sweep = ("pump", "helium") if self.method.inlet == "canister" else ()
        await self.switch(True, *sweep)
        await self.heat(cycle.bake_c)
        await self.flow(cycle.bake_flow_ml_min)
        await self.minutes(cycle.bake_min)
        await self.flow(0)
        await self.switch(False, *sweep)
        await self.heat(cycle.standby_c - 5)
        await self.minutes(cycle.run_min - cycle.desorb_min - cycle.bake_min + 0.1)
        return await self.fetch()

    async def run(self, position, volume_ml=None, **desorb):
        """One whole cycle of whichever bench this is."""
        kind = self.wiring["sampler"]["kind"]
        if kind == "contact-closure":
            return await self._run_commercial()
        if kind == "canister":
            await self.cool("coolant")
            await self.turn("selector-1", position)
            await self.draw("internal_standard", self.cycle.internal_standard_ml)
            await self.draw("sample", volume_ml or 250)
        else:
            await self.cool()
            await self.purge(position)
        return await self.desorb(**desorb)

    async def _run_commercial(self):
        lines = [key for key in ("permission", "ready") if key in self.wiring["sampler"]]
        await self.until_ready()
        self.arm()
        await self.switch(True, *lines)
        for _ in range(2000):
            await asyncio.sleep(5)
            if not await self.ready():
                await self.switch(False, *lines)
                await self.minutes(self.cycle.run_min)
                return await self.fetch()
        raise TimeoutError("the sampler never started the GC")

    def area(self, signal, compound):
        """Above a straight line, a few peak widths either side of the method's retention time."""
        rate_hz = self.cycle.rate_hz
        apex = round(self.method.compounds[compound].rt_min * 60 * rate_hz)
        reach = round(self.cycle.run_min * 60 / 1200 * 5 * rate_hz)
        peak = signal[apex - reach : apex + reach + 1]
        return float((peak - (peak[:3].mean() + peak[-3:].mean()) / 2).sum() / rate_hz)
