"""The folder that a batch leaves."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path

from ..formats.tables import write_csv
from ..model.errors import SpargeError
from ..sequencer.log import BatchLog
from .tables import sheets
from .view import View

Writer = Callable[[Path], object]


class OutputError(SpargeError):
    """Some of a batch's files could not be written. The others were, and the journal holds everything."""


def batch_folder(log: BatchLog) -> Path:
    return log.journal.folder / "batches" / log.batch.name


def write_batch(log: BatchLog) -> Path:
    """Write the tables and the report from the journal, in place of any earlier ones."""
    view = View(log)
    writers: dict[str, Writer] = {
        f"{name}.csv": partial(write_csv, header=sheet.header, rows=sheet.rows)
        for name, sheet in sheets(view).items()
    }
    write_files(batch_folder(log), writers)
    return batch_folder(log)


def write_files(folder: Path, writers: Mapping[str, Writer]) -> list[Path]:
    """A file that cannot be written, as when a spreadsheet has it open, does not stop the others."""
    problems = []
    for name, write in writers.items():
        path = folder / name
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            write(path)
        except OSError as error:
            problems.append(
                f"{path}: could not be written, so any copy there is out of date: {error.strerror}"
            )
    if problems:
        advice = (
            "Close any program that has it open, then write it again with `sparge report` or `sparge export`."
        )
        raise OutputError("\n".join([*problems, advice]))
    return [folder / name for name in writers]
