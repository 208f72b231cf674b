"""Arguments that several commands share. Commands import their work lazily, so that `--help` is quick."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

if TYPE_CHECKING:
    from ..sequencer.lists.worklist import Locale

NOT_IN_ORDER = 3  # the exit status when the work ran, but is held or failed QC


class DayOrder(StrEnum):
    dmy = "dmy"
    mdy = "mdy"


MethodName = Annotated[
    str, Option("--method", metavar="M", help="A built-in method (see `sparge methods`) or a method file.")
]
DataFolder = Annotated[Path, Option("--data", metavar="DIR", help="The bench's data folder.")]
BatchName = Annotated[
    str | None, Option("--batch", metavar="B", help="A batch's name or number. Default: the latest.")
]
BenchPath = Annotated[Path, Argument(metavar="BENCH", help="The bench file.")]
Worklist = Annotated[Path, Argument(metavar="WORKLIST", help="CSV or XLSX.")]
AsJson = Annotated[bool, Option("--json", help="Print only JSON.")]
SignalName = Annotated[str | None, Option("--signal", help="Which of the file's signals, by name or number.")]
DateOrder = Annotated[DayOrder | None, Option("--date-order", help="For dates such as 03/04/2026.")]
TimeZone = Annotated[
    str | None,
    Option("--timezone", help="For times without an offset, such as Europe/Paris. Default: this PC's."),
]
LogWire = Annotated[
    Path | None,
    Option("--log-wire", metavar="FILE", help="Log every byte to and from the devices; - is stderr."),
]
Serve = Annotated[bool, Option("--serve", help="Also serve the console, as `sparge serve` does.")]
Port = Annotated[int, Option("--port", min=0, max=65535, help="The console's port; 0 picks a free one.")]
Yes = Annotated[bool, Option("--yes", "-y", help="Do not ask for confirmation.")]
CONSOLE_PORT = 8260


def locale(date_order: DayOrder | None, timezone: str | None) -> "Locale":
    from ..sequencer.lists.worklist import Locale

    return Locale(date_order.value if date_order else None, timezone)
