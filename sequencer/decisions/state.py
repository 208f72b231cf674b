"""What `next_step` is told, and what it answers."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from ...model.bench import Capabilities
from ...model.results import Run
from ...model.samples import Sample
from ..rules.record import StoredCalibration

STOPPED = "stopped on request"

Purpose = Literal["planned", "backup", "spare"]


@dataclass(frozen=True)
class Vial:
    """One aliquot that can be taken. Several share a position where that is a canister."""

    number: int
    sample: Sample
    purpose: Purpose = "planned"


@dataclass(frozen=True)
class State:
    samples: tuple[Sample, ...]  # the worklist
    capabilities: Capabilities
    vials: tuple[Vial, ...] = ()  # those still on the tray
    runs: tuple[Run, ...] = ()
    stored: Mapping[str, StoredCalibration] = field(default_factory=dict)
    rush: frozenset[str] = frozenset()
    resumed_after: int = 0  # a person has dealt with the failures up to this run
    ending: str = ""  # why no new sample may be started
    reserve: tuple[
        Vial, ...
    ] = ()  # backups that stay in the refrigerator, since a fixed list cannot reach them
    planning: bool = False  # a vial that is lacking can still be made


@dataclass(frozen=True)
class Inject:
    vial: Vial
    sample: Sample  # as it is to be run, which may be at a smaller volume
    why: str = field(default="", compare=False)


@dataclass(frozen=True)
class Wait:
    """For the verdict of the run that is on the column."""


@dataclass(frozen=True)
class Hold:
    reason: str
    lacks: Sample | None = None  # the vial that would let the batch go on


@dataclass(frozen=True)
class Finish:
    pass


Step = Inject | Wait | Hold | Finish
