"""A commercial concentrator or syringe sampler, which runs its own list and is held by two contacts."""

import math
from collections.abc import Callable
from typing import Literal

import numpy as np

from .hardware import Table
from .sampler import LEAK_KEEPS, Band, Sampler, Surroundings
from .tray import Vial

CONTACT_S = 0.12


class CommercialSampler(Sampler):
    def __init__(self, bench: Surroundings, table: Table, start_gc: Callable[[], None]) -> None:
        super().__init__(bench)
        hardware = bench.hardware
        self._syringe = table.get("inlet") == "syringe"
        self._purges = table.get("inlet", "purge-and-trap") == "purge-and-trap"
        self._ready = hardware.output(table.get("ready"))
        self._permission = hardware.output(table["permission"]) if table.get("permission") else None
        self._started_line = table["started"]
        self._start_gc = start_gc
        self._waits_for: Literal["permission", "ready"] | None = "permission"
        self._halted = False
        self._closed_s = -math.inf
        self._band: Band | None = None
        self._lines = np.zeros(0)
        hardware.drive_input(self._started_line, self._contact_closed)

    @property
    def safe(self) -> bool:
        return not self._ready() and not (self._permission and self._permission())

    @property
    def cycle_min(self) -> float:
        if not self._syringe:
            return super().cycle_min
        return self.bench.cycle.preheat_min + self._recovery_min

    @property
    def _recovery_min(self) -> float:
        """A syringe is washed for half of the run; a trap is desorbed, baked and cooled."""
        cycle = self.bench.cycle
        return cycle.run_min / 2 if self._syringe else cycle.desorb_min + cycle.bake_min + self.cooling_min

    def loaded(self) -> None:
        if self.bench.contents and len(self._lines) != self.bench.contents.species.count:
            self._lines = self.bench.contents.species.nothing()
        if self.injection and self.injection.vial not in self.bench.tray.vials:
            # The analyst has entered a new list, so the trap's load is thrown away.
            self.injection = None
            self._waits_for = self._waits_for and "permission"

    def fail(self, kind: str) -> None:
        """Its own controller notices the fault and stops."""
        self._halted = True

    def react(self) -> None:
        if self._halted:
            return
        if self._waits_for == "permission" and self._may_take() and (vial := self._next_vial()):
            assert self.bench.contents
            self._waits_for = None
            self.injection = self.bench.tray.take(vial, self.bench.contents)
            if self._syringe:
                self._after(self.bench.cycle.preheat_min, self._inject)
            else:
                self._after(self.taking_min, self._await_ready)
        elif self._waits_for == "ready" and self._ready():
            self._waits_for = None
            self._after(self.bench.cycle.preheat_min, self._inject)

    def deliver(self, started_s: float) -> Band | None:
        band, self._band = self._band, None
        return band

    def _may_take(self) -> bool:
        permitted = self._permission is None or self._permission()
        return permitted and (self._ready() or not self._syringe)

    def _next_vial(self) -> Vial | None:
        return next((vial for vial in self.bench.tray.vials if not vial.taken), None)

    def _after(self, minutes: float, step: Callable[[], None]) -> None:
        self.bench.timeline.after(minutes * 60, step)

    def _await_ready(self) -> None:
        self._waits_for = "ready" if self.injection else "permission"

    def _await_permission(self) -> None:
        self._waits_for = "permission"

    def _inject(self) -> None:
        injection, contents, cycle = self.injection, self.bench.contents, self.bench.cycle
        if self._halted or injection is None or contents is None:
            self._await_permission()
            return
        amounts = injection.amounts * (LEAK_KEEPS if injection.vial.leaks else 1)
        amounts = amounts * (contents.species.purgeable if self._purges else 1) + self._lines
        self._lines = amounts * contents.species.carryover(amounts)
        if "no-start" not in injection.faults:
            self._band = Band(amounts)
            self._close_contact()
        if "stray-start" in injection.faults:
            self._after(cycle.run_min / 2, self._close_contact)
        self.injection = None
        self._after(self._recovery_min, self._await_permission)

    def _close_contact(self) -> None:
        self._closed_s = self.bench.timeline.seconds()
        self.bench.hardware.count_edge(self._started_line)
        self._start_gc()

    def _contact_closed(self) -> bool:
        return self.bench.timeline.seconds() - self._closed_s < CONTACT_S
