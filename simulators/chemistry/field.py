"""What a field sample holds: nothing, a trace, or a plume that still fits the calibration."""

import math

import numpy as np

from ...model.signals import Floats
from .fuels import blend
from .species import Species

_CLEAN, _TRACE = 0.12, 0.16  # shares of all samples
_HEADROOM = 0.8  # of the top standard, with a matrix spike
_MOST_OF_SPIKE = 2.5  # beyond this, scatter in the parent swamps the recovery of a matrix spike
_MOST_OF_FUEL = 0.04  # one target's share, which keeps the cancellation in an adjusted range moderate


def field_fuel(species: Species, chance: np.random.Generator | None = None) -> Floats:
    diesel = any(each.fuel == "diesel" for each in species.method.ranges.values())
    return blend(species, "diesel" if diesel else "weathered gasoline", chance)


def native(species: Species, spike: Floats, chance: np.random.Generator, *, plume: bool = False) -> Floats:
    """As analysed without dilution. `spike` is what a matrix spike would add."""
    kind = 1.0 if plume else chance.random()
    if kind < _CLEAN:
        return species.nothing()
    if kind < _CLEAN + _TRACE:
        return contamination(species, chance, chance.uniform(0.4, 2.5))
    amounts = (
        _fuel_plume(species, spike, chance) if species.windows_s else _solvent_plume(species, spike, chance)
    )
    strangers = species.having("stranger") & (chance.random(species.count) < 0.4)
    middle = species.method.standards.levels[species.method.standards.check_level - 1]
    return amounts + strangers * chance.uniform(0.3, 1.5, species.count) * middle


def contamination(species: Species, chance: np.random.Generator, times_rl: float) -> Floats:
    """A few targets and the largest range, at about this multiple of their reporting limits."""
    method, amounts = species.method, species.nothing()
    if species.windows_s:
        fuel = field_fuel(species, chance)
        reported = [name for name in species.inside if name in method.reported]
        amounts = fuel * times_rl / max(fuel @ species.inside[name] / method.rl(name) for name in reported)
    for name in chance.permutation(method.having("target"))[:3].tolist():
        amounts[species.index[name]] = min(times_rl * method.rl(name), 0.5 * method.top(name))
        amounts[species.index[name]] *= chance.uniform(0.8, 1.2)
    return amounts


def _room(species: Species, spike: Floats, name: str) -> float:
    top = species.method.top(name)
    return max(_HEADROOM * top - spike[species.index[name]], 0.1 * top)


def _solvent_plume(species: Species, spike: Floats, chance: np.random.Generator) -> Floats:
    method, amounts = species.method, species.nothing()
    for name in chance.permutation(method.having("target"))[: chance.integers(4, 11)].tolist():
        most = _room(species, spike, name)
        if spiked := spike[species.index[name]]:
            most = min(most, max(_MOST_OF_SPIKE * spiked, 8 * method.rl(name)))
        amounts[species.index[name]] = _log_uniform(chance, min(2.5 * method.rl(name), most), most)
    return amounts


def _fuel_plume(species: Species, spike: Floats, chance: np.random.Generator) -> Floats:
    method = species.method
    amounts = field_fuel(species, chance)
    amounts *= _most_that_fits(species, amounts, spike)
    reported = [name for name in species.inside if name in method.reported]
    times_rl = min(float(amounts @ species.inside[name]) / method.rl(name) for name in reported)
    amounts *= _log_uniform(chance, min(4 / max(times_rl, 1e-9), 0.6), 1.0)
    total = amounts.sum()
    for name in method.having("target"):
        most = min(0.6 * _room(species, spike, name), _MOST_OF_FUEL * total)
        if chance.random() < 0.8 and most > 3 * method.rl(name):
            amounts[species.index[name]] = _log_uniform(chance, max(3 * method.rl(name), most / 10), most)
    return amounts


def _most_that_fits(species: Species, fuel: Floats, spike: Floats) -> float:
    with_targets = fuel + _MOST_OF_FUEL * species.having("target")
    factors = []
    for name in species.inside:
        room = np.maximum(_HEADROOM - species.fullness(name, spike), 0.1)
        factors.append(1 / max(np.max(species.fullness(name, with_targets) / room), 1e-12))
    return float(min(factors))


def _log_uniform(chance: np.random.Generator, low: float, high: float) -> float:
    return math.exp(chance.uniform(math.log(low), math.log(high)))
