"""One run's signals, each integrated once and only if something asks for it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ...model.errors import InputError
from ...model.signals import Floats, MsRun, Peak, Signal, TimedEvent, Trace
from ..integration import integrate
from ..integration.area import peak_between
from ..scans import Scans

# No one compound reaches further from its apex than this, in widths at half height.
LONGEST_FRONT, LONGEST_TAIL = 5.0, 10.0
# A saturated ion stands at least at this share of the strongest ion of its run.
NEAR_CEILING = 0.25


@dataclass(frozen=True)
class Found:
    """A compound's peak on one detector."""

    peak: Peak
    ion_pct: Mapping[int, float] = field(default_factory=dict)
    manual: bool = False


class Channel:
    """One detector. A mass spectrometer has a trace for any choice of ions; none chosen is their total."""

    def __init__(self, detector: str, signal: Signal, events: Sequence[TimedEvent]) -> None:
        if detector == "ms" and not isinstance(signal, MsRun):
            raise InputError("The method needs mass spectra, but the signal given for 'ms' is a single trace")
        if detector != "ms" and isinstance(signal, MsRun):
            raise InputError(f"The signal given for {detector!r} is a GC/MS run, not that detector's trace")
        self.detector = detector
        self.times_s = signal.times_s
        self.scans = Scans.of(signal) if isinstance(signal, MsRun) else None
        self._events = events
        self._values: dict[tuple[int, ...], Floats] = {(): signal.values} if isinstance(signal, Trace) else {}
        self._peaks: dict[tuple[int, ...], list[Peak]] = {}

    def values(self, ions: tuple[int, ...] = ()) -> Floats:
        if not self.scans:
            return self._values[()]
        if ions not in self._values:
            self._values[ions] = self.scans.current(*ions)
        return self._values[ions]

    def peaks(self, ions: tuple[int, ...] = ()) -> list[Peak]:
        """Integrated valley to valley, so that no hump is counted into a compound."""
        ions = ions if self.scans else ()
        if ions not in self._peaks:
            peaks = integrate(self.times_s, self.values(ions), baseline="valley", events=self._events)
            peaks = [_confined(self.times_s, self.values(ions), peak) for peak in peaks]
            self._peaks[ions] = [self._on_scale_if_faint(ions, peak) for peak in peaks]
        return self._peaks[ions]

    def _on_scale_if_faint(self, ions: tuple[int, ...], peak: Peak) -> Peak:
        """All ions share one ceiling, so a flat top far below another ion's is only a few equal counts."""
        if not self.scans or "clipped" not in peak.flags:
            return peak
        top = self.values(ions)[self.scans.nearest(peak.apex_s)]
        if top >= NEAR_CEILING * self.scans.currents.max():
            return peak
        return replace(peak, flags=tuple(flag for flag in peak.flags if flag != "clipped"))

    def span(self, start_s: float, end_s: float) -> slice:
        return slice(int(self.times_s.searchsorted(start_s)), int(self.times_s.searchsorted(end_s, "right")))


def _confined(times_s: Floats, values: Floats, peak: Peak) -> Peak:
    """The peak without any swell of the background that its limits have run on over."""
    start_s = max(peak.start_s, peak.apex_s - LONGEST_FRONT * peak.width_s)
    end_s = min(peak.end_s, peak.apex_s + LONGEST_TAIL * peak.width_s)
    if (start_s, end_s) == (peak.start_s, peak.end_s) or not start_s < end_s:
        return peak

    def level(time_s: float) -> float:
        """The signal at a limit that was moved, or the old baseline at one that was not."""
        if time_s in (peak.start_s, peak.end_s):
            return peak.baseline_start if time_s == peak.start_s else peak.baseline_end
        return float(np.median(np.interp(time_s + peak.width_s * np.linspace(-0.5, 0.5, 9), times_s, values)))

    confined = peak_between(times_s, values, start_s, end_s, level(start_s), level(end_s))
    return replace(confined, apex_s=peak.apex_s, flags=peak.flags) if 0 < confined.area < peak.area else peak


def coincide(one: Peak, other: Peak) -> bool:
    """Whether two peaks, perhaps of different ions, are too close to be told apart by time."""
    return abs(one.apex_s - other.apex_s) <= min(one.width_s, other.width_s) / 2


def nearest_peak(peaks: Sequence[Peak], time_s: float) -> Peak | None:
    return min(peaks, key=lambda peak: abs(peak.apex_s - time_s), default=None)
