"""What a mass spectrum says about a peak: its ion ratios, and its share of a summed current."""

from collections.abc import Collection, Mapping

import numpy as np

from ...model.signals import Floats, Peak
from .channels import Channel, coincide

# An ion under this share of what the standard had is absent, whatever the tolerance in points.
PRESENT_SHARE = 0.25
# With no standard to go by, an ion is present at this percentage of the strongest.
PRESENT_PCT = 1.0
# Peaks this many widths apart no longer overlap.
APART_WIDTHS = 2.5


def ion_percentages(channel: Channel, ions: tuple[int, ...], peak: Peak) -> dict[int, float]:
    """Each ion's abundance against the strongest, counting only what rises and falls with the peak."""
    step_s = (channel.times_s[-1] - channel.times_s[0]) / max(len(channel.times_s) - 1, 1)
    reach_s = max(1.2 * peak.width_s, 2.5 * step_s)
    near = channel.span(peak.apex_s - reach_s, peak.apex_s + reach_s)
    currents = np.column_stack([channel.values((ion,))[near] for ion in ions])
    shares = _fit([currents[:, 0]], channel.times_s[near], currents)[0].clip(0)
    shares[0] = 1
    return dict(zip(ions, (100 * shares / shares.max()).tolist(), strict=True))


def missing_ions(seen: Mapping[int, float], standard: Mapping[int, float], major_pct: float) -> list[int]:
    """The major ions of the standard that a peak lacks. With no standard, any listed ion that it lacks."""
    if not standard:
        return [ion for ion, pct in seen.items() if pct < PRESENT_PCT]
    return [ion for ion, pct in standard.items() if pct > major_pct and seen[ion] < PRESENT_SHARE * pct]


def worst_difference(seen: Mapping[int, float], standard: Mapping[int, float], major_pct: float) -> float:
    """The largest difference among the standard's major ions, in percentage points."""
    return max((abs(seen[ion] - pct) for ion, pct in standard.items() if pct > major_pct), default=0.0)


def among(percentages: Mapping[int, float], ions: Collection[int]) -> dict[int, float]:
    """These ions alone, against the strongest of them."""
    kept = {ion: pct for ion, pct in percentages.items() if ion in ions}
    strongest = max(kept.values(), default=0.0)
    return {ion: 100 * pct / strongest for ion, pct in kept.items()} if strongest else kept


def saturates(channel: Channel, ions: tuple[int, ...], peak: Peak) -> bool:
    """Whether any of these ions is cut off at the detector's ceiling, which spoils every ratio."""
    if "clipped" in peak.flags:
        return True
    inside = channel.span(peak.start_s, peak.end_s)
    for ion in ions[1:]:
        current = channel.values((ion,))
        if np.count_nonzero(current[inside] == current.max()) >= 3 and current.max() > peak.height:
            return True
    return False


def shares_of(
    channel: Channel, ions: tuple[int, ...], members: Mapping[str, tuple[int, Peak]]
) -> dict[str, float]:
    """Each compound's area on a summed current, given its quantitation ion and its peak there.

    A compound that stands alone has its own peak, valley to valley. Those that overlap share the current
    out by the shapes of their quantitation ions.
    """
    areas = {}
    for cluster in _clusters(members):
        peaks = [members[name][1] for name in cluster]
        own = [peak for peak in channel.peaks(ions) if coincide(peak, peaks[0])]
        if len(cluster) == 1 and own and own[0].width_s < 1.2 * peaks[0].width_s:
            areas[cluster[0]] = own[0].area
            continue
        near = channel.span(min(peak.start_s for peak in peaks), max(peak.end_s for peak in peaks))
        shapes = [_shape(channel, *members[name], near) for name in cluster]
        factors = _fit_positive(shapes, channel.times_s[near], channel.values(ions)[near])
        areas |= {
            name: factor * peak.area for name, factor, peak in zip(cluster, factors, peaks, strict=True)
        }
    return areas


def _clusters(members: Mapping[str, tuple[int, Peak]]) -> list[list[str]]:
    clusters: list[list[str]] = []
    reached_s = -np.inf
    for name, (_, peak) in sorted(members.items(), key=lambda member: member[1][1].apex_s):
        if peak.apex_s - APART_WIDTHS / 2 * peak.width_s > reached_s:
            clusters.append([])
        clusters[-1].append(name)
        reached_s = max(reached_s, peak.apex_s + APART_WIDTHS / 2 * peak.width_s)
    return clusters


def _shape(channel: Channel, ion: int, peak: Peak, near: slice) -> Floats:
    times_s = channel.times_s[near]
    baseline = np.interp(times_s, [peak.start_s, peak.end_s], [peak.baseline_start, peak.baseline_end])
    return (channel.values((ion,))[near] - baseline) * ((times_s >= peak.start_s) & (times_s <= peak.end_s))


def _fit(shapes: list[Floats], times_s: Floats, currents: Floats) -> Floats:
    """How much of each shape the currents hold, over a sloping background."""
    scales = np.array([np.abs(shape).max(initial=0) or 1.0 for shape in shapes])
    terms = [*(np.array(shapes) / scales[:, None]), np.ones(len(times_s)), np.linspace(-1, 1, len(times_s))]
    fitted = np.linalg.lstsq(np.column_stack(terms), currents)[0]
    return (fitted[: len(shapes)].T / scales).T


def _fit_positive(shapes: list[Floats], times_s: Floats, current: Floats) -> list[float]:
    factors = np.zeros(len(shapes))
    kept = list(range(len(shapes)))
    while kept:
        fitted = _fit([shapes[number] for number in kept], times_s, current)
        if fitted.min() >= 0:
            factors[kept] = fitted
            break
        del kept[int(fitted.argmin())]
    return factors.tolist()
