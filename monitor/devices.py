"""Each device's state, as far as the journal tells. The console never talks to a device itself."""

import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

from ..model.results import Run
from ..model.signals import Signal, Trace
from ..sequencer.batch import Batch
from ..sequencer.log import BatchLog
from ..sequencer.steering import LIVE

# The sampler's key that names a device, and the reading that comes from it.
GAUGES = {
    "trap_heater": ("trap_c", "{:.0f} °C"),
    "flow": ("flow_ml_min", "{:.1f} mL/min"),
    "pressure": ("pressure_psia", "{:.2f} psia"),
}
TROUBLE_SHOWS = timedelta(hours=1)


@dataclass(frozen=True)
class Device:
    name: str
    kind: str
    state: str = ""
    as_of: datetime | None = None  # of a value that is no longer being read
    trouble: str = ""


def devices(log: BatchLog, run: Run | None, signals: Mapping[str, Signal]) -> list[Device]:
    """`run` is the last one injected, and `signals` are its own."""
    batch = log.batch
    if batch.opened.capabilities is None:
        return []
    bench = tomllib.loads("\n".join(batch.opened.bench_text.splitlines()))
    sampler, is_live = bench.get("sampler", {}), log.status() in LIVE
    readings = log.recording(run.seq).readings() if run else []
    latest = readings[-1] if readings else {"time_s": 0.0}
    flying = run if run and is_live and not run.assessment else None
    as_of = run.injected_at + timedelta(seconds=latest["time_s"]) if run and not flying else None

    found = [
        Device("sampler", sampler.get("kind", ""), _sampler(batch, is_live)),
        Device("GC", bench.get("gc", {}).get("kind", ""), _gc(batch, flying, latest["time_s"], is_live)),
    ]
    for name, table in bench.get("detectors", {}).items():
        if name in batch.method.detectors and "meter" not in table:
            awaited = f"awaiting the file of {flying.sample.name}" if flying else ""
            found.append(Device(name.upper(), table.get("kind", ""), awaited, trouble=_trouble(batch, name)))
    values = _values(bench, latest, signals)
    for name, table in bench.get("devices", {}).items():
        state = values.get(name) or (_selector(batch, sampler, name, table) if is_live else "")
        since = as_of if name in values else None
        found.append(Device(name, table.get("driver", ""), state, since, _trouble(batch, name)))
    return found


def _sampler(batch: Batch, is_live: bool) -> str:
    if is_live:
        return batch.doing
    return "made safe" if batch.ended and not batch.ended.unsafe else "not known to be safe"


def _gc(batch: Batch, flying: Run | None, time_s: float, is_live: bool) -> str:
    if flying is None:
        return "between runs" if is_live else ""
    run_min = batch.method.cycle.run_min
    return f"{flying.sample.name}, {min(time_s / 60, run_min):.1f} of {run_min:.3g} min"


def _values(
    bench: Mapping[str, Any], reading: Mapping[str, float], signals: Mapping[str, Signal]
) -> dict[str, str]:
    values = {}
    for key, (name, form) in GAUGES.items():
        if name in reading and (device := bench.get("sampler", {}).get(key)):
            values[device] = ", ".join(filter(None, [values.get(device), form.format(reading[name])]))
    for name, table in bench.get("detectors", {}).items():
        if "meter" in table and isinstance(signal := signals.get(name), Trace):
            values[table["meter"]] = f"{signal.values[-1]:,.1f} {signal.unit}"
    return values


def _selector(batch: Batch, sampler: Mapping[str, Any], name: str, table: Mapping[str, Any]) -> str:
    position = batch.runs[-1].sample.position if batch.runs else None
    if position is None or name not in sampler.get("selectors", ()):
        return ""
    first = table.get("first", 1)
    return f"last took position {position}" if first <= position < first + table.get("ports", 0) - 1 else ""


def _trouble(batch: Batch, name: str) -> str:
    """The latest recent note that names the device as its source."""
    source = re.compile(rf"(^|[:;] ){re.escape(name)}( \(|:)|\b(on|from) {re.escape(name)}(?![\w-])")
    texts = [text for at, text in batch.notes if batch.updated_at - at < TROUBLE_SHOWS]
    texts += batch.ended.unsafe if batch.ended else ()
    return next((text for text in reversed(texts) if source.search(text)), "")
