"""What goes on the tray."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from enum import StrEnum


class Type(StrEnum):
    """What an injection is for."""

    TUNE = "TUNE"
    IPC = "IPC"  # performance or retention-time standard
    ICAL = "ICAL"
    ICV = "ICV"  # second source
    CCV = "CCV"
    DLC = "DLC"  # detection limit check
    LCS = "LCS"
    LCSD = "LCSD"
    LMB = "LMB"
    IBLK = "IBLK"  # instrument or solvent blank
    SBLK = "SBLK"  # storage blank
    SAMPLE = "SAMPLE"
    DUP = "DUP"
    MS = "MS"
    MSD = "MSD"


BLANKS = frozenset({Type.LMB, Type.IBLK, Type.SBLK})
FROM_PARENT = frozenset({Type.DUP, Type.MS, Type.MSD})
# These use up material from the field, so they run only where the result can be reported.
FROM_FIELD = FROM_PARENT | {Type.SAMPLE, Type.SBLK}


@dataclass(frozen=True)
class Sample:
    """One aliquot's worth of a field sample, standard or blank: a worklist row."""

    name: str
    type: Type = Type.SAMPLE
    also: Type | None = None  # a second role, as TUNE is in TUNE+CCV
    matrix: str = "water"
    level: int | None = None  # counted from 1
    parent: str = ""
    field_qc: bool = False
    position: int | None = None
    backup_position: int | None = None  # 0: there is no backup vial
    collected: datetime | None = None
    received: datetime | None = None
    dilution: float = 1.0  # made before loading; `volume_ml` and pressurisation come on top
    volume_ml: float | None = None  # purged, drawn or extracted; None is the matrix's nominal volume
    weight_g: float | None = None  # wet
    moisture_pct: float | None = None
    methanol_ml: float | None = None
    spike_ml: float | None = None  # surrogate solution added to a soil
    extract_ul: float | None = None  # methanol extract purged
    final_volume_ml: float | None = None  # of a solvent extract or distillate
    initial_psig: float | None = None
    final_psig: float | None = None
    preserved: bool = True
    ph: float | None = None
    receipt_temperature_c: float | None = None
    field_vacuum_inhg: float | None = None  # of a canister when sampling ended
    receipt_vacuum_inhg: float | None = None
    flow_before_ml_min: float | None = None  # the field flow controller's checks
    flow_after_ml_min: float | None = None
    extra: Mapping[str, str] = field(default_factory=dict)  # the worklist's other columns

    @property
    def types(self) -> tuple[Type, ...]:
        return (self.also, self.type) if self.also else (self.type,)

    @property
    def label(self) -> str:
        return "+".join(self.types)
