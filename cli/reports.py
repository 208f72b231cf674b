"""Reports and deliverables, written again from the journal."""

import typer

from .options import BatchName, DataFolder


def report(data: DataFolder, batch: BatchName = None) -> None:
    """Write a batch's tables and report again."""
    from ..acquisition.journal import Journal
    from ..reporting.folder import write_batch
    from ..sequencer.log import BatchLog

    with Journal(data) as journal:
        typer.echo(write_batch(BatchLog(journal, batch)))
