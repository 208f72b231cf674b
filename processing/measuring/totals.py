"""How much of a range's signal belongs to each identified compound."""

from collections.abc import Mapping

from ...methods.schema import Method
from .channels import Channel, Found
from .day import Day
from .ions import shares_of

# A share further than this from what the quantitation ion predicts has something else in it.
AGREEMENT = 0.1


def compound_areas(
    method: Method,
    channel: Channel,
    found: Mapping[str, Found],
    ions: tuple[int, ...] = (),
    day: Day | None = None,
) -> dict[str, float]:
    """Each compound's area on the sum of `ions`, or on the whole signal.

    Given the day, a total ion area that an unknown neighbour has spoilt gives way to the standard's spectrum.
    """
    if not channel.scans:
        return {name: each.peak.area for name, each in found.items()}
    quantified = {name: (method.compounds[name].ions[0], each.peak) for name, each in found.items()}
    areas = shares_of(channel, ions, quantified)
    if day and not ions:
        for name, each in found.items():
            predicted = (day.total_per_area(name, channel.detector) or 0.0) * each.peak.area
            if predicted and abs(areas[name] - predicted) > AGREEMENT * predicted:
                areas[name] = predicted
    return areas
