"""Commands that work on files rather than on a bench."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from . import options
from .printing import as_json, counted, say, table

SignalFile = Annotated[Path, Argument(metavar="FILE", help="A signal file, or an Agilent .D folder.")]


class Baseline(StrEnum):
    drop = "drop"
    valley = "valley"


def process(
    worklist: options.Worklist,
    method: options.MethodName,
    data: options.DataFolder,
    areas: Annotated[Path | None, Option(metavar="TABLE", help="Areas from another data system.")] = None,
    date_order: options.DateOrder = None,
    timezone: options.TimeZone = None,
) -> None:
    """Calibrate, check and report runs acquired elsewhere."""
    from ..acquisition.journal import Journal
    from ..methods import load_method
    from ..sequencer.lists import importing
    from .attending import conclude
    from .live import verdict_line

    loaded = load_method(method)
    runs, remarks = importing.read_acquired(worklist, loaded, options.locale(date_order, timezone), areas)
    with Journal(data, create=True) as journal:
        log = importing.process(journal, loaded, runs, remarks)
        say("\n".join([*remarks, *(verdict_line(run).plain for run in log.batch.runs)]))
        raise Exit(conclude(log))


def integrate(
    file: SignalFile,
    baseline: Annotated[Baseline, Option(help="How fused peaks are parted.")] = Baseline.drop,
    json: options.AsJson = False,
    plot: Annotated[Path | None, Option(metavar="PNG", help="Draw the peaks and baselines.")] = None,
    signal: options.SignalName = None,
) -> None:
    """List one file's peaks."""
    from dataclasses import asdict

    from .. import processing
    from ..formats import read_signals
    from ..formats.signals import choose_signal
    from ..model.errors import InputError
    from ..model.signals import MsRun

    if plot and plot.is_file() and plot.suffix.lower() != ".png":
        raise InputError(f"--plot: {plot} exists and is not a PNG file, so it is left as it is")
    signals = read_signals(file)
    chosen = choose_signal(signals, signal, str(file)) if signal else signals[0]
    if signal is None and len(signals) > 1:
        others = ", ".join(each.name for each in signals[1:])
        say(f"{file}: integrating {chosen.name}; --signal chooses {others}", aside=True)
    trace = chosen.total_ion_current() if isinstance(chosen, MsRun) else chosen
    peaks = processing.integrate(trace.times_s, trace.values, baseline=baseline.value)
    if plot:
        from ..reporting.plots import plot_png

        plot_png(plot, trace, peaks)
    span = {
        "points": len(trace.times_s),
        "start_s": float(trace.times_s[0]),
        "end_s": float(trace.times_s[-1]),
    }
    if json:
        return as_json(
            {**span, "signal": chosen.name, "unit": trace.unit, "peaks": [asdict(p) for p in peaks]}
        )
    unit = trace.unit or "signal"
    say(f"{chosen.name}: {span['points']} points, {span['start_s'] / 60:.3f} to {span['end_s'] / 60:.3f} min")
    rows = [(p.apex_s / 60, p.start_s / 60, p.end_s / 60, p.height, p.area, " ".join(p.flags)) for p in peaks]
    table(("Apex, min", "Start", "End", f"Height, {unit}", f"Area, {unit} x s", ""), rows)


def tune(file: SignalFile, method: options.MethodName, json: options.AsJson = False) -> None:
    """Check BFB in a GC/MS run or a two-column spectrum."""
    from ..formats.spectra import read_spectrum
    from ..methods import load_method
    from ..model.errors import InputError
    from ..processing.tune import check_tune

    loaded = load_method(method)
    if loaded.tune is None:
        raise InputError(f"--method: {loaded.name} has no tune criteria")
    checks = check_tune(loaded, read_spectrum(file))
    passed = all(check.verdict == "pass" for check in checks)
    if json:
        ions = [
            {
                "mz": int(c.analyte[4:]),
                "percent": c.value,
                "passed": c.verdict == "pass",
                "low": c.low,
                "high": c.high,
            }
            for c in checks
            if c.analyte.startswith("m/z ")
        ]
        as_json({"passed": passed, "ions": ions, "clause": loaded.tune.clause})
    else:
        table(
            ("Ion", "%", "Low", "High", ""), [(c.analyte, c.value, c.low, c.high, c.verdict) for c in checks]
        )
        say(f"The tune {'passes' if passed else 'fails'} ({loaded.name}, {loaded.tune.clause}).")
    raise Exit(0 if passed else options.NOT_IN_ORDER)


def search(
    file: SignalFile,
    library: Annotated[Path, Option(metavar="MSP", help="The laboratory's own spectra.")],
    json: options.AsJson = False,
    signal: options.SignalName = None,
) -> None:
    """Match a GC/MS run's peaks against a library."""
    from ..formats import read_signal
    from ..formats.msp import read_msp
    from ..model.errors import InputError
    from ..model.signals import MsRun
    from ..processing.library import search_run

    run = read_signal(file, signal or "ms")
    if not isinstance(run, MsRun):
        raise InputError(f"{file}: {run.name} holds no mass spectra")
    hits = search_run(run, read_msp(library))
    if json:
        return as_json({"peaks": [hit._asdict() for hit in hits]})
    table(("min", "Area", "Best match", "CAS", "%"), [(rt_s / 60, *rest) for rt_s, *rest in hits])


def audit(
    runlog: Annotated[Path, Argument(metavar="RUNLOG", help="Needs name, type and injected_at.")],
    method: options.MethodName,
    json: options.AsJson = False,
    date_order: options.DateOrder = None,
    timezone: options.TimeZone = None,
) -> None:
    """Check anybody's run log against the order rules."""
    from dataclasses import asdict

    from ..methods import load_method
    from ..sequencer.lists import audit as auditing
    from ..sequencer.rules.standing import advice

    loaded = load_method(method)
    runs = auditing.read_run_log(runlog, loaded, options.locale(date_order, timezone))
    violations, warnings = auditing.audit(loaded, runs), advice(loaded, runs)
    if json:
        as_json({"violations": [asdict(v) for v in violations], "warnings": [asdict(w) for w in warnings]})
    else:
        if violations:
            table(("Name", "Clause", "Violation"), [(v.name, v.clause, v.message) for v in violations])
        for warning in warnings:
            say(f"Warning: {warning}")
        say(f"{counted(len(runs), 'injection')}, {counted(len(violations), 'violation')} of {loaded.name}.")
    raise Exit(options.NOT_IN_ORDER if violations else 0)


def verify(data: options.DataFolder) -> None:
    """Check the journal's hash chain and raw data."""
    from ..acquisition.journal import Journal
    from ..acquisition.verify import verify as problems_in

    with Journal(data) as journal:
        if problems := problems_in(journal):
            say("\n".join([*problems, "The journal is not as it was written."]))
            raise Exit(options.NOT_IN_ORDER)
        (events, head), (blocks, _) = journal.head(), journal.head("blocks")
    say(f"{events} events and {blocks} signal blocks are whole. Head: {head}")
