"""The `[studies]` table: what a method asks of a laboratory's validation."""

from pydantic import NonNegativeFloat, PositiveFloat, PositiveInt

from ..model.settings import Settings
from .limits import Bounds


class Windows(Settings):
    """Retention windows from replicate standards."""

    injections: PositiveInt = 3
    over_h: NonNegativeFloat = 72.0
    deviations: PositiveFloat = 3.0
    floor_min: NonNegativeFloat = 0.03  # no window is narrower
    clause: str


class Capability(Settings):
    """The initial demonstration of capability."""

    replicates: PositiveInt
    recovery_pct: Bounds  # of the mean
    max_rsd_pct: PositiveFloat
    background_rl: Bounds | None = None  # the mean of replicate blanks, in multiples of the RL
    clause: str


class Mdl(Settings):
    """The method detection limit."""

    replicates: PositiveInt = 7
    confidence_pct: PositiveFloat = 99.0
    over_days: NonNegativeFloat = 0.0
    of_rl: Bounds | None = None  # the MDL, in multiples of the RL
    recovery_pct: Bounds | None = None  # of the spikes' mean
    clause: str


class BlankNoise(Settings):
    """Limits of quantitation and detection from the scatter of solvent blanks."""

    replicates: PositiveInt
    loq_deviations: PositiveFloat
    loq_per_mdl: PositiveFloat
    clause: str


class Equivalence(Settings):
    """One standard on two traps or two columns."""

    max_rpd: PositiveFloat
    analytes: dict[str, PositiveFloat] = {}  # those with a limit of their own
    clause: str


class LinearRange(Settings):
    """A series of dilutions of the fuel."""

    recovery_at_rl_pct: Bounds
    recovery_pct: Bounds  # what counts as linear above the RL
    clause: str


class FuelFraction(Settings):
    """The share of a fuel's weight that falls inside the range."""

    replicates: PositiveInt
    clause: str


class Studies(Settings):
    windows: Windows | None = None
    capability: Capability | None = None
    mdl: Mdl | None = None
    blank_noise: BlankNoise | None = None
    equivalence: Equivalence | None = None
    linear_range: LinearRange | None = None
    fuel_fraction: FuelFraction | None = None
