"""Concentrations as analysed: targets, ranges with their adjustments, and sums."""

from dataclasses import dataclass, replace
from typing import Literal

from ...methods.limits import exceeds
from ...methods.schema import UNADJUSTED, Edge, Method
from ...model.results import Context, Curve, Response
from .areas import Areas
from .curves import concentration, find_curve

CLIPPED = 2.0  # a flat-topped peak is larger than it measures, by an unknown factor; a dilution assumes this
TARGET_HEIGHT = 2.0  # at most this many times the height of a range's component at the same concentration


@dataclass(frozen=True)
class Amount:
    """An analyte as analysed. `load` is its share of the top of the calibrated range, where that is known."""

    analyte: str
    kind: Literal["target", "range", "unadjusted"]
    detector: str
    value: float | None
    rl: float
    load: float | None
    clipped: bool = False
    manual: bool = False
    rt_s: float | None = None

    @property
    def at_rl(self) -> bool:
        return self.value is not None and not exceeds(self.rl, self.value)

    @property
    def over_range(self) -> bool:
        return self.load is not None and exceeds(self.load, 1.0)


def quantify(areas: Areas, context: Context) -> dict[str, Amount]:
    """In report order. One without a curve or its internal standard is left out, never a non-detect."""
    method = areas.method
    amounts: dict[str, Amount] = {}
    for name in [*method.having("target"), *method.ranges]:
        curve = find_curve(context.calibration, name, areas.detector(name))
        if curve and (value := concentration(areas, curve)) is not None:
            amounts[name] = _amount(areas, curve, value, amounts)
    if not areas.summed:
        amounts = _adjusted(areas, context, amounts)
    for name in method.sums:
        if all(part in amounts for part in method.parts(name)):
            amounts[name] = _total(method, name, [amounts[part] for part in method.parts(name)])
    return {name: amounts[name] for name in method.reported if name in amounts}


def _amount(areas: Areas, curve: Curve, value: float, targets: dict[str, Amount]) -> Amount:
    name = curve.analyte
    each = areas.method.ranges.get(name)
    response = areas.find(name)
    load: float | None = value / curve.top
    if each and each.over_range_by == "height":
        load = _load_by_height(areas.method, response, curve, targets)
    clipped = bool(response and areas.saturates(response))
    if clipped:
        load = CLIPPED * max(load or 0.0, 1.0)
    edited = any(edit.analyte == name and edit.kind != "interference" for edit in areas.run.edits)
    return Amount(
        name,
        "range" if each else "target",
        curve.detector,
        value if response else None,
        curve.rl,
        load,
        clipped,
        manual=edited or bool(response and response.manual),
        rt_s=response.rt_s if response and not each else None,
    )


def _load_by_height(
    method: Method, response: Response | None, curve: Curve, targets: dict[str, Amount]
) -> float | None:
    """VPH 9.5.6 limits the peaks that are not targets; a target is judged against its own top standard."""
    if not (response and response.peak and curve.top_height):
        return None
    load = response.peak.height / curve.top_height
    for target in targets.values():
        if target.rt_s is None or target.load is None or not target.at_rl:
            continue
        if abs(target.rt_s - response.peak.apex_s) <= 30 * method.window_min(target.analyte):
            # A small target may sit on a far larger peak that only the range's detector sees.
            tallest = TARGET_HEIGHT * method.compounds[target.analyte].level_factor * target.load
            return min(load, target.load) if load <= tallest else load
    return load


def subtracted(areas: Areas, context: Context, name: str) -> list[str]:
    """The targets and ranges that this range would otherwise count twice."""
    each = areas.method.ranges[name]
    if not each.subtract_targets:
        return list(each.subtract_ranges)
    sources = [Areas(areas.method, run) for run in (context.reference, context.markers) if run] + [areas]
    inside = [t for t in areas.method.having("target") if _elutes_between(sources, t, each.start, each.end)]
    return [*inside, *each.subtract_ranges]


def _elutes_between(sources: list[Areas], target: str, start: Edge, end: Edge) -> bool:
    """By the day's retention times; by the method file's only where one of the three is unknown."""
    method = sources[0].method
    names = (start.marker, target, end.marker)
    times = [next((rt for areas in sources if (rt := areas.rt_s(name))), None) for name in names]
    known = [rt_s / 60 for rt_s in times if rt_s]
    first, middle, last = known if len(known) == 3 else [method.compounds[name].rt_min for name in names]
    return first + method.offset_min(start) <= middle < last + method.offset_min(end)


def _adjusted(areas: Areas, context: Context, measured: dict[str, Amount]) -> dict[str, Amount]:
    amounts = dict(measured)
    for name, each in areas.method.ranges.items():
        if name not in measured or not (each.subtract_targets or each.subtract_ranges):
            continue
        whole = measured[name]
        amounts[UNADJUSTED + name] = replace(whole, analyte=UNADJUSTED + name, kind="unadjusted")
        others = [other for other in subtracted(areas, context, name) if not areas.omits(other)]
        no_targets = each.subtract_targets and not any(a.kind == "target" for a in measured.values())
        if no_targets or not all(other in measured for other in others):
            del amounts[name]  # "not determined" (VPH 11.2.3.2.3)
        elif whole.value is not None:
            counted = sum(measured[other].value or 0.0 for other in others if measured[other].at_rl)
            amounts[name] = replace(whole, value=max(whole.value - counted, 0.0))
    return amounts


def _total(method: Method, name: str, parts: list[Amount]) -> Amount:
    total = method.sums[name]
    values = [part.value for part in parts if part.value is not None]
    load = max(part.load or 0.0 for part in parts)
    return Amount(
        name,
        "range",
        parts[0].detector,
        sum(values) if values else None,
        total.rl,
        sum(values) / total.top if total.top and not any(part.clipped for part in parts) else load,
        manual=any(part.manual for part in parts),
    )
