"""What processing makes of a run. The journal stores these, so new fields need defaults."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal

from .samples import Sample
from .signals import Peak

Verdict = Literal["pass", "fail", "aborted"]
CheckVerdict = Literal["pass", "fail", "advisory", "not-evaluable"]


@dataclass(frozen=True)
class Check:
    """One comparison with a limit. `advisory` is outside its limits without failing the run."""

    check: str
    analyte: str
    value: float | None
    low: float | None
    high: float | None
    verdict: CheckVerdict
    clause: str
    detector: str = ""


@dataclass(frozen=True)
class Response:
    """The area of one compound or range on one detector. A compound without a peak has none."""

    analyte: str
    detector: str
    area: float
    rt_s: float | None = None
    known: float | None = None  # an area table's word on the true concentration
    peak: Peak | None = None  # for a range: its window, its baseline and its tallest point
    ion_pct: Mapping[int, float] = field(default_factory=dict)  # relative to the strongest listed ion
    manual: bool = False
    total_area: float | None = None  # a compound's share of the total ion current
    baseline_lift: float | None = None  # of a range: how far solvent tail and bleed raise its baseline


@dataclass(frozen=True)
class Unknown:
    """A peak that is no compound of the method, with the library's best guess."""

    rt_s: float
    area: float  # total ion
    name: str
    cas: str
    match_pct: float | None
    standard: str  # the nearest internal standard
    standard_area: float  # its total ion area
    alkane: bool = False


@dataclass(frozen=True)
class Measurement:
    """A run's signals reduced to areas."""

    responses: tuple[Response, ...] = ()
    checks: tuple[Check, ...] = ()  # those that need the signal itself: tune, resolution
    unknowns: tuple[Unknown, ...] = ()
    flat: tuple[str, ...] = ()  # detectors that showed no sign of life


@dataclass(frozen=True)
class Curve:
    """One analyte's calibration. With an internal standard, amounts and responses are ratios to it."""

    analyte: str
    detector: str
    model: Literal["mean", "linear", "quadratic"]
    coefficients: tuple[float, ...]  # response = c[0] + c[1] * amount + c[2] * amount ** 2
    points: tuple[tuple[float, float], ...]  # (amount, response)
    mean_rf: float
    rsd_pct: float
    rl: float  # as analysed, like `top`
    top: float
    r: float | None = None
    top_height: float | None = None


@dataclass(frozen=True)
class Calibration:
    curves: tuple[Curve, ...]
    dropped_levels: tuple[int, ...] = ()


@dataclass(frozen=True)
class Result:
    """A concentration in the original sample. `value` is None only where there is no peak."""

    analyte: str
    cas: str
    value: float | None
    unit: str
    rl: float | None
    detected: bool
    qualifiers: str = ""  # letters, such as "JB"
    detector: str = ""
    kind: Literal["target", "range", "unadjusted", "surrogate", "tic"] = "target"
    added: float | None = None  # the spike, in `unit`
    ppbv: float | None = None
    rt_s: float | None = None


@dataclass(frozen=True)
class Assessment:
    """The verdict on one injection alone; whether it can be reported depends on its neighbours too."""

    verdict: Verdict
    reason: str = ""
    checks: tuple[Check, ...] = ()
    results: tuple[Result, ...] = ()
    notes: tuple[str, ...] = ()  # nonconformances that qualify the run without failing it
    dilution: float = 1.0  # all told: bench dilution, volume and pressurisation
    calibration: Calibration | None = None  # on the standard that completes one, passed or not
    opens: bool = True  # a CCV that also meets the opening limits
    no_signal: bool = False  # a flat trace, or no surrogate or internal standard: never a non-detect
    over_range: Mapping[str, float] = field(default_factory=dict)  # as multiples of the top of the range


@dataclass(frozen=True)
class Edit:
    """An analyst's judgement on one run.

    redraw: new limits and baseline for `analyte`. assign: the peak nearest `apex_s` is `analyte`.
    reject: it has no peak. exclude: the peak nearest `apex_s` is the non-petroleum compound named in
    `analyte`, and leaves the ranges. interference: a surrogate or internal standard is out because
    of obvious interference. drop-level: this calibration standard leaves the curve.
    """

    kind: Literal["redraw", "assign", "reject", "exclude", "interference", "drop-level"]
    by: str
    reason: str
    analyte: str = ""
    detector: str = ""
    apex_s: float | None = None
    start_s: float | None = None
    end_s: float | None = None
    baseline_start: float | None = None
    baseline_end: float | None = None
    at: datetime | None = None


@dataclass(frozen=True)
class Run:
    """One attempt. `sample` says what really happened: the position used and the volume drawn."""

    seq: int  # counted from 1 in its batch
    sample: Sample
    injected_at: datetime
    measurement: Measurement = Measurement()
    assessment: Assessment | None = None  # None until the run has ended
    edits: tuple[Edit, ...] = ()
    batch: str = ""

    @property
    def verdict(self) -> Verdict | None:
        return self.assessment.verdict if self.assessment else None


@dataclass(frozen=True)
class Context:
    """The earlier runs that one run is judged against. The sequencer picks them; any may be missing."""

    calibration: Calibration | None = None
    standards: tuple[Run, ...] | None = None  # the other levels, when this run completes a calibration
    reference: Run | None = None  # the day's standard: the opening CCV, or the calibration's middle level
    markers: Run | None = None  # the latest passing IPC
    baseline: Run | None = None  # the instrument or solvent blank whose range areas may be subtracted
    method_blank: Run | None = None
    parent: Run | None = None  # behind a DUP, MS, MSD, reanalysis or dilution
    partner: Run | None = None  # the LCS of an LCSD, or the MS of an MSD
    closing: bool = False  # a CCV with samples waiting on it
