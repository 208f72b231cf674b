"""Validation studies, from runs in the journal."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from . import options
from .printing import as_json, say, table

if TYPE_CHECKING:
    from ..processing.studies import Study
    from ..sequencer.selection import Selection

_HOW = "Names (* and ? match), types such as LCS, or numbers such as '#12'; 'BATCH:' before any of them."
Runs = Annotated[list[str], Argument(metavar="RUN...", help=_HOW)]
MaybeRuns = Annotated[list[str] | None, Argument(metavar="[RUN]...", help=_HOW)]
AllBatches = Annotated[bool, Option("--all", help="Look in every batch of the method, not only the latest.")]


def windows(data: options.DataFolder, runs: MaybeRuns = None, json: options.AsJson = False) -> None:
    """Retention windows. Default: the method's CCVs."""
    from ..processing.studies import retention_windows

    chosen = _select(data, runs or ["CCV"], everywhere=True)
    _show(retention_windows(chosen.method, chosen.runs), json)


def mdl(
    runs: Runs,
    data: options.DataFolder,
    spike: Annotated[float | None, Option(help="The amount spiked, in the results' unit.")] = None,
    everywhere: AllBatches = False,
    json: options.AsJson = False,
) -> None:
    """Detection limits from replicate low spikes."""
    from ..processing.studies import detection_limits

    chosen = _select(data, runs, everywhere)
    _show(detection_limits(chosen.method, chosen.runs, spike), json)


def blank_noise(
    runs: Runs, data: options.DataFolder, everywhere: AllBatches = False, json: options.AsJson = False
) -> None:
    """Detection limits from the noise of solvent blanks."""
    from ..processing import studies

    chosen = _select(data, runs, everywhere)
    _show(studies.blank_noise(chosen.method, chosen.runs, chosen.calibration()), json)


def capability(
    runs: Runs, data: options.DataFolder, everywhere: AllBatches = False, json: options.AsJson = False
) -> None:
    """The initial demonstration of capability."""
    from ..processing import studies

    chosen = _select(data, runs, everywhere)
    _show(studies.capability(chosen.method, chosen.runs), json)


def equivalence(
    required: Annotated[str, Argument(metavar="RUN", help="Gasoline on the required trap or column.")],
    substitute: Annotated[str, Argument(metavar="RUN", help="The same on its substitute.")],
    data: options.DataFolder,
    json: options.AsJson = False,
) -> None:
    """Trap or column equivalence."""
    from ..processing import studies

    first, second = _select(data, [required], True), _select(data, [substitute], True)
    _show(studies.equivalence(first.method, first.runs, second.runs), json)


def fuel_fraction(
    runs: Runs,
    data: options.DataFolder,
    fuel: Annotated[float, Option(help="The gasoline's concentration by weight, in the results' unit.")],
    everywhere: AllBatches = False,
    json: options.AsJson = False,
) -> None:
    """The share of a gasoline that lies in the range."""
    from ..processing import studies

    chosen = _select(data, runs, everywhere)
    _show(studies.fuel_fraction(chosen.method, chosen.runs, fuel), json)


def linear_range(
    runs: Runs,
    data: options.DataFolder,
    fuel: Annotated[list[float], Option(help="Each run's concentration by weight, in running order.")],
    fraction_pct: Annotated[float, Option(help="From `fuel-fraction`.")],
    everywhere: AllBatches = False,
    json: options.AsJson = False,
) -> None:
    """The linear range, from a dilution series of gasoline."""
    from ..processing import studies

    chosen = _select(data, runs, everywhere)
    _show(studies.linear_range(chosen.method, chosen.runs, fuel, fraction_pct), json)


def charts(
    data: options.DataFolder,
    runs: MaybeRuns = None,
    established_by: Annotated[
        int | None, Option(min=2, help="Set the limits from the first N points.")
    ] = None,
    json: options.AsJson = False,
) -> None:
    """Control limits from the laboratory's own recoveries."""
    from ..processing.studies import control_limits

    _show(control_limits(_select(data, runs or ["*"], everywhere=True).runs, established_by), json)


def canister(
    runs: Runs, data: options.DataFolder, everywhere: AllBatches = False, json: options.AsJson = False
) -> None:
    """Certify cleaned canisters, from runs of them filled with zero air."""
    from ..processing.assessing import certify_canister
    from ..processing.studies import Study

    chosen = _select(data, runs, everywhere)
    rows = []
    for run in chosen.runs:
        standing, verdict = chosen.standing(run), certify_canister(chosen.method, run)
        usable = standing.reportable != "no"
        clean = verdict.verdict == "pass" and usable
        rows.append(
            (
                run.sample.name,
                "clean" if clean else "not certified",
                verdict.reason if usable else standing.reason,
            )
        )
    passed = all(row[1] == "clean" for row in rows)
    _show(Study("Canister cleanliness", ("Canister", "Verdict", "Why"), tuple(rows), passed), json)


def screen(
    standard: Annotated[Path, Argument(help="A run of the GC/MS method's high standard.")],
    samples: Annotated[list[Path], Argument(metavar="FILE...")],
    blank: Annotated[Path | None, Option(help="A blank, whose peaks are left out.")] = None,
    signal: options.SignalName = None,
    json: options.AsJson = False,
) -> None:
    """Suggest dilutions for a GC/MS batch from single-point FID screening."""
    from ..formats import read_signal
    from ..model.errors import InputError
    from ..model.signals import Trace
    from ..processing import studies

    def trace(path: Path) -> Trace:
        if not isinstance(found := read_signal(path, signal or "fid"), Trace):
            raise InputError(f"{path}: screening needs an FID trace")
        return found

    _show(studies.screen(trace(standard), {str(p): trace(p) for p in samples}, blank and trace(blank)), json)


def _select(data: Path, patterns: Sequence[str], everywhere: bool) -> "Selection":
    from ..acquisition.journal import Journal
    from ..sequencer.selection import select

    with Journal(data) as journal:
        return select(journal, patterns, everywhere=everywhere)


def _show(study: "Study", json: bool) -> None:
    from dataclasses import asdict

    if json:
        as_json(asdict(study))
    else:
        say(study.title + (f" ({study.clause})" if study.clause else ""))
        table(study.columns, study.rows)
        verdict = {True: ["Passed."], False: ["Not passed."], None: []}[study.passed]
        say("\n".join([*study.notes, *verdict]))
    raise Exit(options.NOT_IN_ORDER if study.passed is False else 0)


COMMANDS = (
    windows,
    mdl,
    blank_noise,
    capability,
    equivalence,
    fuel_fraction,
    linear_range,
    charts,
    canister,
    screen,
)
