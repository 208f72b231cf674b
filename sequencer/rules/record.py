"""What a run log amounts to, for the order rules. `ledger` builds it; `gate` and `standing` read it.

The parts of a Record hold only values that are replaced whole, so that it is cheap to copy.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import TypeVar

from ...methods.order import Requirement
from ...methods.schema import Method
from ...model.results import Calibration, Run
from ...model.samples import FROM_PARENT, Sample, Type

PARTNERS = {Type.LCSD: Type.LCS, Type.MSD: Type.MS}  # each is judged against the other of its pair

Part = TypeVar("Part")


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
    failed: tuple[Run, ...] = ()  # since the last pass
    samples: int = 0  # run since it passed


@dataclass
class Series:
    """An initial calibration: being run, in force, or void."""

    standards: Mapping[int, Run] = field(default_factory=dict)  # the latest at each level
    growing: bool = False
    void: Breach | None = None
    calibration: Calibration | None = None
    stored: StoredCalibration | None = None


@dataclass
class Bracket:
    """The stretch since a calibration was last verified."""

    opening: Run | None = None
    opened_at: datetime | None = None  # when its clock began, which may be at the tune
    follows_samples: bool = False  # its opening CCV also closed the bracket before
    samples: int = 0
    used: bool = False  # by a blank or a sample
    waiting: tuple[Run, ...] = ()  # for a closing CCV
    disputed: bool = False  # a duplicate disagreed with its sample, which a drift would explain
    close_by: datetime | None = None
    failures: int = 0


@dataclass
class Lot:
    """An analytical batch: samples of one matrix that share their blank and spikes."""

    matrix: str
    samples: tuple[Run, ...] = ()
    qc: Mapping[Type, tuple[Run, ...]] = field(default_factory=dict)  # that may follow them


class Record:
    def __init__(self, method: Method, stored: Mapping[str, StoredCalibration] | None = None) -> None:
        self.method, self.order = method, method.order
        self._required: dict[str, dict[Type, Requirement]] = defaultdict(dict)
        for kind, rule in self.order.qc.items():
            self._required[rule.per][kind] = rule
        batch = self.required("batch")
        # A batch's QC either must precede its samples, or may come after them.
        self.gating = [kind for kind, r in batch.items() if r.planned == "before" and not r.may_follow]
        self.following = {kind: rule for kind, rule in batch.items() if kind not in self.gating}
        self.batch_life_h = min((rule.every_h for rule in batch.values() if rule.every_h), default=None)

        self.series = {  # by the matrix of the standards
            matrix: Series(calibration=each.calibration, stored=each)
            for matrix, each in (stored or {}).items()
        }
        self.brackets: dict[str, Bracket] = defaultdict(Bracket)  # likewise
        self.tracks: dict[tuple[Type, str], Track] = defaultdict(Track)
        self.lots: list[Lot] = []
        self.ahead: dict[str, tuple[tuple[Type, Run], ...]] = {}  # by matrix: QC of samples yet to come
        self.last_spikes: dict[str, Run] = {}  # by matrix: the latest LCS
        self.unchecked: tuple[Run, ...] = ()  # field runs with no control injection after them yet
        self.breaches: dict[int, tuple[Breach, ...]] = {}  # by seq; final

        self.clock_started_at: datetime | None = None  # where the clock runs from the tune
        self.last_at: datetime | None = None  # of any injection
        self.idle_from: datetime | None = None  # the last injection before the latest break in the work

        self.carryover: frozenset[str] = frozenset()  # analytes that may be left in the system
        self.carryover_from = ""
        self.doubts: tuple[Run, ...] = ()  # the latest runs in a row that gave no signal
        self.cleanups: tuple[Run, ...] = ()  # blanks that have failed to clear either

    def copy(self) -> "Record":
        twin = _shallow(self)
        twin.series = {key: _shallow(each) for key, each in self.series.items()}
        twin.brackets = defaultdict(Bracket, {key: _shallow(each) for key, each in self.brackets.items()})
        twin.tracks = defaultdict(Track, {key: _shallow(each) for key, each in self.tracks.items()})
        twin.lots = [_shallow(lot) for lot in self.lots]
        twin.ahead, twin.last_spikes = dict(self.ahead), dict(self.last_spikes)
        twin.breaches = dict(self.breaches)
        return twin

    @property
    def needs_clean_blank(self) -> bool:
        return bool(self.carryover or self.doubts or self.cleanups)

    def required(self, per: str) -> Mapping[Type, Requirement]:
        return self._required.get(per, {})

    def scope(self, kind: Type, matrix: str) -> str:
        """The matrix whose samples a QC injection of this type and matrix serves; "" for all."""
        per = self.order.qc[kind].per
        if per == "instrument":
            return ""
        return self.method.calibration_of(matrix) if per == "calibration" else matrix

    def served_by(self, calibration: str) -> list[str]:
        return [name for name in self.method.matrices if self.method.calibration_of(name) == calibration]

    def track(self, kind: Type, matrix: str) -> Track:
        return self.tracks[kind, self.scope(kind, matrix)]

    def bracket(self, sample: Sample) -> Bracket:
        return self.brackets[self.method.calibration_of(sample.matrix)]

    def is_open(self, bracket: Bracket, at: datetime) -> bool:
        return bracket.opening is not None and hours(bracket.opened_at, at) <= self.order.opening.period_h

    def closing_is_due(self, bracket: Bracket) -> bool:
        """Whether ending the sequence here would leave samples without a CCV that they need."""
        closing = self.order.closing
        if not (closing.required and bracket.waiting):
            return False
        if closing.only_after_h is None:
            return True
        return hours(bracket.opened_at, bracket.waiting[-1].injected_at) > closing.only_after_h

    def current_lot(self, matrix: str) -> Lot | None:
        return next((lot for lot in reversed(self.lots) if lot.matrix == matrix), None)

    def starts_lot(self, matrix: str) -> bool:
        """Whether the next sample of this matrix begins an analytical batch: all of its QC is fresh."""
        return bool(self.gating) and not any(self.track(kind, matrix).samples for kind in self.gating)

    def is_sound(self, run: Run) -> bool:
        """Whether it gave a signal and has broken no rule so far."""
        return run.seq not in self.breaches and gave_signal(run)

    def uncovered(self, lot: Lot, kind: Type, *, sound: bool = True) -> list[Run]:
        """The lot's sound samples that lack this QC injection. Unless `sound`, one that is void counts."""
        serving = sum(map(self.is_sound if sound else gave_signal, lot.qc.get(kind, ())))
        lacking = [run for run in lot.samples[serving * self.order.batch_size :] if self.is_sound(run)]
        if kind in FROM_PARENT and all(run.sample.field_qc or run.verdict == "fail" for run in lacking):
            return [run for run in lacking if not run.sample.field_qc]  # a trip blank is never a parent
        return lacking

    def void(self, runs: Iterable[Run], breach: Breach) -> None:
        for run in runs:
            if breach not in (known := self.breaches.get(run.seq, ())):
                self.breaches[run.seq] = (*known, breach)

    def forget_qc(self, calibration: str, *pers: str) -> None:
        """This QC must be run anew for every matrix that the calibration serves."""
        for matrix in self.served_by(calibration):
            for kind in (kind for per in pers for kind in self.required(per)):
                self.tracks.pop((kind, matrix), None)
            if "batch" in pers:
                self.ahead.pop(matrix, None)
                self.last_spikes.pop(matrix, None)


def _shallow(part: Part) -> Part:
    twin = object.__new__(type(part))  # several times as fast as copy.copy
    twin.__dict__ = part.__dict__.copy()
    return twin


def gave_signal(run: Run) -> bool:
    assessment = run.assessment
    return assessment is None or not (assessment.no_signal or assessment.verdict == "aborted")


def found_in(run: Run) -> frozenset[str]:
    """The analytes at or above their reporting limit."""
    results = run.assessment.results if run.assessment else ()
    return frozenset(
        result.analyte
        for result in results
        if result.kind in ("target", "range") and result.detected and (result.value or 0) >= (result.rl or 0)
    )


def hours(start: datetime | None, end: datetime) -> float:
    """Elapsed time, whatever a local clock did meanwhile."""
    return math.inf if start is None else (end.timestamp() - start.timestamp()) / 3600
