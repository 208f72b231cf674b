"""Neighbouring compounds whose peaks run together."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ...methods.schema import Method
from ..integration.area import peak_between
from .channels import Channel, Found
from .windows import ions_on


def parted(method: Method, channel: Channel, found: Mapping[str, Found]) -> dict[str, Found]:
    """Part fused compounds by a perpendicular to their common baseline, where the method leaves that open.

    Valley to valley, two fused isomers both lose area in a standard, and either then reads high when a
    sample has it alone. The methods with ranges prescribe that all the same, to keep the hump out: on an
    analog detector for every compound, and on ion currents for all but the ranges' components.
    """
    free = [
        name
        for name in found
        if not method.ranges or (channel.scans and method.compounds[name].role == "component")
    ]
    groups: list[list[str]] = []
    for name in sorted(free, key=lambda name: (ions_on(method, name, channel)[:1], found[name].peak.apex_s)):
        if groups and _touch(method, channel, found, groups[-1][-1], name):
            groups[-1].append(name)
        else:
            groups.append([name])

    result = dict(found)
    for group in groups:
        if len(group) > 1:
            result |= _dropped(
                channel, ions_on(method, group[0], channel)[:1], {name: found[name] for name in group}
            )
    return result


def _touch(method: Method, channel: Channel, found: Mapping[str, Found], earlier: str, later: str) -> bool:
    if ions_on(method, earlier, channel)[:1] != ions_on(method, later, channel)[:1]:
        return False
    one, other = found[earlier].peak, found[later].peak
    return abs(other.start_s - one.end_s) < min(one.width_s, other.width_s) / 4


def _dropped(channel: Channel, ions: tuple[int, ...], group: Mapping[str, Found]) -> dict[str, Found]:
    peaks = [each.peak for each in group.values()]
    ends_s, levels = [peaks[0].start_s, peaks[-1].end_s], [peaks[0].baseline_start, peaks[-1].baseline_end]
    result = {}
    for name, each in group.items():
        old = each.peak
        common = np.interp([old.start_s, old.end_s], ends_s, levels)
        baseline = np.minimum(common, [old.baseline_start, old.baseline_end])
        new = peak_between(channel.times_s, channel.values(ions), old.start_s, old.end_s, *baseline)
        result[name] = replace(each, peak=replace(new, apex_s=old.apex_s, flags=old.flags))
    return result
