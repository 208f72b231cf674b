"""How a compound behaves, judged from its name so that a laboratory's own compounds need no table."""

import re
from dataclasses import dataclass

from ...methods.schema import Method
from .chance import generator

_AROMATIC = re.compile("benz|tolu|xyl|styr|naphth|cumene|cymene|mesityl|phen|pyrid|picol")
_HALOGENATED = re.compile("chlor|brom|fluor|iod")
_SOLUBLE = re.compile(r"(ol|one|yde|nitrile|acetate|amine|ine|oxide|acrolein|furan)(-d\d+)?$")
_ETHER = re.compile("ether|mtbe|etbe|tame|dioxane")


@dataclass(frozen=True)
class Properties:
    """Responses are per unit of mass, relative to a typical hydrocarbon on the FID or aromatic on the PID."""

    fid: float
    pid: float
    ms: float
    purgeable: float  # the share that an endless purge would bring out
    aromatic: bool


def hydrocarbon(name: str, aromatic: bool) -> Properties:
    chance = generator("properties", name)
    fid = chance.uniform(1.0, 1.06) if aromatic else chance.uniform(0.97, 1.03)
    pid = chance.uniform(0.92, 1.08) if aromatic else chance.uniform(0.005, 0.03)
    return Properties(fid, pid, chance.uniform(0.94, 1.06), chance.uniform(0.93, 0.98), aromatic)


def sees_only_aromatics(method: Method, range_name: str) -> bool:
    each = method.ranges[range_name]
    return each.detector == "pid" or bool(each.ions)


def of_compound(method: Method, name: str) -> Properties:
    compound, spelt = method.compounds[name], name.lower()
    calibrated = [each for each in method.ranges if name in method.ranges[each].components]
    aromatic = bool(_AROMATIC.search(spelt)) or any(sees_only_aromatics(method, each) for each in calibrated)
    plain = hydrocarbon(name, aromatic)
    if compound.role == "component":
        return plain
    chance = generator("polarity", name)
    fid, pid, purgeable = plain.fid, plain.pid, plain.purgeable
    if _HALOGENATED.search(spelt):
        fid *= chance.uniform(0.4, 0.65)
    elif _SOLUBLE.search(spelt) or _ETHER.search(spelt):
        fid *= chance.uniform(0.45, 0.8)
    if "dioxane" in spelt:
        purgeable = 0.06
    elif _SOLUBLE.search(spelt):
        purgeable = chance.uniform(0.25, 0.45)
    elif _ETHER.search(spelt) or "naphth" in spelt:
        purgeable = chance.uniform(0.7, 0.8)
    if not aromatic and "pid" in (compound.detectors or method.detectors[:1]):
        pid = chance.uniform(0.3, 0.45)
    if compound.role == "target" and method.ranges:
        # A real ether responds less, which biases the range that it is subtracted from.
        fid, purgeable = max(fid, 0.88), max(purgeable, 0.88)
    return Properties(fid, pid, plain.ms, purgeable, aromatic)
