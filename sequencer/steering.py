"""Looking at a batch and steering it from outside, alike for the command line and the console."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

from ..acquisition.journal import Journal
from ..model.errors import InputError
from ..model.results import Assessment
from ..model.samples import FROM_PARENT, Sample, Type
from . import events as ev
from .analysis import cut_short
from .decisions.pace import pace
from .decisions.planning import Deadline, deadlines
from .decisions.rehearsal import Forecast, rehearse
from .decisions.state import STOPPED
from .decisions.tray import Loading, load, reserve_for
from .log import BatchLog, on_the_bench
from .rules.standing import family

LIVE = ("running", "paused")


@dataclass(frozen=True)
class Overview:
    """Is it running, is the data good, when will it finish, and what must I do?"""

    status: str  # running, paused, waiting (for canister valves), held, stopped, finished or interrupted
    reason: str
    samples: int
    reportable: int
    provisional: int  # passed, and waiting only for QC that follows
    forecast: Forecast | None  # while it runs
    clocks: tuple[Deadline, ...]
    to_do: tuple[str, ...]

    @property
    def in_order(self) -> bool:
        return self.status in (*LIVE, "finished") and not self.to_do


def overview(log: BatchLog) -> Overview:
    status, batch = log.status(), log.batch
    if status == "held" and batch.valves_shut and not (batch.ended and batch.ended.unsafe):
        status = "waiting"  # a step, not a fault
    standing = batch.standings()
    names = {sample.parent or sample.name for sample in batch.samples if sample.type is Type.SAMPLE}
    finished = [run for run in batch.runs if run.assessment and run.sample.type is Type.SAMPLE]
    reportable = {family(run) for run in finished if standing[run.seq].reportable != "no"}
    provisional = {family(run) for run in finished if standing[run.seq].provisional} - reportable
    return Overview(
        status=status,
        reason=batch.ended.reason if batch.ended else "",
        samples=len(names),
        reportable=len(reportable),
        provisional=len(provisional),
        forecast=_forecast(log) if status in LIVE else None,
        clocks=tuple(deadlines(batch.record())) if status not in ("finished", "stopped") else (),
        to_do=tuple(_to_do(log, status)),
    )


def _forecast(log: BatchLog) -> Forecast:
    batch, now = log.batch, log.now()
    state = batch.state(STOPPED if batch.request == "stop" else "")
    runs = list(state.runs)
    for index, run in enumerate(runs):
        if run.assessment is None and run.seq not in batch.injected:  # still on its way to the column
            runs[index] = replace(
                run, injected_at=pace(batch.method).next_injection(runs[:index], run.injected_at)
            )
        elif run.assessment is None and index < len(runs) - 1:
            runs[index] = replace(run, assessment=Assessment("pass"))
    return rehearse(batch.method, replace(state, runs=tuple(runs)), now)


def _to_do(log: BatchLog, status: str) -> list[str]:
    batch, ended = log.batch, log.batch.ended
    if status == "interrupted":
        return ["The controller is not running. Run `sparge resume` to make the bench safe and carry on."]
    if ended is None:
        return []
    if status == "waiting":
        passed = ", ".join(map(str, sorted(batch.tested_ports - set(batch.leaks))))
        leaks = [
            f"Leave position {at} shut, since it leaks: {why}" for at, why in sorted(batch.leaks.items())
        ]
        return [
            f"Open the valves of the canisters at positions {passed}.",
            *leaks,
            "Then run `sparge resume`.",
        ]
    tasks = [
        f"Check the bench by hand, since it could not be made safe: {problem}" for problem in ended.unsafe
    ]
    if status == "finished":
        return [*tasks, *(f"{name}: {why}" for name, why in batch.unresolved().items())]
    if ended.reload.taken_off:
        backups = ", ".join(
            f"{vial.sample.name} at {vial.sample.position}" for vial in ended.reload.taken_off
        )
        tasks.append(f"To make room, return these backups to the refrigerator: {backups}.")
    if ended.reload.vials:
        fixed = batch.opened.capabilities and not batch.opened.capabilities.reorders
        vials = ", ".join(f"{vial.sample.name} at {vial.sample.position}" for vial in ended.reload.vials)
        tasks.append(
            f"{'Reload the tray and restart the sampler with this list' if fixed else 'Load'}: {vials}."
        )
    if batch.opened.virtual:
        return [*tasks, "On a real bench, `sparge resume` would then carry on."]
    if status == "held":
        return [*tasks, "Put right the cause of the hold, then run `sparge resume`."]
    return [*tasks, "To carry on, run `sparge resume`."]


def bench_batch(journal: Journal) -> BatchLog:
    log = on_the_bench(journal)
    if log is None:
        raise InputError(f"{journal.folder}: no batch has been run on a bench here")
    return log


def request(log: BatchLog, action: Literal["pause", "resume", "stop", "abort"]) -> None:
    """Ask the controller, which answers at its next decision; `abort` at its next poll."""
    status = log.status()
    if status in LIVE:
        log.append(ev.Requested(action))
    elif action in ("stop", "abort") and status in ("held", "interrupted"):
        log.append(*cut_short(log, "the controller stopped"))
        before = log.batch.ended or ev.Ended("held", unsafe=("no controller was running to make it safe",))
        log.append(replace(before, outcome="stopped", reason=STOPPED))
    else:
        raise InputError(f"batch {log.batch.name} is {status}, so there is no controller to {action}")


def loading_for(log: BatchLog, samples: Sequence[Sample]) -> Loading:
    """Where these rush samples, and any QC that they make necessary, are to be loaded."""
    batch = log.batch
    if batch.opened.capabilities is None or not log.is_latest():
        raise InputError(f"batch {batch.name} is not on the bench, so nothing can be added to it")
    taken = {
        each.name.casefold() for each in (*batch.samples, *(vial.sample for vial in batch.vials.values()))
    }
    parents = {sample.name for sample in (*batch.samples, *samples)}
    for sample in samples:
        if sample.name.casefold() in taken:
            raise InputError(f"batch {batch.name} already has a sample named {sample.name!r}")
        if sample.type in FROM_PARENT and sample.parent not in parents:
            raise InputError(
                f"{sample.name}: batch {batch.name} has no sample {sample.parent!r} to be its parent"
            )
    state = batch.state()
    earlier = [*batch.vials.values(), *(batch.ended.reload.vials if batch.ended else ())]
    if not state.capabilities.reorders:  # they join the next list
        return Loading(reserve=(*state.reserve, *reserve_for(batch.method, state, samples, earlier)))
    finished = tuple(replace(run, assessment=run.assessment or Assessment("pass")) for run in state.runs)
    promised = batch.ended.reload.vials if batch.ended else ()
    state = replace(state, samples=(*state.samples, *samples), runs=finished, vials=(*state.vials, *promised))
    return load(
        batch.method, replace(state, rush=state.rush | {s.name for s in samples}), log.now(), samples, earlier
    )


def add(log: BatchLog, samples: Sequence[Sample], loading: Loading) -> None:
    """Call once the vials are in place: the controller may take one at once."""
    with log.journal.transaction():
        log.refresh()
        names = {sample.name for sample in log.batch.samples}
        if any(v.number in log.batch.vials for v in loading.vials) or any(s.name in names for s in samples):
            raise InputError("someone else has added to the tray meanwhile, so nothing was added: ask again")
        log.append(ev.Loaded(loading, tuple(samples)))
