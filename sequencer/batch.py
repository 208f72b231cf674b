"""A batch as a fold over its events. The engine, the reports and the console all see this one view."""

from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Literal

from ..acquisition.recording import Channel
from ..methods.schema import Method
from ..model.results import Assessment, Measurement, Run
from ..model.samples import FROM_FIELD, Sample, Type
from . import events as ev
from .decisions.state import State, Vial
from .decisions.tray import Loading
from .rules.ledger import fold
from .rules.record import Record, StoredCalibration
from .rules.standing import Standing, family, standings


@dataclass(frozen=True)
class Version:
    """One assessment of a run, after its first `edits` edits."""

    at: datetime
    measurement: Measurement
    assessment: Assessment
    edits: int


@dataclass
class Batch:
    name: str
    opened: ev.Opened
    opened_at: datetime
    updated_at: datetime
    samples: list[Sample]
    status: Literal["running", "paused"] | ev.Outcome = "running"
    ended: ev.Ended | None = None
    request: str = ""  # pause, stop or abort, not yet withdrawn
    doing: str = ""
    notes: list[tuple[datetime, str]] = field(default_factory=list)  # passing faults, holds, resumptions
    stored: dict[str, StoredCalibration] = field(default_factory=dict)

    vials: dict[int, Vial] = field(default_factory=dict)  # all that it has had, by number
    gone: set[int] = field(default_factory=set)  # used, or taken off the tray
    reserve: tuple[Vial, ...] = ()
    rush: set[str] = field(default_factory=set)
    tested_ports: set[int] = field(default_factory=set)
    leaks: dict[int, str] = field(default_factory=dict)
    valves_shut: bool = False

    runs: list[Run] = field(default_factory=list)  # runs[seq - 1]
    injected: set[int] = field(default_factory=set)
    channels: dict[int, dict[str, Channel]] = field(default_factory=dict)
    versions: dict[int, list[Version]] = field(default_factory=dict)
    resumed_after: int = 0
    uptime: tuple[datetime, float] | None = None

    @property
    def method(self) -> Method:
        return self.opened.method

    @property
    def tray(self) -> list[Vial]:
        """The vials that can still be taken."""
        return [
            v
            for v in self.vials.values()
            if v.number not in self.gone and v.sample.position not in self.leaks
        ]

    @property
    def current_list(self) -> list[Vial]:
        """What a sampler with its own list was last given, used or not."""
        vials = list(self.vials.values())
        return vials[max(index for index, vial in enumerate(vials) if vial.sample.position == 1) :]

    def state(self, ending: str = "") -> State:
        assert self.opened.capabilities is not None, "runs acquired elsewhere are not sequenced"
        return State(
            samples=tuple(self.samples),
            capabilities=self.opened.capabilities,
            vials=tuple(self.tray),
            runs=tuple(self.runs),
            stored=self.stored,
            rush=frozenset(self.rush),
            resumed_after=self.resumed_after,
            ending=ending,
            reserve=self.reserve,
        )

    def record(self) -> Record:
        return fold(self.method, self.runs, self.stored).record

    def standings(self) -> dict[int, Standing]:
        return standings(self.method, self.runs, self.stored)

    def unresolved(self) -> dict[str, str]:
        """By name, each listed sample without a reportable result and each QC failure left standing."""
        standing = self.standings()
        reported = {family(run) for run in self.runs if standing[run.seq].reportable != "no"}
        last = {family(run): run for run in self.runs}
        leaked = {v.sample.name: self.leaks.get(v.sample.position or 0) for v in self.vials.values()}
        found = {}
        for sample in self.samples:
            name = sample.parent if sample.type is Type.SAMPLE and sample.parent else sample.name
            if sample.type in FROM_FIELD and name not in reported:
                never = f"skipped: {leaked[name]}" if leaked.get(name) else "not analysed"
                found[name] = standing[last[name].seq].reason if name in last else never
        qc = {(r.sample.type, r.sample.matrix): r for r in self.runs if r.verdict in ("pass", "fail")}
        for (kind, matrix), run in qc.items():
            recalibrated = (Type.ICAL, matrix) in qc and qc[Type.ICAL, matrix].seq > run.seq
            if kind is not Type.SAMPLE and run.verdict == "fail" and not recalibrated:
                found.setdefault(run.sample.name, standing[run.seq].reason)
        return found

    def apply(self, event: ev.Event, at: datetime) -> None:
        self.updated_at = max(self.updated_at, at)
        match event:
            case ev.Inherited(stored):
                self.stored = dict(stored)
            case ev.Loaded(loading, added):
                self._load(loading, added)
            case ev.LeakChecked(positions, failed):
                self.tested_ports |= set(positions)
                self.leaks = {at: why for at, why in self.leaks.items() if at not in positions} | dict(failed)
                self.valves_shut = self.valves_shut or len(failed) < len(positions)
                self.notes += [
                    (at, f"position {port} failed its leak check: {why}") for port, why in failed.items()
                ]
            case ev.ValvesOpened():
                self.valves_shut = False
            case ev.Controlled() | ev.Requested() | ev.Paused() | ev.Ended():
                self._steer(event, at)
            case ev.Doing(text):
                self.doing = text
            case ev.Noted(text):
                self.notes.append((at, text))
            case ev.Taking() | ev.Starting() | ev.Injected() | ev.Imported() | ev.Assessed() | ev.Edited():
                self._follow_run(event, at)

    def _load(self, loading: Loading, added: tuple[Sample, ...]) -> None:
        self.samples += added
        if added and self.ended and self.status == "finished":
            self.status, self.ended = "held", ev.Ended("held", "samples were added after it had finished")
        self.rush |= {sample.name for sample in added}
        if loading.vials and self.opened.capabilities and not self.opened.capabilities.reorders:
            self.gone |= set(self.vials)
        self.gone |= {vial.number for vial in loading.taken_off}
        self.vials |= {vial.number: vial for vial in loading.vials}
        self.reserve = loading.reserve

    def _steer(self, event: ev.Controlled | ev.Requested | ev.Paused | ev.Ended, at: datetime) -> None:
        match event:
            case ev.Controlled(uptime_s):
                if self.ended and not self.valves_shut:
                    self.resumed_after = len(self.runs)
                if self.runs:
                    self.notes.append(
                        (at, f"resumed after being {self.status if self.ended else 'interrupted'}")
                    )
                if self.ended:
                    self.request = ""
                self.status, self.ended = "running", None
                self.uptime = (at, uptime_s) if uptime_s is not None else None
            case ev.Requested(action):
                self.request = "" if action == "resume" else action
            case ev.Paused(paused):
                self.status = "paused" if paused else "running"
            case ev.Ended(outcome, reason):
                self.status, self.ended, self.doing = outcome, event, ""
                if outcome != "finished" and not self.valves_shut:
                    self.notes.append((at, f"{outcome}: {reason}"))

    def _follow_run(
        self,
        event: ev.Taking | ev.Starting | ev.Injected | ev.Imported | ev.Assessed | ev.Edited,
        at: datetime,
    ) -> None:
        match event:
            case ev.Taking(seq, vial, sample):
                self.gone.add(vial)
                self.runs.append(Run(seq, sample, at, batch=self.name))
            case ev.Imported(seq, sample, injected_at, channels, measurement):
                self.runs.append(Run(seq, sample, injected_at, measurement, batch=self.name))
                self.channels[seq] = dict(channels)
                self.injected.add(seq)
            case ev.Starting(seq, channels, volume_ml):
                self.channels[seq] = dict(channels)
                sample = self.runs[seq - 1].sample
                self._change(
                    seq, sample=replace(sample, volume_ml=volume_ml or sample.volume_ml), injected_at=at
                )
            case ev.Injected(seq):
                self.injected.add(seq)
                self._change(seq, injected_at=at)
            case ev.Edited(seq, edit):
                self._change(seq, edits=(*self.runs[seq - 1].edits, edit))
            case ev.Assessed(seq, measurement, assessment, _, channels):
                self.channels.setdefault(seq, {}).update(channels)
                self._change(seq, measurement=measurement, assessment=assessment)
                version = Version(at, measurement, assessment, len(self.runs[seq - 1].edits))
                self.versions.setdefault(seq, []).append(version)

    def _change(self, seq: int, **changes: object) -> None:
        self.runs[seq - 1] = replace(self.runs[seq - 1], **changes)
