"""Mistakes that no single key shows: names that point nowhere, and settings that cannot work together."""

from collections.abc import Collection, Iterable, Iterator
from itertools import pairwise
from pathlib import Path

from ..model.samples import Type
from ..model.settings import nearest
from .limits import Blank, Limit, Ratios
from .schema import Compound, Method, Range, spelling

Problems = Iterator[tuple[str, str]]  # the key, and what is wrong with it

DETECTORS = ("fid", "pid", "ms")
KINDS = ("targets", "ranges", "surrogates")
NOMINAL_VALUES = {
    "direct": (),
    "methanol": ("weight_g", "methanol_ml", "extract_ul"),
    "purged-solid": ("weight_g",),
    "extract": ("final_volume_ml",),
}
JUDGED_BY = {
    Type.ICV: "icv",
    Type.DLC: "dlc",
    Type.LCS: "lcs",
    Type.LCSD: "lcs_rpd",
    Type.DUP: "duplicate",
    Type.MS: "matrix_spike",
    Type.MSD: "matrix_spike_rpd",
}
FOLLOWS = {Type.LCSD: Type.LCS, Type.MSD: Type.MS}


def problems(method: Method) -> list[str]:
    found = [
        *_unknown("detectors", method.detectors, DETECTORS, "detector"),
        *_names(method),
        *_standards(method),
        *_matrices(method),
        *_cycle(method),
        *_signal_checks(method),
        *_limits(method),
        *_order(method),
    ]
    for name, compound in method.compounds.items():
        found += _compound(method, f"compounds.{name}", compound)
    for name, each in method.ranges.items():
        found += _range(method, name, each)
    # Concentrations can be worked out only once every name and level is sound.
    return [f"{key}: {cause}" for key, cause in found or _concentrations(method)]


def _unknown(key: str, names: Iterable[str], known: Collection[str], what: str) -> Problems:
    for name in names:
        if name and name not in known:
            advice = nearest(name, known) if known else "it has none"
            yield key, f"{name!r} is not {'an' if what[0] in 'ai' else 'a'} {what} of this method; {advice}"


def _ascending(key: str, levels: tuple[float, ...]) -> Problems:
    if any(high <= low for low, high in pairwise(levels)):
        yield key, "each level must be higher than the one before"


def _names(method: Method) -> Problems:
    if not method.detectors or len(set(method.detectors)) < len(method.detectors):
        yield "detectors", "name at least one, and each once"
    if not method.having("target") and not method.ranges:
        yield "compounds", "there is nothing to report: no target and no range"
    owners: dict[str, str] = {}
    for table in ("compounds", "ranges", "sums"):
        for name, entry in getattr(method, table).items():
            key = f"{table}.{name}"
            for word in filter(None, (name, *entry.aliases, getattr(entry, "cas", ""))):
                if owners.setdefault(spelling(word), key) != key:
                    yield key, f"{word!r} cannot be told from a name of {owners[spelling(word)]}"
    for name in method.sums:
        if not method.parts(name):
            yield f"sums.{name}", "no range is part_of it"


def _standards(method: Method) -> Problems:
    standards = method.standards
    count = len(standards.levels)
    yield from _ascending("standards.levels", standards.levels)
    if count < max(standards.min_levels, 2):
        yield "standards.levels", f"{count} levels, but at least {max(standards.min_levels, 2)} are needed"
    if standards.check_level > count:
        yield "standards.check_level", f"is a level's number, from 1 to {count}, not {standards.check_level}"
    elif standards.mid_level_clause and standards.check_level in (1, count):
        yield "standards.check_level", f"must be near the middle of the curve ({standards.mid_level_clause})"
    if standards.volumes_ml and len(standards.volumes_ml) != count:
        yield "standards.volumes_ml", f"{len(standards.volumes_ml)} volumes for {count} levels"
    yield from _unknown(
        "standards.spiked", standards.spiked, method.having("target", "component"), "compound"
    )


def _matrices(method: Method) -> Problems:
    if not method.matrices:
        yield "matrices", "name at least one"
    calibrated = [name for name, matrix in method.matrices.items() if matrix.calibration in ("", name)]
    for name, matrix in method.matrices.items():
        key = f"matrices.{name}"
        yield from _unknown(f"{key}.calibration", [matrix.calibration], calibrated, "calibrated matrix")
        for needed in dict.fromkeys(NOMINAL_VALUES[matrix.preparation] + ("weight_g",) * matrix.solid):
            if getattr(matrix, needed) is None:
                yield f"{key}.{needed}", "is required for this preparation"
        gives_solid = {"direct": False, "extract": matrix.solid}.get(matrix.preparation, True)
        if matrix.solid != gives_solid or (matrix.unit == "ug/m3") != (method.unit == "ug/m3"):
            yield (
                f"{key}.unit",
                f"a {matrix.preparation} preparation in {method.unit} cannot give {matrix.unit}",
            )


def _cycle(method: Method) -> Problems:
    if method.inlet == "syringe":
        return
    for key in ("purge_min", "purge_flow_ml_min", "desorb_min"):
        if not getattr(method.cycle, key):
            yield f"cycle.{key}", f"must be above 0 with a {method.inlet} inlet"
    if method.cycle.desorb_c <= method.cycle.standby_c:
        yield "cycle.desorb_c", f"must be above cycle.standby_c ({method.cycle.standby_c:g})"


def _compound(method: Method, key: str, compound: Compound) -> Problems:
    yield from _unknown(f"{key}.detectors", compound.detectors, method.detectors, "detector")
    yield from _internal_standard(method, key, compound.internal_standard)
    yield from _ascending(f"{key}.levels", compound.levels)
    if compound.rt_min >= method.cycle.run_min:
        yield f"{key}.rt_min", f"{compound.rt_min:g} is beyond cycle.run_min ({method.cycle.run_min:g})"
    if compound.levels and len(compound.levels) != len(method.standards.levels):
        yield (
            f"{key}.levels",
            f"{len(compound.levels)}, but standards.levels has {len(method.standards.levels)}",
        )
    if "ms" in compound.detectors and not compound.ions:
        yield f"{key}.ions", "is required on a mass spectrometer"
    measured = compound.role in ("target", "surrogate") and "ms" in compound.detectors
    if measured and method.having("internal") and not compound.internal_standard:
        yield f"{key}.internal_standard", f"is required; choose from {', '.join(method.having('internal'))}"
    if not set(compound.required_ions) <= set(compound.ions):
        yield f"{key}.required_ions", "must be among its ions"
    if compound.role in ("surrogate", "internal", "tune") and compound.added is None:
        yield f"{key}.added", f"is required for the role {compound.role!r}"
    if compound.role == "component" and compound.added and Type.IPC not in method.order.qc:
        yield f"{key}.added", "puts it only in the retention standard, but order.qc has no IPC"


def _internal_standard(method: Method, key: str, name: str) -> Problems:
    key = "internal_standard" if name == method.internal_standard else f"{key}.internal_standard"
    yield from _unknown(key, [name], method.having("internal"), "internal standard")


def _range(method: Method, name: str, each: Range) -> Problems:
    key, compounds = f"ranges.{name}", method.having("target", "component")
    others = [other for other in method.ranges if other != name]
    yield from _unknown(f"{key}.detector", [each.detector], method.detectors, "detector")
    yield from _unknown(f"{key}.start.marker", [each.start.marker or " "], compounds, "compound")
    yield from _unknown(f"{key}.end.marker", [each.end.marker or " "], compounds, "compound")
    yield from _unknown(f"{key}.components", each.components, compounds, "compound")
    yield from _unknown(f"{key}.optional_components", each.optional_components, compounds, "compound")
    yield from _unknown(f"{key}.subtract_ranges", each.subtract_ranges, others, "range")
    yield from _unknown(f"{key}.part_of", [each.part_of], method.sums, "sum")
    yield from _internal_standard(method, key, each.internal_standard)
    if not (each.components or each.fuel):
        yield key, "needs components or a fuel to be calibrated with"
    if each.ions and each.detector != "ms":
        yield f"{key}.ions", "need a mass spectrometer"
    if each.subtract_blank and Type.IBLK not in method.order.qc:
        yield f"{key}.subtract_blank", "needs an IBLK in order.qc"
    if each.start.marker in compounds and each.end.marker in compounds:
        start, end = (
            method.compounds[e.marker].rt_min + method.offset_min(e) for e in (each.start, each.end)
        )
        if start >= end:
            yield (
                key,
                f"starts at {start:g} min ({each.start.marker}) and ends at {end:g} ({each.end.marker})",
            )
        elif end > method.cycle.run_min:
            yield f"{key}.end", f"{end:g} min is beyond cycle.run_min ({method.cycle.run_min:g})"


def _concentrations(method: Method) -> Problems:
    for table in ("compounds", "ranges"):
        for name, entry in getattr(method, table).items():
            lowest, top = method.at_level(name, 1), method.top(name)
            if entry.rl and not lowest <= entry.rl <= top:
                yield f"{table}.{name}.rl", f"must lie within its standards, {lowest:g} to {top:g}"
    top = max(map(method.top, method.sums), default=method.standards.levels[-1])
    if method.standards.spike > top:
        yield "standards.spike", f"{method.standards.spike:g} is above the top standard ({top:g})"


def _signal_checks(method: Method) -> Problems:
    if method.tune:
        yield from _unknown("tune.compound", [method.tune.compound], method.having("tune"), "tune compound")
    for key in ("tune", "library_search"):
        if getattr(method, key) and "ms" not in method.detectors:
            yield key, "needs a mass spectrometer"
    library = method.library_search.library if method.library_search else ""
    if library and not Path(library).is_file():
        yield "library_search.library", f"there is no file {library}"
    for index, pair in enumerate(method.resolution):
        key = f"resolution.{index}"
        yield from _unknown(key, [pair.compound, pair.neighbour], method.compounds, "compound")
        yield from _unknown(f"{key}.detector", [pair.detector], method.detectors, "detector")
        if (pair.level or 1) > len(method.standards.levels):
            yield f"{key}.level", f"there is no level {pair.level}"
    for index, event in enumerate(method.events):
        if not 0 <= event.start_s < min(event.end_s, 60 * method.cycle.run_min):
            yield f"events.{index}.start_s", "must lie inside the run and before end_s"


def _limits(method: Method) -> Problems:
    analytes = [*method.compounds, *method.ranges, *method.sums]
    for name, limit in method.limits:
        if not isinstance(limit, Limit):
            continue
        key = f"limits.{name}"
        yield from _unknown(f"{key}.analytes", limit.analytes, analytes, "analyte")
        yield from _unknown(f"{key}.soil", limit.soil, analytes, "analyte")
        yield from _unknown(f"{key}.advisory", limit.advisory, [*analytes, *KINDS], "analyte")
        if isinstance(limit, Ratios):
            named = [*limit.against, *limit.against.values()]
            yield from _unknown(f"{key}.against", dict.fromkeys(named), method.compounds, "compound")
        if isinstance(limit, Blank) and limit.cleanup:
            for matrix, standards in limit.cleanup.standards.items():
                where = f"{key}.cleanup.standards"
                yield from _unknown(where, [matrix], limit.cleanup.share_pct, "matrix")
                yield from _unknown(f"{where}.{matrix}", standards, [*method.ranges, *method.sums], "range")
    surrogate = method.limits.surrogate
    for name in method.having("surrogate"):
        if surrogate is None or surrogate.bounds(name).low is None:
            yield "limits.surrogate", f"gives no recovery limits for {name}"


def _order(method: Method) -> Problems:
    order, cycle = method.order, method.cycle
    for kind, rule in order.qc.items():
        key = f"order.qc.{kind}"
        on_the_clock = kind is Type.TUNE and order.opening.from_tune
        if kind in (Type.ICAL, Type.CCV, Type.SAMPLE):
            yield key, "is not QC of this kind; order.opening and order.closing govern the CCV"
        if kind in JUDGED_BY and getattr(method.limits, JUDGED_BY[kind]) is None:
            yield key, f"needs limits.{JUDGED_BY[kind]} to be judged by"
        if kind in FOLLOWS and FOLLOWS[kind] not in order.qc:
            yield key, f"needs order.qc.{FOLLOWS[kind]} to be compared with"
        if rule.per == "instrument" and rule.every_h is None and not on_the_clock:
            yield f"{key}.every_h", 'is required with per = "instrument"'
        if rule.joins_ccv and kind is not Type.TUNE:
            yield f"{key}.joins_ccv", "only a TUNE can share the CCV's injection"
    if Type.TUNE in order.qc and method.tune is None:
        yield "order.qc.TUNE", "needs a [tune] table"
    if order.opening.from_tune and Type.TUNE not in order.qc:
        yield "order.opening.from_tune", "needs order.qc.TUNE"

    # The opening CCV and the QC come before the first sample; a timed closing CCV comes after it.
    gates = sum(rule.planned == "before" and rule.per != "calibration" for rule in order.qc.values())
    hours = (
        (gates + 1 + order.closing.inside_period) * (cycle.run_min + cycle.gc_cool_min) / 60 / method.speed_up
    )
    clocks = {f"order.qc.{kind}.every_h": rule.every_h for kind, rule in order.qc.items()}
    for key, allowed in (clocks | {"order.opening.period_h": order.opening.period_h}).items():
        if allowed and allowed < hours:
            yield key, f"{allowed:g} h is too short: one sample and its QC take {hours:.2g} h"
