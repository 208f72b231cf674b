"""Real runs with the peak areas that their vendors' software reported, for scoring the integrator."""

import csv
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
from scipy.io import netcdf_file

from sparge.formats import read_signal

# Vendor area per signal unit x second. ANDI does not declare it; files where it is unknown are left out.
ANDI_AREA_UNITS = {
    "openchrom/andi-chrom/Dionex/DIONEX.CDF": 1e6,
    "openchrom/andi-chrom/ICI_21_2.CDF": 1,
    "openchrom/andi-chrom/PK-SUM01N01.CDF": 10,
    "openchrom/andi-chrom/Shimadzu/CLASS10.CDF": 1e6,
    "openchrom/andi-chrom/Shimadzu/CLASSVP.CDF": 1e6,
    "openchrom/andi-chrom/Shimadzu/SHIMADZU.CDF": 1,
    "openchrom/andi-chrom/Waters/WATERS4.CDF": 1e3,
    "openchrom/andi-chrom/Waters/WAT_490.CDF": 1e6,
    "openchrom/andi-chrom/Waters/WAT_MS2D.CDF": 1e6,
}
LC_MS_FILES = ["cheminfo-netcdf-gcms/agilent-hplc2.cdf", "cheminfo-netcdf-gcms/agilent-gcms-tic.cdf"]
SHIMADZU_TEXTS = ["chromconverter-extra/multichannel_chrom.txt", "chromhandler/shimadzu/Output-sample 0.txt"]


@dataclass(frozen=True)
class Run:
    name: str
    times_s: np.ndarray
    values: np.ndarray
    peaks: list[tuple[float, float]]  # apex in seconds, area in signal unit x seconds


def listed_runs(corpus: Path) -> Iterator[Run]:
    """The runs of vendor-peaks.csv."""
    peaks = defaultdict(list)
    with (corpus / "vendor-peaks.csv").open(encoding="utf-8", newline="") as table:
        for row in csv.DictReader(table):
            peaks[row["file"]].append((float(row["apex_s"]), float(row["area"])))
    for name, listed in peaks.items():
        trace = read_signal(corpus / name)
        yield Run(name, trace.times_s, trace.values, listed)


def other_vendors_runs(corpus: Path) -> Iterator[Run]:
    for name, unit in ANDI_AREA_UNITS.items():
        yield _andi_run(corpus, name, unit)
    for name in SHIMADZU_TEXTS:
        text = (corpus / name).read_text(encoding="latin-1")
        tables = re.findall(r"\[Peak Table\((.+?)\)\]\n.*\nPeak#.*\n((?:\d.*\n)+)", text)
        for detector, rows in tables:
            cells = [re.split("[\t,]", row) for row in rows.splitlines()]
            peaks = [(60 * float(cell[1]), float(cell[4]) / 1000) for cell in cells]  # from uV to mV
            yield _run(corpus, name, peaks, detector if len(tables) > 1 else None)


def crowded_runs(corpus: Path) -> Iterator[Run]:
    """Two LC/MS total ion currents and a petroleum cut, none of which returns to its baseline.

    Their vendor drew baselines through valleys, and in the ion currents listed much noise as peaks.
    """
    for name in LC_MS_FILES:
        yield _andi_run(corpus, name, 1)
    results = ElementTree.parse(corpus / "ifpen-gc2asm/V181.D/Result.xml").iter("IntegrationResults")
    peaks = [(60 * float(peak.findtext("RetTime")), float(peak.findtext("Area"))) for peak in results]
    yield _run(corpus, "ifpen-gc2asm/V181.D/V181.ch", peaks)


def tcd_runs(corpus: Path) -> Iterator[Run]:
    for report in sorted(corpus.glob("chromhandler/gc-fid/*.D/REPORT02.CSV")):
        rows = csv.reader(report.read_text(encoding="utf-16").splitlines())
        peaks = [(60 * float(row[1]), float(row[4])) for row in rows if row]
        yield _run(corpus, report.with_name("TCD2B.ch").relative_to(corpus).as_posix(), peaks)


def _andi_run(corpus: Path, name: str, unit: float) -> Run:
    with netcdf_file(corpus / name, mmap=False) as file:
        apexes, areas = (file.variables[key].data.tolist() for key in ("peak_retention_time", "peak_area"))
        seconds = 60 if b"min" in getattr(file, "retention_unit", b"").lower() else 1
    return _run(
        corpus, name, [(apex * seconds, area / unit) for apex, area in zip(apexes, areas, strict=True)]
    )


def _run(corpus: Path, name: str, peaks: list[tuple[float, float]], signal: str | None = None) -> Run:
    """Keep the peaks that vendor-peaks.csv would: 0.1 % or more of the total without the largest."""
    trace = read_signal(corpus / name, signal)
    least = sum(sorted(area for _, area in peaks)[:-1]) / 1000
    kept = [(apex, area) for apex, area in peaks if area >= least and area > 0]
    return Run(f"{name} {signal or ''}".strip(), trace.times_s, trace.values, kept)
