"""A method in words: the rules in force, and the file that a laboratory starts from."""

import json
import re
from collections.abc import Iterator

from .limits import RECEIPT_WORDS, Blank, Bounds, Duplicate, Limit, Ratios, Recovery, SpikeRecovery
from .loading import load_method
from .order import Requirement
from .schema import Edge, Method

Rule = tuple[str, str, str]  # topic, rule, clause

LIMITS = {
    "rsd": ("Calibration", "%RSD of the factors"),
    "min_rrf": ("Calibration", "RRF at each level and in an opening CCV"),
    "low_point": (
        "Calibration",
        "% recovery of the lowest standard from a fitted curve, or the RL is raised",
    ),
    "icv": ("ICV", "% recovery"),
    "ccv": ("CCV", "%D, either way"),
    "closing_ccv": ("CCV", "%D of a closing CCV, either way"),
    "closing_rrf": ("CCV", "RRF in a closing CCV"),
    "response_ratio": ("IPC", "Response ratio"),
    "dlc": ("DLC", "% recovery"),
    "lcs": ("LCS", "% recovery"),
    "lcs_rpd": ("LCS", "RPD of LCS and LCSD"),
    "blank": ("Blanks", "Multiple of the RL"),
    "instrument_blank": ("Blanks", "Multiple of the RL in an instrument blank"),
    "canister_blank": ("Blanks", "Multiple of the RL in a cleaned canister"),
    "surrogate": ("Surrogates", "% recovery"),
    "is_area": ("Internal standards", "Area, as % of the day's standard's"),
    "is_retention": ("Internal standards", "Retention shift in min, either way"),
    "duplicate": ("Duplicates", "RPD"),
    "matrix_spike": ("Matrix spikes", "% recovery (advisory)"),
    "matrix_spike_rpd": ("Matrix spikes", "RPD of MS and MSD (advisory)"),
}
FREQUENCY = {
    "instrument": "before the standards",
    "calibration": "{planned} each initial calibration",
    "period": "{planned} the samples of each period",
    "batch": "{planned} the samples of each batch",
    "tray": "{planned} the samples of each matrix",
}
THEN = {"hold": "the batch holds", "recalibrate": "recalibrate", "qualify": "the results are qualified"}
CYCLE = {
    "run_min": "the oven programme, from Start",
    "gc_cool_min": "expected; for plans and deadlines only",
    "rate_hz": "readings or scans a second",
    "standby_c": "the trap takes no sample above this",
    "flush_min": "the chosen stream to vent",
    "internal_standard_ml": "",
    "purge_min": "",
    "purge_flow_ml_min": "",
    "dry_purge_min": "",
    "preheat_c": "",
    "desorb_c": "",
    "desorb_min": "",
    "bake_c": "",
    "bake_min": "",
}


def rules(method: Method) -> list[Rule]:
    """Everything that Sparge enforces under this method, grouped by topic."""
    found = [*_order(method), *_calibration(method), *_limits(method), *_signals(method), *_samples(method)]
    found += [("Modifications", text, "") for text in method.modifications]
    topics = list(dict.fromkeys(topic for topic, _, _ in found))
    return sorted(found, key=lambda rule: topics.index(rule[0]))


def _order(method: Method) -> Iterator[Rule]:
    order, topic = method.order, "Run order"
    opening, closing, again = order.opening, order.closing, order.reanalysis
    start = "the tune, and after " if opening.from_tune else ""
    text = f"Samples run within {opening.period_h:g} h of {start}a passing CCV or initial calibration"
    most = f", at most {opening.max_samples} between CCVs" if opening.max_samples else ""
    yield topic, text + most, opening.clause
    tries = f"is repeated up to {opening.repeats} times, then " if opening.repeats else ""
    yield topic, f"A failed opening CCV {tries}calls for a new calibration", opening.failure_clause
    if closing.required:
        when = " inside that period" if closing.inside_period else ""
        unless = f", if the last check is over {closing.only_after_h:g} h old" if closing.only_after_h else ""
        yield topic, f"A passing CCV follows the samples{when}{unless}", closing.clause
    yield topic, f"A batch is up to {order.batch_size} samples of one matrix", ""
    for kind, rule in order.qc.items():
        yield topic, f"{kind} {_requirement(rule)}", rule.clause
    if again.repeats:
        yield topic, "A sample that fails is analysed again", again.clause
    yield topic, "A sample over range is diluted and analysed again", again.dilution_clause
    yield topic, "After a sample over range, the system is shown to be clean", again.carryover_clause


def _requirement(rule: Requirement) -> str:
    text = FREQUENCY[rule.per].format(planned="before or after" if rule.may_follow else rule.planned)
    if rule.every_h:
        text += f", at least every {rule.every_h:g} h"
    if rule.stand_in:
        text += f" ({rule.stand_in} serves as well)"
    repeated = f"it is repeated {'once' if rule.repeats == 1 else f'{rule.repeats} times'}, then " * bool(
        rule.repeats
    )
    return f"{text}; if it fails, {repeated}{THEN[rule.then]}"


def _calibration(method: Method) -> Iterator[Rule]:
    standards, limits = method.standards, method.limits
    levels = ", ".join(f"{level:g}" for level in standards.levels)
    yield "Calibration", f"At least {standards.min_levels} levels: {levels} {method.unit}", standards.clause
    yield (
        "Calibration",
        "No peak of a standard is missing or off scale",
        standards.saturation_clause or standards.clause,
    )
    if fit := limits.regression:
        curves = {
            "linear": f"a line with r of at least {fit.min_r:g}",
            "quadratic": f"a parabola ({fit.quadratic_levels} levels) with r² of at least {fit.min_r:g}",
        }
        yield (
            "Calibration",
            "Beyond the %RSD limit: " + ", or else ".join(curves[m] for m in fit.models),
            fit.clause,
        )
    if standards.mid_level_clause:
        yield "CCV", "It is at neither end of the curve", standards.mid_level_clause
    if limits.retention:
        which = "A" if limits.retention.opening else "A closing"
        yield (
            "CCV",
            f"{which} check standard's peaks lie inside their retention windows",
            limits.retention.clause,
        )


def _limits(method: Method) -> Iterator[Rule]:
    for name, (topic, what) in LIMITS.items():
        if limit := getattr(method.limits, name):
            whose = " (the laboratory's setting)" if limit.laboratory else ""
            yield topic, f"{what}: {'; '.join(_terms(limit))}{whose}", limit.clause
    if least := method.limits.diluted_to:
        yield (
            "Samples",
            f"A dilution's largest analyte, as % of its top standard: {least} (noted)",
            least.clause,
        )


def _terms(limit: Limit) -> Iterator[str]:
    if limit.low is not None or limit.high is not None:
        yield str(limit) + ("" if len(limit.covers) == 3 else f" for {' and '.join(limit.covers)}")
    if limit.ranges:
        yield f"{limit.ranges} for ranges"
    for where, table in (("", limit.analytes), ("in soil, ", limit.soil)):
        alike: dict[Bounds, list[str]] = {}
        for name, bounds in table.items():
            alike.setdefault(bounds, []).append(name)
        yield from (f"{where}{bounds} for {' / '.join(names)}" for bounds, names in alike.items())
    if limit.may_fail or limit.may_fail_pct:
        how_many = limit.may_fail or f"{limit.may_fail_pct:g} % of the analytes"
        yield f"{how_many} may miss" + (f" if {limit.floor}" if limit.floor else "")
    if limit.advisory:
        yield f"advisory for {', '.join(limit.advisory)}"
    yield from _exceptions(limit)


def _exceptions(limit: Limit) -> Iterator[str]:
    if isinstance(limit, Recovery):
        if limit.may_fail:
            yield "none may miss in a blank"
        if limit.interference_excuses:
            yield "excused by interference, on an analyst's word"
        if limit.high_excused_if_undetected:
            yield "excused if high with nothing detected"
        if limit.wet_above_pct:
            least = limit.wet_recovery_above_pct
            yield f"excused above {least:g} if moisture is over {limit.wet_above_pct:g} %"
    elif isinstance(limit, Duplicate):
        if limit.above_rl:
            yield f"for results above {limit.above_rl:g} RL"
        if limit.within_rl:
            yield f"or results within {limit.within_rl:g} RL of each other"
    elif isinstance(limit, Ratios):
        yield from (f"{name} against {reference}" for name, reference in limit.against.items())
    elif isinstance(limit, Blank) and limit.cleanup:
        shares = ", ".join(f"{share:g} % in {matrix}" for matrix, share in limit.cleanup.share_pct.items())
        yield f"for a range with a cleanup standard, {shares}"
    elif isinstance(limit, SpikeRecovery) and limit.void_if_native_exceeds_spike:
        yield "not judged where the sample holds more than the spike"


def _signals(method: Method) -> Iterator[Rule]:
    if tune := method.tune:
        yield "Tune", f"m/z {tune.base_peak} is the base peak of {tune.compound}", tune.clause
        yield from (("Tune", f"m/z {ion.mz}: {ion} % of m/z {ion.of}", tune.clause) for ion in tune.ions)
    for pair in method.resolution:
        between = f"{pair.compound} and {pair.neighbour or 'the solvent front'}"
        valley = Bounds(high=pair.max_valley_pct, less_than=pair.less_than)
        yield "Resolution", f"The valley between {between} is {valley} % of the {pair.of} height", pair.clause
    found_by = method.identification
    terms = [f"Retention within {found_by.window_min:g} min of the day's standard"]
    if found_by.relative_retention:
        terms.append(f"relative retention within {found_by.relative_retention:g}")
    if found_by.ion_tolerance_pct:
        terms.append(f"ion ratios within {found_by.ion_tolerance_pct:g} points")
    yield "Identification", "; ".join(terms), found_by.clause
    if search := method.library_search:
        size = f"{search.min_response_pct:g} % of the nearest internal standard's {search.response}"
        text = f"Other peaks from {size} are named at a library match of {search.min_match_pct:g} %"
        yield "Identification", text, search.clause
    for name, each in method.ranges.items():
        less = ["the blank"] * each.subtract_blank + ["the targets inside it"] * each.subtract_targets
        less += each.subtract_ranges
        text = (
            f"{name} ({each.detector.upper()}): from {_edge(method, each.start)} to {_edge(method, each.end)}"
        )
        yield "Ranges", text + (f", less {' and '.join(less)}" if less else ""), each.clause


def _edge(method: Method, edge: Edge) -> str:
    offset = method.offset_min(edge)
    return (
        f"{abs(offset):g} min {'after' if offset > 0 else 'before'} {edge.marker}" if offset else edge.marker
    )


def _samples(method: Method) -> Iterator[Rule]:
    for name, matrix in method.matrices.items():
        if matrix.holding_days:
            sooner = matrix.unpreserved_holding_days
            text = f"Holding time of {name}: {matrix.holding_days:g} d from when it was {matrix.holding_from}"
            yield (
                "Samples",
                text + (f", {sooner:g} d if unpreserved" if sooner else ""),
                matrix.holding_clause,
            )
    for name, criterion in method.receipt:
        if criterion:
            yield "Samples", f"{RECEIPT_WORDS[name]}: {criterion} (noted)", criterion.clause


def starter_text(name: str) -> str:
    """A method file that extends this built-in method and spells out what a laboratory edits first."""
    method = load_method(name)
    lines = [
        f"# {method.title}, as this laboratory runs it.",
        "# Whatever is not set here comes from the built-in method. `sparge methods show` prints the rules",
        "# in force; a limit looser than the published one is disclosed in every report.",
        "version = 1",
        f"extends = {json.dumps(name)}",
        "",
        "# To rehearse a batch on the simulated bench in a minute or two, remove the # below.",
        "# speed_up = 200",
        "",
        "[report]",
        'column = ""  # maker, name, length, diameter and film',
        *(['trap = ""  # maker and packing'] if method.inlet != "syringe" else []),
        "",
        f"# In {method.unit}, as analysed.",
        "[standards]",
        f"levels = {_numbers(method.standards.levels)}",
        *([f"volumes_ml = {_numbers(method.standards.volumes_ml)}"] if method.standards.volumes_ml else []),
        f"check_level = {method.standards.check_level}  # the CCV's level, counted from 1",
        f"spike = {method.standards.spike:g}  # of an LCS or matrix spike",
        "",
        "[cycle]",
        *_cycle_lines(method),
        "",
        *_holding_lines(method),
        "# Retention times in minutes. Replace them with your own, from a run of your standard.",
        "[compounds]",
        *(f"{_key(name)}.rt_min = {compound.rt_min:g}" for name, compound in method.compounds.items()),
    ]
    return "\n".join(lines) + "\n"


def _cycle_lines(method: Method) -> Iterator[str]:
    for key, remark in CYCLE.items():
        value = getattr(method.cycle, key)
        if value and not (key == "standby_c" and method.inlet == "syringe"):
            yield f"{key} = {value:g}" + (f"  # {remark}" if remark else "")


def _holding_lines(method: Method) -> Iterator[str]:
    unset = [name for name, matrix in method.matrices.items() if matrix.holding_days is None]
    if unset:
        yield "# The method sets no holding time. To have yours checked, remove the # and give the days."
        yield "[matrices]"
        yield from (f"# {name}.holding_days = 14" for name in unset)
        yield ""


def _numbers(values: tuple[float, ...]) -> str:
    return "[" + ", ".join(f"{value:g}" for value in values) + "]"


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z][A-Za-z0-9-]*", name) else json.dumps(name)
