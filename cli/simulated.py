"""Joining the simulators to the product: nothing passes but bytes, files and the analyst's hands."""

import asyncio
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..acquisition.journal import Journal
from ..acquisition.lock import control_of
from ..drivers.bench_file import BenchFile, Simulation, load_bench
from ..methods.schema import Method
from ..model.bench import Socket
from ..model.clock import Clock, VirtualLoop
from ..model.samples import Sample
from ..model.settings import read_toml
from ..model.signals import Trace
from ..sequencer import events as ev
from ..sequencer.batch import Batch
from ..sequencer.control import check_bench_is_free, open_batch
from ..sequencer.decisions.planning import make_plan
from ..sequencer.log import BatchLog
from ..simulators import SimulatedBench
from ..simulators.faults import Fault
from ..simulators.tray_file import write_tray_file
from .attending import attend
from .starters import bench_text

VIRTUAL_POLL_S = 15  # polls are what a virtual night costs
RESTART_S = 120  # how long a crashed controller stays down


def on_tray(batch: Batch) -> tuple[list[Sample], str]:
    """What the analyst has put on the tray, and a name that changes when the whole tray does."""
    capabilities = batch.state().capabilities
    vials = list(batch.vials.values()) if capabilities.reorders else batch.current_list
    if not capabilities.meters_volume:
        newest = {vial.sample.position: vial.number for vial in vials}
        vials = [vial for vial in vials if newest[vial.sample.position] == vial.number]
    return [
        vial.sample for vial in vials
    ], f"{batch.opened_at} {0 if capabilities.reorders else vials[0].number}"


def keep_tray_file(log: BatchLog, bench: BenchFile) -> None:
    """Tell a bench that `sparge simulate` serves what is loaded, now and whenever that changes."""
    assert bench.simulation is not None
    path = bench.folder / bench.simulation.tray

    def write(event: ev.Event | None = None) -> None:
        if event is None or isinstance(event, ev.Loaded | ev.ValvesOpened):
            batch = log.batch
            vials, loading = on_tray(batch)
            opened = not batch.valves_shut and batch.tested_ports >= {vial.position for vial in vials}
            write_tray_file(path, batch.method, vials, canisters_open=opened, loading=loading)

    write()
    log.listeners.append(write)


@dataclass(frozen=True)
class Night:
    """A night on the simulated bench, in virtual time."""

    method: Method
    samples: Sequence[Sample]
    bench_path: Path | None = None  # default: the bench that `sparge init` would write
    commercial: bool = False
    purge_permission: bool = True
    seed: int = 0
    faults: Sequence[Fault] = ()
    replay: Mapping[str, Trace] = field(default_factory=dict)
    speed: float | None = None

    def run(
        self,
        data: Path,
        around: Callable[[BatchLog], AbstractContextManager[Any]] = lambda log: nullcontext(),
    ) -> tuple[str, dict[str, Any]]:
        """Returns the batch's name and the simulator's truth."""
        with (
            self._bench() as (bench, path, wiring),
            asyncio.Runner(loop_factory=lambda: VirtualLoop(self.speed)) as runner,
        ):
            return runner.run(self._night(data, bench, path, wiring, around))

    @contextmanager
    def _bench(self) -> Iterator[tuple[BenchFile, Path, dict[str, Any]]]:
        poll_s = max(0.01, VIRTUAL_POLL_S / self.method.speed_up)
        with tempfile.TemporaryDirectory(prefix="sparge-") as scratch:
            path = self.bench_path or Path(scratch, "bench.toml")
            if self.bench_path is None:
                ports = _Counting()
                text = bench_text(
                    self.method,
                    ports,
                    poll_s,
                    commercial=self.commercial,
                    purge_permission=self.purge_permission,
                )
                path.write_text(text, encoding="utf-8")
            bench, wiring = load_bench(path), read_toml(path)
            # A rehearsal must never write into a real instrument's folder.
            detectors = dict(bench.detectors)
            for name in (name for name, each in detectors.items() if each.kind == "vendor-files"):
                wiring["detectors"][name]["folder"] = name
                detectors[name] = detectors[name].model_copy(update={"folder": name})
                Path(scratch, name).mkdir()
            changes = {"folder": Path(scratch), "detectors": detectors, "poll_s": poll_s}
            yield bench.model_copy(update=changes | {"simulation": Simulation(tray="unused")}), path, wiring

    async def _night(
        self,
        data: Path,
        bench: BenchFile,
        path: Path,
        wiring: dict[str, Any],
        around: Callable[[BatchLog], AbstractContextManager[Any]],
    ) -> tuple[str, dict[str, Any]]:
        clock = Clock()
        plan = make_plan(self.method, self.samples, clock.now(), bench.capabilities)
        simulated = SimulatedBench(
            wiring, bench.folder, seed=self.seed, faults=self.faults, replay=self.replay, now=clock.now
        )
        with closing(simulated), Journal(data, create=True, durable=False) as journal, control_of(data):
            # A fault that cannot strike is refused here, before anything is on record.
            simulated.load(self.method, [vial.sample for vial in plan.loading.vials])
            check_bench_is_free(journal)
            name = open_batch(journal, plan, bench, path, clock.now(), virtual=True).batch.name
            while not await _one_life(data, name, simulated, bench, clock, around):
                await asyncio.sleep(RESTART_S / self.method.speed_up)
            return name, simulated.truth()


class _Counting(dict[str, int]):
    """Port numbers for links that are never opened."""

    def __missing__(self, name: str) -> int:
        return self.setdefault(name, 20_000 + len(self))


async def _one_life(
    data: Path,
    name: str,
    simulated: SimulatedBench,
    bench: BenchFile,
    clock: Clock,
    around: Callable[[BatchLog], AbstractContextManager[Any]],
) -> bool:
    """One controller, from the data folder alone. False if it was killed by a `crash` fault."""
    cables = _Cables(simulated)
    with Journal(data, durable=False) as journal:
        log = BatchLog(journal, name)
        log.listeners.append(_hands(log, simulated))
        work = asyncio.create_task(attend(log, bench, clock, cables.connect, around))
        crash = asyncio.create_task(simulated.crash.wait())
        await asyncio.wait([work, crash], return_when=asyncio.FIRST_COMPLETED)
        crash.cancel()
        if work.done():
            work.result()
            return True
        # Cut off from bench and journal alike, the dying controller's clean-up reaches neither.
        cables.cut()
    work.cancel()
    await asyncio.gather(work, return_exceptions=True)
    simulated.crash.clear()
    return False


def _hands(log: BatchLog, simulated: SimulatedBench) -> Callable[[ev.Event], None]:
    loadings = [on_tray(log.batch)[1]]

    def listener(event: ev.Event) -> None:
        if isinstance(event, ev.Loaded):
            vials, loading = on_tray(log.batch)
            simulated.load(log.batch.method, vials, new_tray=loading != loadings[-1])
            loadings.append(loading)
        elif isinstance(event, ev.ValvesOpened):
            simulated.open_canisters()
        elif isinstance(event, ev.Taking):
            simulated.announce(event.sample)  # draws from one canister are alike but for their labels

    return listener


class _Cables:
    def __init__(self, simulated: SimulatedBench) -> None:
        self._simulated: SimulatedBench | None = simulated
        self._sockets: list[Socket] = []

    def connect(self, name: str) -> tuple[asyncio.StreamReader, Socket]:
        if self._simulated is None:
            raise ConnectionRefusedError("the controller is dead")
        reader, socket = self._simulated.connect(name)
        self._sockets.append(socket)
        return reader, socket

    def cut(self) -> None:
        self._simulated = None
        for socket in self._sockets:
            socket.close()
