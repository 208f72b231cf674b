"""Whether a detector was working. A dead one must never pass for a clean sample."""

import numpy as np

from ...methods.schema import Method
from ...model.samples import Sample
from ..integration import noise_level
from .channels import Channel
from .windows import sought_on

FEWEST_POINTS = 16
# Anything that was added on purpose stands at least this many deviations above the noise.
LEAST_HEIGHT = 10.0
# A flame that has gone out takes at least this share of the noise with it.
LOST_NOISE = 0.9


def is_flat(method: Method, sample: Sample, channel: Channel) -> bool:
    values = channel.values()
    if len(values) < FEWEST_POINTS or values.min() == values.max():
        return True
    if _went_out(channel):
        return True
    ranges = [
        each.part_of or name for name, each in method.ranges.items() if each.detector == channel.detector
    ]
    if method.contents(sample).keys().isdisjoint([*sought_on(method, channel.detector), *ranges]):
        return False
    least = LEAST_HEIGHT * noise_level(values)
    return not any(peak.height > least for peak in channel.peaks())


def _went_out(channel: Channel) -> bool:
    """Whether the run ends far below its own baseline, and all but silent."""
    values = channel.values()
    tenth = max(len(values) // 10, FEWEST_POINTS // 2)
    beginning, end = values[: 2 * tenth], values[-tenth:]
    noise = noise_level(beginning)
    dropped = end.max() < np.quantile(beginning, 0.1) - LEAST_HEIGHT * noise
    return bool(dropped and end.std() < (1 - LOST_NOISE) * noise)
