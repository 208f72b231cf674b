"""How long injections take: the method's cycle, stretched by what the bench has lately needed."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import pairwise

from ...methods.schema import Method
from ...model.results import Run
from ...model.samples import Sample, Type

MAX_SLOWDOWN = 2.0  # a longer interval was a pause, not the bench's pace
OVERLAPPING = (Type.SAMPLE, Type.ICAL)


@dataclass(frozen=True)
class Pace:
    lead: timedelta  # from first touching a vial to its injection
    overlapped: timedelta  # between injections, when the next vial is taken during the run
    gated: timedelta  # between injections, when the next vial waits for the verdict

    def next_injection(self, runs: Sequence[Run], now: datetime) -> datetime:
        if not runs or runs[-1].verdict == "aborted":
            return now + self.lead
        return max(now + self.lead, runs[-1].injected_at + self.overlapped)


def may_overlap(running: Sample, following: Sample) -> bool:
    """Whether the next vial may be taken before the verdict is in.

    Nothing overlaps QC that gates it. No QC follows a sample unseen, lest carryover fail it and so void
    the whole bracket.
    """
    return running.type is following.type and running.type in OVERLAPPING


def pace(method: Method, runs: Sequence[Run] = ()) -> Pace:
    cycle = method.cycle
    lead_min = cycle.preheat_min + _taking_min(method) if method.inlet != "syringe" else 0.0
    trap_min = cycle.desorb_min + cycle.bake_min + cycle.trap_cool_min + lead_min if lead_min else 0.0
    gc_min = cycle.run_min + cycle.gc_cool_min + (cycle.preheat_min if lead_min else 0.0)
    overlapped_min = max(gc_min, trap_min)
    gated_min = max(overlapped_min, cycle.run_min + lead_min)

    ratios = [
        (second.injected_at - first.injected_at).total_seconds()
        / (60 * (overlapped_min if may_overlap(first.sample, second.sample) else gated_min))
        for first, second in pairwise(runs[-3:])
    ]
    slowdown = max(1.0, min(ratios)) if len(ratios) == 2 and min(ratios) <= MAX_SLOWDOWN else 1.0
    minute = timedelta(minutes=slowdown)
    return Pace(lead_min * minute, overlapped_min * minute, gated_min * minute)


def _taking_min(method: Method) -> float:
    cycle = method.cycle
    if method.inlet == "canister":
        volume_ml = cycle.internal_standard_ml + next(iter(method.matrices.values())).volume_ml
        return cycle.flush_min + volume_ml / cycle.purge_flow_ml_min + cycle.dry_purge_min
    return cycle.purge_min + cycle.dry_purge_min
