"""What a run log amounts to, for the order rules. `ledger` builds it; `gate` and `standing` read it."""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from datetime import datetime

from ..methods.schema import Method
from ..model.results import Calibration, Run
from ..model.samples import Sample, Type


@dataclass(frozen=True)
class Breach:
    """A rule that is not met."""

    clause: str
    message: str

    def __str__(self) -> str:
        return f"{self.message} ({self.clause})"


@dataclass(frozen=True)
class StoredCalibration:
    """A calibration from an earlier batch. Without curves, it is only an audit's assumption."""

    batch: str = ""
    calibration: Calibration | None = None
    reference: Run | None = None
    baseline: Run | None = None


@dataclass
class Track:
    """The state of one required QC injection."""

    passed: Run | None = None
    failed: list[Run] = field(default_factory=list)  # since the last pass
    samples: int = 0  # run since it passed


@dataclass
class Series:
    """An initial calibration: being run, in force, or void."""

    standards: dict[int, Run] = field(default_factory=dict)  # the latest at each level
    started_at: datetime | None = None
    growing: bool = False
    void: Breach | None = None
    calibration: Calibration | None = None
    stored: StoredCalibration | None = None


@dataclass
class Bracket:
    """The stretch since a calibration was last verified."""

    opening: Run | None = None
    opened_at: datetime | None = None
    samples: int = 0
    used: bool = False  # by a blank or a sample
    waiting: list[Run] = field(default_factory=list)  # for a closing CCV
    disputed: bool = False  # a duplicate disagreed with its sample, which a drift would explain
    close_by: datetime | None = None
    failures: int = 0


@dataclass
class Lot:
    """An analytical batch: samples of one matrix that share their blank and spikes."""

    matrix: str
    samples: list[Run] = field(default_factory=list)
    qc: dict[Type, list[Run]] = field(default_factory=lambda: defaultdict(list))  # that may follow them


@dataclass
class Record:
    method: Method
    series: dict[str, Series] = field(default_factory=dict)  # by the matrix of the standards
    brackets: dict[str, Bracket] = field(default_factory=lambda: defaultdict(Bracket))  # likewise
    tracks: dict[tuple[Type, str], Track] = field(default_factory=lambda: defaultdict(Track))
    lots: list[Lot] = field(default_factory=list)
    clock_started_at: datetime | None = None  # where the clock runs from the tune
    carryover: frozenset[str] = frozenset()  # analytes that may be left in the system
    carryover_from: str = ""
    doubts: list[Run] = field(default_factory=list)  # the latest runs in a row that gave no signal
    cleanups: list[Run] = field(default_factory=list)  # blanks that have failed to clear either
    breaches: dict[int, list[Breach]] = field(default_factory=lambda: defaultdict(list))  # by seq; final

    def scope(self, kind: Type, matrix: str) -> str:
        """The matrix whose samples a QC injection of this type and matrix serves; "" for all."""
        per = self.method.order.qc[kind].per
        if per == "instrument":
            return ""
        return self.method.calibration_of(matrix) if per == "calibration" else matrix

    def track(self, kind: Type, matrix: str) -> Track:
        return self.tracks[kind, self.scope(kind, matrix)]

    def bracket(self, sample: Sample) -> Bracket:
        return self.brackets[self.method.calibration_of(sample.matrix)]

    def current_lot(self, matrix: str) -> Lot | None:
        return next((lot for lot in reversed(self.lots) if lot.matrix == matrix), None)

    def is_sound(self, run: Run) -> bool:
        """Whether it gave a signal and has broken no rule so far."""
        alive = run.assessment is None or not (run.assessment.no_signal or run.verdict == "aborted")
        return alive and not self.breaches.get(run.seq)

    def uncovered(self, lot: Lot, kind: Type) -> list[Run]:
        """The lot's sound samples that still lack this QC injection."""
        if all(run.sample.field_qc for run in lot.samples) and kind is not Type.LCSD:
            return []  # trip and field blanks are never a parent
        covered = sum(map(self.is_sound, lot.qc[kind])) * self.method.order.batch_size
        return [run for run in lot.samples[covered:] if self.is_sound(run)]

    def closing_is_due(self, bracket: Bracket) -> bool:
        """Whether ending the sequence here would leave samples without a CCV that they need."""
        closing = self.method.order.closing
        if not (closing.required and bracket.waiting):
            return False
        if closing.only_after_h is None or bracket.opened_at is None:
            return True
        return hours(bracket.opened_at, bracket.waiting[-1].injected_at) > closing.only_after_h


def hours(start: datetime | None, end: datetime) -> float:
    return math.inf if start is None else (end - start).total_seconds() / 3600
