"""The GC's detectors: analog outputs read by meters, and a mass spectrometer that writes files."""

import contextlib
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from typing import Protocol

import numpy as np

from ...model.signals import Floats, Trace
from ..chemistry.analog import AnalogResponse, replay_scale, replayed
from ..chemistry.chance import generator
from ..chemistry.contents import Contents
from ..chemistry.elution import Elution
from ..chemistry.spectra import MassSpectra
from ..devices.andi import andi_ms
from ..devices.keysight import Keysight
from .hardware import Table
from .sampler import Surroundings

_OUTPUT_LIMIT = 1.05  # of the meter's range: the GC's output clips before the meter overloads
_WRITING_S = 2.0


@dataclass
class Run:
    key: tuple[int, int]  # the seed, and the run's number
    started_s: float
    duration_s: float
    faults: frozenset[str]
    replay: Trace | None
    elution: Elution | None = None  # known shortly before the first peak


class Detector(Protocol):
    name: str
    dead: bool

    def set_up(self, contents: Contents) -> None: ...
    def begin(self, run: Run) -> None: ...
    def elute(self, run: Run) -> None: ...


class AnalogDetector:
    def __init__(self, name: str, table: Table, bench: Surroundings) -> None:
        self.name = name
        self.dead = False
        self._units_per_volt = float(table.get("units_per_volt", 1.0))
        self.full_scale = self._units_per_volt * table.get("range_v", 10.0)
        self._standing = (10 if name == "pid" else 6) * (table.get("min_signal") or self.full_scale * 1e-5)
        self._meter = bench.hardware.get(table["meter"], Keysight).digitiser
        self._meter.source = self._volts
        self._response: AnalogResponse | None = None
        self._run: Run | None = None
        self._times_s = self._signal = np.zeros(1)
        self._idle_chance = generator("idle", name)

    def set_up(self, contents: Contents) -> None:
        self._response = AnalogResponse(contents, self.name, self.full_scale, self._standing)

    def begin(self, run: Run) -> None:
        self._meter.catch_up()
        self._run = run
        if self._response:
            self._times_s = self._response.times_s
            self._signal = self._response.background(generator(*run.key, self.name))
        self._meter.trigger("EXT")

    def elute(self, run: Run) -> None:
        if self._response and run.elution and self._times_s is self._response.times_s:
            self._signal = self._signal + self._response.peaks(run.elution)

    def _volts(self, times_s: Floats, interval_s: float) -> Floats:
        run = self._run
        noise = self._response.noise if self._response else self._standing / 150
        signal = self._idle_chance.normal(0.0, noise, len(times_s))
        if self.dead:
            return (self._standing / 300 + signal / 10) / self._units_per_volt
        signal += self._standing
        if run:
            since_s = times_s - run.started_s
            during = (since_s > -1e-6) & (since_s <= run.duration_s + interval_s)
            if run.replay:
                scale = replay_scale(run.replay, self.full_scale)
                signal[during] = scale * replayed(run.replay, since_s[during], interval_s)
            elif self._response:
                signal[during] = self._standing + np.interp(since_s[during], self._times_s, self._signal)
        return np.minimum(signal, _OUTPUT_LIMIT * self.full_scale) / self._units_per_volt


class MassSpectrometer:
    def __init__(
        self, name: str, table: Table, bench: Surroundings, folder: Path, now: Callable[[], datetime]
    ) -> None:
        self.name = name
        self.dead = False
        self._timeline = bench.timeline
        self._folder = folder / table["folder"]
        self._late_s = float(table.get("late_s", 300))
        self._now = now
        self._spectra: MassSpectra | None = None
        self._folder.mkdir(parents=True, exist_ok=True)

    def set_up(self, contents: Contents) -> None:
        self._spectra = MassSpectra(contents.species)

    def begin(self, run: Run) -> None:
        spectra = self._spectra
        if spectra is None:
            return
        injected_at = self._now() - timedelta(seconds=self._timeline.lag_s)
        if "extra-file" in run.faults:  # somebody exports another run into the folder
            other = Run((run.key[0], -run.key[1]), run.started_s, run.duration_s, frozenset(), None)
            other_at = injected_at + timedelta(seconds=run.duration_s / 2)
            self._timeline.after(run.duration_s / 2, lambda: self._export(spectra, other, other_at))
        if "missing-file" not in run.faults:
            late_s = 2 * self._late_s if "late-file" in run.faults else 0.0
            self._timeline.after(run.duration_s + late_s, lambda: self._export(spectra, run, injected_at))

    def elute(self, run: Run) -> None:
        """Nothing shows until the file is written."""

    def _export(self, spectra: MassSpectra, run: Run, injected_at: datetime) -> None:
        chance = generator(*run.key, self.name)
        scans = spectra.record(run.elution, chance, mistuned="bad-tune" in run.faults, filament=not self.dead)
        content = andi_ms(scans, injected_at)
        path = self._folder / f"{injected_at:%Y%m%d-%H%M%S}-{abs(run.key[1]):04}{'x' * (run.key[1] < 0)}.cdf"
        half = len(content) // 2
        _append(path, content[:half])
        if "truncated-file" not in run.faults:
            self._timeline.after(min(_WRITING_S, run.duration_s / 100), lambda: _append(path, content[half:]))


def _append(path: Path, content: bytes) -> None:
    # A data system whose folder has gone loses the file, and the GC carries on.
    with contextlib.suppress(OSError), path.open("ab") as file:
        file.write(content)
