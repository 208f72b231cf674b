"""Everything that can happen to a batch. These are the journal's format: add fields only with defaults."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from functools import cache
from typing import Any, Literal, get_args

from pydantic import TypeAdapter, ValidationError

from ..acquisition.journal import Entry
from ..acquisition.recording import Channel
from ..methods.schema import Method
from ..model.bench import Capabilities
from ..model.errors import JournalError
from ..model.results import Assessment, Edit, Measurement
from ..model.samples import Sample
from .decisions.tray import Loading
from .rules.record import StoredCalibration

Outcome = Literal["finished", "held", "stopped"]


@dataclass(frozen=True)
class Opened:
    method: Method
    software: str
    method_key: str  # batches share a calibration only if this and `source` are the same
    source: str  # the bench and its detector scales, or the kind of import
    samples: tuple[Sample, ...]
    capabilities: Capabilities | None = None  # None: the runs were acquired elsewhere
    bench: str = ""
    bench_path: str = ""
    bench_text: str = ""
    simulated: bool = False
    virtual: bool = False  # on a simulated clock too, so it cannot be resumed


@dataclass(frozen=True)
class Inherited:
    """The calibrations taken over from earlier batches; stated again when an edit changes them."""

    stored: Mapping[str, StoredCalibration]


@dataclass(frozen=True)
class Loaded:
    loading: Loading
    added: tuple[Sample, ...] = ()  # rush samples


@dataclass(frozen=True)
class Controlled:
    """A controller has taken up the batch, at first or again."""

    uptime_s: float | None = None  # the PC's monotonic clock, which shows a wall clock set back


@dataclass(frozen=True)
class LeakChecked:
    positions: tuple[int, ...]
    failed: Mapping[int, str]


@dataclass(frozen=True)
class ValvesOpened:
    """The analyst's word that the canisters which passed the leak check are open."""


@dataclass(frozen=True)
class Taking:
    """Written before the vial is touched, so after a crash it counts as used."""

    seq: int
    vial: int
    sample: Sample
    why: str = ""


@dataclass(frozen=True)
class Starting:
    """Written before the start is given."""

    seq: int
    channels: Mapping[str, Channel]
    volume_ml: float | None = None  # as metered


@dataclass(frozen=True)
class Injected:
    seq: int


@dataclass(frozen=True)
class Imported:
    """A run acquired elsewhere. Its files are blocks; an area table's rows are `measurement`."""

    seq: int
    sample: Sample
    injected_at: datetime
    channels: Mapping[str, Channel] = field(default_factory=dict)
    measurement: Measurement = Measurement()
    files: tuple[str, ...] = ()


@dataclass(frozen=True)
class Assessed:
    """A verdict. A later one for the same run is a new version, and replaces nothing."""

    seq: int
    measurement: Measurement
    assessment: Assessment
    software: str = ""
    channels: Mapping[str, Channel] = field(default_factory=dict)  # those known only once their file came
    seal: str = ""  # the head of the signal chain, which ties the signal to this chain


@dataclass(frozen=True)
class Edited:
    seq: int
    edit: Edit


@dataclass(frozen=True)
class Requested:
    """From another terminal or the console. `abort` is a stop that does not wait."""

    action: Literal["pause", "resume", "stop", "abort"]


@dataclass(frozen=True)
class Doing:
    text: str


@dataclass(frozen=True)
class Noted:
    text: str


@dataclass(frozen=True)
class Paused:
    paused: bool


@dataclass(frozen=True)
class Ended:
    """The controller has let go of the bench."""

    outcome: Outcome
    reason: str = ""
    reload: Loading = Loading()  # what to load before resuming
    unsafe: tuple[str, ...] = ()  # the steps towards a safe bench that failed


Event = (
    Opened | Inherited | Loaded | Controlled | LeakChecked | ValvesOpened | Taking | Starting | Injected
    | Imported | Assessed | Edited | Requested | Doing | Noted | Paused | Ended
)  # fmt: skip


def kind_of(event_type: type) -> str:
    return re.sub(r"(?<!^)(?=[A-Z])", "-", event_type.__name__).lower()


_TYPES = {kind_of(event_type): event_type for event_type in get_args(Event)}


@cache
def _adapter(kind: str) -> TypeAdapter[Any]:
    return TypeAdapter(_TYPES[kind])


def encode(event: Event) -> tuple[str, str]:
    kind = kind_of(type(event))
    return kind, _adapter(kind).dump_json(event).decode()


def decode(entry: Entry) -> Event:
    try:
        return _adapter(entry.kind).validate_json(entry.data)
    except (KeyError, ValidationError) as error:
        raise JournalError(
            f"event {entry.id} ({entry.kind}) of batch {entry.batch} cannot be read; "
            f"run `sparge verify`, or use the release that wrote it: {error}"
        ) from None
