"""Forward search of a spectral library."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..model.signals import Floats, MsRun, Spectrum, TimedEvent, nominal_mass
from .integration import integrate
from .scans import HEAVIEST_MASS, Scans

# Libraries leave out ions under about this share of the base peak, so neither side counts them.
FAINTEST_ION = 0.01
# A library spectrum that begins below this mass may simply have been scanned from there.
HIGHEST_SCAN_START = 41
AIR_AND_WATER = [14, 16, 17, 18, 28, 32, 40]

_CHAINS = "meth|eth|prop|but|pent|hex|hept|oct|non|dec|undec|dodec|e?icos|cos|triacont"
_PREFIXES = "cyclo|iso|neo|sec|tert|cis|trans|bis|di|do|tri|hen|tetra|penta|hexa|hepta|octa|nona"
_ALKANE_PARTS = re.compile(rf"(?:{_CHAINS})(?:ane|yl)|{_PREFIXES}|\b[nrs]\b|alpha|beta|[\W\d]")


class Hit(NamedTuple):
    """A peak of the total ion current, with the library's best match from 0 to 100."""

    rt_s: float
    area: float
    name: str
    cas: str
    match: float


class Library:
    """Spectra laid end to end and cut to the masses that a run scanned, so that a search is one pass."""

    def __init__(self, spectra: Sequence[Spectrum], scanned: Sequence[int]) -> None:
        self.spectra = [spectrum for spectrum in spectra if len(spectrum.mz)]
        if not self.spectra or not scanned:
            self.spectra = []
            return
        sizes = np.array([len(spectrum.mz) for spectrum in self.spectra])
        masses = nominal_mass(np.concatenate([spectrum.mz for spectrum in self.spectra]))
        abundances = np.concatenate([spectrum.abundance for spectrum in self.spectra])
        starts = sizes.cumsum() - sizes
        self._first_masses = np.minimum(np.minimum.reduceat(masses, starts), HIGHEST_SCAN_START)

        # Only the low end is cut: a heavy ion that a run lacks is evidence, scanned or not.
        kept = (masses >= scanned[0]) & (masses <= HEAVIEST_MASS)
        owners = np.repeat(np.arange(len(sizes)), sizes)
        cells, cell_of = np.unique((owners * (HEAVIEST_MASS + 1) + masses)[kept], return_inverse=True)
        self._owners, self._masses = np.divmod(cells, HEAVIEST_MASS + 1)
        summed = np.bincount(cell_of, abundances[kept], len(cells))
        tallest = np.maximum.reduceat(abundances, starts)[self._owners]
        self._weights = np.sqrt(summed * self._masses) * (summed >= FAINTEST_ION * tallest)
        self._norms = np.bincount(self._owners, self._weights**2, len(sizes))

    def search(self, abundances: Floats, count: int = 10) -> list[tuple[Spectrum, float]]:
        """The best matches for a spectrum by nominal mass, best first; of equals, the first in the library.

        A match is 100 times the squared cosine between the two spectra, each ion weighted by the root of
        mass times abundance. Ions that either one lacks count against it.
        """
        if not self.spectra or abundances.max() <= 0:
            return []
        weights = np.sqrt(abundances * np.arange(len(abundances)))
        weights[abundances < FAINTEST_ION * abundances.max()] = 0
        dots = np.bincount(self._owners, self._weights * weights[self._masses], len(self.spectra))
        norms = self._norms * (weights**2)[::-1].cumsum()[::-1][self._first_masses]
        matches = np.minimum(100 * dots**2 / np.where(norms > 0, norms, np.inf), 100)
        best = np.argsort(-matches, kind="stable")[:count].tolist()
        return [(self.spectra[number], float(matches[number])) for number in best if matches[number] > 0]


def search_run(run: MsRun, library: Sequence[Spectrum], *, events: Sequence[TimedEvent] = ()) -> list[Hit]:
    """Every peak of a run with its best match, however poor. The name is empty if no ion is shared."""
    scans = Scans.of(run)
    searchable = Library(library, scans.masses)
    hits = []
    for peak in integrate(scans.times_s, scans.total, baseline="valley", events=events):
        matches = searchable.search(scans.spectrum_of(peak), 1)
        name, cas, match = (
            (matches[0][0].name, matches[0][0].cas, matches[0][1]) if matches else ("", "", 0.0)
        )
        hits.append(Hit(peak.apex_s, peak.area, name, cas, match))
    return hits


def is_alkane(name: str) -> bool:
    """Whether a systematic name is that of a straight, branched or one-ring saturated hydrocarbon."""
    name = name.casefold()
    return "ane" in name and name.count("cyclo") <= 1 and not _ALKANE_PARTS.sub("", name)


def is_carbon_dioxide(abundances: Floats) -> bool:
    """Whether a spectrum is m/z 44 and little else but air."""
    return bool(abundances[44] > 0.85 * (abundances.sum() - abundances[AIR_AND_WATER].sum()))
