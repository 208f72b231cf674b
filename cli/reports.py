"""Reports and deliverables, written again from the journal."""

from enum import StrEnum
from typing import Annotated

import typer

from .options import BatchName, DataFolder


class Format(StrEnum):
    equis = "equis"
    xlsx = "xlsx"
    json = "json"
    andi = "andi"


def report(data: DataFolder, batch: BatchName = None) -> None:
    """Write a batch's tables and report again, with a PDF."""
    from ..acquisition.journal import Journal
    from ..reporting.folder import PDF, write_batch
    from ..reporting.laboratory import load_laboratory
    from ..sequencer.log import BatchLog

    with Journal(data) as journal:
        load_laboratory(data)  # here a mistake in it can be refused, since no night is at stake
        folder = write_batch(BatchLog(journal, batch), pdf=True)
    for name in ("report.html", PDF):
        typer.echo(folder / name)


def export(
    data: DataFolder,
    format_name: Annotated[Format, typer.Option("--format", case_sensitive=False, help="What to write.")],
    batch: BatchName = None,
) -> None:
    """Write a deliverable into a batch's folder."""
    from ..acquisition.journal import Journal
    from ..reporting.folder import write_export
    from ..sequencer.log import BatchLog

    with Journal(data) as journal:
        paths, remarks = write_export(BatchLog(journal, batch), format_name)
    for remark in remarks:
        typer.echo(remark, err=True)
    for path in paths:
        typer.echo(path)
