"""The report's content, in the order in which it is read."""

from collections.abc import Sequence

from .. import __version__
from .document import Document
from .sections import (
    calibration,
    certification,
    chromatograms,
    manual,
    narrative,
    quality,
    receipt,
    record,
    results,
    summary,
)  # fmt: skip
from .view import View


def compose(view: View, warnings: Sequence[str] = ()) -> Document:
    """`warnings` are about the report itself, and stand at its head."""
    laboratory = view.laboratory
    sections = [
        summary.section(view, warnings),
        narrative.section(view),
        certification.section(view),
        results.section(view),
        receipt.section(view),
        quality.section(view),
        calibration.section(view),
        record.run_log(view),
        manual.section(view),
        record.conditions(view),
        chromatograms.section(view),
    ]
    return Document(
        title="Analytical report",
        subtitle=f"{view.method.name}, batch {view.batch.name}",
        letterhead=[line for line in (laboratory.name, *laboratory.address.splitlines()) if line.strip()],
        footer=f"Sparge {__version__} · journal event {view.head[0]}, {view.head[1][:16]}",
        simulated=view.simulated,
        sections=[section for section in sections if section.blocks],
    )
