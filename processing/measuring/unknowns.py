"""Peaks that are no compound of the method, and what the library makes of them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ...methods.limits import exceeds
from ...methods.schema import LibrarySearch, Method
from ...model.results import Unknown
from ...model.signals import Peak, Spectrum
from ..library import Library, is_alkane, is_carbon_dioxide
from .channels import coincide, nearest_peak
from .ranges import Identified

# An internal standard is free of interference if its total ion peak holds at most this much of anything else.
MOST_INTERFERENCE = 0.2
# A peak is a known compound's, and no unknown, if known compounds explain this share of it.
EXPLAINED = 0.5


@dataclass(frozen=True)
class _Standard:
    name: str
    apex_s: float
    area: float  # total ion, like the height
    height: float
    clean: bool


def find_unknowns(
    method: Method, identified: Identified, totals: Mapping[str, float], library: Sequence[Spectrum]
) -> list[Unknown]:
    """`totals` are the identified compounds' total ion areas."""
    rules, scans = method.library_search, identified.channel.scans
    standards = _standards(method, identified, totals)
    if not rules or not scans or not standards:
        return []
    searchable: Library | None = None
    unknowns = []
    for peak in identified.channel.peaks():
        area = _unexplained_area(peak, identified, totals)
        standard = min(standards, key=lambda each: (not each.clean, abs(each.apex_s - peak.apex_s)))
        share = area / standard.area
        if rules.response == "height":
            share = peak.height * area / peak.area / standard.height
        if not area or exceeds(rules.min_response_pct, 100 * share):
            continue
        spectrum = scans.spectrum_of(peak)
        if "124-38-9" in rules.never_reported and is_carbon_dioxide(spectrum):
            continue
        searchable = searchable or Library(library, scans.masses)
        name, cas, match = _named(method, rules, searchable.search(spectrum))
        if {name.casefold(), cas}.isdisjoint(each.casefold() for each in rules.never_reported):
            unknowns.append(
                Unknown(peak.apex_s, area, name, cas, match, standard.name, standard.area, is_alkane(name))
            )
    return unknowns


def _standards(method: Method, identified: Identified, totals: Mapping[str, float]) -> list[_Standard]:
    standards = []
    for name in method.having("internal"):
        if not totals.get(name):
            continue
        own = identified.found[name].peak
        whole = nearest_peak(identified.channel.peaks(), own.apex_s)
        clean = (
            whole is not None
            and coincide(whole, own)
            and whole.area <= (1 + MOST_INTERFERENCE) * totals[name]
        )
        standards.append(
            _Standard(name, own.apex_s, totals[name], own.height * totals[name] / own.area, clean)
        )
    return standards


def _unexplained_area(peak: Peak, identified: Identified, totals: Mapping[str, float]) -> float:
    inside = [
        name for name, each in identified.found.items() if peak.start_s <= each.peak.apex_s < peak.end_s
    ]
    explained = sum(totals[name] for name in inside)
    return peak.area - explained if explained < EXPLAINED * peak.area else 0.0


def _named(
    method: Method, rules: LibrarySearch, matches: Sequence[tuple[Spectrum, float]]
) -> tuple[str, str, float | None]:
    """The best probable match. It is one of the method's own compounds only if nothing else is probable."""
    probable = [(spectrum, match) for spectrum, match in matches if not exceeds(rules.min_match_pct, match)]
    if not probable:
        return "Unknown", "", matches[0][1] if matches else None

    def is_own(spectrum: Spectrum) -> bool:
        name = method.find_analyte(spectrum.cas or spectrum.name) or method.find_analyte(spectrum.name)
        return name in method.compounds and method.compounds[name].role != "component"

    spectrum, match = next((each for each in probable if not is_own(each[0])), probable[0])
    return spectrum.name, spectrum.cas, match
