"""Calibration curves and control charts."""

from typing import Any

from ..acquisition.journal import Journal
from ..processing.studies.charts import FEWEST_POINTS, control_charts
from ..sequencer.log import BatchLog
from .web import Call

CHARTED_BATCHES = 30


def calibrations(log: BatchLog, _: Call) -> dict[str, Any]:
    """Those made in this batch, passed or not and the latest first, then those that it inherited."""
    batch, method = log.batch, log.batch.method
    found = [
        {
            "title": f"{run.sample.matrix}, completed by run {run.seq}",
            "verdict": run.verdict,
            "calibration": run.assessment.calibration,
            "checks": run.assessment.checks,
        }
        for run in reversed(batch.runs)
        if run.assessment and run.assessment.calibration
    ]
    found += [
        {"title": f"{matrix}, from batch {stored.batch}", "calibration": stored.calibration, "checks": ()}
        for matrix, stored in batch.stored.items()
        if stored.calibration
    ]
    relative = [
        name
        for name, each in {**method.compounds, **method.ranges}.items()
        if each.internal_standard or method.internal_standard
    ]
    return {"unit": method.unit, "relative": relative, "calibrations": found}


def charts(journal: Journal, call: Call) -> dict[str, Any]:
    """Over the batches up to this one that share its method and bench. Simulated and real never mix."""
    log = BatchLog(journal, call.text("batch"))
    opened = log.batch.opened
    alike = {"method.name": opened.method.name, "bench": opened.bench, "simulated": opened.simulated}
    names = journal.batches(**alike)
    earlier = names[: names.index(log.batch.name)][1 - CHARTED_BATCHES :]
    runs = [run for name in earlier for run in BatchLog(journal, name).batch.runs]
    return {
        "batches": len(earlier) + 1,
        "fewest_points": FEWEST_POINTS,
        "charts": control_charts([*runs, *log.batch.runs]),
    }
