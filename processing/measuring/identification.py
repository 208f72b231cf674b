"""Which peak is which compound."""

from collections.abc import Mapping
from dataclasses import dataclass

from ...methods.limits import exceeds
from ...methods.schema import Method
from ...methods.vials import STANDARDS
from ...model.results import Check
from ...model.samples import Sample
from ...model.signals import Peak
from ..alignment import signals_of
from .channels import Channel, Found, coincide
from .day import Day
from .ions import PRESENT_PCT, among, ion_percentages, missing_ions, saturates, worst_difference
from .windows import Window, find_windows, ions_on

# How much a peak's height counts beside its time, as an exponent: what was added cannot be a ripple.
HEIGHT_WEIGHT, ADDED_HEIGHT_WEIGHT = 0.15, 0.5
# A compound this many widths away adds nothing to another's ion ratios.
INTERFERING_WIDTHS = 1.5


@dataclass(frozen=True)
class Claim:
    """A compound's case for owning a peak."""

    name: str
    peak: Peak
    ions: tuple[int, ...]
    centre_s: float
    strength: float

    @property
    def on_time(self) -> bool:
        return abs(self.peak.apex_s - self.centre_s) <= self.peak.width_s


def identify(
    method: Method, sample: Sample, channel: Channel, day: Day
) -> tuple[dict[str, Found], list[Check]]:
    """Each compound's peak, and a warning for each target that only its ion ratios turned away."""
    windows = find_windows(method, sample, channel, day)
    held = method.contents(sample).keys()
    # What is certainly there is not lost over its spectrum: its area is judged instead.
    certain = held if STANDARDS & set(sample.types) else held - set(method.having("target"))
    claims = [
        claim
        for name, window in windows.items()
        for claim in _claims(method, channel, name, window, name in held)
    ]
    granted: dict[str, Claim] = {}
    found: dict[str, Found] = {}
    doubts: dict[str, Check] = {}
    for claim in sorted(claims, key=lambda claim: -claim.strength):
        if claim.name in granted or any(_rules_out(other, claim, day, channel) for other in granted.values()):
            continue
        ion_pct = ion_percentages(channel, claim.ions, claim.peak) if claim.ions else {}
        if claim.ions and not (claim.name in certain and claim.on_time):
            difference = _spectral_difference(method, channel, day, windows, claim, ion_pct)
            if difference is None:
                continue
            tolerance = method.identification.ion_tolerance_pct
            if tolerance and exceeds(difference, tolerance):
                if _matters(method, channel, day, claim):
                    doubts.setdefault(claim.name, _doubt(method, channel, claim.name, difference))
                continue
        granted[claim.name], found[claim.name] = claim, Found(claim.peak, ion_pct)
    return found, [check for name, check in doubts.items() if name not in found]


def share_a_signal(ions: tuple[int, ...], other_ions: tuple[int, ...]) -> bool:
    return not set(signals_of(ions)).isdisjoint(signals_of(other_ions))


def _claims(method: Method, channel: Channel, name: str, window: Window, held: bool) -> list[Claim]:
    ions = ions_on(method, name, channel)
    peaks = [peak for peak in channel.peaks(ions[:1]) if window.low_s <= peak.apex_s <= window.high_s]
    if not peaks:
        return []
    tallest = max(peaks, key=lambda peak: peak.height)
    claims = []
    for peak in peaks:
        nearness = 1 / (1 + (2 * (peak.apex_s - window.centre_s) / tallest.width_s) ** 2)
        size = (peak.height / tallest.height) ** (ADDED_HEIGHT_WEIGHT if held else HEIGHT_WEIGHT)
        claims.append(Claim(name, peak, ions, window.centre_s, nearness * size))
    return claims


def _rules_out(granted: Claim, claim: Claim, day: Day, channel: Channel) -> bool:
    if not share_a_signal(granted.ions, claim.ions):
        # A stray peak just under a compound that is on time is one of that compound's fragments.
        return granted.on_time and not claim.on_time and coincide(granted.peak, claim.peak)
    if granted.peak is claim.peak or (
        granted.ions[:1] != claim.ions[:1] and coincide(granted.peak, claim.peak)
    ):
        return True
    apart_s = day.time_s(claim.name, channel.detector) - day.time_s(granted.name, channel.detector)
    return apart_s * (claim.peak.apex_s - granted.peak.apex_s) < 0


def _spectral_difference(
    method: Method,
    channel: Channel,
    day: Day,
    windows: Mapping[str, Window],
    claim: Claim,
    ion_pct: Mapping[int, float],
) -> float | None:
    """How far the ion ratios are from the standard's, in points; None if an ion is absent."""
    if any(ion_pct.get(ion, 100) < PRESENT_PCT for ion in method.compounds[claim.name].required_ions):
        return None
    if saturates(channel, claim.ions, claim.peak):
        return 0.0
    # An ion that a coeluting compound also gives says nothing, in the standard or here.
    shared = {
        ion
        for name, window in windows.items()
        if name != claim.name
        and abs(window.centre_s - claim.centre_s) < INTERFERING_WIDTHS * claim.peak.width_s
        for ion in method.compounds[name].ions
    }
    telling = [claim.ions[0], *(ion for ion in claim.ions[1:] if ion not in shared)]
    seen, standard = among(ion_pct, telling), among(day.ion_pct(claim.name, channel.detector), telling)
    major_pct = method.identification.min_ion_pct
    if not standard:
        return None if len(telling) > 1 and set(missing_ions(seen, {}, 0)) >= set(telling[1:]) else 0.0
    if major_pct and missing_ions(seen, standard, major_pct):
        return None
    return worst_difference(seen, standard, major_pct)


def _matters(method: Method, channel: Channel, day: Day, claim: Claim) -> bool:
    """Whether a peak, had it been accepted, would have been a target at or above its reporting limit."""
    if method.compounds[claim.name].role != "target" or not claim.on_time:
        return False
    return claim.peak.area >= (day.area(claim.name, channel.detector, method.rl(claim.name)) or 0.0)


def _doubt(method: Method, channel: Channel, name: str, difference: float) -> Check:
    rules = method.identification
    return Check(
        "ion_ratio",
        name,
        difference,
        None,
        rules.ion_tolerance_pct,
        "advisory",
        rules.clause,
        channel.detector,
    )
