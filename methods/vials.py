"""What goes into each kind of vial, as analysed."""

from typing import TYPE_CHECKING

from ..model.samples import Sample, Type

if TYPE_CHECKING:
    from .schema import Method

STANDARDS = frozenset({Type.ICAL, Type.CCV, Type.ICV, Type.IPC})
CONTROL_SPIKES = frozenset({Type.LCS, Type.LCSD})
MATRIX_SPIKES = frozenset({Type.MS, Type.MSD})


def contents(method: "Method", sample: Sample) -> dict[str, float]:
    found = {name: method.compounds[name].added or 0.0 for name in method.having("internal")}
    if method.tune and (method.tune.in_every_run or Type.TUNE in sample.types):
        found[method.tune.compound] = method.compounds[method.tune.compound].added or 0.0
    # A standard holds the surrogates at its own level, so its part is laid down last.
    for role in sorted(sample.types, key=lambda role: role in STANDARDS):
        found |= _for_role(method, sample, role)
    return found


def made_of_components(method: "Method", sample: Sample) -> bool:
    roles = set(sample.types)
    if roles & STANDARDS:
        return True
    return bool(roles & {*CONTROL_SPIKES, Type.DLC}) and not _fuels(method)


def _for_role(method: "Method", sample: Sample, role: Type) -> dict[str, float]:
    if role is Type.TUNE or (role is Type.IBLK and not method.standards.surrogates_in_instrument_blank):
        return {}
    if role is Type.IPC and (markers := _markers(method)):
        return markers
    if role in STANDARDS:
        return _standard(method, sample)
    share = _share(method, sample, "surrogates")
    found = {name: (method.compounds[name].added or 0.0) * share for name in method.having("surrogate")}
    if role is Type.DLC:
        found |= {name: method.rl(name) for name in _fuels(method) or _mixture(method)}
    elif role in CONTROL_SPIKES or role in MATRIX_SPIKES:
        found |= _spike(method, sample, role)
    return found


def _standard(method: "Method", sample: Sample) -> dict[str, float]:
    standards = method.standards
    level = sample.level or standards.check_level
    drawn = 1.0
    if standards.volumes_ml and sample.volume_ml:
        drawn = sample.volume_ml / standards.volumes_ml[level - 1]
    fuels = [name for name, each in method.ranges.items() if not each.components]
    names = [*_mixture(method), *method.having("surrogate"), *fuels]
    return {name: method.at_level(name, level) * drawn for name in names}


def _spike(method: "Method", sample: Sample, role: Type) -> dict[str, float]:
    amount = method.standards.spike * _share(method, sample, "spike")
    if method.inlet == "canister" and sample.volume_ml:
        amount *= sample.volume_ml / method.matrices[sample.matrix].volume_ml
    if fuels := _fuels(method):
        return dict.fromkeys(fuels, amount)
    if role in MATRIX_SPIKES and method.standards.spiked:
        return dict.fromkeys(method.standards.spiked, amount)
    level = method.standards.check_level
    nominal = method.standards.levels[level - 1]
    return {name: amount * method.at_level(name, level) / nominal for name in _mixture(method)}


def _share(method: "Method", sample: Sample, addition: str) -> float:
    """How much of something added during preparation reaches the instrument, relative to the nominal."""
    matrix = method.matrices[sample.matrix]
    if addition not in matrix.added_before_dilution:
        return 1.0
    share = 1 / sample.dilution
    if matrix.extract_ul and sample.extract_ul:
        share *= sample.extract_ul / matrix.extract_ul
    if matrix.final_volume_ml and sample.final_volume_ml:
        share *= matrix.final_volume_ml / sample.final_volume_ml
    if addition == "spike" and matrix.methanol_ml and matrix.weight_g:
        methanol_ml = sample.methanol_ml or matrix.methanol_ml
        water_ml = (sample.weight_g or matrix.weight_g) * (sample.moisture_pct or 0.0) / 100
        spiked_for_ml = matrix.methanol_ml if matrix.fixed_spike else methanol_ml
        share *= spiked_for_ml / (methanol_ml + water_ml + matrix.counted_spike_ml(sample))
    return share


def _fuels(method: "Method") -> list[str]:
    return list(dict.fromkeys(each.part_of or name for name, each in method.ranges.items() if each.fuel))


def _markers(method: "Method") -> dict[str, float]:
    """The compounds that are only in a fuel's retention standard."""
    return {name: c.added for name, c in method.compounds.items() if c.role == "component" and c.added}


def _mixture(method: "Method") -> list[str]:
    markers = _markers(method)
    return [name for name in method.having("target", "component") if name not in markers]
