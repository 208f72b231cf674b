"""A sorbent trap on a six-port valve, behind selectors and a flow controller."""

import math

import numpy as np

from ...model.signals import Floats
from ..devices.alicat import AlicatController
from ..devices.vici import Vici
from ..devices.watlow import Watlow
from .hardware import Table
from .sampler import Band, Sampler, Surroundings
from .thermal import AMBIENT_C, Zone

_UNDERSHOOT_C = 5.0  # a trap waits this far below its standby temperature
_UNBAKED = 9  # times the usual carryover, left on a trap that is not baked
_STILL_AIR = 4.0  # times as slow to cool
_INSTANT_S = 1e-3


class Concentrator(Sampler):
    """The part that a purge-and-trap and a canister preconcentrator share."""

    def __init__(self, bench: Surroundings, table: Table, cooler: str, chills: bool) -> None:
        """`cooler` is the key of the line that cools the trap; `chills` says whether below ambient."""
        super().__init__(bench)
        hardware = bench.hardware
        self.flow = hardware.get(table["flow"], AlicatController)
        self.trap = Zone()
        self.desorbing = False
        self.swept = False  # gas from the sample path is passing through the trap
        self._selectors = [hardware.get(name, Vici) for name in table["selectors"]]
        self._valve = hardware.get(table["trap_valve"], Vici)
        self._heater = hardware.get(table["trap_heater"], Watlow)
        self._heater.temperature_c = lambda: self.trap.temperature_c
        self._powered = hardware.output(table.get("trap_power")) if table.get("trap_power") else lambda: True
        self._cooled = hardware.output(table.get(cooler)) if table.get(cooler) else lambda: True
        self._chills = chills
        self._sink_c, self._cooling_s = AMBIENT_C, self.trap.cooling_s
        self._hottest_c = -math.inf  # since the valve turned
        self._spread = 1.0
        self._released_s = -math.inf
        self._held = self._residue = self._lines = self._column = np.zeros(0)

    @property
    def position(self) -> int | None:
        """The selected position; None at home or while a selector turns."""
        for selector in self._selectors:
            if selector.arrives_at_s is not None:
                return None
            if not selector.on_last_port:
                return selector.port
        return None

    @property
    def safe(self) -> bool:
        heated_to_c = self.trap.heated_to_c
        standby_c = max(self.bench.cycle.standby_c, 25.0) + 0.1
        idle = heated_to_c is None or heated_to_c <= standby_c or self.trap.burnt_out
        return idle and self.flow.demand_ml_min == 0

    def loaded(self) -> None:
        cycle = self.bench.cycle
        if self.bench.contents and len(self._held) != self.bench.contents.species.count:
            self._held = self._residue = self._lines = self._column = self.bench.contents.species.nothing()
        self.flow.full_scale = max(500.0, cycle.purge_flow_ml_min, cycle.bake_flow_ml_min)
        waiting_c = cycle.standby_c - _UNDERSHOOT_C
        if cycle.preheat_c > cycle.standby_c:
            rise_c, rise_s = cycle.preheat_c - waiting_c, cycle.preheat_min * 60
        else:
            rise_c, rise_s = max(cycle.desorb_c - waiting_c, 100.0), cycle.desorb_min * 6
        self.trap.heating_c_s = rise_c / max(rise_s, _INSTANT_S)
        self._sink_c = min(AMBIENT_C, cycle.standby_c - (30 if self._chills else 8))
        hottest_c = max(cycle.bake_c, cycle.desorb_c, cycle.standby_c + 10)
        constants = math.log((hottest_c - self._sink_c) / (cycle.standby_c - self._sink_c))
        self._cooling_s = max(self.cooling_min * 60 / constants, _INSTANT_S)

    def fail(self, kind: str) -> None:
        self._valve.stuck |= kind == "stuck-valve"
        self.trap.burnt_out |= kind == "heater-fault"

    def react(self) -> None:
        target_c, cooled = self._heater.target_c, self._cooled()
        self.trap.heated_to_c = target_c if self._powered() else None
        if self._chills:
            cooled = (
                cooled and target_c is not None and target_c < max(self.trap.temperature_c + 1, AMBIENT_C)
            )
            self.trap.chilled_to_c = target_c if cooled else None
        self.trap.sink_c = self._sink_c if cooled else AMBIENT_C
        self.trap.cooling_s = self._cooling_s * (1 if cooled else _STILL_AIR)
        desorbing = self._valve.index == 1
        if desorbing and not self.desorbing:
            self._begin_desorbing()
        elif self.desorbing and not desorbing:
            self._release(self._hottest_c)
        self.desorbing = desorbing

    def advance(self, seconds: float) -> None:
        before_c = self.trap.temperature_c
        self.trap.advance(seconds)
        if self.desorbing:
            self._hottest_c = max(self._hottest_c, self.trap.temperature_c)
        elif self.swept or (self.injection is None and not self.bench.cycle.bake_flow_ml_min):
            self._vent(seconds, (before_c + self.trap.temperature_c) / 2)

    def adsorb(self, amounts: Floats) -> None:
        """A warm trap lets the lightest compounds straight through."""
        if not self.desorbing:
            self._held = self._held + amounts * (1 - self._loose(self.trap.temperature_c))

    def deliver(self, started_s: float) -> Band | None:
        if self.bench.contents is None:
            return None
        if self.desorbing:
            self._release(max(self._hottest_c, self.trap.after(self.bench.cycle.desorb_min * 30)))
        if self._released_s < started_s:
            return None
        band = Band(self._column + self._lines, self._spread)
        self._lines = band.amounts * self.bench.contents.species.carryover(band.amounts)
        self._residue = self._lines * _UNBAKED
        self._column = self.bench.contents.species.nothing()
        return band

    def baked_off(self) -> None:
        """Whatever was on the trap has gone to the vent."""
        self.injection = None

    def _warmth(self, temperature_c: float) -> float:
        """0 at the method's standby temperature, and 1 at its desorb temperature."""
        cycle = self.bench.cycle
        return (temperature_c - cycle.standby_c) / max(cycle.desorb_c - cycle.standby_c, 1.0)

    def _loose(self, temperature_c: float) -> Floats:
        """The share of each species that the sorbent cannot hold at this temperature."""
        assert self.bench.contents
        loosens_at = 0.1 + 0.45 * self.bench.contents.species.heaviness
        return np.clip((self._warmth(temperature_c) - loosens_at) / 0.3, 0.0, 1.0)

    def _vent(self, seconds: float, temperature_c: float) -> None:
        if self.bench.contents is None or self._warmth(temperature_c) <= 0.1:
            return
        bake_s = max(self.bench.cycle.bake_min * 60, _INSTANT_S)
        kept = np.exp(-12 * seconds / bake_s * self._loose(temperature_c))
        self._held, self._residue = self._held * kept, self._residue * kept
        if self._warmth(temperature_c) > 0.85:
            self.baked_off()

    def _begin_desorbing(self) -> None:
        cycle = self.bench.cycle
        self._hottest_c = self.trap.temperature_c
        # A trap that is still warming gives up its load slowly.
        shortfall = self._warmth(cycle.preheat_c) - self._warmth(self._hottest_c)
        self._spread = 1 + 2 * max(shortfall - 0.1, 0.0)
        self._column = np.zeros_like(self._column)

    def _release(self, temperature_c: float) -> None:
        if self.bench.contents is None:
            return
        loose = self._loose(temperature_c)
        if self.injection is not None:
            self._held, self._residue = self._held + self._residue, np.zeros_like(self._residue)
        self._column = self._column + self._held * loose
        self._held = self._held * (1 - loose)
        self._released_s = self.bench.timeline.seconds()
        self.injection = None
