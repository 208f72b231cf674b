"""A first look at a run that is still on the column."""

from collections.abc import Mapping

import numpy as np

from ..methods.schema import Method
from ..model.results import Calibration
from ..model.signals import Signal, Trace

TALLER_THAN_TOP = 2.0  # well beyond the scatter of a sample at the top of the range


def looks_over_range(method: Method, calibration: Calibration, signals: Mapping[str, Signal]) -> bool:
    """Whether a peak after the solvent front already dwarfs the top standard's tallest."""
    first_s = 60 * min(compound.rt_min for compound in method.compounds.values())
    for detector, signal in signals.items():
        heights = [c.top_height for c in calibration.curves if c.detector == detector and c.top_height]
        if heights and isinstance(signal, Trace) and signal.times_s[-1] > first_s:
            tallest = np.max(signal.values[signal.times_s >= first_s]) - np.min(signal.values)
            if tallest > TALLER_THAN_TOP * max(heights):
                return True
    return False
