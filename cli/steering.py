"""Looking at a batch and steering it from another terminal."""

from pathlib import Path
from typing import Annotated

from typer import Abort, Argument, Exit, Option

from . import options
from .printing import as_json, brief, confirmed, say, table, wrapped


def status(data: options.DataFolder, batch: options.BatchName = None, json: options.AsJson = False) -> None:
    """Say how a batch is going."""
    from ..acquisition.journal import Journal
    from ..model.clock import local_text
    from ..sequencer.log import BatchLog
    from ..sequencer.steering import overview

    with Journal(data) as journal:
        log = BatchLog(journal, batch)
        seen, standing = overview(log), log.batch.standings()
    rows = [
        (
            run.seq,
            run.sample.name,
            run.sample.label,
            run.verdict,
            "not yet" if s.provisional else s.reportable,
            s.reason,
        )
        for run in log.batch.runs
        for s in [standing[run.seq]]
    ]
    header = ("seq", "name", "type", "verdict", "reportable", "reason")
    if json:
        as_json(
            {
                "batch": log.batch.name,
                **{key: getattr(seen, key) for key in ("status", "reason", "samples", "reportable", "to_do")},
                "doing": log.batch.doing,
                "ends_at": seen.forecast and seen.forecast.ends_at.astimezone().isoformat(),
                "runs": [dict(zip(header, row, strict=True)) for row in rows],
            }
        )
    else:
        table([word.capitalize() for word in header], [(*row[:-1], brief(row[-1])) for row in rows])
        simulated = ", simulated" if log.batch.opened.simulated else ""
        detail = seen.reason or (log.batch.doing if seen.status == "running" else "")
        summary = f"Batch {log.batch.name} ({log.batch.method.name}{simulated}) is {seen.status}"
        say("\n" + wrapped(f"{summary}: {detail}" if detail else f"{summary}."))
        waiting = f"; {seen.provisional} await later QC" if seen.provisional else ""
        say(f"{seen.reportable} of {seen.samples} samples reportable{waiting}.")
        if seen.forecast:
            say(f"{len(seen.forecast.steps)} injections to go, until {local_text(seen.forecast.ends_at)}.")
        for clock in seen.clocks:
            say(f"Clock: {clock.what} ends {local_text(clock.ends_at)} ({clock.clause})")
        for task in seen.to_do:
            say(wrapped(f"To do: {task}"))
    raise Exit(0 if seen.in_order else options.NOT_IN_ORDER)


def pause(data: options.DataFolder) -> None:
    """Take no further vial until resumed."""
    from ..acquisition.journal import Journal
    from ..sequencer.steering import bench_batch, request

    with Journal(data) as journal:
        request(log := bench_batch(journal), "pause")
    say(f"Batch {log.batch.name} will pause once the vials already taken have run. Its clocks go on.")


def stop(
    data: options.DataFolder,
    now: Annotated[
        bool, Option("--now", help="At once, losing the run and leaving the bracket open.")
    ] = False,
) -> None:
    """Start no further sample, close the bracket, and end."""
    from ..acquisition.journal import Journal
    from ..sequencer.steering import bench_batch, request
    from .attending import write_folder

    with Journal(data) as journal:
        request(log := bench_batch(journal), "abort" if now else "stop")
        if log.batch.ended:
            folder, written = write_folder(log)
            say(f"Batch {log.batch.name} is stopped.\n{folder}")
            raise Exit(0 if written else 1)
        say(f"Batch {log.batch.name} will stop {'at once' if now else 'once its bracket is closed'}.")


def add(
    what: Annotated[
        str, Argument(metavar="NAME|WORKLIST", help="A sample's name, or a worklist of several.")
    ],
    data: options.DataFolder,
    position: Annotated[int | None, Option(min=1, help="Where it stands. Default: a free position.")] = None,
    field: Annotated[
        list[str] | None, Option("--set", metavar="COLUMN=VALUE", help="Any worklist column. Repeatable.")
    ] = None,
    yes: options.Yes = False,
    date_order: options.DateOrder = None,
    timezone: options.TimeZone = None,
) -> None:
    """Add a rush sample to the batch on the bench."""
    from ..acquisition.journal import Journal
    from ..model.errors import InputError
    from ..sequencer import steering
    from ..sequencer.lists.worklist import read_worklist, sample_from
    from .plans import show_tray

    with Journal(data) as journal:
        log = steering.bench_batch(journal)
        if Path(what).suffix.lower() in (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods"):
            if position or field:
                raise InputError(f"--position and --set are for one sample; put them into {what} as columns")
            samples = read_worklist(what, log.batch.method, options.locale(date_order, timezone))
        elif bad := [text for text in field or () if "=" not in text]:
            raise InputError(f"--set: {bad[0]!r} is not COLUMN=VALUE")
        else:
            fields = {"name": what, "position": str(position or "")} | dict(
                t.split("=", 1) for t in field or ()
            )
            samples = [sample_from(fields, log.batch.method)]
        loading = steering.loading_for(log, samples)
        if loading.vials:
            show_tray(loading.vials, log.batch.state().capabilities)
            if not (yes or confirmed("Are these loaded? The first may be taken at once.", otherwise=True)):
                raise Abort
        steering.add(log, samples, loading)
        turn = "next, as the rules allow" if loading.vials else "on the sampler's next list"
        say(f"Added {', '.join(sample.name for sample in samples)}, to run {turn}.")
        if log.status() not in steering.LIVE:
            say("No controller is running: `sparge resume` carries on.")
