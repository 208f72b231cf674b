"""Signals into the journal as they arrive, and back out."""

import asyncio
import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np

from ..drivers.roles import Detector, Sampler
from ..formats.signals import choose_signal, parse_signals
from ..model.errors import BenchError
from ..model.signals import Signal, Trace
from .journal import Journal

READINGS = "readings"  # the channel of trap temperature, flow and the like
VOLTS = np.dtype("<f8")  # holds every digit that a meter sends


@dataclass(frozen=True)
class Channel:
    """How to read one detector's blocks: volts at a fixed interval, or else a vendor's file."""

    interval_s: float = 0.0
    unit: str = ""
    units_per_volt: float = 1.0
    signal: str = ""  # which of the file's signals


@dataclass(frozen=True)
class Recording:
    """The stored signal of one run."""

    journal: Journal
    batch: str
    seq: int

    async def stream(self, name: str, detector: Detector) -> None:
        async for volts in detector.blocks():
            if len(volts):
                self.keep(name, volts.astype(VOLTS).tobytes())

    async def follow(self, sampler: Sampler, poll_s: float) -> None:
        """Record the sampler's readings until cancelled."""
        loop = asyncio.get_running_loop()
        start_s = loop.time()
        while True:
            try:
                readings = await sampler.readings()
            except BenchError:
                readings = {}  # a sampler's trouble must not cost the run that is on the column
            self.keep(READINGS, json.dumps({"time_s": round(loop.time() - start_s, 3), **readings}).encode())
            await asyncio.sleep(poll_s)

    def keep(self, channel: str, data: bytes) -> None:
        self.journal.append_block(self.batch, self.seq, channel, data)

    def readings(self) -> list[dict[str, float]]:
        return [json.loads(block) for block in self.journal.blocks(self.batch, self.seq, READINGS)]

    def signals(
        self, channels: Mapping[str, Channel], sample_name: str = "", injected_at: datetime | None = None
    ) -> dict[str, Signal]:
        """What has been stored so far, by detector."""
        found: dict[str, Signal] = {}
        for name, channel in channels.items():
            if data := b"".join(self.journal.blocks(self.batch, self.seq, name)):
                signal = _decode(data, channel, f"{self.batch}, run {self.seq}, {name}")
                found[name] = replace(signal, name=name, sample_name=sample_name, injected_at=injected_at)
        return found


def _decode(data: bytes, channel: Channel, source: str) -> Signal:
    if not channel.interval_s:
        return choose_signal(parse_signals(data, source), channel.signal or None, source)
    values = np.frombuffer(data, VOLTS) * channel.units_per_volt
    return Trace(np.arange(len(values), dtype=float) * channel.interval_s, values.astype(float), channel.unit)
