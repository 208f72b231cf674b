"""One run's peaks as they leave the column, before any detector."""

from dataclasses import dataclass

import numpy as np

from ...model.signals import Floats
from .species import Species

_RUN_SCATTER, _PEAK_SCATTER = 0.012, 0.008  # relative standard deviations of the amount
_SHIFT, _STRETCH = 0.1, 0.12  # of retention, in peak standard deviations


@dataclass(frozen=True)
class Elution:
    rt_s: Floats
    sigma_s: Floats
    amounts: Floats


def elute(species: Species, amounts: Floats, spread: float, chance: np.random.Generator) -> Elution:
    """`spread` widens the early peaks, which the column cannot refocus."""

    def scatter(size: int) -> Floats:
        return chance.normal(size=size).clip(-2.5, 2.5)

    late = species.heaviness
    drift = _SHIFT * scatter(1) + _STRETCH * scatter(1) * late + 0.02 * scatter(species.count)
    each = np.where(species.having("hump"), 0.0, _PEAK_SCATTER * scatter(species.count))
    return Elution(
        rt_s=species.rt_s + drift * species.typical_sigma_s,
        sigma_s=species.sigma_s * (1 + (spread - 1) * (1 - late) ** 2),
        amounts=amounts * (1 + _RUN_SCATTER * scatter(1)) * (1 + each),
    )
