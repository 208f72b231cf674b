"""Whether the column still parts the peaks that the method says it must."""

from collections.abc import Mapping

import numpy as np

from ...methods.limits import Bounds
from ...methods.schema import Method, Resolution
from ...model.results import Check
from ...model.samples import Sample
from ...model.signals import Peak
from .floor import horizontal
from .ranges import Identified


def check_resolution(method: Method, sample: Sample, detectors: Mapping[str, Identified]) -> list[Check]:
    checks = []
    level = sample.level or method.standards.check_level
    for rule in method.resolution:
        if set(rule.types).isdisjoint(sample.types) or rule.level not in (None, level):
            continue
        value = _valley_pct(rule, detectors[rule.detector]) if rule.detector in detectors else None
        verdict = "not-evaluable"
        if value is not None:
            verdict = (
                "pass" if Bounds(high=rule.max_valley_pct, less_than=rule.less_than).holds(value) else "fail"
            )
        checks.append(
            Check(
                "resolution",
                rule.compound,
                value,
                None,
                rule.max_valley_pct,
                verdict,
                rule.clause,
                rule.detector,
            )
        )
    return checks


def _valley_pct(rule: Resolution, identified: Identified) -> float | None:
    channel, found = identified.channel, identified.found
    if rule.compound not in found or (rule.neighbour and rule.neighbour not in found):
        return None
    own = found[rule.compound].peak
    other = found[rule.neighbour].peak if rule.neighbour else _solvent_front(identified)
    if other is None:
        return 0.0
    first, second = sorted((own, other), key=lambda peak: peak.apex_s)
    values = channel.values()
    between = values[channel.span(first.apex_s, second.apex_s)]
    if len(between) < 3:
        return 100.0
    if rule.neighbour:
        # The background under the pair, which late in a run is bleed.
        reach_s = 10 * max(own.width_s, other.width_s)
        floor = float(np.quantile(values[channel.span(first.start_s - reach_s, second.end_s + reach_s)], 0.1))
    else:
        floor = horizontal(channel.times_s, values, float(channel.times_s[-1])).start
    heights = np.interp([first.apex_s, second.apex_s], channel.times_s, values) - floor
    height = heights.max() if rule.of == "taller" else heights.mean()
    return float(np.clip(100 * (between.min() - floor) / height, 0, 100)) if height > 0 else 100.0


def _solvent_front(identified: Identified) -> Peak | None:
    """The largest peak ahead of every compound, if there is any."""
    first_s = min(each.peak.apex_s for each in identified.found.values())
    ahead = [peak for peak in identified.channel.peaks() if peak.apex_s < first_s]
    return max(ahead, key=lambda peak: peak.area, default=None)
