"""Sparge vessels, purged onto the trap."""

import math

from ..devices.watlow import Watlow
from .concentrator import Concentrator
from .hardware import Table
from .sampler import LEAK_KEEPS, Surroundings
from .thermal import AMBIENT_C, Zone
from .tray import Vial

_STRIPPING = 4.0  # the method's own volume of gas leaves exp(-4) of what can be purged
_UNHEATED, _UNSTIRRED = 0.6, 0.75  # of what a heated, stirred purge recovers


class PurgeAndTrap(Concentrator):
    def __init__(self, bench: Surroundings, table: Table) -> None:
        super().__init__(bench, table, cooler="trap_fan", chills=False)
        lines = ("purge", "drain", "vial_power", "stirrer")
        self._on = {line: bench.hardware.output(table.get(line)) for line in lines}
        self._jacket = Zone()
        self._jacket_heater = None
        if table.get("vial_heater"):
            self._jacket_heater = bench.hardware.get(table["vial_heater"], Watlow)
            self._jacket_heater.temperature_c = lambda: self._jacket.temperature_c
        self._purging: Vial | None = None
        self._flow_ml_min = 0.0
        self._stirred = False

    @property
    def safe(self) -> bool:
        heated_to_c = self._jacket.heated_to_c
        return super().safe and (heated_to_c is None or heated_to_c <= 25.1)

    def loaded(self) -> None:
        super().loaded()
        if self.bench.contents:
            matrices = self.bench.contents.method.matrices.values()
            rise_c = max(max(matrix.heated_c or 0 for matrix in matrices) - AMBIENT_C, 10.0)
            cycle = self.bench.cycle
            warming_s = max(cycle.vial_preheat_min * 30 or cycle.purge_min * 3, 1e-3)
            self._jacket.heating_c_s, self._jacket.cooling_s = rise_c / warming_s, 3 * warming_s

    def react(self) -> None:
        super().react()
        if self._jacket_heater:
            self._jacket.heated_to_c = self._jacket_heater.target_c if self._on["vial_power"]() else None
        self._stirred = self._on["stirrer"]()
        self._flow_ml_min = self.flow.demand_ml_min
        self.swept = self._flow_ml_min > 0
        purging, draining = self.swept and self._on["purge"](), self._on["drain"]()
        vial = next(iter(self.bench.tray.at(self.position)), None) if purging or draining else None
        if vial and purging and vial is not self._purging:
            self._take_up(vial)
        self._purging = vial if purging else None
        if vial and draining:
            if not vial.taken:
                self.bench.tray.spend(vial)
            vial.left = 0.0

    def advance(self, seconds: float) -> None:
        super().advance(seconds)
        self._jacket.advance(seconds)
        vial, contents, cycle = self._purging, self.bench.contents, self.bench.cycle
        if vial is None or contents is None:
            return
        nominal_ml = max(cycle.purge_flow_ml_min * cycle.purge_min, 1e-6)
        stripped = vial.left * -math.expm1(-_STRIPPING * self._flow_ml_min * seconds / 60 / nominal_ml)
        vial.left -= stripped
        if self.injection and self.injection.vial is vial:
            share = stripped * self._recovery(vial) * (LEAK_KEEPS if vial.leaks else 1)
            self.adsorb(self.injection.amounts * contents.species.purgeable * share)

    def _take_up(self, vial: Vial) -> None:
        """A purge that was only paused goes on as the same injection."""
        if self.bench.contents and not (self.injection and self.injection.vial is vial):
            self.injection = self.bench.tray.take(vial, self.bench.contents)

    def _recovery(self, vial: Vial) -> float:
        assert self.bench.contents
        needed_c = self.bench.contents.method.matrices[vial.sample.matrix].heated_c
        if needed_c is None:
            return 1.0
        warm = self._jacket.temperature_c >= needed_c - 3
        return (1.0 if warm else _UNHEATED) * (1.0 if self._stirred else _UNSTIRRED)
