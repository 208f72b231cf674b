"""Where a laboratory's method asks less than the published one. The report must disclose these."""

import math
from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel

from .limits import Blank, Bounds, Limit, Ratios
from .schema import Method

Changes = Iterator[str]

# Settings by the direction in which they loosen. A missing number is no limit.
LOOSER_UP = {
    *("above_rl", "batch_size", "every_h", "holding_days", "may_fail", "may_fail_pct", "max_rpd"),
    *("max_rsd_pct", "max_samples", "max_valley_pct", "period_h"),
    *("background_scans", "within_rl"),
}
LOOSER_DOWN = {
    *("confidence_pct", "injections", "min_levels", "min_r", "over_days", "over_h", "quadratic_levels"),
    *("replicates", "wet_recovery_above_pct"),
}
LOOSER_IF_SET = {
    *("advisory_in_spikes", "high_excused_if_undetected", "interference_excuses", "may_follow"),
    "void_if_native_exceeds_spike",
}
LOOSER_IF_CLEARED = {"failure_recalibrates", "from_tune", "inside_period", "opening", "required"}
# These stand in when a method gives no limit of the first kind.
DEFAULTS = {"closing_ccv": "ccv", "instrument_blank": "blank"}
RANGE_DEFINITION = (
    *("detector", "ions", "start", "end", "components", "optional_components", "fuel", "part_of"),
    *("subtract_blank", "subtract_targets", "subtract_ranges", "over_range_by"),
)


def modifications(own: Method, published: Method) -> tuple[str, ...]:
    found = [
        *_prescribed(own, published),
        *_analytes(own, published),
        *_settings("standards", own.standards, published.standards, published.standards.clause),
        *_limits(own, published),
        *_signal_checks(own, published),
        *_order(own, published),
        *_holding(own, published),
    ]
    for table in ("receipt", "studies"):
        for name, rule in getattr(published, table):
            if rule and not getattr(rule, "laboratory", False):
                found += _settings(f"{table}.{name}", getattr(getattr(own, table), name), rule, rule.clause)
    if own.speed_up != 1:
        found.append(f"speed_up: every time is divided by {own.speed_up:g}, which is for rehearsal only")
    return tuple(dict.fromkeys(found))


def _change(key: str, own: Any, published: Any, clause: str) -> str:
    return f"{key}: {_shown(own)} instead of {_shown(published)}" + (f" ({clause})" if clause else "")


def _shown(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:g}"
    if isinstance(value, tuple | list):
        return ", ".join(map(_shown, value)) or "none"
    if isinstance(value, BaseModel) and not isinstance(value, Bounds):
        return " ".join(_shown(each) for _, each in value if each)
    return "none" if value in (None, "") else str(value)


def _wider(own: Bounds | None, published: Bounds) -> bool:
    own = own or Bounds()
    if published.low is not None and (own.low is None or own.low < published.low):
        return True
    if published.high is None:
        return False
    return own.high is None or (own.high, not own.less_than) > (published.high, not published.less_than)


def _settings(key: str, own: BaseModel | None, published: BaseModel, clause: str) -> Changes:
    """One table against its published twin, by what each setting's name says of its direction."""
    if own is None:
        yield f"{key}: left out ({clause})"
        return
    if isinstance(published, Bounds) and isinstance(own, Bounds) and not isinstance(published, Limit):
        if _wider(own, published):
            yield _change(key, own, published, clause)
        return
    for name, theirs in published:
        mine = getattr(own, name)
        if _is_looser(name, mine, theirs):
            yield _change(f"{key}.{name}", mine, theirs, clause)


def _is_looser(name: str, own: Any, published: Any) -> bool:
    if name == "wet_above_pct":  # here a missing number is no excuse
        return own is not None and own < (published or math.inf)
    if name in LOOSER_UP:
        return published is not None and (own is None or own > published)
    if name in LOOSER_DOWN:
        return own < published
    if name in ("mid_level_clause", "undiluted_clause"):  # the clause is what turns the rule on
        return bool(published and not own)
    if name in ("advisory", "models"):
        return not set(own) <= set(published)
    if name in ("covers", "roles", "types"):
        return not set(own) >= set(published)
    if isinstance(published, Bounds):
        return name != "ranges" and _wider(own, published)  # a range's limit is compared range by range
    if not isinstance(own, bool) or own == published:
        return False
    return name in (LOOSER_IF_SET if own else LOOSER_IF_CLEARED)


def _prescribed(own: Method, published: Method) -> Changes:
    for key, clause in published.prescribed.settings.items():
        mine, theirs = _at(own, key), _at(published, key)
        unused = key.startswith("matrices.") and key.split(".")[1] not in own.matrices
        if mine != theirs and not unused:
            yield _change(key, mine, theirs, clause)


def _at(value: Any, key: str) -> Any:
    for part in key.split("."):
        value = value.get(part) if isinstance(value, dict) else getattr(value, part, None)
    return value


def _analytes(own: Method, published: Method) -> Changes:
    for role, clause in published.prescribed.roles.items():
        if lost := [name for name in published.having(role) if name not in own.having(role)]:
            yield f"compounds: {'; '.join(lost)} left out ({clause})"
    if published.having("surrogate") and not own.having("surrogate"):
        yield "compounds: there is no surrogate"
    if _external(own) and not _external(published):
        yield f"compounds: no internal standard for {'; '.join(_external(own))}"
    for name, theirs in published.ranges.items():
        if name not in own.ranges:
            yield f"ranges.{name}: left out"
            continue
        for key in RANGE_DEFINITION:
            if getattr(own.ranges[name], key) != getattr(theirs, key):
                yield _change(
                    f"ranges.{name}.{key}", getattr(own.ranges[name], key), getattr(theirs, key), ""
                )
        if (own.ranges[name].rl_factor or 0) < (theirs.rl_factor or 0):
            yield _change(f"ranges.{name}.rl_factor", own.ranges[name].rl_factor, theirs.rl_factor, "")
    for name in set(own.having("surrogate")) & set(published.having("surrogate")):
        mine, theirs = own.compounds[name].detectors, published.compounds[name].detectors
        if not set(mine) >= set(theirs):
            yield _change(f"compounds.{name}.detectors", mine, theirs, "")


def _external(method: Method) -> list[str]:
    """The analytes that are calibrated without an internal standard."""
    entries = {name: method.compounds[name] for name in method.having("target", "surrogate")} | method.ranges
    return [name for name, entry in entries.items() if not entry.internal_standard]


def _limits(own: Method, published: Method) -> Changes:
    if own.limits.regression and not published.limits.regression:
        yield _change("limits.regression", own.limits.regression.models, None, published.limits.rsd.clause)
    for name, _ in published.limits:
        if not (getattr(own.limits, name) or getattr(published.limits, name)):
            continue
        mine, theirs = (
            getattr(m.limits, name) or getattr(m.limits, DEFAULTS.get(name, name)) for m in (own, published)
        )
        if theirs is None or (name in ("regression", "low_point") and not own.limits.regression):
            continue
        if mine is None or not getattr(theirs, "laboratory", False):
            yield from _settings(f"limits.{name}", mine, theirs, theirs.clause)
            if isinstance(mine, Limit):
                yield from _limit(own, f"limits.{name}", mine, theirs)


def _limit(own: Method, key: str, mine: Limit, theirs: Limit) -> Changes:
    """What each analyte is really held to, however the file arrives at it. Like changes share a line."""
    kinds = dict.fromkeys(own.having("target", "component", "internal"), "targets")
    kinds |= dict.fromkeys(own.having("surrogate"), "surrogates")
    kinds |= dict.fromkeys([*own.ranges, *own.sums], "ranges")
    named = {*mine.analytes, *mine.soil, *theirs.analytes, *theirs.soil}
    changes: dict[tuple[Bounds, Bounds], list[str]] = {}
    for solid in {False, *(matrix.solid for matrix in own.matrices.values())}:
        for name, kind in kinds.items():
            pair = mine.bounds(name, kind, solid), theirs.bounds(name, kind, solid)
            if _wider(*pair):
                label = name if name in named else "ranges" if kind == "ranges" and mine.ranges else ""
                changes.setdefault(pair, []).append(label)
    for (after, before), labels in changes.items():
        whom = "" if "" in labels else " for " + "; ".join(dict.fromkeys(labels))
        yield _change(key + whom, after, before, theirs.clause)
    if isinstance(mine, Ratios) and isinstance(theirs, Ratios) and mine.against != theirs.against:
        yield f"{key}.against: other compounds are compared ({theirs.clause})"
    if isinstance(mine, Blank) and isinstance(theirs, Blank) and mine.cleanup:
        shares = theirs.cleanup.share_pct if theirs.cleanup else {}
        for matrix, share in mine.cleanup.share_pct.items():
            if share > shares.get(matrix, 0):
                yield _change(f"{key}.cleanup.share_pct.{matrix}", share, shares.get(matrix), theirs.clause)


def _signal_checks(own: Method, published: Method) -> Changes:
    if tune := published.tune:
        yield from _settings("tune", own.tune, tune, tune.clause)
        mine = {(ion.mz, ion.of): ion for ion in own.tune.ions} if own.tune else {}
        for ion in tune.ions if own.tune else ():
            yield from _settings(f"tune m/z {ion.mz}", mine.get((ion.mz, ion.of)), ion, tune.clause)
    pairs = {(pair.compound, pair.detector): pair for pair in own.resolution}
    for pair in published.resolution:
        if {pair.compound, pair.neighbour} <= {"", *own.compounds} and not pair.laboratory:
            found = pairs.get((pair.compound, pair.detector))
            yield from _settings(f"resolution of {pair.compound}", found, pair, pair.clause)


def _order(own: Method, published: Method) -> Changes:
    mine, theirs = own.order, published.order
    yield from _settings("order", mine, theirs, "")
    yield from _settings("order.opening", mine.opening, theirs.opening, theirs.opening.clause)
    yield from _settings("order.closing", mine.closing, theirs.closing, theirs.closing.clause)
    if mine.opening.repeats > theirs.opening.repeats:
        yield _change(
            "order.opening.repeats",
            mine.opening.repeats,
            theirs.opening.repeats,
            theirs.opening.failure_clause,
        )
    if (mine.closing.only_after_h or 0) > (theirs.closing.only_after_h or 0) and theirs.closing.required:
        yield _change(
            "order.closing.only_after_h",
            mine.closing.only_after_h,
            theirs.closing.only_after_h,
            theirs.closing.clause,
        )
    if not set(mine.closing.controls) >= set(theirs.closing.controls):
        yield _change(
            "order.closing.controls", mine.closing.controls, theirs.closing.controls, theirs.closing.clause
        )
    if mine.reanalysis.repeats < theirs.reanalysis.repeats:
        yield _change(
            "order.reanalysis.repeats",
            mine.reanalysis.repeats,
            theirs.reanalysis.repeats,
            theirs.reanalysis.clause,
        )
    if mine.reanalysis.high_spike_clause and not theirs.reanalysis.high_spike_clause:
        yield "order.reanalysis.high_spike_clause: a high LCS is excused"
    for kind, rule in theirs.qc.items():
        key, found = f"order.qc.{kind}", mine.qc.get(kind)
        yield from _settings(key, found, rule, rule.clause)
        if found is None:
            continue
        looser = {
            "per": found.per != rule.per,
            "planned": found.planned != rule.planned and found.planned == "after",
            "stand_in": found.stand_in not in (None, rule.stand_in),
            "repeats": found.repeats > max(rule.repeats, 1),
            "then": found.then == "qualify" and rule.then != "qualify",
        }
        for name in (name for name, is_looser in looser.items() if is_looser):
            yield _change(f"{key}.{name}", getattr(found, name), getattr(rule, name), rule.clause)


def _holding(own: Method, published: Method) -> Changes:
    for name, theirs in published.matrices.items():
        mine = own.matrices.get(name)
        if mine is None or theirs.holding_days is None:
            continue
        key, clause = f"matrices.{name}", theirs.holding_clause
        yield from _settings(key, mine, theirs, clause)
        if (mine.unpreserved_holding_days or math.inf) > (theirs.unpreserved_holding_days or math.inf):
            days = mine.unpreserved_holding_days, theirs.unpreserved_holding_days
            yield _change(f"{key}.unpreserved_holding_days", *days, clause)
        if (mine.holding_from, theirs.holding_from) == ("received", "collected"):
            yield _change(f"{key}.holding_from", mine.holding_from, theirs.holding_from, clause)
