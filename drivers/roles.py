"""The roles that the engine sees. Every method raises BenchError when it cannot do its job.

A passing link fault is ridden out below this line: a role returns only once it has read back what it set.
"""

from collections.abc import AsyncIterator, Mapping, Sequence
from typing import Protocol

from ..model.bench import Aliquot, Capabilities, Cycle
from ..model.signals import Floats

STARTS = "starts"  # a reading: the counter by which a sampler with its own list keeps its place


class Part(Protocol):
    async def check(self) -> None:
        """Raise unless this part is fit for another vial. Changes nothing; a run may be under way."""
        ...

    async def make_safe(self) -> list[str]:
        """Try every step towards a safe state, from any state. Returns those that failed; never raises."""
        ...


class Chromatograph(Part, Protocol):
    async def wait_ready(self, timeout_s: float) -> None: ...

    async def start(self) -> None:
        """Send Start once, and see Ready fall."""
        ...


class Sampler(Part, Protocol):
    """Called in this order for each vial: prepare, take, preheat, inject, recover."""

    capabilities: Capabilities

    async def leak_check(self, positions: Sequence[int], cycle: Cycle) -> Mapping[int, str]:
        """With canisters shut: why each leaking position failed. Empty where there is no such test."""
        ...

    async def prepare(self, aliquot: Aliquot, cycle: Cycle) -> None:
        """Get ready for this aliquot. Consumes nothing, so it may be repeated or abandoned."""
        ...

    async def take(self, aliquot: Aliquot, cycle: Cycle) -> float:
        """Move the aliquot onto the trap, never twice. Returns the volume really taken, in mL."""
        ...

    async def preheat(self, cycle: Cycle) -> None: ...

    async def inject(self, gc: Chromatograph, cycle: Cycle) -> None:
        """Begin the desorption and start the GC, never twice. Returns at the start."""
        ...

    async def recover(self, cycle: Cycle) -> None:
        """Finish desorbing, drain, rinse, bake, and begin cooling."""
        ...

    async def clean(self, cycle: Cycle) -> None:
        """Bake off whatever an interrupted cycle may have left on the trap."""
        ...

    async def readings(self) -> Mapping[str, float]:
        """Values to record beside the signal, such as `trap_c` and `flow_ml_min`. Safe at any time."""
        ...


class Detector(Part, Protocol):
    """An analog detector, triggered by the GC's start contact."""

    unit: str
    units_per_volt: float

    async def arm(self, cycle: Cycle) -> float:
        """Wait for the trigger from now on. Returns the real interval between readings, in seconds."""
        ...

    def blocks(self) -> AsyncIterator[Floats]:
        """The run's readings in volts as they arrive, until the last. Raises SignalError at any gap."""
        ...
