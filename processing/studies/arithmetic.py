"""The studies' formulas, on plain numbers. Every standard deviation divides by n - 1."""

from collections.abc import Sequence
from statistics import fmean, stdev


def rsd_pct(values: Sequence[float]) -> float | None:
    """None where there is no scatter to measure, or no positive mean to set it against."""
    if len(values) < 2 or fmean(values) <= 0:
        return None
    return 100 * stdev(values) / fmean(values)


def mdl(values: Sequence[float], confidence_pct: float = 99.0) -> float:
    """Student's one-sided t times the standard deviation (40 CFR 136, Appendix B)."""
    from scipy.special import stdtrit

    return float(stdtrit(len(values) - 1, confidence_pct / 100)) * stdev(values)


def noise_limits(
    areas: Sequence[float], amount_per_area: float, loq_deviations: float = 10.0, loq_per_mdl: float = 3.0
) -> tuple[float, float]:
    """The limit of quantitation and the MDL, from the areas of solvent blanks (VPH Equations 7-5 and 7-6)."""
    loq = loq_deviations * stdev(areas) * amount_per_area
    return loq, loq / loq_per_mdl
