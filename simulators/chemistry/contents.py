"""What each vial holds, and so the truth that results are compared with."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from ...methods.schema import UNADJUSTED, Method, spelling
from ...model.samples import FROM_PARENT, Sample, Type
from ...model.signals import Floats
from . import field
from .chance import generator
from .fuels import blend
from .species import Species

FROM_A_SITE = FROM_PARENT | {Type.SAMPLE}
_ATMOSPHERE_PSI = 14.7
_HOT, _DIRTY_RL, _LOW = 50.0, 8.0, 0.35
_STANDARDS = frozenset({Type.ICAL, Type.ICV, Type.CCV, Type.IPC})
# In a standard, 1,1-dichloroethene adds to its labelled twin's quantitation ion, so elsewhere that reads low.
_RECOVERY_OUTSIDE_STANDARDS = {spelling("1,1-Dichloroethene-d2"): 0.85}


class Contents:
    def __init__(self, method: Method, seed: int) -> None:
        self.method = method
        self.species = Species(method)
        self._seed = seed
        self._first_loaded: dict[str, Sample] = {}
        self._sources: dict[str, Floats] = {}  # in the units of results, by the field sample's name

    def register(self, samples: Sequence[Sample]) -> None:
        for sample in samples:
            if sample.type in FROM_A_SITE:
                self._first_loaded.setdefault(sample.name, sample)

    def volume_ml(self, sample: Sample) -> float:
        return sample.volume_ml or self.method.matrices[sample.matrix].volume_ml

    def amounts(self, sample: Sample, faults: Collection[str] = ()) -> Floats:
        """As analysed."""
        species = self.species
        amounts = self._added(sample)
        if "low-spike" in faults:
            amounts[species.analyte] *= _LOW
        if "low-surrogate" in faults:
            amounts[species.having("surrogate" if self.method.having("surrogate") else "internal")] *= _LOW
        if "dirty-blank" in faults:
            amounts += field.contamination(species, generator(self._seed, "dirt"), _DIRTY_RL)
        if sample.type in FROM_A_SITE:
            amounts += self._source(sample) / self._result_per_analysed(sample)
        return amounts

    def make_hot(self, sample: Sample) -> None:
        """From now on, everything taken from this sample's source is far over range."""
        origin = self._origin(sample)
        plume = self._native(origin, plume=True)
        hot = plume * _HOT / max(self.species.overload(plume), 1e-9)
        self._sources[origin.name] = hot * self._result_per_analysed(sample)

    def truth(self) -> dict[str, dict[str, float]]:
        return {name: self._truth(sample) for name, sample in self._first_loaded.items()}

    def _truth(self, sample: Sample) -> dict[str, float]:
        amounts = self.amounts(sample) * self._result_per_analysed(sample)
        return {analyte: float(self._amount_of(analyte, amounts)) for analyte in self.method.reported}

    def _amount_of(self, analyte: str, amounts: Floats) -> float:
        species = self.species
        if analyte in self.method.compounds:
            return amounts[species.index[analyte]]
        inside = species.inside[analyte.removeprefix(UNADJUSTED)]
        if each := self.method.ranges.get(analyte):
            if each.subtract_targets:
                inside = inside * ~species.having("target")
            for other in each.subtract_ranges:
                inside = (inside - species.inside[other]).clip(min=0)
        return float(amounts @ inside)

    def _added(self, sample: Sample) -> Floats:
        """What the analyst put in."""
        amounts = self.species.nothing()
        for name, amount in self.method.contents(sample).items():
            if name in self.method.compounds:
                usual = (
                    1.0
                    if _STANDARDS & set(sample.types)
                    else _RECOVERY_OUTSIDE_STANDARDS.get(spelling(name), 1)
                )
                amounts[self.species.index[name]] += amount * usual
            else:
                ranges = [self.method.ranges[part] for part in self.method.parts(name) or [name]]
                fuel = blend(self.species, ranges[0].fuel or "gasoline")
                amounts += fuel * amount / (fuel @ self.species.inside[name])
        return amounts

    def _origin(self, sample: Sample) -> Sample:
        """The field sample behind a backup, duplicate, spike or reanalysis."""
        seen = set()
        while sample.parent and sample.name not in seen:
            seen.add(sample.name)
            absent = replace(sample, name=sample.parent, type=Type.SAMPLE, parent="")
            sample = self._first_loaded.get(sample.parent, absent)
        return self._first_loaded.get(sample.name, sample)

    def _source(self, sample: Sample) -> Floats:
        origin = self._origin(sample)
        if origin.name not in self._sources:
            analysed = self.species.nothing() if origin.field_qc else self._native(origin)
            self._sources[origin.name] = analysed * self._result_per_analysed(replace(origin, dilution=1.0))
        return self._sources[origin.name]

    def _native(self, origin: Sample, plume: bool = False) -> Floats:
        spike = self._added(Sample(origin.name, Type.MS, matrix=origin.matrix)) * self.species.analyte
        return field.native(self.species, spike, generator(self._seed, "site", origin.name), plume=plume)

    def _result_per_analysed(self, sample: Sample) -> float:
        """The mass balance of the preparation: what the site holds for each unit that is analysed."""
        matrix = self.method.matrices[sample.matrix]
        wet_g = sample.weight_g or matrix.weight_g or 1.0
        water_g = wet_g * (sample.moisture_pct or 0.0) / 100
        taken = wet_g - water_g if matrix.solid else self.volume_ml(sample)  # g or mL
        per_ml = 1000.0 if self.method.unit == "ug/mL" else 1.0
        if matrix.preparation == "extract":
            holds_ml = sample.final_volume_ml or matrix.final_volume_ml or 1.0
        elif matrix.preparation == "methanol":
            solvent_ml = (sample.methanol_ml or matrix.methanol_ml or wet_g) + water_g
            if matrix.min_spike_ml is not None and (sample.spike_ml or 0.0) >= matrix.min_spike_ml:
                solvent_ml += sample.spike_ml or 0.0
            holds_ml = (
                matrix.volume_ml * solvent_ml * 1000 / (sample.extract_ul or matrix.extract_ul or 100.0)
            )
        else:
            holds_ml = matrix.volume_ml
        return per_ml * holds_ml / taken * sample.dilution * _pressurisation(sample)


def _pressurisation(sample: Sample) -> float:
    if sample.initial_psig is None or sample.final_psig is None:
        return 1.0
    return (sample.final_psig + _ATMOSPHERE_PSI) / (sample.initial_psig + _ATMOSPHERE_PSI)
