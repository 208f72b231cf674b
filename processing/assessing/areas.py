"""One run's responses, looked up by analyte and set beside what the vial was known to hold."""

from dataclasses import replace

from ...methods.schema import Method
from ...methods.vials import CONTROL_SPIKES
from ...model.results import Calibration, Response, Run

NEAR_CEILING = 0.1  # a flat top under this share of a peak that was on scale is no saturation


class Areas:
    def __init__(
        self, method: Method, run: Run, baseline: Run | None = None, calibration: Calibration | None = None
    ) -> None:
        self.method = method
        self.run = run
        self.calibration = calibration
        self.summed = method.made_of_components(run.sample)
        # A table from another data system has no peaks, and may leave out whatever is not calibrated.
        self.from_signals = any(response.peak for response in run.measurement.responses)
        self._responses = {(r.analyte, r.detector): r for r in run.measurement.responses}
        self._curves = {(c.analyte, c.detector): c for c in calibration.curves} if calibration else {}
        self.contents = _contents(method, run) | self._internal_standards_as_calibrated()
        self.undivided = [
            name for name in method.sums if self.find(name) and not any(map(self.find, method.parts(name)))
        ]
        for name in self.undivided:
            self._divide(name)
        is_itself = baseline is not None and (baseline.batch, baseline.seq) == (run.batch, run.seq)
        self.baseline = Areas(method, baseline) if baseline and not is_itself else None

    def detector(self, analyte: str) -> str:
        """The one that quantifies it."""
        if analyte in self.method.sums:
            return self.detector(self.method.parts(analyte)[0])
        if analyte in self.method.ranges:
            return self.method.ranges[analyte].detector
        return self.method.compounds[analyte].detectors[0]

    def internal_standard(self, analyte: str) -> str:
        entry = self.method.ranges.get(analyte) or self.method.compounds.get(analyte)
        return entry.internal_standard if entry else ""

    def omits(self, analyte: str, detector: str = "") -> bool:
        """Whether an area table left it out of the calibration; of an internal standard, all its analytes."""
        if self.from_signals or self.calibration is None:
            return False
        if analyte in self.method.having("internal"):
            return not any(self.internal_standard(name) == analyte for name, _ in self._curves)
        return (analyte, detector or self.detector(analyte)) not in self._curves

    def find(self, analyte: str, detector: str = "") -> Response | None:
        """A compound with no area has no peak. A range in a standard may be given by its components."""
        response = self._responses.get((analyte, detector or self.detector(analyte)))
        if analyte in self.method.compounds:
            return response if response and response.area > 0 else None
        if response is None and (names := self.components(analyte)):
            on = self.detector(analyte)
            return Response(analyte, on, sum(self._responses[name, on].area for name in names))
        return response

    def components(self, analyte: str) -> list[str]:
        """Those whose areas stand for a range that has none of its own; empty unless they suffice."""
        each = self.method.ranges.get(analyte)
        if not (each and self.summed) or self.from_signals or (analyte, each.detector) in self._responses:
            return []
        given = [name for name in each.components if self.find(name, each.detector)]
        if self.run.sample.type in CONTROL_SPIKES and self.method.standards.representative_spike:
            return given
        return given if {*given, *each.optional_components} >= set(each.components) else []

    def rt_s(self, compound: str, detector: str = "") -> float | None:
        response = self.find(compound, detector)
        return response.rt_s if response else None

    def saturates(self, response: Response) -> bool:
        """A few ions give a faint peak a flat top too, far below the detector's ceiling."""
        if response.peak is None or "clipped" not in response.peak.flags:
            return False
        curve = self._curves.get((response.analyte, response.detector))
        alongside = [
            r.peak.height for r in self._responses.values() if r.peak and r.detector == response.detector
        ]
        on_scale = curve.top_height if curve and curve.top_height else max(alongside)
        return response.peak.height >= NEAR_CEILING * on_scale

    def wants_baseline(self, analyte: str) -> bool:
        each = self.method.ranges.get(analyte)
        return bool(each and each.subtract_blank and not (self.summed and each.components))

    def net_area(self, analyte: str, detector: str = "") -> float | None:
        response = self.find(analyte, detector)
        if response is None:
            return None
        blank = self.baseline.find(analyte) if self.baseline and self.wants_baseline(analyte) else None
        return max(response.area - (blank.area if blank else 0.0), 0.0)

    def scale(self, analyte: str) -> tuple[float, float] | None:
        """What its amount and its area are divided by: its internal standard's. None if that is missing."""
        standard = self.internal_standard(analyte)
        if not standard:
            return 1.0, 1.0
        response, amount = self.find(standard), self.true(standard)
        return (amount, response.area) if response and amount else None

    def true(self, analyte: str, detector: str = "") -> float | None:
        """The concentration that was put in, as analysed. A table need say it on one detector only."""
        for on in (detector or self.detector(analyte), *self.method.detectors):
            response = self._responses.get((analyte, on))
            if response and response.known is not None:
                return response.known
        if analyte in self.method.sums:
            parts = [self._responses.get((part, self.detector(part))) for part in self.method.parts(analyte)]
            if stated := [part.known for part in parts if part and part.known is not None]:
                return sum(stated)
        if analyte in self.contents:
            return self.contents[analyte]
        if analyte in self.method.ranges:
            names = self.components(analyte) or self.method.ranges[analyte].components
            return sum(self.true(name) or 0.0 for name in names) or None
        return None

    def _internal_standards_as_calibrated(self) -> dict[str, float]:
        """Every run gets the same amount, so a table's `known` for the standards holds for the rest."""
        amounts = {}
        for (analyte, _), curve in () if self.from_signals else self._curves.items():
            if standard := self.internal_standard(analyte):
                amounts.setdefault(standard, curve.top / curve.points[-1][0])
        return amounts

    def _divide(self, name: str) -> None:
        """A sum's one area, shared evenly among its sub-ranges."""
        total, parts = self._responses[name, self.detector(name)], self.method.parts(name)
        known = None if total.known is None else total.known / len(parts)
        for part in parts:
            self._responses[part, total.detector] = Response(
                part, total.detector, total.area / len(parts), known=known
            )


def _contents(method: Method, run: Run) -> dict[str, float]:
    """A level that the method does not have holds only what an area table says it does."""
    if (run.sample.level or 1) <= len(method.standards.levels):
        return method.contents(run.sample)
    nominal = method.contents(replace(run.sample, level=None))
    return {name: nominal[name] for name in method.having("internal")}


def calibrated(method: Method) -> list[tuple[str, str]]:
    """Each analyte that has a curve, with its detector."""
    pairs = [(name, method.compounds[name].detectors[0]) for name in method.having("target")]
    pairs += [(name, each.detector) for name, each in method.ranges.items()]
    pairs += [(name, on) for name in method.having("surrogate") for on in method.compounds[name].detectors]
    return pairs


def watched(method: Method) -> list[tuple[str, str]]:
    """Components that are not reported, but whose drift the CCV follows."""
    names = [name for name in method.having("component") if name in method.limits.ccv.analytes]
    return [(name, method.compounds[name].detectors[0]) for name in names]
