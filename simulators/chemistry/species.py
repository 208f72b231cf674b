"""Everything that can elute under one method: its compounds, a fuel's constituents, and a few strangers.

An amount of each is a vector in this order, in the method's unit.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from ...methods.schema import Edge, Method
from ...model.signals import Floats
from . import shapes
from .chance import generator
from .library import library
from .properties import Properties, hydrocarbon, of_compound, sees_only_aromatics

FRONT_AT = 0.55  # the solvent front, as a share of the first compound's retention time
_FUEL_PEAKS, _HUMP_SLICES = 190, 40
_CARRYOVER, _CARRYOVER_OVERLOADED = 0.0002, 0.002


@dataclass(frozen=True)
class One:
    name: str
    role: str  # a compound's role in the method, or "fuel", "hump" or "stranger"
    rt_s: float
    sigma_s: float
    properties: Properties


class Species:
    def __init__(self, method: Method) -> None:
        self.method = method
        self.run_s = method.cycle.run_min * 60
        self.first_s = min(compound.rt_min for compound in method.compounds.values()) * 60
        self.typical_sigma_s = _typical_sigma_s(method)
        self.windows_s = {
            name: (self._edge_s(each.start), self._edge_s(each.end)) for name, each in method.ranges.items()
        }
        self.all = [
            self._sharp(name, compound.role, compound.rt_min * 60, of_compound(method, name))
            for name, compound in method.compounds.items()
        ]
        self.all += self._fuel_peaks() + self._hump() + self._strangers()
        self.count = len(self.all)
        self.index = {one.name: index for index, one in enumerate(self.all)}
        self.rt_s = np.array([one.rt_s for one in self.all])
        self.sigma_s = np.array([one.sigma_s for one in self.all])
        self.heaviness = np.clip(self.rt_s / self.run_s, 0.0, 1.0)
        self.purgeable = self.property("purgeable")
        self.added_on_line = self.having("internal", "tune").astype(float)
        self.analyte = ~self.having("surrogate", "internal", "tune")
        # The share of each species that a range counts.
        self.inside = {name: self._inside(name) for name in method.ranges}
        self.inside |= {
            total: sum((self.inside[part] for part in method.parts(total)), self.nothing())
            for total in method.sums
        }
        self._tops = {name: method.top(name) for name in method.having("target")}

    def nothing(self) -> Floats:
        return np.zeros(self.count)

    def having(self, *roles: str) -> NDArray[np.bool_]:
        return np.array([one.role in roles for one in self.all])

    def property(self, name: str) -> Floats:
        return np.array([getattr(one.properties, name) for one in self.all], dtype=float)

    def fuel_span_s(self) -> tuple[float, float]:
        """A fuel reaches a little beyond the method's ranges."""
        start_s = min(start_s for start_s, _ in self.windows_s.values())
        end_s = max(end_s for _, end_s in self.windows_s.values())
        margin_s = 0.04 * (end_s - start_s)
        return max(start_s - margin_s, 0.88 * self.first_s), min(end_s + margin_s, 0.97 * self.run_s)

    def overload(self, amounts: Floats) -> float:
        """The most by which any target or range lies above its top standard, as a factor."""
        factors = [amounts[self.index[name]] / top for name, top in self._tops.items()]
        factors += [np.max(self.fullness(name, amounts)) for name in self.method.ranges]
        return float(max(factors, default=0.0))

    def fullness(self, name: str, amounts: Floats) -> Floats:
        """The share of a range's calibration that this takes up; by height, one share for each peak."""
        each = self.method.ranges.get(name)
        if each is None or each.over_range_by != "height" or not each.components:
            return np.array([amounts @ self.inside[name] / self.method.top(name)])
        heights = self.property(each.detector) / self.sigma_s
        top = shapes.APEX * min(self.method.top(part) * heights[self.index[part]] for part in each.components)
        apexes_s = self.rt_s[(self.inside[name] > 0.01) & ~self.having("target")]
        return shapes.density((apexes_s[:, None] - self.rt_s) / self.sigma_s) @ (amounts * heights) / top

    def carryover(self, amounts: Floats) -> Floats:
        """The share that stays in the lines. A gross overload wets them, and more stays."""
        share = _CARRYOVER_OVERLOADED if self.overload(amounts) > 20 else _CARRYOVER
        return share * (0.7 + 0.6 * self.heaviness)

    def _edge_s(self, edge: Edge) -> float:
        offset_min = edge.offset_min + edge.offset_windows * self.method.window_min(edge.marker)
        return (self.method.compounds[edge.marker].rt_min + offset_min) * 60

    def _inside(self, name: str) -> Floats:
        counted = self.analyte & ~self.having("stranger")
        if sees_only_aromatics(self.method, name):
            counted &= self.property("aromatic") > 0
        return counted * shapes.share_between(*self.windows_s[name], self.rt_s, self.sigma_s)

    def _sharp(self, name: str, role: str, rt_s: float, properties: Properties) -> One:
        return One(name, role, rt_s, self.typical_sigma_s * (0.9 + 0.25 * rt_s / self.run_s), properties)

    def _is_clear(self, rt_s: float) -> bool:
        """Far enough from the method's compounds to be taken for none of them."""
        for name, compound in self.method.compounds.items():
            room_s = (4.5 if compound.role == "component" else 6.5) * self.typical_sigma_s
            if "ms" not in self.method.detectors:
                window_s = min(60 * self.method.window_min(name), 0.01 * self.run_s)
                room_s = max(room_s, 1.4 * window_s)
            if abs(rt_s - compound.rt_min * 60) < room_s:
                return False
        return True

    def _among_aromatics(self, rt_s: float, margin_s: float) -> bool:
        windows = [self.windows_s[name] for name in self.windows_s if sees_only_aromatics(self.method, name)]
        return any(start_s + margin_s < rt_s < end_s - margin_s for start_s, end_s in windows)

    def _fuel_peaks(self) -> list[One]:
        if not self.windows_s:
            return []
        start_s, end_s = self.fuel_span_s()
        places = (np.arange(_FUEL_PEAKS) + generator("fuel").uniform(0.05, 0.95, _FUEL_PEAKS)) / _FUEL_PEAKS
        peaks = []
        for number, rt_s in enumerate(
            filter(self._is_clear, (start_s + places * (end_s - start_s)).tolist())
        ):
            aromatic = number % 2 == 0 and self._among_aromatics(rt_s, 3 * self.typical_sigma_s)
            name = f"fuel peak {number}"
            peaks.append(self._sharp(name, "fuel", rt_s, hydrocarbon(name, aromatic)))
        return peaks

    def _hump(self) -> list[One]:
        """The unresolved mixture, as broad slices that add up to a smooth curve."""
        if not self.windows_s:
            return []
        times_s = np.linspace(*self.fuel_span_s(), _HUMP_SLICES)[2:-2].tolist()
        sigma_s = 0.8 * (times_s[1] - times_s[0])
        slices = [(rt_s, False) for rt_s in times_s]
        slices += [(rt_s, True) for rt_s in times_s if self._among_aromatics(rt_s, 1.5 * sigma_s)]
        return [
            One(f"hump slice {number}", "hump", rt_s, sigma_s, hydrocarbon("hump", aromatic))
            for number, (rt_s, aromatic) in enumerate(slices)
        ]

    def _strangers(self) -> list[One]:
        """Non-target compounds for a library search to find, outside every range."""
        if "ms" not in self.method.detectors:
            return []
        found = []
        for name, through in library().non_targets.items():
            nearby_s = (through * self.run_s + step * self.typical_sigma_s for step in range(12))
            rt_s = next(filter(self._is_clear, nearby_s), None)
            if rt_s is None or rt_s < self.first_s or self.method.find_analyte(name):
                continue
            margin_s = 8 * self.typical_sigma_s
            if not any(start - margin_s < rt_s < end + margin_s for start, end in self.windows_s.values()):
                found.append(self._sharp(name, "stranger", rt_s, hydrocarbon(name, False)))
        return found


def _typical_sigma_s(method: Method) -> float:
    """A column good enough for the method's compounds, with peaks wide enough for its sampling rate."""
    sigma_s = method.cycle.run_min * 60 / 1200
    if "ms" not in method.detectors:
        times_s = sorted({compound.rt_min * 60 for compound in method.compounds.values()})
        closest_s = min((later - earlier for earlier, later in pairwise(times_s)), default=np.inf)
        markers = [edge.marker for each in method.ranges.values() for edge in (each.start, each.end)]
        markers_s = [method.compounds[name].rt_min * 60 for name in markers]
        between_fuel_peaks_s = np.ptp(markers_s) / _FUEL_PEAKS if markers else np.inf
        sigma_s = float(max(min(sigma_s, closest_s / 6.5, between_fuel_peaks_s / 4), sigma_s / 3))
    return max(sigma_s, 1.2 / method.cycle.rate_hz)
