"""The shape of a method file. Concentrations are as analysed, in the method's `unit`."""

from datetime import datetime, timedelta
from typing import Literal

from pydantic import PositiveFloat, PositiveInt

from ..model.bench import Cycle, Inlet
from ..model.samples import Sample
from ..model.settings import Settings
from ..model.signals import TimedEvent
from .order import Order


class Compound(Settings):
    """`component` calibrates or bounds a range and is not reported itself."""

    role: Literal["target", "component", "surrogate", "internal", "tune"]
    cas: str = ""
    aliases: tuple[str, ...] = ()
    rt_min: PositiveFloat
    window_min: PositiveFloat | None = None  # either side of the day's time; default: `identification`'s
    detectors: tuple[str, ...] = ()  # where it is measured; the first quantifies. Default: the method's first
    ions: tuple[int, ...] = ()  # the quantitation ion, then the secondary ions
    internal_standard: str = ""
    level_factor: PositiveFloat = 1.0  # times the level's concentration
    added: PositiveFloat | None = None  # a surrogate's, internal standard's or tune compound's concentration
    molar_mass: PositiveFloat | None = None


class Edge(Settings):
    """One end of a range: a marker's apex on the day, plus an offset."""

    marker: str
    offset_min: float = 0.0
    offset_windows: float = 0.0  # in multiples of the marker's own retention window


class Range(Settings):
    """Everything that elutes between two markers, integrated to baseline."""

    detector: str
    ions: tuple[int, ...] = ()  # summed; empty is the total ion current
    start: Edge
    end: Edge
    aliases: tuple[str, ...] = ()
    components: tuple[str, ...] = ()  # whose summed peaks calibrate it; empty: the whole window of a fuel
    fuel: Literal["gasoline", "diesel"] | None = None  # what a standard or spike of this range is made of
    internal_standard: str = ""
    part_of: str = ""  # a sub-range is reported only in this sum


class Matrix(Settings):
    unit: str  # of results
    volume_ml: PositiveFloat  # nominal
    calibration: str = ""  # the matrix whose calibration it uses; default: its own
    heated_c: float | None = None
    holding_days: PositiveFloat | None = None
    unpreserved_holding_days: PositiveFloat | None = None
    holding_from: Literal["collected", "received"] = "collected"
    holding_clause: str = ""


class Standards(Settings):
    levels: tuple[PositiveFloat, ...]
    check_level: PositiveInt  # of the CCV, counted from 1
    min_levels: PositiveInt
    volumes_ml: tuple[PositiveFloat, ...] = ()  # where levels are volumes of a few working standards


class Identification(Settings):
    window_min: PositiveFloat
    clause: str


class Method(Settings):
    version: Literal[1]
    name: str
    title: str
    inlet: Inlet
    detectors: tuple[str, ...]  # from "fid", "pid" and "ms"
    unit: str
    cycle: Cycle
    matrices: dict[str, Matrix]  # the first is the default
    standards: Standards
    compounds: dict[str, Compound]
    ranges: dict[str, Range] = {}
    identification: Identification
    events: tuple[TimedEvent, ...] = ()
    order: Order

    def calibration_of(self, matrix: str) -> str:
        """The matrix whose standards serve this one."""
        return self.matrices[matrix].calibration or matrix

    def holding_ends(self, sample: Sample) -> datetime | None:
        matrix = self.matrices[sample.matrix]
        start = sample.collected if matrix.holding_from == "collected" else sample.received
        days = matrix.holding_days
        if not sample.preserved and matrix.unpreserved_holding_days:
            days = matrix.unpreserved_holding_days
        return start + timedelta(days=days) if start and days else None
