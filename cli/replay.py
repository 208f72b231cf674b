"""A real trace through the simulated detector, and what has become of it."""

from pathlib import Path

from ..formats import read_signal
from ..methods.schema import Method
from ..model.errors import InputError
from ..model.signals import MsRun, Trace
from ..processing import integrate
from ..sequencer.log import BatchLog
from .printing import say, table

LARGEST = 5


def read_replay(path: Path, choice: str | None, method: Method) -> Trace:
    if "ms" in method.detectors:
        raise InputError(f"--replay needs an analog detector, and {method.name} uses a mass spectrometer")
    signal = read_signal(path, choice)
    trace = signal.total_ion_current() if isinstance(signal, MsRun) else signal
    if trace.times_s[-1] > 60 * method.cycle.run_min:
        say(
            f"Only the first {method.cycle.run_min:g} of its {trace.times_s[-1] / 60:.0f} min fit into a run."
        )
    return trace


def compare_replay(log: BatchLog, name: str, original: Trace, scale: float) -> None:
    """Print the largest peaks as integrated from the file and from the journal."""
    runs = [run for run in log.batch.runs if run.sample.name == name and run.seq in log.batch.injected]
    recorded = log.signals(runs[-1].seq).get("fid") if runs else None
    if not isinstance(recorded, Trace) or not (replayed := integrate(recorded.times_s, recorded.values)):
        return
    direct = [
        peak for peak in integrate(original.times_s, original.values) if peak.end_s <= recorded.times_s[-1]
    ]
    rows = []
    for peak in sorted(direct, key=lambda each: -each.area)[:LARGEST]:
        area = min(replayed, key=lambda each: abs(each.apex_s - peak.apex_s)).area / scale
        rows.append((peak.apex_s / 60, peak.area, area, round(100 * (area / peak.area - 1), 3)))
    say(f"\n{name} holds no surrogate of ours, so it is not reportable. Its largest peaks:")
    table(("min", "Area in the file", "Area in the journal", "Difference, %"), rows)
