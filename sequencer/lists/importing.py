"""Runs acquired elsewhere, as files or as an area table, through the same rules as a live batch."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from pathlib import Path

from ... import __version__
from ...acquisition.journal import Journal
from ...acquisition.recording import Channel
from ...formats.dates import find_zone, localise
from ...formats.signals import choose_signal, pack, parse_signals
from ...formats.tables import Row
from ...methods.schema import UNADJUSTED, Method, spelling
from ...model.errors import InputError
from ...model.results import Measurement, Response
from ...model.samples import FROM_PARENT, Sample
from ...model.settings import nearest
from ...model.signals import MsRun
from .. import events as ev
from ..analysis import assessed, library_of, reanalyse
from ..log import BatchLog, stored_calibrations
from .columns import AREA_COLUMNS, INJECTED_AT, SAMPLE_COLUMNS
from .worklist import MAX_HINTS, Locale, check_names, read_samples, with_parents

DETECTORS = ("fid", "pid", "ms")
MAX_RT_MIN = 600
COLUMNS = {
    **SAMPLE_COLUMNS,
    "injected_at": INJECTED_AT,
    "file": ["data file", "file name", "path", "raw file"],
    **{f"file_{name}": [f"{name} file"] for name in DETECTORS},
    **{f"signal_{name}": [f"{name} signal"] for name in DETECTORS},
}


@dataclass(frozen=True)
class Acquired:
    sample: Sample
    injected_at: datetime
    files: Mapping[str, tuple[Path, Channel]] = field(default_factory=dict)  # by detector
    measurement: Measurement = Measurement()


def read_acquired(
    worklist: Path, method: Method, locale: Locale, areas: Path | None = None
) -> tuple[list[Acquired], list[str]]:
    """Every injection in time order, and remarks on what was passed over."""
    table = locale.read(worklist, COLUMNS, ["name"])
    if not areas and not any(table.has(column) for column in COLUMNS if column.startswith("file")):
        raise InputError(f"{worklist}, column file: is missing; name each run's file, or give --areas")
    listed = read_samples(table, method)
    check_names(listed, parents_listed=FROM_PARENT)
    runs = []
    for row, sample in with_parents(listed):
        files, stamped = ({}, None) if areas else _find_files(row, method, worklist.parent, locale)
        at = row.time("injected_at") or stamped
        if at is None and (areas or files):
            row.problem(
                "injected_at",
                "is needed, since " + ("an area table has no times" if areas else "the file has none"),
            )
        elif row.text("injected_at") and not row.has_time_of_day("injected_at"):
            row.problem("injected_at", "needs the time of day too")
        elif at and sample.collected and at < sample.collected:
            row.problem("collected", "is after the injection")
        elif at:
            runs.append(Acquired(sample, at, files))
    table.raise_problems()
    runs.sort(key=lambda run: run.injected_at)
    if areas is None:
        return runs, []
    measured, remarks = _read_areas(areas, method, [run.sample for run in runs], locale)
    return [replace(run, measurement=Measurement(tuple(measured[run.sample.name]))) for run in runs], remarks


def _find_files(
    row: Row, method: Method, folder: Path, locale: Locale
) -> tuple[dict[str, tuple[Path, Channel]], datetime | None]:
    files, stamps = {}, []
    for detector in method.detectors:
        column = f"file_{detector}" if row.text(f"file_{detector}") or not row.text("file") else "file"
        if not row.text(column):
            row.problem(
                column, f"names no file for the {detector.upper()}; or give an area table with --areas"
            )
            continue
        path = folder / row.text(column).replace("\\", "/")
        try:
            signals = parse_signals(pack(path), str(path), date_order=locale.date_order)
            signals = [each for each in signals if isinstance(each, MsRun) == (detector == "ms")]
            if not signals:
                raise InputError(f"{path} holds no {detector.upper()} signal")
            alone = len(signals) == 1 and (column != "file" or len(method.detectors) == 1)
            signal = choose_signal(
                signals, row.text(f"signal_{detector}") or (None if alone else detector), str(path)
            )
            if at := signal.injected_at:
                stamps.append(
                    at if at.tzinfo or row.text("injected_at") else localise(at, find_zone(locale.timezone))
                )
        except (InputError, ValueError) as error:
            row.problem(column, str(error).replace("--signal", f"a signal_{detector} column"))
        else:
            files[detector] = (path, Channel(signal=signal.name))
    return files, next(iter(stamps), None)


def _read_areas(
    path: Path, method: Method, samples: Sequence[Sample], locale: Locale
) -> tuple[dict[str, list[Response]], list[str]]:
    table = locale.read(path, AREA_COLUMNS, ["name", "analyte", "area"])
    names = [sample.name for sample in samples]
    measured: dict[str, list[Response]] = {name: [] for name in names}
    seen: dict[tuple[str, str, str], int] = {}
    strangers: set[str] = set()
    for row in table.rows:
        name, response = row.text("name"), _response(row, method)
        if name not in measured:
            if name not in strangers:  # once, not for each of its analytes
                hint = f"; {nearest(name, names)}" if len(strangers) < MAX_HINTS else ""
                row.problem("name", f"{name!r} is not in the worklist{hint}")
            strangers.add(name)
        elif response:
            line = seen.setdefault((name, response.analyte, response.detector), row.line)
            if line != row.line:
                row.problem(
                    "analyte",
                    f"{name} has {response.analyte} in row {line} too; add a detector column?",
                )
            measured[name] += [response] if response.area or response.known else []
    table.raise_problems()
    if not table.rows:
        raise InputError(f"{path}: has a header but no rows")
    measured = {sample.name: _joined(method, sample, measured[sample.name], path) for sample in samples}
    present = {name for name, _, _ in seen}
    if absent := [name for name in names if name not in present]:
        return measured, [f"{path} has no rows for {', '.join(absent)}"]
    return measured, []


def _joined(method: Method, sample: Sample, responses: list[Response], path: Path) -> list[Response]:
    """Isomers that the table lists apart become the one compound that they coelute as."""
    joined: list[Response] = []
    apart: dict[tuple[str, str], list[Response]] = {}
    for response in responses:
        if isomer := method.find_isomer(response.analyte):
            apart.setdefault((isomer[0], response.detector), []).append(response)
        else:
            joined.append(response)
    for (name, detector), parts in apart.items():
        if any((each.analyte, each.detector) == (name, detector) for each in joined):
            raise InputError(f"{path}: {sample.name} has both {name} and {parts[0].analyte}; give only one")
        # A level factor counts isomers that are each at the level; without one they share it.
        held = method.contents(sample).get(name, 0.0) / max(method.compounds[name].level_factor, len(parts))
        known = sum(held if part.known is None else part.known for part in parts)
        joined.append(
            Response(name, detector, sum(part.area for part in parts), parts[0].rt_s, known or None)
        )
    return joined


def _response(row: Row, method: Method) -> Response | None:
    text = row.text("analyte")
    analyte, isomer = method.find_isomer(text) or (method.find_analyte(text), "")
    if analyte is None:
        cause = nearest(text, [*method.compounds, *method.ranges, *method.sums])
        row.problem("analyte", f"{method.name} measures no {text.removeprefix(UNADJUSTED)!r}; {cause}")
        return None
    entry = method.compounds.get(analyte)
    whole = (method.parts(analyte) or [analyte])[0]
    detectors = (entry.detectors or method.detectors) if entry else (method.ranges[whole].detector,)
    detector = spelling(row.text("detector")) or detectors[0]
    detector = next((name for name in method.detectors if detector.startswith(name)), detector)  # FID1A
    if detector not in method.detectors:
        hint = nearest(detector, method.detectors)
        row.problem("detector", f"{row.text('detector')!r} is no detector of {method.name}; {hint}")
    area = 0.0 if spelling(row.text("area")) in ("nd", "notdetected") else row.number("area")
    rt_min, known = row.number("rt_min"), row.number("known")
    for column, value in (("area", area), ("rt_min", rt_min), ("known", known)):
        if value is not None and value < 0:
            row.problem(column, "cannot be negative")
    if rt_min and rt_min > MAX_RT_MIN:
        row.problem("rt_min", f"{rt_min:g} is no retention time in minutes")
    return Response(isomer or analyte, detector, area or 0.0, 60 * rt_min if rt_min else None, known)


def process(
    journal: Journal, method: Method, runs: Sequence[Acquired], remarks: Sequence[str] = ()
) -> BatchLog:
    """Store the runs as a batch and analyse them. It appears whole or not at all."""
    library_of(method)
    source = "files" if any(run.files for run in runs) else "areas"
    opened = ev.Opened(method, __version__, method.calibration_key, source, tuple(run.sample for run in runs))
    stored = {
        matrix: each
        for matrix, each in stored_calibrations(journal, method, source).items()
        if each.reference and each.reference.injected_at < runs[0].injected_at  # never one from the future
    }
    with journal.transaction():
        log = BatchLog.open(journal, opened, datetime.now(UTC), ev.Inherited(stored), *map(ev.Noted, remarks))
        for seq, run in enumerate(runs, 1):
            for detector, (path, _) in run.files.items():
                log.recording(seq).keep(detector, pack(path))
            channels = {detector: channel for detector, (_, channel) in run.files.items()}
            names = tuple(path.name for path, _ in run.files.values())
            log.append(ev.Imported(seq, run.sample, run.injected_at, channels, run.measurement, names))
        analysed = reanalyse(log, log.batch.runs, first_time=True)
        log.append(*(assessed(log, run) for run in analysed), ev.Ended("finished"))
    return log
