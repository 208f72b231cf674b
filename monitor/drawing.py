"""A trace, cut down to what a page can draw."""

from typing import Any

import numpy as np

from ..model.signals import Trace


def thinned(trace: Trace, most_points: int) -> dict[str, Any]:
    """Keeps the lowest and the highest point of each stretch, so that no peak is lost or shortened."""
    times_s, values = trace.times_s, trace.values
    if len(values) > most_points:
        width = -(-2 * len(values) // most_points)
        stretches = np.pad(values, (0, -len(values) % width), "edge").reshape(-1, width)
        starts = np.arange(len(stretches)) * width
        kept = np.union1d(starts + stretches.argmin(axis=1), starts + stretches.argmax(axis=1))
        times_s, values = times_s[kept], values[kept]
    largest = float(np.abs(values).max(initial=0.0, where=np.isfinite(values)))
    decimals = 8 - int(np.log10(largest)) if largest else 0
    return {
        "unit": trace.unit,
        "minutes": np.round(times_s / 60, 7).tolist(),
        "values": np.round(values, decimals).tolist(),
    }
