"""The folder that a batch leaves."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path

from ..formats.tables import write_csv
from ..model.errors import InputError, SpargeError
from ..sequencer.log import BatchLog
from .exports import FORMATS, Export, Writer
from .html import write_html
from .laboratory import DEFAULTS, FILE_NAME, load_laboratory
from .report import compose
from .tables import sheets
from .view import View

PDF = "report.pdf"


class OutputError(SpargeError):
    """Some of a batch's files could not be written. The others were, and the journal holds everything."""


def batch_folder(log: BatchLog) -> Path:
    return log.journal.folder / "batches" / log.batch.name


def write_batch(log: BatchLog, *, pdf: bool = False) -> Path:
    """Write the tables and the report from the journal, in place of any earlier ones.

    A PDF or export that is already there is written again too, so that the folder agrees with itself.
    A mistake in the laboratory's settings is stated in the report, and does not cost a night its files.
    """
    folder, warnings = batch_folder(log), []
    try:
        laboratory = load_laboratory(log.journal.folder)
    except InputError as error:
        laboratory = DEFAULTS
        warnings = [
            f"The settings in {FILE_NAME} were not used, and no export was brought up to date. {error}"
        ]
    view = View(log, laboratory)
    tables = {
        f"{name}.csv": partial(write_csv, header=sheet.header, rows=sheet.rows)
        for name, sheet in sheets(view).items()
    }
    problems = _write(folder, tables)

    document = compose(view, warnings)
    writers: dict[str, Writer] = {"report.html": partial(write_html, document=document)}
    if pdf or (folder / PDF).exists():
        from .pdf import write_pdf

        writers[PDF] = partial(write_pdf, document=document, paper=laboratory.paper)
    for each in FORMATS.values():
        if not warnings and (folder / each.sign).exists():
            writers |= each.prepare(view).writers
    _raise(problems + _write(folder, writers))
    return folder


def write_export(log: BatchLog, format_name: str) -> tuple[list[Path], list[str]]:
    """Returns the files, and remarks on what the recipient may find missing."""
    export: Export = FORMATS[format_name].prepare(View(log, load_laboratory(log.journal.folder)))
    _raise(_write(batch_folder(log), export.writers))
    return [batch_folder(log) / name for name in export.writers], export.remarks


def _write(folder: Path, writers: Mapping[str, Writer]) -> list[str]:
    """A file that cannot be written, as when a spreadsheet has it open, does not stop the others."""
    problems = []
    for name, write in writers.items():
        path = folder / name
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            write(path)
        except OSError as error:
            problems.append(f"{path}: not written, so any copy there is out of date: {error.strerror}")
    return problems


def _raise(problems: list[str]) -> None:
    if problems:
        advice = "Nothing is lost. Close any program that has the file open, and run `sparge report`."
        raise OutputError("\n".join([*problems, advice]))
