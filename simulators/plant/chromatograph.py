"""A GC on its remote lines: ready, running, then cooling."""

from collections.abc import Sequence

from ...model.signals import Trace
from ..chemistry.chance import generator
from ..chemistry.elution import elute
from .detectors import Detector, Run
from .sampler import SLOWER, Sampler, Surroundings

_DRIFTED = 0.35
_FOCUSED_AT = 0.7  # of the first retention time: what has not reached the column by then makes no peak


class Chromatograph:
    def __init__(self, bench: Surroundings, detectors: Sequence[Detector], seed: int) -> None:
        self.broken = False
        self.drifted = False
        self._bench, self._detectors, self._seed = bench, detectors, seed
        self._runs = 0
        self._busy = False

    @property
    def ready(self) -> bool:
        return not self._busy and not self.broken

    @property
    def cycle_min(self) -> float:
        """From one Start to the earliest next: the trap is preheated only once the GC is ready."""
        cycle = self._bench.cycle
        return (cycle.run_min + cycle.gc_cool_min + cycle.preheat_min) * (1 + self._bench.slow * SLOWER)

    def start(self, sampler: Sampler, faults: frozenset[str], replay: Trace | None) -> None:
        timeline, cycle, contents = self._bench.timeline, self._bench.cycle, self._bench.contents
        self._busy = True
        self._runs += 1
        run = Run((self._seed, self._runs), timeline.seconds(), cycle.run_min * 60, faults, replay)
        for detector in self._detectors:
            detector.begin(run)
        if contents:
            timeline.after(_FOCUSED_AT * contents.species.first_s, lambda: self._separate(sampler, run))
        timeline.after((self.cycle_min - cycle.preheat_min) * 60, self._cooled)

    def _separate(self, sampler: Sampler, run: Run) -> None:
        band, contents = sampler.deliver(run.started_s), self._bench.contents
        if band is None or contents is None:
            return
        amounts = band.amounts.copy()
        if self.drifted:
            amounts[contents.species.analyte] *= _DRIFTED
        run.elution = elute(contents.species, amounts, band.spread, generator(*run.key, "elution"))
        for detector in self._detectors:
            detector.elute(run)

    def _cooled(self) -> None:
        self._busy = False
