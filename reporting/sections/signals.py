"""A run's stored signals, ready to draw."""

from ...methods.schema import Method
from ...model.errors import InputError
from ...model.signals import MsRun, Signal, Trace
from ...processing.scans import Scans
from ..view import View

Drawable = Trace | Scans


def stored(view: View, seq: int) -> dict[str, Drawable]:
    """By detector. Raises InputError where a vendor's file was kept but cannot be read."""
    signals = view.log.signals(seq)
    return {name: _drawable(signal) for name, signal in signals.items() if len(signal.times_s) > 1}


def _drawable(signal: Signal) -> Drawable:
    return Scans.of(signal) if isinstance(signal, MsRun) else signal


def readable(view: View, seq: int) -> dict[str, Drawable]:
    try:
        return stored(view, seq)
    except InputError:
        return {}


def trace_of(signal: Drawable, ions: tuple[int, ...] = ()) -> Trace:
    return signal if isinstance(signal, Trace) else Trace(signal.times_s, signal.current(*ions))


def trace_title(detector: str, signal: Drawable, ions: tuple[int, ...] = ()) -> str:
    if isinstance(signal, Trace):
        return detector.upper()
    return "m/z " + "+".join(map(str, ions)) if ions else "Total ion current"


def integrated_ions(method: Method, analyte: str) -> tuple[int, ...]:
    if analyte in method.ranges:
        return method.ranges[analyte].ions
    return method.compounds[analyte].ions[:1] if analyte in method.compounds else ()
