"""What the method asks of the hardware, and what the planner must know about it."""

import asyncio
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, Protocol

from pydantic import NonNegativeFloat, PositiveFloat

from .settings import Settings

Inlet = Literal["purge-and-trap", "canister", "syringe"]


class Cycle(Settings):
    """Times, flows and temperatures of one injection. A syringe uses only the GC's part."""

    run_min: PositiveFloat  # the oven programme, from Start
    gc_cool_min: NonNegativeFloat  # expected; for plans and deadlines only
    rate_hz: PositiveFloat = 5.0  # analog readings, or scans, a second

    standby_c: float = 35.0  # the trap takes no sample above this; below ambient on a cooled trap
    trap_cool_min: NonNegativeFloat = 4.0  # expected; for plans and deadlines only
    purge_min: NonNegativeFloat = 0.0
    purge_flow_ml_min: NonNegativeFloat = 0.0  # also the flow at which a canister is drawn
    vial_preheat_min: NonNegativeFloat = 0.0  # before a heated purge
    dry_purge_min: NonNegativeFloat = 0.0  # on a canister bench, the helium sweep
    preheat_c: float = 0.0
    preheat_min: NonNegativeFloat = 0.5  # expected; for plans and deadlines only
    desorb_c: float = 0.0
    desorb_min: NonNegativeFloat = 0.0
    rinses: int = 2
    bake_c: float = 0.0
    bake_min: NonNegativeFloat = 0.0
    bake_flow_ml_min: NonNegativeFloat = 0.0

    flush_min: NonNegativeFloat = 0.0  # canister: the chosen stream to vent
    internal_standard_ml: NonNegativeFloat = 0.0
    leak_check_min: NonNegativeFloat = 0.5
    leak_limit_psi: PositiveFloat = 2.0


@dataclass(frozen=True)
class Aliquot:
    """What to take from the tray."""

    position: int
    volume_ml: float
    heated_c: float | None = None  # a heated, stirred purge


@dataclass(frozen=True)
class Capabilities:
    """What a sampler can do, which decides how a night can be saved."""

    inlet: Inlet
    positions: int
    reorders: bool = True  # False: it runs its own list, from position 1, and can only be held
    meters_volume: bool = False  # many aliquots from one position, of any volume: so it can dilute
    takes_ahead: bool = False  # it purges the next vial unasked, so a hold costs that vial
    heats_vials: bool = False


class Socket(Protocol):
    """The writing end of an in-memory connection."""

    def write(self, data: bytes) -> None: ...
    def close(self) -> None: ...


# Opens an in-memory connection to the named device, or raises ConnectionError.
Connect = Callable[[str], tuple[asyncio.StreamReader, Socket]]
