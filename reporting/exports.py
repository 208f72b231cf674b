"""The deliverables other than the report: what each is called, and how it is written."""

import json
import math
import re
from collections.abc import Callable
from dataclasses import asdict, dataclass, field, replace
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from .. import __version__
from ..formats.andi_writer import write_andi
from ..formats.atomic import replacing
from ..formats.checks import check_signal
from ..formats.tables import write_csv
from ..model.errors import InputError
from . import equis
from .document import SIMULATED
from .sections.narrative import narrative
from .tables import Sheet, reported_sheet, sample_sheet, sheets
from .view import Analysis, View

Writer = Callable[[Path], object]
JSON_VERSION = 1


@dataclass(frozen=True)
class Export:
    writers: dict[str, Writer]  # by path in the batch's folder
    remarks: list[str] = field(default_factory=list)


class Format(NamedTuple):
    prepare: Callable[[View], Export]
    sign: str  # the path whose presence shows that it has been exported before


def _about(view: View) -> dict[str, Any]:
    return {
        "batch": view.batch.name,
        "simulated": view.simulated,
        "status": view.status,
        "method": view.method.name,
        "citation": view.method.report.citation,
        "laboratory": view.laboratory.name,
        "software": f"Sparge {__version__}",
        "journal_event": view.head[0],
        "journal_hash": view.head[1],
    }


def _equis(view: View) -> Export:
    writers: dict[str, Writer] = {
        f"{name}.csv": partial(write_csv, header=sheet.header, rows=sheet.rows, quote_all=True)
        for name, sheet in equis.sheets(view).items()
    }
    return Export(writers, equis.remarks(view))


def _xlsx(view: View) -> Export:
    from .workbook import write_workbook

    about = Sheet(("about", "value"), [*([("notice", SIMULATED)] * view.simulated), *_about(view).items()])
    tables = {"reported": reported_sheet(view), **sheets(view), "samples": sample_sheet(view), "about": about}
    return Export({"batch.xlsx": partial(write_workbook, sheets=tables, notice=SIMULATED * view.simulated)})


def _json(view: View) -> Export:
    content = {
        "version": JSON_VERSION,
        **_about(view),
        "modifications": view.method.modifications,
        "unresolved": view.unresolved,
        "narrative": narrative(view),
        "samples": [asdict(sample) for sample in view.batch.samples],
        **{
            name: [dict(zip(s.header, row, strict=True)) for row in s.rows]
            for name, s in sheets(view).items()
        },
        "calibrations": [
            {
                "matrix": each.matrix,
                "batch": each.source.batch.name,
                "seq": each.completed_by.seq if each.completed_by else None,
                "verdict": each.completed_by.assessment.verdict if each.completed_by else None,
                **asdict(each.calibration),
            }
            for each in view.calibrations
        ],
        "edits": [{"seq": each.seq, **asdict(edit)} for each in view.analyses for edit in each.run.edits],
    }

    def write(path: Path) -> None:
        with replacing(path) as draft:
            draft.write_text(
                json.dumps(_plain(content), indent=1, ensure_ascii=False) + "\n", encoding="utf-8"
            )

    return Export({"batch.json": write})


def _plain(value: object) -> object:
    match value:
        case dict():
            return {key: _plain(each) for key, each in value.items()}
        case list() | tuple():
            return [_plain(each) for each in value]
        case datetime():
            return value.astimezone().isoformat()
        case float() if not math.isfinite(value):
            return None
    return value


def _andi(view: View) -> Export:
    """Signals are read once to see that they can be written, and again one at a time, to spare memory."""
    export = Export({})
    for analysis in view.analyses:
        try:
            for detector, signal in view.log.signals(analysis.seq).items():
                check_signal(signal, detector)
                name = f"andi/{analysis.seq:03d}-{file_name(analysis.sample.name)}-{detector}.cdf"
                export.writers[name] = partial(_write_signal, view, analysis, detector)
        except InputError as error:
            export.remarks.append(f"{analysis.title} is not exported in full: {error}")
    if not export.writers:
        export.remarks.append(f"Batch {view.batch.name} has no stored signal, so there is nothing to export.")
    return export


def _write_signal(view: View, analysis: Analysis, detector: str, path: Path) -> None:
    signal = view.log.signals(analysis.seq)[detector]
    signal = replace(signal, injected_at=analysis.run.injected_at.astimezone())
    found = [
        (each.peak, each.analyte)
        for each in analysis.run.measurement.responses
        if each.peak and each.detector == detector and each.analyte in view.method.compounds
    ]
    found.sort(key=lambda each: each[0].apex_s)
    comment = f"{SIMULATED + '. ' if view.simulated else ''}Batch {view.batch.name}, run {analysis.seq}"
    write_andi(path, signal, peaks=[p for p, _ in found], peak_names=[n for _, n in found], comment=comment)


def file_name(text: str) -> str:
    """Part of a name that is safe on any system. What stands before it keeps it unique and off CON or NUL."""
    return re.sub(r"[^A-Za-z0-9-]+", "_", text).strip("_-")[:40] or "sample"


FORMATS = {
    "equis": Format(_equis, "TestResultQC_v3.csv"),
    "xlsx": Format(_xlsx, "batch.xlsx"),
    "json": Format(_json, "batch.json"),
    "andi": Format(_andi, "andi"),
}
