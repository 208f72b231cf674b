"""A whole simulated bench, put together from a bench file."""

import asyncio
from collections.abc import Callable, Mapping, Sequence
from datetime import datetime
from pathlib import Path
from types import MappingProxyType
from typing import Any

from ..methods.schema import Method
from ..model.bench import Socket
from ..model.errors import InputError
from ..model.samples import Sample
from ..model.signals import Trace
from .chemistry.analog import replay_scale
from .chemistry.chance import generator
from .chemistry.contents import Contents
from .devices.labjack import LabJack
from .devices.moxa import Moxa
from .devices.vici import Vici
from .faults import ON_A_LINK, Fault, check_faults
from .links import LinkFault, Port
from .plant.canister import CanisterSampler
from .plant.chromatograph import Chromatograph
from .plant.commercial import CommercialSampler
from .plant.detectors import AnalogDetector, Detector, MassSpectrometer
from .plant.hardware import Hardware, Table
from .plant.purge_and_trap import PurgeAndTrap
from .plant.sampler import Sampler, Surroundings
from .plant.tray import Injection, Tray
from .timeline import Timeline

_LINK_DOWN_S, _REPLY_LATE_S = 1.5, 3.0
_CRASH_AT = 0.4  # of the run


class SimulatedBench:
    """Build it inside a running loop: its time is the loop's."""

    def __init__(
        self,
        wiring: Mapping[str, Any],
        folder: Path,
        *,
        seed: int = 0,
        faults: Sequence[Fault] = (),
        replay: Mapping[str, Trace] = MappingProxyType({}),
        now: Callable[[], datetime],
    ) -> None:
        """`wiring` is the bench file's tables. `replay` maps a sample's name to the trace that it plays."""
        self.wiring, self.folder = wiring, folder
        self.crash = asyncio.Event()
        self.before_request: Callable[[], None] | None = None
        self.on_change: Callable[[dict[str, Any]], None] | None = None  # given the truth
        self._seed, self._faults, self._replay = seed, faults, replay
        self._timeline = Timeline(lambda seconds: self._sampler.advance(seconds), self._react)
        self._tray = Tray(faults, self._strike)
        try:
            self._assemble(now)
        except KeyError as error:
            raise InputError(
                f"the simulated bench needs the key {error.args[0]!r} in its bench file"
            ) from None
        self._valves = self._hardware.all(Vici)
        self._modules = [*self._hardware.all(LabJack), *self._hardware.all(Moxa)]
        self._awaited: set[object] = set()
        self._start_closed = False
        self._reported: tuple[int, bool] | None = None
        self.ports = {
            name: Port(device, self._before_request, self._react)
            for name, device in self._hardware.devices.items()
        }
        self._sampler.loaded()
        self._react()

    def load(self, method: Method, vials: Sequence[Sample], *, new_tray: bool = False) -> None:
        """The analyst loads the tray. Unless it is a `new_tray`, an unchanged entry is the same vial."""
        bench = self._surroundings
        if bench.contents is None:
            check_faults(self._faults, method, vials, isinstance(self._sampler, CommercialSampler))
        self._timeline.catch_up()
        if bench.contents is None or bench.contents.method != method:
            bench.contents = Contents(method, self._seed)
            for detector in self._detectors:
                detector.set_up(bench.contents)
        for valve in self._valves:
            valve.speed_up = method.speed_up
        bench.contents.register(vials)
        self._tray.load(vials, new_tray)
        self._sampler.loaded()
        self._reported = None
        self._react()

    def open_canisters(self) -> None:
        """The analyst opens the canisters' valves."""
        self._timeline.catch_up()
        for vial in self._tray.vials:
            vial.shut = False
        self._react()

    def announce(self, sample: Sample) -> None:
        """Say what the next aliquot is called. A canister's draws are physically alike, so without this
        they are counted in planned order. The position and the volume are still the hardware's."""
        self._tray.announced = (sample.name, sample.type)

    def connect(self, name: str) -> tuple[asyncio.StreamReader, Socket]:
        """An in-memory link to this device."""
        if name not in self.ports:
            raise ConnectionRefusedError(f"no simulated device is named {name!r}")
        reader = asyncio.StreamReader(limit=2**22)
        return reader, self.ports[name].open(reader.feed_data, reader.feed_eof)

    def truth(self) -> dict[str, Any]:
        self._timeline.catch_up()
        return self._truth()

    def close(self) -> None:
        self._timeline.close()
        for port in self.ports.values():
            port.close()

    def _assemble(self, now: Callable[[], datetime]) -> None:
        self._hardware = Hardware(self.wiring["devices"], self._timeline.seconds)
        self._surroundings = Surroundings(self._timeline, self._hardware, self._tray)
        self._detectors: list[Detector] = [
            MassSpectrometer(name, table, self._surroundings, self.folder, now)
            if table.get("kind") == "vendor-files"
            else AnalogDetector(name, table, self._surroundings)
            for name, table in self.wiring.get("detectors", {}).items()
        ]
        self._gc = Chromatograph(self._surroundings, self._detectors, self._seed)
        self._sampler = self._make_sampler(self.wiring["sampler"])
        self._hardware.drive_input(self.wiring["gc"]["ready"], lambda: self._gc.ready)
        self._start_line = self._hardware.output(self.wiring["gc"].get("start"))

    def _make_sampler(self, table: Table) -> Sampler:
        match table["kind"]:
            case "purge-and-trap":
                return PurgeAndTrap(self._surroundings, table)
            case "canister":
                return CanisterSampler(self._surroundings, table)
            case "contact-closure":
                return CommercialSampler(self._surroundings, table, self._start_gc)
        raise InputError(f"sampler.kind: {table['kind']!r} has no simulator")

    @property
    def _safe(self) -> bool:
        return self._sampler.safe and not self._start_line()

    def _truth(self) -> dict[str, Any]:
        contents = self._surroundings.contents
        samples = contents.truth() if contents else {}
        truth = {
            "safe": self._safe,
            "gc_cycle_min": self._gc.cycle_min,
            "sampler_cycle_min": self._sampler.cycle_min,
            "consumed": list(self._tray.consumed),
            "samples": {name: values for name, values in samples.items() if name not in self._replay},
        }
        if self._replay:
            analog = [each for each in self._detectors if isinstance(each, AnalogDetector)]
            scales = [
                replay_scale(trace, each.full_scale) for trace in self._replay.values() for each in analog
            ]
            truth["replay_scale"] = min(scales, default=1.0)
        return truth

    # Keeping the physics in step with the devices

    def _before_request(self) -> None:
        self._timeline.catch_up()
        if self.before_request:
            self.before_request()

    def _react(self) -> None:
        self._sampler.react()
        closed, was_closed = self._start_line(), self._start_closed
        self._start_closed = closed
        if closed and not was_closed:
            self._start_gc()
        for valve in self._valves:
            self._wake_at(valve.arrives_at_s, valve)
        for module in self._modules:
            self._wake_at(module.trips_at_s, module)
        if self.on_change and self._reported != (state := (len(self._tray.consumed), self._safe)):
            self._reported = state
            self.on_change(self._truth())

    def _wake_at(self, time_s: float | None, device: Vici | LabJack | Moxa) -> None:
        """A valve's arrival and a watchdog's timeout change the bench without any request."""
        if time_s is not None and device not in self._awaited:
            self._awaited.add(device)
            # A watchdog may be given a shorter timeout meanwhile, so look again before long.
            self._timeline.after(min(time_s - self._timeline.seconds(), 30.0), lambda: self._wake(device))

    def _wake(self, device: Vici | LabJack | Moxa) -> None:
        self._awaited.discard(device)
        if isinstance(device, Vici):
            return
        if device.trips_at_s is not None and device.trips_at_s <= self._timeline.seconds() + 1e-6:
            device.trip()

    def _start_gc(self) -> None:
        if not self._gc.ready:
            return
        injection = self._sampler.injection
        faults = injection.faults if injection else frozenset()
        if "flame-out" in faults:
            flames = [detector for detector in self._detectors if detector.name == "fid"]
            for detector in flames or self._detectors:
                detector.dead = True
        if "crash" in faults:
            self._timeline.after(_CRASH_AT * self._surroundings.cycle.run_min * 60, self.crash.set)
        self._gc.drifted |= "drift" in faults
        if "slow-cool" in faults:
            self._surroundings.slow = True
            self._sampler.loaded()
        self._gc.start(
            self._sampler, faults, self._replay.get(injection.vial.sample.name) if injection else None
        )

    def _strike(self, injection: Injection) -> None:
        """The faults that begin as a vial is taken up."""
        self._gc.broken |= "gc-not-ready" in injection.faults
        for kind in injection.faults & {"stuck-valve", "heater-fault"}:
            self._sampler.fail(kind)
        for kind in ON_A_LINK:
            if kind in injection.faults:
                delay_s = self._surroundings.cycle.purge_min * 30
                self._timeline.after(delay_s, lambda kind=kind: self._spoil_link(kind))

    def _spoil_link(self, kind: LinkFault) -> None:
        """On a device that is in use all through the cycle."""
        sampler = self.wiring["sampler"]
        names = [sampler[key] for key in ("flow", "trap_heater") if key in sampler]
        names.append(self.wiring["gc"]["ready"].rpartition(":")[0])
        name = names[generator(self._seed, kind).integers(len(names))]
        self.ports[name].fault = (kind, _REPLY_LATE_S if kind == "late-reply" else _LINK_DOWN_S)
