"""VPH batches made from area tables, where a test decides every number, and readers for what they leave."""

import csv
import shutil
from datetime import UTC, datetime, timedelta

from sparge.acquisition.journal import Journal
from sparge.methods import load_method
from sparge.model.results import Measurement, Response
from sparge.model.samples import Sample, Type
from sparge.reporting import document as doc
from sparge.reporting.laboratory import load_laboratory
from sparge.reporting.report import compose
from sparge.reporting.view import View
from sparge.sequencer.lists.importing import Acquired, process
from sparge.sequencer.log import BatchLog

VPH = load_method("massdep-vph")
START = datetime(2026, 3, 2, 8, tzinfo=UTC)
FACTOR = 100.0  # area for each ug/L
SURROGATE = "2,5-Dibromotoluene"
HOSTILE = ("=1+1<img src=x onerror=a()>", "../x", "a/#", "CON")


def vial(name, kind="SAMPLE", found=None, scale=1.0, **fields):
    """`found` is in ug/L as analysed, on top of what the method puts in, which `scale` multiplies."""
    if kind == "SAMPLE":
        fields = {"collected": START - timedelta(days=1), "ph": 1.5, "receipt_temperature_c": 4, **fields}
    return Sample(name, Type(kind), **fields), found or {}, scale


def calibration():
    return [*(vial(f"CAL{level}", "ICAL", level=level) for level in range(1, 6)), vial("ICV", "ICV", level=3)]


def controls(suffix=""):
    return [vial(f"{kind}{suffix}", kind) for kind in ("LCS", "LCSD", "LMB")]


def ccv(name="CCV", scale=1.0):
    return vial(name, "CCV", scale=scale, level=3)


def bracketed(*samples):
    return [*calibration(), *controls(), *samples, ccv()]


def processed(journal, vials, start=START, method=VPH):
    runs = []
    for index, (sample, found, scale) in enumerate(vials):
        amounts = {name: scale * amount for name, amount in method.contents(sample).items()}
        for name, amount in found.items():
            amounts[name] = amounts.get(name, 0.0) + amount
        if not method.made_of_components(sample):
            amounts = {**dict.fromkeys(method.ranges, 0.0), **amounts}
        responses = [
            Response(name, detector, FACTOR * amount)
            for name, amount in amounts.items()
            for detector in detectors(method, name)
        ]
        at = start + timedelta(minutes=30 * index)
        runs.append(Acquired(sample, at, measurement=Measurement(tuple(responses))))
    return process(journal, method, runs)


def detectors(method, name):
    return [method.ranges[name].detector] if name in method.ranges else method.compounds[name].detectors


def copied(folder, to):
    shutil.copytree(folder, to / "data")
    return Journal(to / "data")


def rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def report(log: BatchLog):
    """The report's sections by title, each a flat list of blocks."""
    document = compose(View(log, load_laboratory(log.journal.folder)))
    return {section.title: list(_flat(section.blocks)) for section in document.sections}


def _flat(blocks):
    for block in blocks:
        yield from _flat(block.blocks) if isinstance(block, doc.Group) else [block]


def table_under(blocks, heading=""):
    """The first table after the heading that begins so, as a dictionary for each row."""
    start = next(
        i
        for i, b in enumerate(blocks)
        if not heading or (isinstance(b, doc.Heading) and b.text.startswith(heading))
    )
    table = next(block for block in blocks[start:] if isinstance(block, doc.Table))
    return [{c.title: cell.text for c, cell in zip(table.columns, row, strict=True)} for row in table.rows]


def words(blocks):
    """All the text of these blocks."""
    found = []
    for block in blocks:
        match block:
            case doc.Heading(text) | doc.Text(text):
                found.append(text)
            case doc.Bullets(items):
                found += items
            case doc.Facts(pairs):
                found += [f"{label}: {value}" for label, value in pairs]
            case doc.Table(columns, cells):
                found += [" | ".join(column.title for column in columns)]
                found += [" | ".join(cell.text for cell in row) for row in cells]
    return "\n".join(found)


def drawings(blocks):
    return [each for block in blocks if isinstance(block, doc.Figures) for each in block.drawings]
