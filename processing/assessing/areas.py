"""One run's responses, looked up by analyte and set beside what the vial was known to hold."""

from dataclasses import replace

from ...methods.schema import Method
from ...model.results import Response, Run


class Areas:
    def __init__(self, method: Method, run: Run, baseline: Run | None = None) -> None:
        self.method = method
        self.run = run
        self.summed = method.made_of_components(run.sample)
        # A table from another data system has no peaks, and may leave out whatever is not calibrated.
        self.from_signals = any(response.peak for response in run.measurement.responses)
        self.contents = _contents(method, run)
        self._responses = {(r.analyte, r.detector): r for r in run.measurement.responses}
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

    def find(self, analyte: str, detector: str = "") -> Response | None:
        """A compound with no area has no peak. A range in a standard may be given by its components."""
        response = self._responses.get((analyte, detector or self.detector(analyte)))
        if analyte in self.method.compounds:
            return response if response and response.area > 0 else None
        return response or self._sum_of_components(analyte)

    def rt_s(self, compound: str, detector: str = "") -> float | None:
        response = self.find(compound, detector)
        return response.rt_s if response else None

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
        """The concentration that was put in, as analysed."""
        response = self._responses.get((analyte, detector or self.detector(analyte)))
        if response and response.known is not None:
            return response.known
        if analyte in self.method.sums:
            parts = [self._responses.get((part, self.detector(part))) for part in self.method.parts(analyte)]
            if stated := [part.known for part in parts if part and part.known is not None]:
                return sum(stated)
        if analyte in self.contents:
            return self.contents[analyte]
        if analyte in self.method.ranges:
            return sum(self.true(name) or 0.0 for name in self.method.ranges[analyte].components) or None
        return None

    def _sum_of_components(self, analyte: str) -> Response | None:
        each = self.method.ranges.get(analyte)
        # On a mass spectrometer a component's own area is of another ion than the range's.
        if not (each and each.components and self.summed) or each.detector == "ms":
            return None
        parts = [found for name in each.components if (found := self.find(name, each.detector))]
        if len(parts) < len(each.components):
            return None
        return Response(analyte, each.detector, sum(part.area for part in parts))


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


def is_clipped(response: Response) -> bool:
    return response.peak is not None and "clipped" in response.peak.flags
