"""The terminal's view of a running batch: a line for each verdict, above what is going on now."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, nullcontext

from rich.console import Console, Group
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.text import Text

from ..model.clock import local_text
from ..model.results import Run
from ..sequencer import events as ev
from ..sequencer.log import BatchLog
from ..sequencer.steering import overview
from .printing import brief, wrapped

STYLES = {"pass": "green", "fail": "bold red", "aborted": "bold yellow"}


def verdict_line(run: Run) -> Text:
    assert run.assessment is not None
    verdict, over_range = run.assessment.verdict, run.assessment.over_range
    when = f"{run.injected_at.astimezone():%a %H:%M}"
    start = f"{run.seq:>3}  {when}  {run.sample.label:<8} {run.sample.name:<14} "
    remarks = [brief(run.assessment.reason), f"over range: {', '.join(over_range)}" if over_range else ""]
    text = f"{start}{verdict}  {'; '.join(filter(None, remarks))}".rstrip()
    line = Text(wrapped(text, len(start + verdict) + 2))
    line.stylize(STYLES[verdict], len(start), len(start + verdict))
    return line


@contextmanager
def live_view(log: BatchLog) -> Iterator[None]:
    console = Console(highlight=False, soft_wrap=True)
    live = Live(console=console, transient=True, refresh_per_second=2) if console.is_terminal else None
    summary: list[Text | ProgressBar] = []
    # A terminal can block (a click in a Windows console does it) or close. Neither may stop the night.
    terminal = ThreadPoolExecutor(max_workers=1)

    def listener(event: ev.Event) -> None:
        if line := _line(log, event):
            terminal.submit(console.print, line)
        if live and isinstance(event, ev.Assessed | ev.Controlled | ev.Loaded):
            summary[:] = _summary(log)
        if live:
            terminal.submit(live.update, Group(Text(f"\nNow: {log.batch.doing}", "bold"), *summary))

    log.listeners.append(listener)
    try:
        with live or nullcontext(), terminal:
            yield
    finally:
        log.listeners.remove(listener)


def _line(log: BatchLog, event: ev.Event) -> Text | None:
    match event:
        case ev.Assessed(seq):
            return verdict_line(log.batch.runs[seq - 1])
        case ev.Noted(text):
            return Text(wrapped(f"     {text}", 5), "yellow")
        case ev.Paused(paused):
            return Text("     Paused; `sparge resume` carries on." if paused else "     Resumed.")
    return None


def _summary(log: BatchLog) -> list[Text | ProgressBar]:
    seen = overview(log)
    if seen.forecast is None:
        return []
    done = sum(run.assessment is not None for run in log.batch.runs)
    total = len(log.batch.runs) + len(seen.forecast.steps)
    return [
        ProgressBar(total, done, width=60),
        Text(f"\n{done} of {total} injections; expected to finish {local_text(seen.forecast.ends_at)}"),
        Text(f"{seen.reportable} of {seen.samples} samples reportable, {seen.provisional} awaiting later QC"),
    ]
