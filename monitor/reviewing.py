"""One run for review: its peaks, results, checks, traces and spectra."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..methods.schema import Method
from ..model.errors import InputError
from ..model.results import Response, Run
from ..model.samples import Type
from ..model.signals import Floats, MsRun, Signal
from ..processing.scans import HEAVIEST_MASS, Scans
from ..sequencer.analysis import context_in
from ..sequencer.log import BatchLog
from .drawing import thinned
from .web import Call

REVIEW_POINTS = 100_000


def run_details(log: BatchLog, call: Call) -> dict[str, Any]:
    batch, run = log.batch, _run(log, call)
    standing = batch.standings()[run.seq]
    return {
        "seq": run.seq,
        "name": run.sample.name,
        "type": run.sample.label,
        "is_standard": run.sample.type is Type.ICAL,
        "versions": len(batch.versions.get(run.seq, ())),
        "at": run.injected_at,
        "verdict": run.verdict,
        "reportable": standing.reportable,
        "provisional": standing.provisional,
        "reason": standing.reason,
        "dilution": run.assessment.dilution if run.assessment else None,
        "detectors": [name for name in batch.method.detectors if name in batch.channels.get(run.seq, {})],
        "analytes": list(_analytes(batch.method, run)),
        "results": run.assessment.results if run.assessment else (),
        "checks": run.assessment.checks if run.assessment else (),
        "unknowns": run.measurement.unknowns,
        "edits": run.edits,
        "overlays": list(_overlays(log, run)),
    }


def _analytes(method: Method, run: Run) -> Iterator[dict[str, Any]]:
    """Everything that is sought, found or not: a missed peak is drawn by hand too."""
    found = {(each.analyte, each.detector): each for each in run.measurement.responses}
    sought = [
        (name, detector, compound.role, compound.ions[:1], 60 * compound.rt_min)
        for name, compound in method.compounds.items()
        for detector in compound.detectors
    ]
    sought += [(name, each.detector, "range", each.ions, None) for name, each in method.ranges.items()]
    for name, detector, role, ions, expected_s in sought:
        response = found.get((name, detector))
        yield {
            "name": name,
            "detector": detector,
            "role": role,
            "ions": ions if detector == "ms" else (),
            "expected_s": expected_s,
            "area": response and response.area,
            "peak": response and response.peak,
            "manual": bool(response and response.manual),
        }


def _overlays(log: BatchLog, run: Run) -> Iterator[dict[str, Any]]:
    """The runs that this one was judged against, which may be of an earlier batch."""
    context = context_in(log.batch, run, log.batch.runs)
    for role, other in {
        "method blank": context.method_blank,
        "instrument blank": context.baseline,
        "standard": context.reference,
        "parent": context.parent,
    }.items():
        if other:
            yield {"role": role, "batch": other.batch, "seq": other.seq, "name": other.sample.name}


def trace(log: BatchLog, call: Call) -> dict[str, Any]:
    signal = _signal(log, _run(log, call), call.text("detector"))
    if isinstance(signal, MsRun):
        ions = _ions(call.text("ions", ""))
        signal = signal.ion_current(*ions) if ions else signal.total_ion_current()
    return thinned(signal, REVIEW_POINTS)


def _ions(text: str) -> list[int]:
    words = text.replace(",", " ").replace("+", " ").split()
    if not all(word.isdecimal() and len(word) < 5 and 0 < int(word) <= HEAVIEST_MASS for word in words):
        raise InputError(f"ions: give whole masses, such as 91 or 120+134, not {text!r}")
    return [int(word) for word in words]


def spectrum(log: BatchLog, call: Call) -> dict[str, Any]:
    """A compound's spectrum less its background, beside the standard's; or else the scan at `time_s`."""
    run, analyte = _run(log, call), call.text("analyte", "")
    if not analyte:
        scans = _scans(log, run)
        scan = scans.nearest(call.number("time_s"))
        return {"time_s": float(scans.times_s[scan]), "sticks": _sticks(scans.averaged(scan, scan))}
    response = _response(run, analyte)
    if response is None or response.peak is None:
        raise InputError(f"{run.sample.name} has no peak for {analyte}")
    return {
        "time_s": response.peak.apex_s,
        "sticks": _sticks(_scans(log, run).spectrum_of(response.peak)),
        "standard": _in_standard(log, run, analyte),
    }


def _in_standard(log: BatchLog, run: Run, analyte: str) -> dict[str, Any] | None:
    standard = context_in(log.batch, run, log.batch.runs).reference
    response = standard and _response(standard, analyte)
    if not (standard and response and response.peak):
        return None
    source = log if standard.batch == log.batch.name else BatchLog(log.journal, standard.batch)
    return {
        "name": standard.sample.name,
        "sticks": _sticks(_scans(source, standard).spectrum_of(response.peak)),
    }


def _response(run: Run, analyte: str) -> Response | None:
    return next((r for r in run.measurement.responses if (r.analyte, r.detector) == (analyte, "ms")), None)


def _sticks(abundances: Floats) -> list[tuple[int, float]]:
    """Each mass with its percentage of the base peak."""
    return [
        (int(mz), round(100 * abundances[mz] / abundances.max(), 2)) for mz in np.flatnonzero(abundances > 0)
    ]


def _scans(log: BatchLog, run: Run) -> Scans:
    signal = _signal(log, run, "ms")
    if not isinstance(signal, MsRun):
        raise InputError(f"{run.sample.name} has no mass spectra")
    return Scans.of(signal)


def _signal(log: BatchLog, run: Run, detector: str) -> Signal:
    signals = log.signals(run.seq)
    if detector not in signals:
        raise InputError(f"{run.sample.name} has no signal on {detector}")
    return signals[detector]


def _run(log: BatchLog, call: Call) -> Run:
    seq = call.integer("seq")
    if not 1 <= seq <= len(log.batch.runs):
        raise InputError(f"batch {log.batch.name} has no run {seq}")
    return log.batch.runs[seq - 1]
