"""Canisters on a manifold, drawn through a cooled trap by a pump."""

import math

from ...model.samples import Type
from ..devices.alicat import ATMOSPHERE_PSIA, AlicatGauge
from .concentrator import Concentrator
from .hardware import Table
from .sampler import Surroundings
from .tray import Vial

_CYLINDER_PSIA = 20.0
_PUMPED_PSIA, _PUMPED_LEAKING_PSIA = 0.2, 1.2
_TIGHT, _LEAKING = 0.03, 3.0  # the rise in a leak check, as a multiple of its limit
_LEAK_KEEPS = 0.5  # the rest of the draw is room air
_SAME_VOLUME = 0.2


class CanisterSampler(Concentrator):
    def __init__(self, bench: Surroundings, table: Table) -> None:
        super().__init__(bench, table, cooler="coolant", chills=True)
        lines = ("sample", "internal_standard", "helium", "flush", "pump")
        self._on = {line: bench.hardware.output(table.get(line)) for line in lines}
        self._pressure_psia = ATMOSPHERE_PSIA
        bench.hardware.get(table["pressure"], AlicatGauge).pressure_psia = lambda: self._pressure_psia
        self.flow.pressure_psia = lambda: self._pressure_psia
        self.flow.flow_ml_min = self._flow_ml_min
        self._sources_psia: list[float] = []
        self._demand_ml_min = 0.0
        self._leaking = False
        self._drawing: Vial | None = None  # the first entry at the position
        self._adding_standard = False
        self._sample_ml = self._standard_ml = 0.0

    def react(self) -> None:
        super().react()
        canister = next(iter(self.bench.tray.at(self.position)), None) if self._on["sample"]() else None
        self._leaking = canister is not None and canister.leaks
        if canister and canister.shut and not canister.missing:
            canister = None
        standard = self._on["internal_standard"]()
        self._sources_psia = [_CYLINDER_PSIA] * (standard + self._on["helium"]())
        if canister:
            self._sources_psia.append(ATMOSPHERE_PSIA + (canister.sample.final_psig or 0.0))
        if self._sources_psia:
            self._pressure_psia = max(self._sources_psia)
        self._demand_ml_min = self.flow.demand_ml_min if self._on["pump"]() else 0.0
        self.swept = bool(self._demand_ml_min and self._sources_psia) and not self._on["flush"]()
        drawing = canister if self.swept else None
        if self._drawing and drawing is not self._drawing:
            self._end_draw(self._drawing)
        self._drawing, self._adding_standard = drawing, standard and self.swept
        if self.injection and self._standard_ml and not self._adding_standard:
            self._end_standard()

    def advance(self, seconds: float) -> None:
        super().advance(seconds)
        if self._sources_psia:
            each_ml = self._demand_ml_min * seconds / 60 / len(self._sources_psia)
            self._sample_ml += each_ml * (self._drawing is not None)
            self._standard_ml += each_ml * self._adding_standard
            return
        cycle = self.bench.cycle
        checks = seconds / max(cycle.leak_check_min * 60, 1e-3)
        if self._demand_ml_min:
            floor_psia = _PUMPED_LEAKING_PSIA if self._leaking else _PUMPED_PSIA
            self._pressure_psia = floor_psia + (self._pressure_psia - floor_psia) * math.exp(-15 * checks)
        elif self._pressure_psia < ATMOSPHERE_PSIA:
            rise_psi = checks * cycle.leak_limit_psi * (_LEAKING if self._leaking else _TIGHT)
            self._pressure_psia = min(self._pressure_psia + rise_psi, ATMOSPHERE_PSIA)

    def baked_off(self) -> None:
        super().baked_off()
        self._standard_ml = 0.0

    def _flow_ml_min(self) -> float:
        if self._sources_psia:
            return self._demand_ml_min
        return self._demand_ml_min * min(max(self._pressure_psia - _PUMPED_PSIA, 0.0) / ATMOSPHERE_PSIA, 1.0)

    def _end_draw(self, canister: Vial) -> None:
        """Only now can the bench tell which of a canister's planned draws this was."""
        contents, drawn_ml, self._sample_ml = self.bench.contents, self._sample_ml, 0.0
        if contents is None or not drawn_ml:
            return
        position = canister.sample.position
        if not (self.injection and self.injection.vial.sample.position == position):
            self.injection = self.bench.tray.take(self._planned_draw(position, drawn_ml), contents)
        share = drawn_ml / contents.volume_ml(self.injection.vial.sample)
        share *= _LEAK_KEEPS if canister.leaks else 1
        from_cylinder = contents.species.added_on_line if self.bench.cycle.internal_standard_ml else False
        self.adsorb(self.injection.amounts * share * (1 - from_cylinder))

    def _end_standard(self) -> None:
        contents, nominal_ml = self.bench.contents, self.bench.cycle.internal_standard_ml
        if contents and self.injection and nominal_ml:
            amounts = contents.amounts(self.injection.vial.sample, self.injection.faults)
            self.adsorb(amounts * contents.species.added_on_line * self._standard_ml / nominal_ml)
        self._standard_ml = 0.0

    def _planned_draw(self, position: int | None, drawn_ml: float) -> Vial:
        assert self.bench.contents
        volume_ml = self.bench.contents.volume_ml
        tray = self.bench.tray
        draws = tray.at(position)
        if announced := [draw for draw in draws if (draw.sample.name, draw.sample.type) == tray.announced]:
            return next((draw for draw in announced if not draw.taken), announced[0])
        alike = [draw for draw in draws if abs(drawn_ml / volume_ml(draw.sample) - 1) <= _SAME_VOLUME]
        due = next((draw for draw in tray.vials if not (draw.taken or draw.missing or draw.leaks)), None)
        if due and due in alike:
            return due
        if draws[0].sample.type is Type.SAMPLE:  # out of turn, so a rerun and not its duplicate
            return draws[0]
        return next((draw for draw in alike if not draw.taken), (alike or draws)[0])
