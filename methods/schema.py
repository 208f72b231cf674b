"""The shape of a method file. Concentrations are as analysed, in the method's `unit`."""

import hashlib
import json
import math
import re
import unicodedata
from dataclasses import asdict
from datetime import datetime, timedelta
from typing import Any, Literal

from pydantic import NonNegativeFloat, PositiveFloat, PositiveInt, field_serializer

from ..model.bench import Cycle, Inlet
from ..model.samples import Sample, Type
from ..model.settings import Settings
from ..model.signals import TimedEvent
from . import vials
from .limits import Bounds, Limits, Receipt
from .order import Order
from .studies import Studies

UNADJUSTED = "Unadjusted "
ROLE_TAG = re.compile(r"(dmc|is|istd|internalstandard|ss|surr|surrogate)\d*")


class Compound(Settings):
    """`component` calibrates or bounds a range and is not reported itself."""

    role: Literal["target", "component", "surrogate", "internal", "tune"]
    cas: str = ""
    aliases: tuple[str, ...] = ()
    isomers: dict[str, tuple[str, ...]] = {}  # that coelute as this one, each with its aliases
    rt_min: PositiveFloat
    window_min: PositiveFloat | None = None  # either side of the day's time; default: `identification`'s
    detectors: tuple[str, ...] = ()  # where it is measured; the first quantifies. Default: the method's first
    ions: tuple[PositiveInt, ...] = ()  # the quantitation ion, then the secondary ions
    required_ions: tuple[PositiveInt, ...] = ()  # must be present, however weak in the standard
    internal_standard: str = ""
    level_factor: PositiveFloat = 1.0  # times the level's concentration
    levels: tuple[PositiveFloat, ...] = ()  # its own, where no one factor serves
    # Of a surrogate, internal standard or tune compound, or of a marker in a fuel's retention standard.
    added: PositiveFloat | None = None
    rl: PositiveFloat | None = None  # default: the lowest standard
    molar_mass: PositiveFloat | None = None


class Edge(Settings):
    """One end of a range: a marker's apex on the day, plus an offset."""

    marker: str
    offset_min: float = 0.0
    offset_windows: float = 0.0  # in multiples of the marker's own retention window


class Range(Settings):
    """Everything that elutes between two markers, integrated to baseline."""

    detector: str
    ions: tuple[PositiveInt, ...] = ()  # summed; empty is the total ion current
    start: Edge
    end: Edge
    aliases: tuple[str, ...] = ()
    components: tuple[str, ...] = ()  # whose summed peaks calibrate it; empty: the whole window of a fuel
    optional_components: tuple[str, ...] = ()  # those that an area table may leave out of the sum
    fuel: Literal["gasoline", "diesel"] | None = None  # of its spikes, and of its standards if no components
    internal_standard: str = ""
    part_of: str = ""  # a sub-range is reported only in this sum
    subtract_blank: bool = False  # the area of the instrument or solvent blank
    subtract_targets: bool = False  # the concentrations of those that elute inside it
    subtract_ranges: tuple[str, ...] = ()
    over_range_by: Literal["concentration", "height"] = "concentration"
    rl_factor: PositiveFloat | None = None  # times the lowest level; default: the lowest standard's total
    rl: PositiveFloat | None = None
    clause: str = ""


class Sum(Settings):
    """Sub-ranges reported as one."""

    rl: PositiveFloat
    top: PositiveFloat | None = None  # the validated linear range; default: each part's top standard
    aliases: tuple[str, ...] = ()


class Matrix(Settings):
    """The weight and volumes are nominal; a worklist gives each sample's own."""

    unit: Literal["ug/L", "ug/kg", "ug/m3"]  # of results
    volume_ml: PositiveFloat  # purged, drawn, injected or extracted
    preparation: Literal["direct", "methanol", "purged-solid", "extract"] = "direct"
    weight_g: PositiveFloat | None = None
    methanol_ml: PositiveFloat | None = None
    extract_ul: PositiveFloat | None = None
    final_volume_ml: PositiveFloat | None = None
    min_spike_ml: NonNegativeFloat | None = None  # surrogate solution counts as solvent from this volume
    fixed_spike: bool = False  # a matrix spike is one amount, however much methanol it goes into
    water_in_rl: bool = True  # whether the soil's water, which dilutes the methanol, raises the RL too
    added_before_dilution: tuple[Literal["surrogates", "spike"], ...] = ()
    calibration: str = ""  # the matrix whose calibration it uses; default: its own
    heated_c: float | None = None
    holding_days: PositiveFloat | None = None
    unpreserved_holding_days: PositiveFloat | None = None
    holding_from: Literal["collected", "received"] = "collected"
    holding_clause: str = ""

    @property
    def solid(self) -> bool:
        return self.unit == "ug/kg"

    def counted_spike_ml(self, sample: Sample) -> float:
        """The surrogate solution, where there is enough of it to count as solvent."""
        spike_ml = sample.spike_ml or 0.0
        return spike_ml if self.min_spike_ml is not None and spike_ml >= self.min_spike_ml else 0.0


class Standards(Settings):
    levels: tuple[PositiveFloat, ...]
    check_level: PositiveInt  # of the CCV, counted from 1
    min_levels: PositiveInt
    volumes_ml: tuple[PositiveFloat, ...] = ()  # where levels are volumes of a few working standards
    spike: PositiveFloat  # of each compound, or of the fuel, in an LCS or matrix spike
    spiked: tuple[str, ...] = ()  # the compounds of a matrix spike; default: all
    representative_spike: bool = False  # in an area table, any of a range's components stand for it in an LCS
    surrogates_in_instrument_blank: bool = False
    clause: str
    mid_level_clause: str = ""  # where a CCV must be near the middle of the curve
    saturation_clause: str = ""  # where a standard's peaks may not saturate the detector


class Identification(Settings):
    window_min: PositiveFloat
    ion_tolerance_pct: PositiveFloat | None = None  # points of relative intensity, against the day's standard
    min_ion_pct: NonNegativeFloat = 0.0  # ions stronger than this in the standard must be present
    relative_retention: PositiveFloat | None = None  # either side of the standard's
    estimate_below_rl: bool = False  # what is identified below the RL is reported, with a J
    mdl_per_rl: NonNegativeFloat = 0.1  # but not below the laboratory's MDL, as a fraction of the RL
    clause: str


class TuneIon(Bounds):
    """The abundance of `mz` as a percentage of that of `of`."""

    mz: PositiveInt
    of: PositiveInt


class Tune(Settings):
    compound: str
    base_peak: PositiveInt
    ions: tuple[TuneIon, ...]
    background_scans: PositiveInt = 20  # the background scan lies no further than this before the peak
    in_every_run: bool = False  # it is part of the internal standard mixture
    clause: str


class Resolution(Settings):
    """The valley between two peaks of a standard, as a percentage of their height."""

    compound: str
    neighbour: str = ""  # empty: the solvent front
    detector: str
    max_valley_pct: PositiveFloat
    less_than: bool = False
    of: Literal["mean", "taller"] = "mean"
    types: tuple[Type, ...] = (Type.ICAL, Type.CCV)  # the injections in which it is checked
    level: PositiveInt | None = None  # only at this level; default: any
    clause: str
    laboratory: bool = False  # the text gives no figure


class LibrarySearch(Settings):
    library: str = ""  # the laboratory's MSP file
    min_match_pct: PositiveFloat  # below this a peak is "unknown"
    min_response_pct: NonNegativeFloat  # of the nearest internal standard's
    response: Literal["area", "height"] = "area"
    max_compounds: PositiveInt | None = None  # alkanes are summed and do not count
    never_reported: tuple[str, ...] = ()  # names or CAS numbers
    reported: bool = True  # as tentatively identified compounds; False: only proposed to the analyst
    clause: str


class Prescribed(Settings):
    """What the text fixes, beyond its limits: any change is a modification. The values are clauses."""

    settings: dict[str, str] = {}  # by dotted key
    roles: dict[Literal["target", "surrogate", "internal"], str] = {}  # none of these may be left out


class Report(Settings):
    citation: str = ""
    certification: Literal["", "massdep-cam", "massdep-aph"] = ""
    column: str = ""
    trap: str = ""


class Method(Settings):
    version: Literal[1]
    name: str
    title: str
    inlet: Inlet
    detectors: tuple[str, ...]  # from "fid", "pid" and "ms"
    unit: Literal["ug/L", "ug/mL", "ug/m3"]
    internal_standard: str = ""  # for every analyte that names none
    cycle: Cycle
    matrices: dict[str, Matrix]  # the first is the default
    standards: Standards
    compounds: dict[str, Compound]
    ranges: dict[str, Range] = {}
    sums: dict[str, Sum] = {}
    identification: Identification
    tune: Tune | None = None
    resolution: tuple[Resolution, ...] = ()
    library_search: LibrarySearch | None = None
    events: tuple[TimedEvent, ...] = ()
    order: Order
    limits: Limits
    receipt: Receipt = Receipt()
    studies: Studies = Studies()
    report: Report = Report()
    prescribed: Prescribed = Prescribed()
    speed_up: PositiveFloat = 1.0

    # Filled in on loading.
    based_on: str = ""  # the built-in method at the root of `extends`
    source_text: str = ""
    modifications: tuple[str, ...] = ()

    @field_serializer("events")
    def _without_infinity(self, events: tuple[TimedEvent, ...]) -> list[dict[str, Any]]:
        """JSON has no infinity, so an open end is left to its default."""
        return [{key: value for key, value in asdict(e).items() if value != math.inf} for e in events]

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

    def contents(self, sample: Sample) -> dict[str, float]:
        """What the analyst puts into this vial, as analysed, by compound or by a fuel's range."""
        return vials.contents(self, sample)

    def made_of_components(self, sample: Sample) -> bool:
        """Whether a range with `components` is, in this vial, the sum of their peaks."""
        return vials.made_of_components(self, sample)

    def having(self, *roles: str) -> list[str]:
        """The compounds with one of these roles."""
        return [name for name, compound in self.compounds.items() if compound.role in roles]

    def parts(self, total: str) -> list[str]:
        return [name for name, each in self.ranges.items() if each.part_of == total]

    def window_min(self, compound: str) -> float:
        return self.compounds[compound].window_min or self.identification.window_min

    def offset_min(self, edge: Edge) -> float:
        """How far this end of a range lies after its marker."""
        return edge.offset_min + edge.offset_windows * self.window_min(edge.marker)

    def at_level(self, analyte: str, level: int) -> float:
        """The concentration of a compound, range or sum in the standard of this level, counted from 1."""
        if analyte in self.sums:
            return sum(self.at_level(part, level) for part in self.parts(analyte))
        if analyte in self.ranges:
            components = self.ranges[analyte].components
            return sum(self.at_level(name, level) for name in components) or self.standards.levels[level - 1]
        compound = self.compounds[analyte]
        if compound.levels:
            return compound.levels[level - 1]
        return self.standards.levels[level - 1] * compound.level_factor

    def rl(self, analyte: str) -> float:
        """The nominal reporting limit, as analysed."""
        name = analyte.removeprefix(UNADJUSTED)
        if name in self.sums:
            return self.sums[name].rl
        return self.rl_from(name, self.at_level(name, 1))

    def rl_from(self, analyte: str, lowest: float) -> float:
        """The reporting limit of a compound or range whose lowest good standard held this much of it."""
        entry = self.ranges.get(analyte) or self.compounds[analyte]
        if isinstance(entry, Range) and entry.rl_factor:
            lowest = entry.rl_factor * self.standards.levels[0] * lowest / self.at_level(analyte, 1)
        return max(entry.rl or 0.0, lowest)

    def top(self, analyte: str) -> float:
        """The nominal top of the calibrated range, as analysed."""
        name = analyte.removeprefix(UNADJUSTED)
        validated = self.sums[name].top if name in self.sums else None
        return validated or self.at_level(name, len(self.standards.levels))

    @property
    def reported(self) -> list[str]:
        """The analytes of a sample's results, in the order of the report."""
        unadjusted = [
            UNADJUSTED + name
            for name, each in self.ranges.items()
            if each.subtract_targets or each.subtract_ranges
        ]
        whole = [name for name, each in self.ranges.items() if not each.part_of]
        return [*unadjusted, *self.having("target"), *whole, *self.sums]

    def find_analyte(self, text: str) -> str | None:
        """The compound, range or sum with this name, alias or CAS number.

        Brackets after it may give its role or other names of it, as in "Toluene-d8 (DMC)".
        """
        if name := self._named(text):
            return name
        bracketed = re.fullmatch(r"(.+)\(([^()]+)\)\s*", text)
        name = self._named(bracketed[1]) if bracketed else None
        if not (bracketed and name):
            return None
        is_role = ROLE_TAG.fullmatch(spelling(bracketed[2]))
        return (
            name if is_role or all(self._named(each) == name for each in bracketed[2].split(", ")) else None
        )

    def find_isomer(self, text: str) -> tuple[str, str] | None:
        """The compound that holds the isomer with this name, alias or CAS number, and the isomer."""
        for name, compound in self.compounds.items():
            for isomer, aliases in compound.isomers.items():
                if spelling(text) in map(spelling, (isomer, *aliases)):
                    return name, isomer
        return None

    def _named(self, text: str) -> str | None:
        wanted = spelling(text)
        entries = {**self.compounds, **self.ranges, **self.sums}
        for name, entry in entries.items():
            known = [name, *entry.aliases]
            if isinstance(entry, Compound) and entry.cas:
                known.append(entry.cas)
            if isinstance(entry, Range):
                known += [UNADJUSTED + each for each in known]
            if wanted in map(spelling, known):
                return name
        return None

    @property
    def calibration_key(self) -> str:
        """Changes whenever a stored calibration would no longer serve."""
        labels = {"__all__": {"aliases", "isomers", "cas", "molar_mass", "clause"}}
        basis = self.model_dump(
            mode="json",
            exclude_defaults=True,  # so that a key added by a later release ends no calibration
            include={
                **dict.fromkeys(("inlet", "detectors", "unit", "compounds", "ranges", "cycle"), True),
                "events": True,
                "standards": {"levels", "min_levels", "volumes_ml"},
                "matrices": {"__all__": {"volume_ml", "heated_c", "calibration"}},
                "limits": {"rsd", "min_rrf", "regression", "low_point", "icv", "dlc"},
            },
            exclude={
                "compounds": labels,
                "ranges": labels,
                "cycle": {"gc_cool_min", "trap_cool_min", "preheat_min"},
            },
        )
        return hashlib.sha256(json.dumps(basis, sort_keys=True).encode()).hexdigest()[:16]


def spelling(name: str) -> str:
    """A name without its case, spaces and punctuation, which data systems vary freely."""
    return "".join(letter for letter in unicodedata.normalize("NFKC", name).casefold() if letter.isalnum())
