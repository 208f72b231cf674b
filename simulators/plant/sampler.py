"""What every kind of sampler has in common."""

from dataclasses import dataclass

from ...model.bench import Cycle
from ...model.signals import Floats
from ..chemistry.contents import Contents
from ..timeline import Timeline
from .hardware import Hardware
from .tray import Injection, Tray

SLOWER = 0.3  # of a whole cycle, once cooling has gone slow
LEAK_KEEPS = 0.25  # of an aliquot
# The bench's habits until a method is loaded.
IDLE_CYCLE = Cycle(
    run_min=30, gc_cool_min=6, preheat_c=175, desorb_c=180, desorb_min=4, bake_c=260, bake_min=8
)


@dataclass
class Surroundings:
    """What the parts of a bench share."""

    timeline: Timeline
    hardware: Hardware
    tray: Tray
    contents: Contents | None = None  # until a tray is loaded
    slow: bool = False

    @property
    def cycle(self) -> Cycle:
        return self.contents.method.cycle if self.contents else IDLE_CYCLE


@dataclass(frozen=True)
class Band:
    """What reaches the head of the column."""

    amounts: Floats
    spread: float = 1.0  # times the usual peak width, for the earliest peak


class Sampler:
    """The bench calls `advance` as time passes, and `react` after anything that may have changed a device."""

    def __init__(self, bench: Surroundings) -> None:
        self.bench = bench
        self.injection: Injection | None = None  # taken up, and not yet in the GC

    def loaded(self) -> None:
        """The tray, and perhaps the method, has changed."""

    def advance(self, seconds: float) -> None:
        pass

    def react(self) -> None:
        pass

    def fail(self, kind: str) -> None:
        """A `stuck-valve` or a `heater-fault`, from now on."""

    def deliver(self, started_s: float) -> Band | None:
        """What has gone to the GC for the run that started then. Asked once, before anything elutes."""
        return None

    @property
    def safe(self) -> bool:
        return True

    @property
    def taking_min(self) -> float:
        """From taking up a vial until it could be desorbed, for the slowest on the tray."""
        if self.bench.contents is None:
            return 0.0
        method = self.bench.contents.method
        cycle = method.cycle
        matrices = [method.matrices[vial.sample.matrix] for vial in self.bench.tray.vials]
        if method.inlet == "canister" and cycle.purge_flow_ml_min:
            drawn_ml = max((matrix.volume_ml for matrix in matrices), default=0) + cycle.internal_standard_ml
            return cycle.flush_min + drawn_ml / cycle.purge_flow_ml_min + cycle.dry_purge_min
        heated = any(matrix.heated_c is not None for matrix in matrices)
        return heated * cycle.vial_preheat_min + cycle.purge_min + cycle.dry_purge_min

    @property
    def cooling_min(self) -> float:
        cycle = self.bench.cycle
        healthy_min = self._busy_min + cycle.trap_cool_min
        return cycle.trap_cool_min + self.bench.slow * SLOWER * healthy_min

    @property
    def cycle_min(self) -> float:
        """From taking up one vial to taking up the next, if the GC never keeps it waiting."""
        return self._busy_min + self.cooling_min

    @property
    def _busy_min(self) -> float:
        cycle = self.bench.cycle
        return self.taking_min + cycle.preheat_min + cycle.desorb_min + cycle.bake_min
