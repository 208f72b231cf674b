"""What the day's standards say about each compound: its time, its size and its spectrum."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from statistics import median
from typing import Self

from ...methods.schema import Method
from ...model.results import Context, Response
from ..alignment import carried

Key = tuple[str, str]  # compound and detector


@dataclass(frozen=True)
class Day:
    method: Method
    times_s: Mapping[Key, float] = field(default_factory=dict)
    responses: Mapping[Key, Response] = field(default_factory=dict)
    amounts: Mapping[Key, float] = field(default_factory=dict)

    @classmethod
    def of(cls, method: Method, context: Context) -> Self:
        """The reference speaks for what was in it, except that the performance check places range markers."""
        markers = {edge.marker for each in method.ranges.values() for edge in (each.start, each.end)}
        times_s, responses, amounts = {}, {}, {}
        for run in filter(None, (context.markers, context.reference)):
            contents = method.contents(run.sample)
            for response in run.measurement.responses:
                name = response.analyte
                key = name, response.detector
                if name not in method.compounds or name not in contents or response.rt_s is None:
                    continue
                if not (name in markers and key in times_s):
                    times_s[key] = response.rt_s
                responses[key], amounts[key] = response, contents[name]
        return cls(method, times_s, responses, amounts)

    def with_times(self, times_s: Mapping[Key, float]) -> Self:
        return replace(self, times_s={**self.times_s, **times_s})

    def time_s(self, name: str, detector: str) -> float:
        """As seen on this detector, else on another, else the file's time moved like its neighbours'."""
        if (name, detector) in self.times_s:
            return self.times_s[name, detector]
        for other in self.method.detectors:
            if (name, other) in self.times_s:
                return self.times_s[name, other] + self._lag_s(detector, other)
        seen = {each for each, _ in self.times_s}
        anchors = [(self._filed_s(each), self.time_s(each, detector)) for each in seen]
        return carried(self._filed_s(name), anchors)

    def area(self, name: str, detector: str, amount: float) -> float | None:
        """The area that this much of a compound should give."""
        response = self.responses.get((name, detector))
        if response is None or response.area <= 0 or not amount or not self.amounts[name, detector]:
            return None
        return response.area * amount / self.amounts[name, detector]

    def usual_area(self, detector: str, amount: float) -> float | None:
        """The area that this much of a middling compound gives, where a detector treats all much alike."""
        areas = [self.area(name, on, amount) for name, on in self.responses if on == detector]
        return median(filter(None, areas)) if any(areas) else None

    def ion_pct(self, name: str, detector: str) -> dict[int, float]:
        response = self.responses.get((name, detector))
        ions = self.method.compounds[name].ions
        return {ion: pct for ion, pct in response.ion_pct.items() if ion in ions} if response else {}

    def total_per_area(self, name: str, detector: str) -> float | None:
        """The compound's total ion current for each count of its quantitation ion."""
        response = self.responses.get((name, detector))
        if response is None or not response.total_area or response.area <= 0:
            return None
        return response.total_area / response.area

    def _lag_s(self, detector: str, other: str) -> float:
        lags = [
            time_s - self.times_s[name, other]
            for (name, seen_on), time_s in self.times_s.items()
            if seen_on == detector and (name, other) in self.times_s
        ]
        return median(lags) if lags else 0.0

    def _filed_s(self, name: str) -> float:
        return 60 * self.method.compounds[name].rt_min
