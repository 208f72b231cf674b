"""The console's first screen: the sequence, the clocks, and the run that is on the column."""

from datetime import datetime, timedelta
from typing import Any

from ..model.results import Run
from ..model.signals import MsRun
from ..sequencer.batch import Batch
from ..sequencer.decisions.rehearsal import Planned
from ..sequencer.log import BatchLog
from ..sequencer.rules.standing import Standing
from .devices import devices
from .drawing import thinned
from .status import Tracker
from .web import Call

LIVE_POINTS = 2000
LATEST_NOTES = 30


def state(tracker: Tracker) -> dict[str, Any]:
    view, batch = tracker.overview(), tracker.log.batch
    standings = batch.standings()
    return tracker.status(view) | {
        "now": _now(tracker.log),
        "title": batch.method.title,
        "matrices": list(batch.method.matrices),
        "on_bench": tracker.log.is_latest() and not (batch.opened.virtual and batch.ended),
        "clocks": view.clocks,
        "sequence": [_done(batch, run, standings[run.seq]) for run in batch.runs],
        "to_come": [_to_come(step) for step in view.forecast.steps] if view.forecast else [],
        "notes": [{"at": at, "text": text} for at, text in batch.notes[-LATEST_NOTES:]],
    }


def _now(log: BatchLog) -> datetime:
    """On a simulated night, the readings tell the time between one event and the next."""
    run = _last_injected(log.batch)
    if run is None or run.assessment or not log.batch.opened.virtual:
        return log.now()
    recorded_s = max((reading["time_s"] for reading in log.recording(run.seq).readings()), default=0.0)
    return max(log.now(), run.injected_at + timedelta(seconds=recorded_s))


def _last_injected(batch: Batch) -> Run | None:
    return batch.runs[max(batch.injected) - 1] if batch.injected else None


def _done(batch: Batch, run: Run, standing: Standing) -> dict[str, Any]:
    return {
        "seq": run.seq,
        "name": run.sample.name,
        "type": run.sample.label,
        "position": run.sample.position,
        "at": run.injected_at,
        "verdict": run.verdict or ("on the column" if run.seq in batch.injected else "being taken"),
        "reportable": standing.reportable,
        "provisional": standing.provisional,
        "reason": standing.reason if run.assessment else "",
        "versions": len(batch.versions.get(run.seq, ())),
        "edited": bool(run.edits),
    }


def _to_come(step: Planned) -> dict[str, Any]:
    sample = step.vial.sample
    return {"name": sample.name, "type": sample.label, "position": sample.position, "at": step.injected_at}


def live(log: BatchLog, _: Call) -> dict[str, Any]:
    """The latest signal. A mass spectrometer's file comes only at the end, so its run before is shown."""
    batch = log.batch
    current = shown = _last_injected(batch)
    signals = latest = log.signals(current.seq) if current else {}
    if current and not signals and (earlier := [seq for seq in batch.injected if seq < current.seq]):
        shown = batch.runs[max(earlier) - 1]
        signals = log.signals(shown.seq)
    traces = []
    for detector, signal in signals.items():
        trace = signal.total_ion_current() if isinstance(signal, MsRun) else signal
        traces.append({"detector": detector, **thinned(trace, LIVE_POINTS)})
    return {
        "run": {"name": shown.sample.name, "ended": bool(shown.assessment)} if shown and traces else None,
        "run_min": batch.method.cycle.run_min,
        "front_min": 0.9 * min(compound.rt_min for compound in batch.method.compounds.values()),
        "traces": traces,
        "devices": devices(log, current, latest),
    }
