"""The built-in methods, the rules in force, and retention times for a laboratory's own file."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Context

from . import options
from .printing import say, table


def list_methods(context: Context) -> None:
    if context.invoked_subcommand is None:
        from ..methods import BUILT_IN, load_method

        table(("Name", "Title"), [(name, load_method(name).title) for name in BUILT_IN])


def show(method: Annotated[str, Argument(metavar="M", help="A built-in method or a method file.")]) -> None:
    """Print the rules in force, with their clauses."""
    from ..methods import load_method
    from ..methods.describe import rules

    loaded = load_method(method)
    say(f"{loaded.name}: {loaded.title}")
    last_topic = None
    for topic, rule, clause in rules(loaded):
        if topic != last_topic:
            say(f"\n{topic}")
        say(f"  {rule}" + (f" ({clause})" if clause else ""))
        last_topic = topic


def retention(
    files: Annotated[
        list[Path], Argument(metavar="FILE...", help="A run of the standard: one file for each detector.")
    ],
    method: options.MethodName,
) -> None:
    """Propose retention times from a run of the standard."""
    import json

    from ..formats import read_signal
    from ..methods import load_method
    from ..model.errors import InputError
    from ..processing.retention import propose_retention

    loaded = load_method(method)
    if len(files) not in (1, len(loaded.detectors)):
        raise InputError(
            f"give one file with every signal, or one for each of {', '.join(loaded.detectors)} in turn"
        )
    paths = files * len(loaded.detectors) if len(files) == 1 else files
    signals = {name: read_signal(path, name) for name, path in zip(loaded.detectors, paths, strict=True)}
    say("# Proposals only. Confirm each against the chromatogram, then put them into your method file.")
    say("[compounds]")
    proposals = propose_retention(loaded, signals)
    for compound in dict.fromkeys(each.compound for each in proposals):
        own = [each for each in proposals if each.compound == compound]
        best = next((each for each in own if each.rt_min), own[0])
        line = f"{json.dumps(compound, ensure_ascii=False)}.rt_min = {best.rt_min or best.old_rt_min:.3f}"
        remark = f"was {best.old_rt_min:g}; {best.evidence}" + (
            f"; CHECK: {best.doubt}" if best.doubt else ""
        )
        say(f"{line}  # {remark}" if best.rt_min else f"# {line}  # not found; {remark}")


COMMANDS = (show, retention)
