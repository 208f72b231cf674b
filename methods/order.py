"""The `[order]` table of a method: what must run when, and what a failure calls for."""

from typing import Literal

from pydantic import NonNegativeInt, PositiveFloat, PositiveInt

from ..model.samples import Type
from ..model.settings import Settings


class Requirement(Settings):
    """A QC injection that samples depend on. The planner runs them in the order of the file.

    `per` says what uses one up:
    instrument: only `every_h`; it comes before the standards (tune, performance check, solvent blank).
    calibration: a new initial calibration.
    period: a new clock period. One for each matrix.
    batch: `batch_size` samples of its matrix, a new calibration, or the end of the sequence.
    tray: nothing; it is planned once for each matrix, and its absence voids no sample.
    """

    per: Literal["instrument", "calibration", "period", "batch", "tray"]
    clause: str
    every_h: PositiveFloat | None = None
    planned: Literal["before", "after"] = "before"  # the samples; for a calibration, its standards
    may_follow: bool = False  # planned before the samples, but also accepted after them
    stand_in: Type | None = None  # another type that serves as well
    joins_ccv: bool = False  # shares the opening CCV's injection
    repeats: NonNegativeInt = 0  # further tries after a failure
    then: Literal["hold", "recalibrate", "qualify"] = "hold"  # when those are used up


class Opening(Settings):
    """Samples run within `period_h` of a passing CCV or initial calibration."""

    period_h: PositiveFloat
    clause: str
    from_tune: bool = False  # the clock starts at the tune, or at a closing CCV that meets opening limits
    repeats: NonNegativeInt = 0  # further tries of a failed CCV before a new calibration
    max_samples: PositiveInt | None = None  # between CCVs
    mid_batch_after: PositiveInt | None = None  # an optional CCV, which limits what a drift can cost
    failure_clause: str


class Closing(Settings):
    """A passing CCV after the samples."""

    required: bool
    clause: str
    inside_period: bool = False
    only_after_h: PositiveFloat | None = None  # waived when the sequence ends this soon after a check
    failure_recalibrates: bool = True  # False: a new opening decides
    controls: tuple[Type, ...] = ()  # whose failure, like a CCV's, voids the samples just before them


class Reanalysis(Settings):
    """What follows a sample that fails or is over range."""

    clause: str
    repeats: NonNegativeInt = 1
    dilution_clause: str
    dilution_target_pct: PositiveFloat = 70.0  # of the top standard
    carryover_clause: str
    max_blanks: PositiveInt = 3
    high_spike_clause: str = ""  # where a high LCS is excused for analytes that were not detected


class Order(Settings):
    calibration_clause: str
    batch_size: PositiveInt = 20
    opening: Opening
    closing: Closing
    reanalysis: Reanalysis
    qc: dict[Type, Requirement] = {}
    standard_life_h: PositiveFloat | None = None  # of an aqueous standard; the plan warns beyond it
    standard_life_clause: str = ""
