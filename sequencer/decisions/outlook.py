"""What is known at the moment of a decision, and finding a QC vial on the tray."""

from dataclasses import dataclass
from datetime import datetime, timedelta

from ...methods.schema import Method
from ...model.samples import Sample, Type
from ..rules.ledger import fold
from ..rules.record import Bracket, Record
from .pace import Pace, pace
from .state import Hold, Inject, State

MARGIN = 1.35  # a clock must still hold if every cycle from now on is a third longer
LIST_SLACK = 0.05  # of a period: a fixed list is never planned again, so its small delays add up
LEVELLED = frozenset({Type.CCV, Type.ICV})


@dataclass(frozen=True)
class Outlook:
    method: Method
    state: State
    record: Record
    pace: Pace
    now: datetime
    at: datetime  # when the next injection is expected

    def after(self, injections: int) -> datetime:
        """The latest that we must reckon with for an injection that follows this many others."""
        latest = self.at + (MARGIN - 1) * self.pace.overlapped + MARGIN * injections * self.pace.gated
        if self.state.planning and not self.state.capabilities.reorders:
            latest += timedelta(hours=LIST_SLACK * self.method.order.opening.period_h)
        return latest

    def per(self, kind: Type) -> str:
        rule = self.method.order.qc.get(kind)
        return rule.per if rule else ""

    def qc(self, kind: Type, matrix: str, level: int | None = None) -> Sample:
        """A QC injection for samples of this matrix, yet to be found on the tray."""
        own = matrix if self.per(kind) in ("period", "batch") else self.method.calibration_of(matrix)
        return Sample(
            "", kind, matrix=own, level=self.method.standards.check_level if kind in LEVELLED else level
        )

    def take(self, wanted: Sample, why: str) -> Inject | Hold:
        for vial in self.state.vials:
            has = vial.sample
            if has.type is wanted.type and is_like(has, wanted):
                return Inject(vial, has, why)
        return Hold(f"no {wanted.label} vial is left on the tray: {why}", wanted)

    def closing(self, bracket: Bracket) -> Inject | Hold:
        ccv = self.qc(Type.CCV, bracket.waiting[0].sample.matrix)
        return self.take(ccv, f"closes the bracket ({self.method.order.closing.clause})")

    def due_closing(self, but: Bracket | None = None) -> Inject | Hold | None:
        for bracket in self.record.brackets.values():
            if bracket is not but and self.record.closing_is_due(bracket):
                return self.closing(bracket)
        return None


def outlook(method: Method, state: State, now: datetime) -> Outlook:
    ledger = fold(method, state.runs, state.stored)
    speed = pace(method, state.runs)
    at = speed.next_injection(state.runs, now)
    ledger.pass_time(at)
    return Outlook(method, state, ledger.record, speed, now, at)


def is_like(one: Sample, other: Sample) -> bool:
    """Whether either QC vial would do for the other."""
    return (one.types, one.matrix, one.level) == (other.types, other.matrix, other.level)
