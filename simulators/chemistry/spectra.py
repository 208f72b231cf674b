"""What a quadrupole makes of a run. The spectra are approximations."""

import re

import numpy as np

from ...methods.schema import Method
from ...model.signals import Floats, MsRun
from . import shapes
from .chance import generator
from .elution import Elution
from .library import Ions, library
from .species import FRONT_AT, One, Species

_LOWEST_MZ = 35
_LOWEST_STANDARD_COUNTS = 300_000  # a typical compound's total ion current at its apex
_THRESHOLD_COUNTS = 40
_ALWAYS: Ions = {40: 700, 44: 1300, 36: 90}  # argon and carbon dioxide
_BLEED: Ions = {207: 900, 208: 190, 209: 120, 191: 90, 73: 70}  # of the siloxane phase
_FRONT: Ions = {44: 60_000, 40: 15_000}
_SHARED_ION = 0.3  # the most, in percent, that a compound gives of a close neighbour's own ions
_MISTUNED = 1.7  # the power of mass by which a dirty source tilts the spectrum


class MassSpectra:
    def __init__(self, species: Species) -> None:
        self._species = species
        method = species.method
        spectra = [_spared(species, one, _spectrum(species, one)) for one in species.all]
        self._masses = np.array(sorted({mass for ions in (*spectra, _ALWAYS, _BLEED) for mass in ions}))
        shares = np.array([self._row(ions) for ions in spectra])
        self._shares = (shares / shares.sum(axis=1, keepdims=True)).astype(np.float32)
        self._times_s = np.arange(1, int(species.run_s * method.cycle.rate_hz) + 1) / method.cycle.rate_hz
        per_amount = _LOWEST_STANDARD_COUNTS / method.standards.levels[0]
        self._area_per_amount = species.property("ms") * per_amount * species.typical_sigma_s / shapes.APEX
        self._saturation = 4 * per_amount * method.standards.levels[-1]

    def record(
        self, elution: Elution | None, chance: np.random.Generator, *, mistuned: bool, filament: bool
    ) -> MsRun:
        counts = self._counts(elution) * filament
        if mistuned:
            counts *= ((95 / self._masses) ** _MISTUNED).astype(np.float32)
        # Stray ions, at any mass and in any scan.
        strays = chance.integers(0, counts.size, 3 * len(counts))
        counts.reshape(-1)[strays] += chance.uniform(40, 90, len(strays)).astype(np.float32)
        scans, columns = np.nonzero(counts > _THRESHOLD_COUNTS / 2)
        abundance = counts[scans, columns].astype(float)
        abundance += chance.normal(size=len(abundance)) * np.sqrt(abundance + (0.002 * abundance) ** 2)
        kept = abundance > _THRESHOLD_COUNTS
        mz = self._masses[columns[kept]] + 0.05 * chance.integers(-2, 3, np.count_nonzero(kept))
        offsets = np.searchsorted(scans[kept], np.arange(len(counts) + 1)).astype(np.int64)
        return MsRun(
            self._times_s, offsets, mz.astype(float), np.minimum(abundance[kept], self._saturation).round()
        )

    def _counts(self, elution: Elution | None) -> Floats:
        """By scan and mass."""
        species, times_s = self._species, self._times_s
        sigma_s = species.typical_sigma_s
        front = shapes.solvent_front(times_s, FRONT_AT * species.first_s, sigma_s, 2 * sigma_s)
        curves = np.stack([np.ones(len(times_s)), shapes.bleed(times_s, species.run_s), front], axis=1)
        counts = np.einsum("sk,km->sm", curves, [self._row(ions) for ions in (_ALWAYS, _BLEED, _FRONT)])
        counts = counts.astype(np.float32)
        if elution:
            areas = elution.amounts * self._area_per_amount
            for index, points, profile in shapes.profiles(times_s, elution.rt_s, elution.sigma_s, areas):
                ions = np.flatnonzero(self._shares[index])
                counts[points, ions] += profile[:, None] * self._shares[index, ions]
        return counts

    def _row(self, ions: Ions) -> Floats:
        return np.array([ions.get(mass, 0.0) for mass in self._masses.tolist()], dtype=float)


def _spectrum(species: Species, one: One) -> Ions:
    if one.role in ("fuel", "hump"):
        light = one.rt_s < sum(species.fuel_span_s()) / 2
        kinds = library().fuel["aromatic" if one.properties.aromatic else "light" if light else "heavy"]
        chosen = kinds if one.role == "hump" else [kinds[species.index[one.name] // 2 % len(kinds)]]
        return _mixed([library().find(name) or {} for name in chosen])
    compound = species.method.compounds.get(one.name)
    if compound is None:
        return library().find(one.name) or {}
    ions = library().find(one.name, *compound.aliases)
    if ions is None and compound.role == "tune":
        ions = library().find("4-Bromofluorobenzene")
    return _completed(species.method, one.name, ions or {})


def _mixed(spectra: list[Ions]) -> Ions:
    masses = {mass for ions in spectra for mass in ions}
    return {mass: sum(ions.get(mass, 0.0) for ions in spectra) / len(spectra) for mass in masses}


def _completed(method: Method, name: str, ions: Ions) -> Ions:
    """With every ion that the method names. An unknown compound gets isotope peaks and fragments too."""
    chance, unknown = generator("spectrum", name), not ions
    named = [*method.compounds[name].ions, *method.compounds[name].required_ions]
    named += [
        each.ions[0] for each in method.ranges.values() if each.ions and name in each.components and unknown
    ]
    chlorines, bromines = _atoms(name, "chlor"), _atoms(name, "brom")
    heavier = 0.32 * chlorines + 0.97 * bromines  # two masses up, relative to the lightest isotopes
    for mass in named or [int(chance.integers(55, 130))]:
        if mass not in ions:
            twin = ions.get(mass - 2, 0.0) * min(heavier, 1.3)
            ions[mass] = twin or (chance.uniform(20, 70) if ions else 100.0)
    if unknown:
        base = next(iter(ions))
        for mass, percent in list(ions.items()):
            ions.setdefault(mass + 1, percent * mass / 14 * 0.011)
        if heavier:
            ions.setdefault(base + 2, 100 * min(heavier, 1.3))
        for mass in chance.integers(_LOWEST_MZ, max(base, _LOWEST_MZ + 5), 3).tolist():
            ions.setdefault(mass, chance.uniform(5, 20))
    return ions


def _atoms(name: str, element: str) -> int:
    prefixes = {"": 1, "di": 2, "tri": 3, "tetra": 4, "penta": 5, "hexa": 6}
    return sum(
        prefixes[prefix] for prefix in re.findall(f"(di|tri|tetra|penta|hexa|){element}", name.lower())
    )


def _spared(species: Species, one: One, ions: Ions) -> Ions:
    """A laboratory picks quantitation ions that its column leaves free, so the simulated column does."""
    own = species.method.compounds[one.name].ions if one.name in species.method.compounds else ()
    if one.role == "hump":
        return ions
    for name, neighbour in species.method.compounds.items():
        close = abs(neighbour.rt_min * 60 - one.rt_s) < 4 * species.typical_sigma_s
        if close and name != one.name and neighbour.role != "component":
            for mass in set(neighbour.ions) & set(ions) - set(own):
                if one.role != "tune":
                    ions[mass] = min(ions[mass], _SHARED_ION)
    return ions
