"""From a concentration as analysed to one in the original sample."""

from typing import NamedTuple

from ...methods.schema import Matrix, Method
from ...model.samples import Sample
from .calibration import METERING

ATMOSPHERE_PSI = 14.7  # APH Equation 8
PSI_PER_INHG = 0.491159


class Preparation(NamedTuple):
    factor: float  # the result, for each unit as analysed
    rl_factor: float
    dilution: float  # the part of the factor that a chemist calls the dilution factor
    diluted: bool  # on purpose; pressurising a canister does not count


def preparation(method: Method, sample: Sample) -> Preparation:
    matrix = method.matrices[sample.matrix]
    aliquot = _aliquot(matrix, sample)
    dilution = sample.dilution * aliquot * pressurisation(sample)
    factor = dilution * (1000 if method.unit == "ug/mL" else 1)
    return Preparation(
        factor * _extraction(matrix, sample, with_water=True),
        factor * _extraction(matrix, sample, with_water=matrix.water_in_rl),
        dilution,
        sample.dilution > 1 or aliquot > 1 + METERING,
    )


def initial_psig(sample: Sample) -> float | None:
    """A canister's pressure before it was pressurised: as given, or else its vacuum on receipt."""
    if sample.initial_psig is None and sample.receipt_vacuum_inhg is not None:
        return -abs(sample.receipt_vacuum_inhg) * PSI_PER_INHG
    return sample.initial_psig


def pressurisation(sample: Sample) -> float:
    before = initial_psig(sample)
    if before is None or sample.final_psig is None or before <= -ATMOSPHERE_PSI:
        return 1.0
    return (sample.final_psig + ATMOSPHERE_PSI) / (before + ATMOSPHERE_PSI)


def _aliquot(matrix: Matrix, sample: Sample) -> float:
    """The nominal amount over the amount analysed."""
    if matrix.preparation == "direct" and sample.volume_ml:
        return matrix.volume_ml / sample.volume_ml
    if matrix.preparation == "methanol" and matrix.extract_ul and sample.extract_ul:
        return matrix.extract_ul / sample.extract_ul
    return 1.0


def _extraction(matrix: Matrix, sample: Sample, with_water: bool) -> float:
    """Millilitres analysed for each dry gram, or each millilitre, of the sample."""
    if matrix.preparation == "direct":
        return 1.0
    wet_g = sample.weight_g or matrix.weight_g or 0.0
    water_g = wet_g * (sample.moisture_pct or 0.0) / 100
    taken = wet_g - water_g if matrix.solid else sample.volume_ml or matrix.volume_ml
    if matrix.preparation == "purged-solid":  # CLP Equation 8
        return matrix.volume_ml / taken
    if matrix.preparation == "extract":
        return (sample.final_volume_ml or matrix.final_volume_ml or 0.0) / taken
    # VPH Equations 9 and 13; CLP Equations 9 and 12.
    solvent_ml = (sample.methanol_ml or matrix.methanol_ml or 0.0) + (water_g if with_water else 0.0)
    solvent_ml += matrix.counted_spike_ml(sample)
    return solvent_ml * 1000 * matrix.volume_ml / ((matrix.extract_ul or 1.0) * taken)
