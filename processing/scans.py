"""A GC/MS run as a table of scans by nominal masses."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..model.errors import InputError
from ..model.signals import Floats, MsRun, Peak, Spectrum, nominal_mass

# Far above any volatile. Heavier ions count in the total ion current but get no column of their own.
HEAVIEST_MASS = 1050


def binned(spectrum: Spectrum) -> Floats:
    """Abundance by nominal mass: element 95 is m/z 95."""
    masses = nominal_mass(spectrum.mz)
    kept = (masses >= 0) & (masses <= HEAVIEST_MASS)
    return np.bincount(masses[kept], spectrum.abundance[kept], HEAVIEST_MASS + 1).astype(float)


@dataclass(frozen=True, eq=False)
class Scans:
    times_s: Floats
    masses: list[int]  # those that occur, in order
    currents: Floats  # a row for each of `masses`, a column for each scan
    total: Floats

    @classmethod
    def of(cls, run: MsRun) -> Self:
        count = len(run.times_s)
        if not count:
            raise InputError("The GC/MS run has no scans")
        scans = np.repeat(np.arange(count), np.diff(run.offsets))
        total = np.bincount(scans, run.abundance, count).astype(float)
        masses = nominal_mass(run.mz)
        kept = (masses >= 0) & (masses <= HEAVIEST_MASS)
        occurs = np.bincount(masses[kept], minlength=HEAVIEST_MASS + 1) > 0
        rows = (occurs.cumsum() - 1)[masses[kept]]
        cells = np.bincount(rows * count + scans[kept], run.abundance[kept], occurs.sum() * count)
        return cls(
            run.times_s, np.flatnonzero(occurs).tolist(), cells.astype(float).reshape(-1, count), total
        )

    def current(self, *masses: int) -> Floats:
        """The summed current of these masses, or of all if none is named."""
        if not masses:
            return self.total
        return self.currents[[self.masses.index(mass) for mass in masses if mass in self.masses]].sum(axis=0)

    def nearest(self, time_s: float) -> int:
        return int(np.abs(self.times_s - time_s).argmin())

    def averaged(self, first: int, last: int) -> Floats:
        """The mean spectrum of these scans, by nominal mass."""
        spectrum = np.zeros(HEAVIEST_MASS + 1)
        spectrum[self.masses] = self.currents[:, max(first, 0) : last + 1].mean(axis=1)
        return spectrum

    def spectrum_of(self, peak: Peak) -> Floats:
        """The spectrum at a peak's top, less the background interpolated between its feet."""
        start, apex, end = (self.nearest(time_s) for time_s in (peak.start_s, peak.apex_s, peak.end_s))
        share = (apex - start) / max(end - start, 1)
        background = (1 - share) * self.averaged(start, start) + share * self.averaged(end, end)
        return np.maximum(self.averaged(apex - 1, apex + 1) - background, 0)
