"""The `[limits]` and `[receipt]` tables: acceptance criteria, each with its clause."""

from typing import Literal, Self

from pydantic import NonNegativeFloat, NonNegativeInt, PositiveFloat, PositiveInt, model_validator

from ..model.settings import Settings

Kind = Literal["targets", "ranges", "surrogates"]
DUST = 1e-9  # relative; far above rounding error and far below any measurement


def exceeds(value: float, limit: float) -> bool:
    """Greater than, by more than floating-point rounding."""
    return value > limit + DUST * max(abs(limit), 1e-3)


class Bounds(Settings):
    """Both ends are included, unless the text says "less than" of the upper one."""

    low: float | None = None
    high: float | None = None
    less_than: bool = False

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.low is not None and self.high is not None and self.low > self.high:
            raise ValueError(f"low ({self.low:g}) is above high ({self.high:g})")
        return self

    def holds(self, value: float) -> bool:
        if self.low is not None and exceeds(self.low, value):
            return False
        if self.high is None:
            return True
        return exceeds(self.high, value) if self.less_than else not exceeds(value, self.high)

    def __str__(self) -> str:
        if self.high is None:
            return "no limit" if self.low is None else f"at least {self.low:g}"
        if self.low is None:
            return f"{'less than' if self.less_than else 'at most'} {self.high:g}"
        return f"{self.low:g} to {'less than ' if self.less_than else ''}{self.high:g}"


class Criterion(Bounds):
    """One number's limits."""

    clause: str
    laboratory: bool = False  # the text leaves these numbers to the laboratory


class Limit(Criterion):
    """Limits on every analyte of a run. The most specific entry applies."""

    covers: tuple[Kind, ...] = ("targets", "ranges", "surrogates")
    ranges: Bounds | None = None
    analytes: dict[str, Bounds] = {}
    soil: dict[str, Bounds] = {}  # by analyte, in solid matrices
    may_fail: NonNegativeInt = 0
    may_fail_pct: NonNegativeFloat = 0.0  # of the analytes checked
    floor: Bounds | None = None  # what those that may fail must still meet
    advisory: tuple[str, ...] = ()  # analytes, or kinds as in `covers`, whose failure is only noted

    def bounds(self, analyte: str, kind: str = "targets", solid: bool = False) -> Bounds:
        if solid and analyte in self.soil:
            return self.soil[analyte]
        if analyte in self.analytes:
            return self.analytes[analyte]
        if kind == "ranges" and self.ranges:
            return self.ranges
        return Bounds(low=self.low, high=self.high, less_than=self.less_than)


class Regression(Settings):
    """The curves to try, in order, for an analyte whose factors scatter too much for their mean."""

    models: tuple[Literal["linear", "quadratic"], ...]
    min_r: PositiveFloat  # r of a line, r squared of a parabola
    quadratic_levels: PositiveInt = 6
    clause: str
    laboratory: bool = False


class Ratios(Limit):
    """Response factors in the performance check, each relative to another compound's."""

    against: dict[str, str]


class Retention(Settings):
    """A check standard's peaks must fall inside the windows in force."""

    clause: str
    roles: tuple[Literal["target", "component", "surrogate"], ...] = ("target",)
    opening: bool = False  # the opening CCV too; otherwise that one centres the day's windows


class Cleanup(Settings):
    """Where the laboratory gives cleanup standards, a share of them is a blank's limit for a range."""

    share_pct: dict[str, PositiveFloat]  # by matrix
    standards: dict[str, dict[str, PositiveFloat]] = {}  # by matrix and range, in the matrix's unit


class Blank(Limit):
    """In multiples of the reporting limit."""

    cleanup: Cleanup | None = None
    undiluted_clause: str = ""  # where a blank may not be diluted


class Recovery(Limit):
    """A surrogate's recovery or an internal standard's area, with what excuses it in a field sample."""

    blank_clause: str = ""
    interference_excuses: bool = False  # on an analyst's word
    interference_voids: bool = False  # and then no recovery is reported
    high_excused_if_undetected: bool = False
    wet_above_pct: PositiveFloat | None = None  # a soil this wet is excused...
    wet_recovery_above_pct: NonNegativeFloat = 0.0  # ...if it recovers this much
    advisory_in_spikes: bool = False  # an MS or MSD is not repeated for it


class Duplicate(Limit):
    """The relative percent difference between a sample and its duplicate."""

    above_rl: NonNegativeFloat = 0.0  # it applies to results above this multiple of the RL
    within_rl: NonNegativeFloat = 0.0  # results this many RLs apart agree whatever their RPD


class SpikeRecovery(Limit):
    void_if_native_exceeds_spike: bool = False


class SpikePrecision(Limit):
    of: Literal["concentrations", "recoveries"] = "concentrations"


class Limits(Settings):
    """Percentages, unless said otherwise. For a difference, `high` holds in both directions."""

    rsd: Limit
    min_rrf: Limit | None = None  # at every level, and in an opening CCV
    regression: Regression | None = None
    low_point: Limit | None = None  # the lowest standard read back from a fitted curve
    icv: Limit | None = None
    ccv: Limit
    closing_ccv: Limit | None = None  # default: as an opening CCV
    closing_rrf: Limit | None = None
    retention: Retention | None = None
    response_ratio: Ratios | None = None
    dlc: Limit | None = None
    lcs: Limit | None = None
    lcs_rpd: Limit | None = None
    blank: Blank
    instrument_blank: Blank | None = None  # default: as any blank
    canister_blank: Blank | None = None
    surrogate: Recovery | None = None
    is_area: Recovery | None = None
    is_retention: Limit | None = None  # minutes
    duplicate: Duplicate | None = None
    matrix_spike: SpikeRecovery | None = None
    matrix_spike_rpd: SpikePrecision | None = None
    diluted_to: Criterion | None = None  # a dilution's largest analyte, as a share of its top standard


class Receipt(Settings):
    """A sample's condition and preparation. A miss is noted in the report and fails nothing."""

    ph: Criterion | None = None
    temperature_c: Criterion | None = None
    methanol_ml_per_g: Criterion | None = None
    extract_ul: Criterion | None = None
    volume_ml: Criterion | None = None
    vacuum_inhg: Criterion | None = None
    vacuum_change_inhg: Criterion | None = None
    flow_rpd: Criterion | None = None
    final_psig: Criterion | None = None


RECEIPT_WORDS = {
    "ph": "pH",
    "temperature_c": "Temperature on receipt in °C",
    "methanol_ml_per_g": "Methanol in mL a gram",
    "extract_ul": "Extract purged in µL",
    "volume_ml": "Volume in mL",
    "vacuum_inhg": "Vacuum on receipt in in. Hg",
    "vacuum_change_inhg": "Change of vacuum since the field in in. Hg",
    "flow_rpd": "Flow controller RPD",
    "final_psig": "Pressure in psig",
}
