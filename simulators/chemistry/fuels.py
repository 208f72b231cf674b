"""Gasoline and diesel: resolved peaks on an unresolved hump."""

from dataclasses import dataclass

import numpy as np

from ...model.signals import Floats
from .chance import generator
from .properties import sees_only_aromatics
from .species import Species


@dataclass(frozen=True)
class Recipe:
    """Places are shares of the way through the fuel's span."""

    peaks_at: float
    peaks_spread: float
    hump_at: float
    hump_spread: float
    hump_share: float  # of the mass
    alkane_every: int = 0  # so many peaks apart, a normal alkane stands out


_RECIPES = {
    "gasoline": Recipe(0.3, 0.45, 0.5, 0.2, 0.08),
    "weathered gasoline": Recipe(0.65, 0.42, 0.68, 0.14, 0.3),
    "diesel": Recipe(0.42, 0.27, 0.46, 0.18, 0.55, alkane_every=10),
}
_AROMATIC_SHARE = 0.45  # of what elutes in an aromatic range


def blend(species: Species, kind: str, chance: np.random.Generator | None = None) -> Floats:
    """A unit mass of fuel, without the method's targets. `chance` makes it one site's own."""
    recipe = _RECIPES[kind]
    start_s, end_s = species.fuel_span_s()
    place = (species.rt_s - start_s) / (end_s - start_s)
    sizes = np.exp(np.clip(generator("sizes", kind).normal(0, 0.8, species.count), -2.0, 1.3))
    sizes[species.having("component")] = 3.0
    if recipe.alkane_every:
        sizes[np.flatnonzero(species.having("fuel"))[:: recipe.alkane_every]] = 14.0
    shift = 0.0
    if chance is not None:
        sizes *= chance.uniform(0.7, 1.3, species.count)
        shift = chance.uniform(-0.06, 0.06)
    peaks = species.having("fuel", "component") * sizes
    peaks *= 0.1 + _bell(place, recipe.peaks_at + 3 * shift, recipe.peaks_spread)
    hump = species.having("hump") * _bell(place, recipe.hump_at + shift, recipe.hump_spread)
    # Where an aromatic slice lies on an aliphatic one, the two share the hump's height.
    hump /= (species.rt_s[:, None] == species.rt_s[species.having("hump")]).sum(axis=1).clip(min=1)
    fuel = (1 - recipe.hump_share) * peaks / (peaks.sum() or 1.0) + recipe.hump_share * hump / hump.sum()
    return _with_usual_aromatics(species, fuel)


def _bell(place: Floats, centre: float, spread: float) -> Floats:
    return np.exp(-(((place - centre) / spread) ** 2) / 2)


def _with_usual_aromatics(species: Species, fuel: Floats) -> Floats:
    for name, (start_s, end_s) in species.windows_s.items():
        if sees_only_aromatics(species.method, name):
            within = (species.rt_s > start_s) & (species.rt_s < end_s) & ~species.having("hump")
            aromatic = within & (species.property("aromatic") > 0)
            if fuel[aromatic].sum() and fuel[within & ~aromatic].sum():
                odds = _AROMATIC_SHARE / (1 - _AROMATIC_SHARE)
                fuel[aromatic] *= odds * fuel[within & ~aromatic].sum() / fuel[aromatic].sum()
    return fuel / fuel.sum()
