"""What detectors record, and the peaks found in it."""

from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


def nominal_mass(mz: Floats) -> NDArray[np.int64]:
    """Bin masses from -0.3 to +0.7 around each integer, as quadrupole data systems do."""
    return np.floor(mz + 0.3 + 1e-4).astype(np.int64)  # the nudge absorbs float32 storage


@dataclass(frozen=True, eq=False)
class Trace:
    """One detector's signal against time from injection."""

    times_s: Floats
    values: Floats
    unit: str = ""
    name: str = ""
    sample_name: str = ""
    injected_at: datetime | None = None  # naive where the file gives no zone


@dataclass(frozen=True, eq=False)
class Spectrum:
    """A centroided mass spectrum."""

    mz: Floats
    abundance: Floats
    name: str = ""
    cas: str = ""


@dataclass(frozen=True, eq=False)
class MsRun:
    """A GC/MS run. Scan i is ``mz[offsets[i]:offsets[i + 1]]`` with its abundances."""

    times_s: Floats
    offsets: NDArray[np.int64]
    mz: Floats
    abundance: Floats
    name: str = "ms"
    sample_name: str = ""
    injected_at: datetime | None = None  # naive where the file gives no zone

    @cached_property
    def _scan_of_point(self) -> NDArray[np.int64]:
        return np.repeat(np.arange(len(self.times_s)), np.diff(self.offsets))

    @cached_property
    def _nominal(self) -> NDArray[np.int64]:
        return nominal_mass(self.mz)

    def total_ion_current(self) -> Trace:
        return self._current(slice(None), "TIC")

    def ion_current(self, *masses: int) -> Trace:
        """The summed current of these nominal masses."""
        chosen = np.flatnonzero(np.logical_or.reduce([self._nominal == mass for mass in masses]))
        return self._current(chosen, "m/z " + "+".join(map(str, masses)))

    def spectrum(self, scan: int) -> Spectrum:
        points = slice(self.offsets[scan], self.offsets[scan + 1])
        return Spectrum(self.mz[points], self.abundance[points])

    def _current(self, points: slice | NDArray[np.intp], name: str) -> Trace:
        sums = np.bincount(self._scan_of_point[points], self.abundance[points], len(self.times_s))
        return Trace(self.times_s, sums.astype(float), "counts", name, self.sample_name, self.injected_at)


Signal = Trace | MsRun


@dataclass(frozen=True)
class Peak:
    """An integrated peak. Its area, in signal unit x seconds, lies above a straight baseline."""

    apex_s: float
    start_s: float
    end_s: float
    height: float
    area: float
    baseline_start: float  # the baseline's level at start_s
    baseline_end: float
    width_s: float = 0.0  # at half height
    flags: tuple[str, ...] = ()  # clipped, skimmed, shoulder, manual


@dataclass(frozen=True)
class TimedEvent:
    """An instruction to the integrator for a stretch of the run.

    ``inhibit`` finds no peaks there, ``hold`` keeps the baseline level from the stretch's start,
    and ``force`` puts the baseline on the signal at ``start_s``.
    """

    kind: Literal["inhibit", "hold", "force"]
    start_s: float
    end_s: float = float("inf")
