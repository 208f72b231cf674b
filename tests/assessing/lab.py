"""A perfect instrument: it gives 1000 area units for each unit of concentration that a test names."""

from dataclasses import replace
from datetime import UTC, datetime
from functools import cache
from itertools import count
from statistics import stdev

from sparge.methods import load_method
from sparge.model.results import Context, Measurement, Response, Run
from sparge.model.samples import Sample, Type
from sparge.model.signals import Peak
from sparge.processing.assessing import assess

NOON = datetime(2026, 3, 2, 12, tzinfo=UTC)
GAIN = 1000
_seq = count(1)


class Lab:
    def __init__(self, method, **calibration):
        self.method = load_method(method) if isinstance(method, str) else method
        self.standards = self.levels(**calibration)
        self.ical = self.calibrate(self.standards)
        reference = self.standards[self.method.standards.check_level - 1]
        self.context = Context(self.ical.calibration, reference=reference)

    def run(self, kind, found=None, times=None, shift_min=None, edits=(), **fields):
        """`found` sets concentrations; `times` multiplies them, by name or by (name, detector)."""
        method, times, shift_min = self.method, times or {}, shift_min or {}
        fields.setdefault("matrix", next(iter(method.matrices)))
        sample = Sample(kind, Type(kind), **fields)
        held = method.contents(sample)
        for name, each in method.ranges.items():
            if method.made_of_components(sample) and each.components:
                held[name] = sum(held[part] for part in each.components)
            elif each.part_of in held:
                held[name] = held[each.part_of] / 2
        responses = []
        for name, amount in (held | (found or {})).items():
            if name in method.sums:
                continue
            compound = method.compounds.get(name)
            rt_s = 60 * (compound.rt_min + shift_min.get(name, 0)) if compound else None
            for detector in compound.detectors if compound else [method.ranges[name].detector]:
                area = GAIN * amount * times.get((name, detector), times.get(name, 1))
                tallest = area / len(method.ranges[name].components or "x") if not compound else area
                if area:
                    peak = Peak(rt_s or 1.0, 0, 0, tallest / 5, area, 0, 0)
                    responses.append(Response(name, detector, area, rt_s, peak=peak))
        return Run(next(_seq), sample, NOON, Measurement(tuple(responses)), edits=tuple(edits))

    def levels(self, **factors):
        """`by` maps an analyte to its relative response factor at each level."""
        by = factors.get("by", {})
        return [
            self.run("ICAL", times={name: each[index] for name, each in by.items()}, level=index + 1)
            for index in range(len(self.method.standards.levels))
        ]

    def calibrate(self, runs, **context):
        return assess(self.method, runs[-1], Context(standards=tuple(runs[:-1]), **context))

    def judge(self, run, **context):
        return assess(self.method, run, replace(self.context, **context))

    def assess(self, kind, found=None, times=None, context=None, **fields):
        return self.judge(self.run(kind, found, times, **fields), **(context or {}))

    def done(self, kind, found=None, times=None, context=None, **fields):
        run = self.run(kind, found, times, **fields)
        return replace(run, assessment=self.judge(run, **(context or {})))


lab = cache(Lab)


def changed(run, analyte, **changes):
    """The run with one analyte's responses, or their peaks, altered."""

    def alter(response):
        of_peak = {key: value for key, value in changes.items() if key in ("height", "flags", "apex_s")}
        own = {key: value for key, value in changes.items() if key not in of_peak}
        return replace(response, **({"peak": replace(response.peak, **of_peak)} | own))

    responses = tuple(alter(r) if r.analyte == analyte else r for r in run.measurement.responses)
    return replace(run, measurement=replace(run.measurement, responses=responses))


def as_table(run, without=lambda response: False):
    responses = tuple(replace(r, peak=None) for r in run.measurement.responses if not without(r))
    return replace(run, measurement=Measurement(responses))


def scatter(rsd_pct, levels=5):
    """Factors with a mean of 1 and exactly this RSD, in a zigzag that no line fits."""
    pattern = [0.0] * (levels - 2) + [1.0, -1.0]
    return [1 + step / stdev(pattern) * rsd_pct / 100 for step in pattern]


def checks(assessment, name, analyte=None):
    return [c for c in assessment.checks if c.check == name and analyte in (None, c.analyte)]


def check(assessment, name, analyte=None):
    return checks(assessment, name, analyte)[0]


def result(assessment, analyte):
    return next(r for r in assessment.results if r.analyte == analyte)
