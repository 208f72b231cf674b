"""The `sparge` command."""

import io
import sys
from typing import Annotated

import typer

from .. import __version__
from . import bench, editing, files, methods, nights, reports, serve, steering, studies
from .printing import say


def _group(summary: str, *, needs_command: bool = True) -> typer.Typer:
    return typer.Typer(
        help=summary,
        no_args_is_help=needs_command,
        add_completion=False,
        rich_markup_mode=None,  # plain help appears in a third of the time
        pretty_exceptions_enable=False,
    )


app = _group("Run a volatiles bench overnight, and let each result decide what runs next.")
for command in (
    nights.demo, bench.init, bench.simulate, bench.check, nights.plan, nights.run,
    steering.status, steering.pause, nights.resume, steering.stop, steering.add,
    files.process, files.integrate, files.tune, files.search, files.audit, files.verify,
    reports.report, reports.export, serve.serve,
):  # fmt: skip
    app.command()(command)

_methods = _group("The built-in methods, and the rules in force.", needs_command=False)
_methods.callback(invoke_without_command=True)(methods.list_methods)
app.add_typer(_methods, name="methods")
_edit, _study = _group("Manual work, on the record."), _group("Validation studies from the journal's runs.")
app.add_typer(_edit, name="edit")
app.add_typer(_study, name="study")
for group, commands in ((_methods, methods.COMMANDS), (_edit, editing.COMMANDS), (_study, studies.COMMANDS)):
    for command in commands:
        group.command()(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"sparge {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    pass


def main(arguments: list[str] | None = None) -> None:
    """Exits 0 when all is in order, 2 on bad input, 3 when work is held or failed QC, and otherwise 1."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a sample's name must not crash an ASCII terminal
            stream.reconfigure(errors="backslashreplace", line_buffering=True)
    try:
        app(arguments, prog_name="sparge")
    except Exception as error:
        from ..model.errors import InputError, SpargeError

        if not isinstance(error, SpargeError | OSError):
            raise
        for line in str(error).splitlines():
            say(f"error: {line}", aside=True)
        sys.exit(2 if isinstance(error, InputError) else 1)
